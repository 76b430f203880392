"""Terrain geocoding of a Sentinel-1 GRD on 4096 x 4096 cells, beside `sarsen gtc`."""

import numpy as np
import rasterio

from scripts.bench import rome
from scripts.bench.harness import Bench


def run(bench: Bench) -> None:
    scene, dem, theirs = (
        rome.speckled_grd(bench),
        rome.hilly_dem(bench, 4096, 4096),
        bench.output("sarsen.tif"),
    )
    peer = bench.process(
        "sarsen gtc", bench.peer("sarsen") / "sarsen", "gtc", scene, "IW/VV", dem, "--output-urlpath", theirs
    )
    job = ["--dem", dem, "--dem-datum", "ellipsoid", "--like", dem, "--radiometry", "beta0", "--keep-noise"]
    job += ["--resampling", "nearest", "--extras", "none"]
    ours = bench.sartools("sartools geocode", "geocode", scene, *job, "-o", bench.output("ours"), repeat=3)
    bench.figure("times faster than sarsen", peer.seconds / ours.seconds, at_least=35)
    bench.figure("peak memory", ours.gigabytes, "GB", at_most=1)
    with rasterio.open(theirs) as a, rasterio.open(bench.folder / "ours/vv.tif") as b:
        bench.figure("cells equal to sarsen's", 100 * np.isclose(a.read(1), b.read(1), rtol=1e-4).mean(), "%")
