"""Forward geocoding of a TOPSAR scene of ts1260's size and heading, beside `gdalwarp -geoloc -et 0`."""

import json
import os
import shutil
from collections.abc import Iterable
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import rasterio
from rasterio.windows import Window

from scripts.bench.harness import Bench, Unavailable
from tests.support.airsar import Flight

_SINGLE = ("dem", "c_vv", "incidence", "correlation")


def run(bench: Bench) -> None:
    if not (gdalwarp := shutil.which("gdalwarp")):
        raise Unavailable("gdalwarp is not installed")
    lines = round(12136 * float(os.environ.get("SARTOOLS_BENCH_SCALE", 1)))
    whole = bench.input(f"topsar-{lines}", lambda path: _simulate(path, lines))
    single = bench.input(f"topsar-{lines}-c", lambda path: _link(whole.glob("*_c.*"), path))
    radar = bench.input(f"topsar-{lines}-imported", lambda path: _import(bench, single, path))

    tiny = bench.input("topsar-64", lambda path: _simulate(path, 64))
    bench.sartools("", "geocode", tiny, "-o", bench.output("warm"))
    job = ["geocode", single, "--extras", "none", "-o", bench.output("ours")]
    ours = bench.sartools("sartools geocode, 4 layers", *job, repeat=2)
    # gdalwarp gets its arrays ready made, takes all four layers in one pass, and builds no overviews.
    grid = json.loads((bench.folder / "ours/report.json").read_text())["grid"]
    job = ["-t_srs", grid["crs"], "-te", *grid["bounds"], "-tr", *grid["spacing"], "-r", "bilinear"]
    job += ["-wo", "XSCALE=1", "-wo", "YSCALE=1"]  # The same kernel as ours: GDAL would widen it.
    job += ["-co", "TILED=YES", "-co", "COMPRESS=ZSTD", "-co", "ZSTD_LEVEL=1", "-co", "BIGTIFF=YES"]
    job += [radar / "stack.vrt", bench.output("gdal.tif")]
    peer = bench.process("gdalwarp -geoloc -et 0, 4 layers", gdalwarp, "-geoloc", "-et", 0, *job)
    bench.figure("times faster than gdalwarp", peer.seconds / ours.seconds, at_least=4)
    bench.figure("median difference of the heights", _difference(bench.folder), "m", at_most=0.01)
    for large in ("ours", "gdal.tif"):
        bench.output(large)

    every = bench.sartools(
        "sartools geocode, all layers and extras", "geocode", whole, "-o", bench.output("all")
    )
    bench.figure("peak memory, all layers", every.gigabytes, "GB", at_most=1.5)
    bench.output("all")


def _simulate(path: Path, lines: int) -> None:
    """Hills, random pixels, and a lake of voids."""
    flight = Flight(103.8435593, 13.4925251, -160.1500854, (lines, 2330), (5.0, 5.0), (-30196.9, 3986.8))
    line, sample = np.ogrid[:lines, :2330]
    heights = (
        600 + 400 * np.sin(line / 500) * np.cos(sample / 370) + 60 * np.sin(line / 47) * np.sin(sample / 61)
    )
    heights[np.hypot(line / lines - 0.7, sample / 2330 - 0.4) < 0.11] = np.nan
    flight.write_all(path, heights)


def _link(files: Iterable[Path], folder: Path) -> None:
    folder.mkdir()
    for file in files:
        (folder / file.name).hardlink_to(file)


def _import(bench: Bench, scene: Path, folder: Path) -> None:
    """With `stack.vrt`, which has the four layers as bands over the one set of geolocation arrays."""
    bench.sartools("", "import", scene, "-o", folder)
    stack = ElementTree.parse(folder / "dem.vrt")
    for number, name in enumerate(_SINGLE[1:], 2):
        band = ElementTree.parse(folder / f"{name}.vrt").findall("VRTRasterBand")[0]
        band.set("band", str(number))
        stack.getroot().append(band)
    stack.write(folder / "stack.vrt")


def _difference(folder: Path) -> float:
    """Along the middle rows, to show that both did the same job."""
    with rasterio.open(folder / "ours/dem.tif") as ours, rasterio.open(folder / "gdal.tif") as theirs:
        window = Window(0, ours.height // 2, ours.width, 64)
        return float(np.nanmedian(np.abs(ours.read(1, window=window) - theirs.read(1, window=window))))
