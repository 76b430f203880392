import shutil

import numpy as np
import pytest
import rasterio
from affine import Affine

import sartools
from tests.support import polarimetry as truth
from tests.support import rasters

CHANNELS = truth.channels((6, 9))
T3 = truth.coherency(**CHANNELS)
STEMS = [
    f"T{n}" for n in ("11", "22", "33", "12_real", "12_imag", "13_real", "13_imag", "23_real", "23_imag")
]
CONFIG = "Nrow\r\n6\r\n---------\r\nNcol\r\n9\r\n---------\r\nPolarCase\r\nmonostatic\r\n"
UTM = Affine(10, 0, 292000, 0, -10, 4653000)


@pytest.fixture
def folder(tmp_path):
    (path := tmp_path / "scène" / "T3").mkdir(parents=True)
    (path / "config.txt").write_text(CONFIG)
    for stem, plane in zip(STEMS, truth.planes(T3), strict=True):
        plane.astype("<f4").tofile(path / f"{stem}.bin")
    return path


def as_t3(source, tmp_path, **options):
    return truth.read_matrix(sartools.polarimetry(source, tmp_path / "out", "t3", **options).folder, "t")


@pytest.mark.parametrize("given", [".", "..", "T12_real.bin", "config.txt", "../../a.zip"])
def test_a_folder_opens_from_itself_its_parent_its_zip_or_one_file(folder, tmp_path, given):
    shutil.make_archive(tmp_path / "a", "zip", folder.parent)
    np.testing.assert_array_equal(as_t3(folder / given, tmp_path), T3.astype("complex64"))


def test_zeros_and_masked_pixels_are_void(folder, tmp_path):
    for stem, plane in zip(STEMS, truth.planes(T3), strict=True):
        plane[0, 1] = 0
        plane.tofile(folder / f"{stem}.bin")
    (np.arange(54) != 11).astype("<f4").tofile(folder / "mask_valid_pixels.bin")
    assert np.argwhere(np.isnan(as_t3(folder, tmp_path)).all(axis=(2, 3))).tolist() == [[0, 1], [1, 2]]


def test_a_scattering_matrix_folder_gives_single_looks(tmp_path):
    (tmp_path / "config.txt").write_text(CONFIG)
    for stem, name in {"s11": "hh", "s12": "hv", "s21": "vh", "s22": "vv"}.items():
        CHANNELS[name].tofile(tmp_path / f"{stem}.bin")
    assert truth.error_of_span(as_t3(tmp_path, tmp_path), T3) < 1e-6


@pytest.mark.parametrize(("transform", "mapped"), [(UTM, True), (Affine(1, 0, 0, 0, -1, 0), False)])
def test_envi_headers_give_the_byte_order_and_the_grid(tmp_path, transform, mapped):
    for stem, plane in zip(STEMS, truth.planes(T3), strict=True):
        rasters.write(tmp_path / f"{stem}.img", plane.byteswap(), "EPSG:32633", transform, driver="ENVI")
        header = tmp_path / f"{stem}.hdr"
        header.write_text(header.read_text().replace("byte order = 0", "byte order = 1"))
    np.testing.assert_array_equal(as_t3(tmp_path, tmp_path), T3.astype("complex64"))
    with rasterio.open(tmp_path / "out/t11.tif") as written:
        assert (written.crs == "EPSG:32633" and written.transform == UTM) if mapped else written.crs is None


def test_the_folder_that_we_write_opens_in_gdal_and_again_in_sartools(tmp_path):
    planes = truth.planes(T3)
    planes[:, 2, 3] = np.nan
    for stem, plane in zip(STEMS, planes, strict=True):
        rasters.write(tmp_path / f"l_{stem}.TIF", plane, "EPSG:32633", UTM)
    written = sartools.polarimetry(tmp_path, tmp_path / "first", "t3", polsarpro=True).folder / "l/T3"
    for stem, plane in zip([*STEMS, "mask_valid_pixels"], [*planes, planes[0] * 0 + 1], strict=True):
        with rasterio.open(written / f"{stem}.bin") as band:
            assert (band.driver, band.crs.to_epsg(), band.transform) == ("ENVI", 32633, UTM)
            np.testing.assert_array_equal(band.read(1), np.nan_to_num(plane))
    np.testing.assert_array_equal(truth.planes(as_t3(written, tmp_path)), planes)


def test_the_real_folder_is_written_again_byte_for_byte(samples, tmp_path):
    source = samples / "airsar-san-francisco-t3"
    written = sartools.polarimetry(source, tmp_path, "t3", polsarpro=True).folder / "T3"
    for stem in STEMS:
        assert (written / f"{stem}.bin").read_bytes() == (source / f"{stem}.bin").read_bytes()
    assert (written / "config.txt").read_text().split() == (source / "config.txt").read_text().split()


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("T23_imag.bin", None, "T23_imag.bin is missing"),
        ("T22.bin", "cut", "T22.bin: the file has 3 bytes, but config.txt gives 6 x 9"),
        ("config.txt", None, "neither config.txt nor .hdr"),
        ("config.txt", "Nrow\n6\n", "config.txt gives 6 x ?"),
        ("T11.bin.hdr", "ENVI\nlines = 9\nsamples = 6\n", "gives 9 x 6 and config.txt gives 6 x 9"),
        ("T11.bin.hdr", "ENVI\ndata type = 3\n", "data type is 3"),
        ("T44.bin", "", "larger than 3 x 3"),
    ],
)
def test_an_unsound_folder_is_refused_with_its_cause(folder, tmp_path, cli, name, content, cause):
    (folder / name).unlink() if content is None else (folder / name).write_text(content)
    assert cause in cli("polarimetry", folder, "--to", "pauli", "-o", tmp_path / "out").refusal()
    assert not (tmp_path / "out").exists()
