"""STAC items, `index` and `search`."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pystac
import pytest
import rasterio
import shapely
from pystac.extensions.projection import ProjectionExtension
from pystac.extensions.sar import SarExtension
from shapely.geometry import shape

import sartools
from tests.support import uavsar
from tests.support.uavsar import Flight

SITE = 'R&D <"west">'
FLIGHTS = {
    "montana": (Flight(), "20-Jan-2021 20:40:36 UTC", SITE),
    "fiji": (Flight(179.9, -17.0, 180.0), "31-Dec-2019 23:59:59 UTC", "Taveuni, Fiji"),
    "north": (Flight(10.0, 50.0, -2.0), "3-Mar-2021 10:00:00 UTC", "Spessart"),
}


def swath(flight):
    """The image of `uavsar.polsar` at 500 m, by PROJ's `sch`."""
    left = np.linspace(10e3, 12e3, 2001)
    distance = flight.radar(*flight.ground(0 * left, left, 0 * left + 500))[1]
    near, far = np.interp([16000 - 2.5, 16000 + 99.5 * 4.99654098], distance, left)
    lon, lat, _ = flight.ground([-403.6, -403.6, 460.4, 460.4], [near, far, far, near], [500] * 4)
    return shapely.Polygon(np.column_stack([np.unwrap(lon, period=360), lat]))


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    """Three products, a map of two of them, a damaged product, and a catalogue of it all; moved afterwards."""
    root = tmp_path_factory.mktemp("archive") / "before"
    for name, (flight, time, site) in FLIGHTS.items():
        keys = {"Start Time of Acquisition (&)": time, "Site Description": site}
        uavsar.polsar(root / "raw" / name, flight, keys=keys, layers=("hhhh", "hvhv"))
    for name in ("montana", "fiji"):
        sartools.geocode(root / "raw" / name, root / "my maps" / name, dem=500, extras="none")
    (root / "raw" / "broken.ann").write_text("Site Description = nowhere\n")
    sartools.index([root / "raw", root], root / "catalogue")
    return root.rename(root.with_name("after"))


def test_item_of_a_map_has_its_true_footprint_and_its_grid(archive):
    item = pystac.Item.from_file(archive / "my maps/montana/item.json")
    footprint, truth = shape(item.geometry), swath(Flight())
    assert footprint.intersection(truth).area / footprint.union(truth).area > 0.98
    assert footprint.exterior.is_ccw
    sar, projection = SarExtension.ext(item), ProjectionExtension.ext(item)
    assert (sar.frequency_band, sar.polarizations, sar.observation_direction) == ("L", ["HH", "HV"], "left")
    assert item.datetime.isoformat() == "2021-01-20T20:40:36+00:00"
    with rasterio.open(item.assets["hvhv.tif"].get_absolute_href()) as raster:
        assert (projection.code, tuple(projection.shape)) == ("EPSG:4326", raster.shape)
        assert projection.transform == pytest.approx(raster.transform[:6], abs=1e-12)


def test_footprint_across_180_is_cut_there(archive):
    item = json.loads((archive / "my maps/fiji/item.json").read_text())
    truth = swath(FLIGHTS["fiji"][0])
    assert item["geometry"]["type"] == "MultiPolygon"
    assert shape(item["geometry"]).area == pytest.approx(truth.area, rel=0.02)
    assert item["bbox"] == pytest.approx(np.subtract(truth.bounds, [0, 0, 360, 0]), abs=1e-4)


def test_item_of_an_import_follows_the_terrain_and_has_no_crs(archive, tmp_path):
    level = sartools.import_scene(archive / "raw/montana", tmp_path / "level")
    item = json.loads(level["item.json"].read_text())
    assert shape(item["geometry"]).hausdorff_distance(swath(Flight())) < 1e-4
    assert item["properties"]["proj:code"] is None
    high = sartools.import_scene(archive / "raw/montana", tmp_path / "high", dem=1500)
    assert not shape(json.loads(high["item.json"].read_text())["geometry"]).intersects(swath(Flight()))


def test_writing_an_item_does_not_load_pystac():
    code = "import sys, sartools.workflows.geocode; sys.exit('pystac' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_moved_catalogue_opens_in_pystac_with_each_entry_once(archive):
    items = list(pystac.Catalog.from_file(archive / "catalogue/catalog.json").get_items(recursive=True))
    assert len({item.id for item in items}) == len(items) == 5
    assert all(Path(asset.get_absolute_href()).is_file() for item in items for asset in item.assets.values())
    (warning,) = json.loads((archive / "catalogue/report.json").read_text())["warnings"]
    assert "broken.ann" in warning


def test_ogr_reads_the_footprints(archive, system_gdal):
    listing = system_gdal("ogrinfo", "-al", archive / "catalogue/footprints.geojson")
    assert "Feature Count: 5" in listing
    assert f"site (String) = {SITE}" in listing


MIDDLE = swath(Flight()).centroid
WEST, SOUTH, _, _ = swath(Flight()).bounds


@pytest.mark.parametrize(
    ("filters", "expected"),
    [
        ((), "fiji fiji montana montana north"),
        (("--date", "2021"), "montana montana north"),
        (("--date", "2020-01-01"), "fiji fiji"),  # It runs on over midnight.
        (("--date", "2020-01-02/2021-02"), "montana montana"),
        (("--start", "2021-01-21"), "north"),
        (("--end", "2021-01-20"), "fiji fiji montana montana"),
        (("--heading", 5), "north"),
        (("--heading", -150), "montana montana"),
        (("--heading", 195, "--heading-tolerance", 16), "fiji fiji montana montana"),
        (("--site", "r&d <"), "montana montana"),
        (("--text", "FIJI geocode"), "fiji"),
        (("--point", MIDDLE.x, MIDDLE.y), "montana montana"),
        (("--point", WEST + 5e-4, SOUTH + 5e-4), ""),  # In the bounding box, and beside the swath.
        (("--point", 180.002, -17), "fiji fiji"),
        (("--bounds", 179, -18, -179, -16), "fiji fiji"),
        (("--bounds", -170, -18, 170, 60), "montana montana north"),
        (("--aoi", "POLYGON ((0 40, 20 40, 10 60, 0 40))"), "north"),
        (("--aoi", "POLYGON ((0 40, 20 40, 10 60, 0 40))", "--date", "2019"), ""),
    ],
)
def test_search_finds_what_passes_every_filter(cli, archive, filters, expected):
    paths = [
        Path(line)
        for line in cli("search", archive / "catalogue", *filters, "--format", "paths").out.splitlines()
    ]
    assert all(path.exists() for path in paths)
    assert [path.relative_to(archive).parts[1] for path in paths] == expected.split()


def test_search_prints_a_table_or_geojson(cli, archive):
    heading, row = cli("search", archive / "catalogue/catalog.json", "--site", "spess").out.splitlines()
    assert row.split()[:5] == ["2021-03-03", "10:00", "uavsar", "358", "Spessart"]
    assert row.index("Spessart") == heading.index("SITE")
    found = json.loads(cli("search", archive / "catalogue", "--site", "west", "--format", "geojson").out)
    assert [feature["properties"]["site"] for feature in found["features"]] == [SITE, SITE]


def test_bad_searches_get_one_line(cli, archive, tmp_path):
    assert "no date" in cli("search", archive / "catalogue", "--date", "20210120").refusal(2)
    assert "LON LAT" in cli("search", archive / "catalogue", "--point", 46.9, -110.3).refusal(2)
    assert "sartools index" in cli("search", tmp_path).refusal()
    shutil.copytree(archive / "catalogue", tmp_path / "cut")
    (tmp_path / "cut/footprints.geojson").write_text('{"type": "Feat')
    assert "cut off" in cli("search", tmp_path / "cut").refusal()


def test_real_products_of_several_sensors_are_found_by_place_and_by_either_pass(samples, tmp_path):
    folders = ["uavsar-annotations", "uavsar-rpi-grand-mesa", "s1-annotation", "alos-reflector"]
    sartools.index([samples / name for name in folders], tmp_path)

    def names(**filters):
        return [feature["properties"]["name"][:6] for feature in sartools.search(tmp_path, **filters)]

    assert len(names(text="uavsar")) == 7
    assert names(point=(-108.11, 39.06)) == names(date="2020-02-12") == ["grmesa"]
    assert names(date="2020-02-06") == []
    assert "S1B_IW" in names(point=(12.5, 41.9))
