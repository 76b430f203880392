import csv
import io

import numpy as np
import pytest

import sartools
from tests.support import rasters
from tests.support.scenes import dem_file, isce_truth, ones, winnipeg


def test_the_csv_has_every_column_at_full_precision(samples, tmp_path, cli):
    file, _ = winnipeg(samples)
    lon, lat, height = (float(values[40, 70]) for values in isce_truth(file.parent, 250))
    (tmp_path / "points.csv").write_text(f"lon,lat,height\n{lon!r},{lat!r},{height!r}\n")
    (row,) = csv.DictReader(io.StringIO(cli("locate", file, tmp_path / "points.csv", "--to", "radar").out))
    assert list(row) == ["lon", "lat", "height", "line", "sample", "azimuth_time", "slant_range"]
    assert (float(row["lon"]), float(row["line"])) == (lon, pytest.approx(40, abs=1e-6))
    assert row["azimuth_time"].startswith("2012-07-17T14:36:48.09316")  # 40 lines of 0.027329076 s
    assert float(row["slant_range"]) == pytest.approx(13150.0574 + 70 * 6.245676208, abs=1e-5)


def test_pixels_meet_a_dem_where_isce_finds_them(samples):
    file, options = winnipeg(samples)
    line, sample = np.indices((25, 25)) * 10
    found = sartools.locate(file, {"line": line, "sample": sample}, "ground", **options)
    truth = rasters.ecef(*(values[::10, ::10] for values in isce_truth(file.parent, 250)))
    miss = np.linalg.norm(rasters.ecef(found["lon"], found["lat"], found["height"]) - truth, axis=-1)
    assert np.median(miss) < 0.2  # m: ISCE interpolates the DEM another way


def test_every_pixel_finds_ground_through_layover(tmp_path):
    dem, (line, sample) = dem_file(tmp_path / "dem.tif"), np.indices((120, 100))
    ground = sartools.locate(ones(), {"line": line, "sample": sample}, "ground", dem=dem)
    back = sartools.locate(ones(), {"lon": ground["lon"], "lat": ground["lat"]}, dem=dem)
    assert np.hypot(back["line"] - line, back["sample"] - sample).max() < 1e-4


def test_a_point_out_of_sight_gets_empty_cells_and_a_warning(samples, tmp_path, cli):
    (tmp_path / "points.csv").write_text("lon,lat,height\n10,10,0\n")
    outcome = cli("locate", winnipeg(samples)[0], tmp_path / "points.csv", "--to", "radar")
    assert outcome.out.splitlines()[1] == "10.0,10.0,0.0,,,,"
    assert "1 of 1 points" in outcome.err
