"""One window of a full-size lazy VRT in the system's GDAL, beside reading its whole table."""

import shutil

from scripts.bench import rome
from scripts.bench.harness import Bench, Unavailable


def run(bench: Bench) -> None:
    if not (translate := shutil.which("gdal_translate")):
        raise Unavailable("gdal_translate is not installed")
    scene, dem, folder = (
        rome.speckled_grd(bench),
        rome.hilly_dem(bench, 8000, 10500, 30),
        bench.output("lazy"),
    )
    job = "--dem", dem, "--dem-datum", "ellipsoid", "--lazy", "--extras", "none"
    bench.sartools("geocode --lazy, the whole scene", "geocode", scene, *job, "-o", folder)
    window = "-srcwin", 14400, 10400, 512, 512
    one = bench.process(
        "512 x 512 cells of the VRT", translate, *window, folder / "vv.vrt", bench.output("window.tif")
    )
    table = bench.process(
        "the whole table", translate, "-of", "MEM", "-b", 1, "-ot", "Byte", folder / "lookup.tif", "none"
    )
    bench.figure("share of the table's cost", one.seconds / table.seconds, at_most=0.25)
    shutil.rmtree(folder)
