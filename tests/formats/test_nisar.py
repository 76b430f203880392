import shutil

import h5py
import numpy as np
import pytest

import sartools
from tests.support import rasters
from tests.support.scenes import isce_truth, mojave, winnipeg


@pytest.mark.parametrize(("sample", "size"), [(mojave, 500), (winnipeg, 250)])
def test_isce_truth_is_met_within_a_thousandth_of_a_pixel_both_ways(samples, sample, size):
    file, options = sample(samples)
    scene = sartools.open_scene(file, doppler=options.get("doppler"))
    lon, lat, height = isce_truth(file.parent, size)
    line, column = np.indices(lon.shape)
    found = sartools.locate(scene, {"lon": lon, "lat": lat, "height": height})
    assert np.hypot(found["line"] - line, found["sample"] - column).max() < 1e-3
    found = sartools.locate(scene, {"line": line, "sample": column, "height": height}, "ground")
    miss = rasters.ecef(found["lon"], found["lat"], height) - rasters.ecef(lon, lat, height)
    assert np.linalg.norm(miss, axis=-1).max() < 1e-3 * min(scene.geometry.ground_spacing)


def test_the_grid_is_at_zero_doppler_unless_told_otherwise(samples):
    file, _ = mojave(samples)
    lon, lat, height = (values[250, 250] for values in isce_truth(file.parent, 500))
    assert sartools.locate(file, {"lon": lon, "lat": lat, "height": height})["line"] == pytest.approx(
        250 + 221, abs=2
    )


def test_the_alos_reflector_is_located_on_its_peak(samples, cli):
    folder = samples / "alos-reflector"
    printed = cli("locate", folder, next(folder.glob("*.csv")), "--to", "radar").out.splitlines()
    found = dict(zip(printed[0].split(","), printed[1].split(","), strict=True))
    chip = sartools.open_scene(folder).layer("hh").read_all()[0, 34:66, 9:41]
    fine = np.abs(np.fft.ifft2(np.fft.ifftshift(np.pad(np.fft.fftshift(np.fft.fft2(chip)), 31 * 16))))
    peak = np.array(np.unravel_index(fine.argmax(), fine.shape)) / 32 + (34, 9)
    assert [float(found["line"]), float(found["sample"])] == pytest.approx(peak, abs=0.05)


def test_pixels_are_those_of_the_file_with_its_zero_columns_void(samples):
    file, _ = mojave(samples)
    image = sartools.open_scene(file).layer("hh").read_all()[0]
    with h5py.File(file) as stored:
        np.testing.assert_array_equal(image[:, 3:], stored["science/LSAR/SLC/swaths/frequencyA/HH"][:, 3:])
    assert np.isnan(image[:, :3]).all()


def test_an_orbit_on_another_epoch_than_the_image_is_brought_to_it(samples, tmp_path):
    file, _ = winnipeg(samples)
    copy = shutil.copyfile(file, tmp_path / "shifted.H5")
    with h5py.File(copy, "r+") as stored:
        times = stored["science/LSAR/SLC/metadata/orbit/time"]
        times[...] = times[()] + 86400.25
        times.attrs["units"] = "seconds since 2012-07-14T14:36:46.750000000"
    assert sartools.info(copy)["centre"] == pytest.approx(sartools.info(file)["centre"], abs=1e-10)
