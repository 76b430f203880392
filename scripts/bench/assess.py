"""`assess` of a 10 m DEM against a 30 m reference, at two sizes: its memory must not follow the area.

The smaller one already fills GDAL's block cache.
"""

import os

from scripts.bench import rome
from scripts.bench.harness import Bench


def run(bench: Bench) -> None:
    rows = round(20480 * float(os.environ.get("SARTOOLS_BENCH_SCALE", 1)))
    reference, costs = rome.hilly_dem(bench, rows // 3 + 2, 2800, 30), []
    for count in (rows // 4, rows):
        job = rome.hilly_dem(bench, count, 8192), reference, "--dem-datum", "ellipsoid"
        label = f"sartools assess, {count} x 8192 cells"
        costs.append(bench.sartools(label, "assess", *job, "-o", bench.output("out")))
    bench.output("out")
    bench.figure("peak memory", costs[1].gigabytes, "GB", at_most=1)
    bench.figure("memory for 4 times the area", costs[1].gigabytes / costs[0].gigabytes, "times", at_most=1.3)
