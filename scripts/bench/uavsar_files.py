"""Our annotation and flat files, read back by uavsar_pytools: PolSAR and repeat-pass."""

import shutil
from pathlib import Path

import numpy as np
import rasterio

from scripts.bench.harness import Bench

_CONVERT = """
import sys
from uavsar_pytools.convert.tiff_conversion import grd_tiff_convert
for path in sys.argv[2:]:
    grd_tiff_convert(path, sys.argv[1], overwrite=True)
"""
_LAYERS = {"cor": "correlation", "int": "interferogram", "hgt": "height"}


def run(bench: Bench) -> None:
    python = bench.peer("uavsar_pytools", "pytz") / "python"
    jobs = {
        "PolSAR": [
            _polsar(bench, bench.output("in")),
            "--dem",
            1500,
            "--bounds",
            -109.97,
            47.2,
            -109.92,
            47.25,
        ],
        "repeat-pass": [bench.samples / "uavsar-rpi-grand-mesa"],
    }
    for flavour, job in jobs.items():
        ours, theirs = bench.output("ours"), bench.output("theirs")
        bench.sartools("", "geocode", *job, "--flat", "-o", ours)
        files = sorted([*ours.glob("*.grd"), *ours.glob("*.hgt")])
        theirs.mkdir()
        bench.process("", python, "-c", _CONVERT, theirs, *files)
        same = sum(_same(ours / f"{_layer(file)}.tif", theirs / f"{file.name}.tiff") for file in files)
        bench.figure(
            f"{flavour} files with our size and values", same, f"of {len(files)}", at_least=len(files)
        )


def _polsar(bench: Bench, folder: Path) -> Path:
    """The real annotation, with random values in the first lines of its `.mlc` files and nothing in the rest."""
    source = next((bench.samples / "uavsar-annotations").glob("uticam*.ann"))
    folder.mkdir()
    for seed, name in enumerate(("HHHH", "HVHV", "VVVV", "HHHV", "HHVV", "HVVV")):
        width = 3300 * (1 if name[:2] == name[2:] else 2)
        with (folder / source.name.replace("_CX_01.ann", f"{name}_CX_01.mlc")).open("wb") as file:
            np.random.default_rng(seed).random((1000, width), np.float32).tofile(file)
            file.truncate(12845 * width * 4)
    return shutil.copyfile(source, folder / source.name)


def _layer(file: Path) -> str:
    ending = file.name.split(".")[1]
    return file.name.split("_")[5][-4:].lower() if ending == "grd" else _LAYERS.get(ending, ending)


def _same(ours: Path, theirs: Path) -> bool:
    with rasterio.open(ours) as a, rasterio.open(theirs) as b:
        values = a.read(1)
        return bool(np.isfinite(values).any() and np.array_equal(values, b.read(1), equal_nan=True))
