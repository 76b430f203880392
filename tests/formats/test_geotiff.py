import json

import numpy as np
import pytest
import rasterio

import sartools
from sartools.errors import SartoolsError
from tests.support import rasters
from tests.support.scenes import mojave, ones


def test_an_imported_scene_geocodes_as_its_source_does(samples, tmp_path):
    file, options = mojave(samples)
    imported = sartools.import_scene(file, tmp_path / "radar", doppler="native")
    direct = sartools.geocode(file, tmp_path / "direct", **options)
    del options["doppler"]
    for number, form in enumerate((imported.folder, imported["hh"], imported.folder / "hh.vrt")):
        again = sartools.geocode(form, tmp_path / str(number), **options)
        np.testing.assert_array_equal(rasters.read(again["hh"]), rasters.read(direct["hh"]))


def test_control_points_put_a_radar_geotiff_on_the_ground(tmp_path):
    with rasterio.open(sartools.import_scene(ones(121, 101), tmp_path)["vv"]) as dataset:
        points, crs = dataset.gcps
    middle = next(point for point in points if (point.row, point.col) == (60.5, 50.5))
    assert (middle.x, middle.y, crs.to_epsg()) == (
        pytest.approx(12.5, abs=1e-8),
        pytest.approx(42, abs=1e-8),
        4326,
    )


def test_a_file_cropped_by_another_program_is_refused(tmp_path):
    image = sartools.import_scene(ones(), tmp_path / "radar")["vv"]
    with rasterio.open(image) as whole:
        tags = whole.tags(ns="SARTOOLS")
    with rasterio.open(rasters.write(tmp_path / "crop.tif", np.ones((50, 50), "float32")), "r+") as crop:
        crop.update_tags(ns="SARTOOLS", **tags)
    with pytest.raises(SartoolsError, match="cropped or resampled"):
        sartools.open_scene(tmp_path / "crop.tif")


def test_a_newer_format_asks_for_an_upgrade(tmp_path):
    image = sartools.import_scene(ones(), tmp_path)["vv"]
    with rasterio.open(image, "r+") as dataset:
        stored = json.loads(dataset.tags(ns="SARTOOLS")["SCENE"])
        dataset.update_tags(ns="SARTOOLS", SCENE=json.dumps(stored | {"version": 99}))
    with pytest.raises(SartoolsError, match="upgrade sartools"):
        sartools.open_scene(image)
