"""Stacks, whose images are not at zero Doppler. No real one is at hand, so all is built by PROJ's `sch`."""

import numpy as np
import pytest

import sartools
from sartools import SartoolsError
from tests.support import uavsar
from tests.support.rasters import ecef, read
from tests.support.uavsar import Flight

FLIGHT, SHAPE, SPEED, WAVELENGTH = Flight(), (480, 200), 220.0, 0.2384
SQUINT = 0.01  # The sine of the angle by which the line of sight leans forward.
PASS, SHARED = "tstsit_21003_21004_002_210120_L090{}_01_BC", "tstsit_21003_01_BC"


def positions(line, sample):
    """Longitude, latitude and height of single-look pixels on a slope."""
    s, distance = np.broadcast_arrays(-100 + 0.6 * line, 16000 + 1.66551366 * sample)
    height, antenna = 500 + 0.1 * (distance - 16000), ecef(*FLIGHT.ground(s, 0 * s, 0 * s + FLIGHT.altitude))
    left = 0 * s + 10000
    for _ in range(12):
        point = FLIGHT.ground(s + SQUINT * distance, left, height)
        left = left + 1.4 * (distance - np.linalg.norm(ecef(*point) - antenna, axis=-1))
    return point


def stack(folder, channels=("HH",), shared=(), segments=(1,)):
    keys = FLIGHT.keys() | {"1x1 SLC Azimuth Pixel Spacing": 0.6, "1x1 SLC Range Pixel Spacing": 1.66551366}
    keys |= {"Image Starting Slant Range (km)": 16.0, "Average Along Track Velocity": SPEED}
    for n in (1, 2):
        keys |= {f"Segment {n} Data Starting Azimuth": -100 + 288 * (n - 1), f"slc_{n}_1x1 Rows": 480}
        keys |= {f"slc_{n}_1x1 Columns": 200}
    keys |= {
        f"{kind}_1_2x8 {axis}": n for kind in ("llh", "lkv") for axis, n in (("Rows", 60), ("Columns", 100))
    }
    keys |= {f"{kind}_1_2x8": f"{SHARED}_s1_2x8.{kind}" for kind in ("llh", "lkv")}
    for number, channel in enumerate(channels, 1):
        uavsar.write_annotation(folder / f"{PASS.format(channel)}.ann", keys | {"Polarization": channel})
        for n in segments:
            np.full(SHAPE, number * 1j, "<c8").tofile(folder / f"{PASS.format(channel)}_s{n}_1x1.slc")
    if "llh" in shared:
        lon, lat, height = positions(8 * np.arange(60)[:, None] + 3.5, 2 * np.arange(100) + 0.5)
        np.dstack([lat, lon, height]).astype("<f4").tofile(folder / f"{SHARED}_s1_2x8.llh")
        np.tile(np.array([1, 2, -3], "<f4"), (60, 100, 1)).tofile(folder / f"{SHARED}_s1_2x8.lkv")
    if "dop" in shared:
        rows = "".join(
            f"{distance} {4 * np.pi * SQUINT / WAVELENGTH}\n" for distance in (15000, 16000, 17000)
        )
        (folder / f"{SHARED}.dop").write_text("range doppler\n" + rows)
    return folder


@pytest.mark.parametrize("shared", ["llh", "dop"])
def test_either_shared_file_gives_the_doppler_that_places_the_pixels(tmp_path, shared):
    geometry = sartools.open_scene(stack(tmp_path, shared=[shared])).geometry
    line, sample = np.array([0.0, 240, 479]), np.array([199.0, 100, 0])
    found = geometry.to_radar(ecef(*positions(line, sample)))
    assert np.abs(np.subtract(found, (line, sample))).max() < 1  # 160 m, or 270 lines, at zero Doppler


def test_stack_with_neither_warns(tmp_path, caplog):
    sartools.open_scene(stack(tmp_path))
    assert ".dop and .llh files are missing" in caplog.text


def test_folder_of_one_pass_geocodes_as_cross_products_by_its_own_heights(tmp_path):
    folder = stack(tmp_path / "in", ("HH", "HV", "VH", "VV"), ["llh"])
    result = sartools.geocode(folder, tmp_path / "out", extras="none")
    assert np.nanmax(read(result["hvhv"])) == np.nanmin(read(result["hvhv"])) == 2.5**2
    assert np.nanmin(read(result["dem"])) == pytest.approx(500, abs=2)
    assert np.nanmax(read(result["dem"])) == pytest.approx(533, abs=2)


def test_positions_and_look_vectors_open_as_layers_of_three_bands(tmp_path):
    scene = sartools.open_scene(next(stack(tmp_path, ("HH", "VV"), ["llh"]).glob("*.lkv")))
    assert scene.layer("lkv").read_all()[:, 5, 7].tolist() == [1, 2, -3]
    assert scene.layer("llh").read_all()[0, 0, 0] == pytest.approx(positions(3.5, 0.5)[1], abs=1e-5)


def test_one_segment_is_opened_at_a_time(tmp_path):
    folder = stack(tmp_path, shared=["dop"], segments=(1, 2))
    with pytest.raises(SartoolsError, match="2 segments"):
        sartools.open_scene(folder)
    second = sartools.open_scene(next(folder.glob("*_s2_*"))).geometry
    assert second.to_radar(ecef(*positions(480.0, 0.0)))[0] == pytest.approx(0, abs=1)
