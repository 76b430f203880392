import csv
import sys
from typing import Any

import click

import sartools
from sartools.cli import options
from sartools.cli.console import show_json, with_console


@click.command("locate")
@options.scene
@click.argument("points", type=options.POINTS)
@click.option(
    "--to",
    type=click.Choice(["radar", "ground"]),
    default="radar",
    show_default=True,
    help="radar takes lon,lat,height; ground takes line,sample,height.",
)
@options.points_crs("--points-crs")
@options.terrain
@options.reading
@with_console
def command(as_json: bool, **arguments: Any) -> None:
    """Find points in the image, or pixels on the ground.

    POINTS is a CSV or GeoJSON file, or - for standard input. Missing heights come from --dem or the product.
    """
    columns = sartools.locate(**arguments)
    rows = [
        [value if value == value else None for value in row]
        for row in zip(*(c.tolist() for c in columns.values()), strict=True)
    ]
    if as_json:
        show_json([dict(zip(columns, row, strict=True)) for row in rows])
    else:
        csv.writer(sys.stdout, lineterminator="\n").writerows([list(columns), *rows])
