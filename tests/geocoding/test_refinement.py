import itertools
import json
from dataclasses import replace

import numpy as np
import pytest
import rasterio

import sartools
from sartools.geocoding.refinement import match_to_terrain
from sartools.geocoding.refinement.fit import Observations, fit_offsets
from sartools.geometry.base import Offsets
from sartools.gis.dem import DemOptions, open_dem
from sartools.synthetic.backscatter import speckled_scene
from scripts.bench.matching import CASES, Trial, false_matches
from tests.support import rasters, slopes
from tests.support.scenes import mojave, winnipeg

CORNERS = np.array([(0, 0), (0, 1000), (1000, 0), (1000, 1000)], float)
TOLERANCE = np.array([0.4, 0.4])


def offset_of(report):
    assert report["accepted"], report["reason"]
    return np.array([report["offset_lines"], report["offset_samples"]])


def flags(options):
    return [word for name, value in options.items() for word in (f"--{name.replace('_', '-')}", value)]


@pytest.fixture(scope="module")
def refined_mojave(samples, tmp_path_factory):
    file, options = mojave(samples)
    return sartools.geocode(file, tmp_path_factory.mktemp("mojave"), refine_required=True, **options)


def test_the_real_mojave_pixels_match_their_terrain(refined_mojave):
    """Another simulation of this sample found +6.0 lines and -0.5 sample, and a correlation of 0.80."""
    report = refined_mojave.report["refinement"]
    assert (np.abs(offset_of(report) - (6.0, -0.5)) < (1, 0.2)).all()
    assert report["correlation_after"] > max(0.80, report["correlation_before"])
    assert report["model"] == "shift" and 20 < report["chips"]["used"] <= report["chips"]["tried"]
    assert 0 < report["residual_samples"] < 1


@pytest.mark.parametrize(("lines", "samples_off"), [(40, 0), (-40, 40), (17.3, -39.6)])
def test_timing_and_range_errors_change_the_real_estimate_by_as_much(
    samples, refined_mojave, lines, samples_off
):
    file, options = mojave(samples)
    scene = sartools.open_scene(file, doppler="native")
    geometry, axis = scene.geometry, scene.geometry.range_axis
    wrong = replace(
        geometry,
        first_time=geometry.first_time + lines * geometry.line_interval,
        range_axis=replace(axis, near=axis.near + samples_off * axis.spacing),
    )
    match = match_to_terrain(
        replace(scene, geometry=wrong), open_dem(DemOptions(options["dem"], "ellipsoid"))
    )
    change = offset_of(match.report()) - offset_of(refined_mojave.report["refinement"])
    assert np.abs(change - (lines, samples_off)).max() < 0.3


def test_the_lookup_is_moved_by_the_offsets_whatever_the_window(samples, refined_mojave, tmp_path):
    file, options = mojave(samples)
    west, south, east, north = refined_mojave.report["grid"]["bounds"]
    options |= {"bounds": (west + 4000, south, east - 4000, north), "extras": "lookup"}
    plain, part = (sartools.geocode(file, tmp_path / str(v), refine=v, **options) for v in (False, True))
    assert (
        part.report["refinement"] == refined_mojave.report["refinement"] and "refinement" not in plain.report
    )
    moved = rasters.read(part["lookup"], None) - rasters.read(plain["lookup"], None)
    assert np.nanmax(np.abs(moved[::-1].T - offset_of(part.report["refinement"]))) < 1e-3


def test_chips_go_out_as_geojson_on_their_own_ground_with_a_picture(samples, refined_mojave, system_gdal):
    report = refined_mojave.report["refinement"]
    listing = system_gdal("ogrinfo", "-so", "-al", refined_mojave["chips.geojson"])
    assert f"Feature Count: {report['chips']['tried']}" in listing and "offset_lines: Real" in listing
    features = json.loads(refined_mojave["chips.geojson"].read_text())["features"]
    used = [feature for feature in features if feature["properties"]["status"] == "used"]
    assert len(used) == report["chips"]["used"]
    file, options = mojave(samples)
    lon, lat = np.transpose([feature["geometry"]["coordinates"] for feature in used])
    found = sartools.locate(file, {"lon": lon, "lat": lat}, **options)
    stated = [(feature["properties"]["line"], feature["properties"]["sample"]) for feature in used]
    assert np.abs(np.column_stack([found["line"], found["sample"]]) + offset_of(report) - stated).max() < 0.05
    with rasterio.open(refined_mojave["refinement.png"]) as picture:
        magenta, green, _, shown = picture.read().astype(float)
    halves = [
        np.abs(magenta - green)[:, part][shown[:, part] > 0].mean() for part in (slice(500), slice(508, None))
    ]
    assert halves[1] < halves[0]


def test_flat_winnipeg_is_declined_with_a_warning_and_keeps_its_geometry(samples, cli, tmp_path):
    file, options = winnipeg(samples)
    run = cli("geocode", file, *flags(options), "--refine", "-o", tmp_path / "refined")
    assert run.code == 0 and "could not be matched" in run.err
    report = json.loads((tmp_path / "refined/report.json").read_text())
    assert report["refinement"]["accepted"] is False and report["refinement"]["offset_lines"] is None
    assert any("could not be matched" in warning for warning in report["warnings"])
    plain = sartools.geocode(file, tmp_path / "plain", **options)
    np.testing.assert_array_equal(
        *(rasters.read(f / "lookup.tif", None) for f in (plain.folder, tmp_path / "refined"))
    )
    refusal = cli("geocode", file, *flags(options), "--refine-required", "-o", tmp_path / "strict").refusal()
    assert "chips" in refusal and not (tmp_path / "strict").exists()


@pytest.mark.parametrize(("shape", "image"), [((150, 200), 0.0), ((150, 200), np.nan), ((3, 4), 1.0)])
def test_blank_and_tiny_images_are_declined(tmp_path, shape, image):
    dem = open_dem(DemOptions(slopes.terrain(tmp_path / "dem.tif", slopes.ridge)))
    assert not match_to_terrain(slopes.scene_with(slopes.satellite(shape), image), dem).accepted


def test_a_constant_height_is_declined(tmp_path):
    image = np.random.default_rng(0).gamma(4, 1, (150, 200))
    result = sartools.geocode(slopes.scene_with(slopes.satellite(), image), tmp_path, dem=0, refine=True)
    assert result.report["refinement"]["chips"]["reliable"] == 0


@pytest.mark.parametrize("case", CASES[:2], ids=lambda case: case.name)
def test_a_linear_error_is_recovered_under_speckle_fields_and_towns(case):
    misses = Trial.of(case, seed=0).misses()
    assert 20 * misses.max() < case.dem_spacing / 4
    assert case.dem_spacing > 30 or np.sqrt(np.mean(misses**2)) < 0.1


def test_the_sea_does_not_pull_the_fit():
    assert np.sqrt(np.mean(Trial.of(CASES[3], seed=0).misses() ** 2)) < 0.1


def test_flat_ground_and_wrong_dems_are_declined():
    for scene, dem in itertools.islice(false_matches(seed=0, rounds=1), 1, None, 2):
        assert not match_to_terrain(scene, dem).accepted


def test_a_true_geometry_is_left_alone_in_either_vertical_datum(samples, tmp_path):
    trial, geoid = Trial.of(CASES[0], seed=0), samples / "egm96/egm96_15.gtx"
    scene, grid = trial.scene.corrected(trial.error), trial.dem.grid
    with rasterio.open(geoid) as model:
        ((undulation,),) = model.sample([(12.0, 45.0)])
    assert undulation > 40
    for datum, lowered in (("ellipsoid", 0), ("egm96", undulation)):
        path = rasters.write(
            tmp_path / f"{datum}.tif", trial.dem.heights - lowered, grid.crs.to_wkt(), grid.transform
        )
        dem = open_dem(DemOptions(path, datum, geoid if lowered else None))
        assert np.abs(offset_of(match_to_terrain(scene, dem).report())).max() < 0.1


def test_a_squinted_aircraft_is_refined_too(tmp_path):
    def relief(east, north):
        waves = np.random.default_rng(0).normal(0, 1, (40, 3))
        return sum(3 * np.sin((a * east + b * north) / 40 + 9 * phase) for a, b, phase in waves)

    geometry, dem = (
        slopes.aircraft(squint=6),
        open_dem(DemOptions(slopes.terrain(tmp_path / "dem.tif", relief))),
    )
    real = speckled_scene(geometry.corrected(Offsets.shift(-7.4, 11.7)), dem, looks=9)
    match = match_to_terrain(replace(real, geometry=geometry), dem)
    assert np.abs(offset_of(match.report()) - (-7.4, 11.7)).max() < 0.1


def chips_with(offsets, count, outliers=0, reach=1000):
    random = np.random.default_rng(1)
    nominal = random.uniform(0, reach, (count, 2))
    offset = np.column_stack(offsets.apply(*nominal.T)) - nominal + random.normal(0, 0.1, (count, 2))
    offset[:outliers] += random.uniform(2, 5, (outliers, 2))
    return Observations(nominal, offset, np.broadcast_to(0.01 * np.eye(2), (count, 2, 2)), np.ones(count))


def test_a_third_of_the_chips_may_be_wrong_in_one_direction():
    truth = Offsets((3, 0.002, -0.001), (-2, 0, 0.003))
    fit = fit_offsets(chips_with(truth, 90, outliers=30), CORNERS, TOLERANCE)
    assert fit.model == "linear" and fit.used.tolist() == [False] * 30 + [True] * 60
    assert np.abs(np.subtract(fit.offsets.apply(*CORNERS.T), truth.apply(*CORNERS.T))).max() < 0.1


@pytest.mark.parametrize(("slope", "count"), [(0, 90), (0.002, 6)])
def test_the_fit_drops_to_a_shift_when_no_more_is_needed_or_supported(slope, count):
    assert (
        fit_offsets(chips_with(Offsets((3, slope, 0), (-2, 0, 0)), count), CORNERS, TOLERANCE).model
        == "shift"
    )


@pytest.mark.parametrize(("slope", "model", "holds"), [(0.003, "shift", True), (0.03, "linear", False)])
def test_chips_in_one_corner_give_a_shift_only_if_a_shift_fits_them(slope, model, holds):
    fit = fit_offsets(chips_with(Offsets((3, slope, 0), (-2, 0, 0)), 90, reach=100), CORNERS, TOLERANCE)
    assert (fit.model, fit.holds(TOLERANCE)) == (model, holds)
