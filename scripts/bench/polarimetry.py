"""Polarimetry of one band of compressed Stokes matrices at a TOPSAR scene's size, beside GDAL and NumPy."""

import os
import sys
from pathlib import Path

import numpy as np

from scripts.bench.harness import Bench
from tests.support.airsar import Flight, random_stokes

_SAMPLES, _PEER_LINES = 2330, 256

_GDAL_COPY = """
import sys, rasterio.shutil
rasterio.shutil.copy(*sys.argv[1:], TILED="YES", COMPRESS="ZSTD", ZSTD_LEVEL=1, BIGTIFF="YES", NUM_THREADS="ALL_CPUS")
"""
_NUMPY_EIGH = """
import sys, time, numpy as np, rasterio
with rasterio.open(sys.argv[1]) as airsar:
    upper = airsar.read(window=((0, int(sys.argv[2])), (0, airsar.width)))
matrices = np.moveaxis(upper[[[0, 1, 2], [1, 3, 4], [2, 4, 5]]], (0, 1), (-2, -1)).copy()
start = time.process_time()
np.linalg.eigh(matrices, "U")
print(time.process_time() - start)
"""


def run(bench: Bench) -> None:
    lines = max(round(12136 * float(os.environ.get("SARTOOLS_BENCH_SCALE", 1))), _PEER_LINES)
    tiny, file = (bench.input(f"stokes-{n}", lambda path, n=n: _simulate(path, n)) for n in (16, lines))
    file /= "ts0001_l.datgr"
    costs = {}
    for to in ("c3", "h-a-alpha"):
        bench.sartools("", "polarimetry", tiny, "--to", to, "-o", bench.output("ours"))
        job = ["polarimetry", file, "--to", to, "-o", bench.output("ours")]
        costs[to] = bench.sartools(f"sartools polarimetry --to {to}", *job)
    bench.output("ours")
    gdal = bench.process(
        "GDAL's AirSAR driver to C3", sys.executable, "-c", _GDAL_COPY, file, bench.output("c3.tif")
    )
    bench.output("c3.tif")
    eigh = (
        float(bench.process("", sys.executable, "-c", _NUMPY_EIGH, file, _PEER_LINES).output)
        * lines
        / _PEER_LINES
    )
    bench.figure("C3, times GDAL's copy", costs["c3"].seconds / gdal.seconds, at_most=3)
    bench.figure("h-a-alpha, times less CPU than NumPy's eigh alone", eigh / costs["h-a-alpha"].cpu_seconds)
    bench.figure("peak memory", max(cost.gigabytes for cost in costs.values()), "GB", at_most=1)


def _simulate(path: Path, lines: int) -> None:
    flight = Flight(shape=(lines, _SAMPLES), spacing=(5.0, 5.0))
    flight.write(path, l_datgr=random_stokes(np.random.default_rng(0), flight.shape))
