from typing import Any

import click

import sartools
from sartools import choices
from sartools.cli import options
from sartools.cli.console import show_result, with_console

_DATUM = click.Choice(choices.VERTICAL_DATUMS, case_sensitive=False)


def _degrees(_: click.Context, __: click.Parameter, value: str | None) -> list[float] | None:
    try:
        return [float(part) for part in value.split(",")] if value else None
    except ValueError:
        raise click.BadParameter(f"{value!r} is not a list of numbers, such as 5,15,30.") from None


@click.command("assess")
@click.argument("dem", type=options.RASTER)
@click.argument("reference", type=options.DEM)
@options.output
@click.option("--dem-datum", type=_DATUM, help="What heights are measured from, in a file that does not say.")
@click.option("--reference-datum", type=_DATUM, help="The same for the reference alone.")
@options.geoid
@click.option("--reference-geoid", type=options.FILE, help="The reference's geoid grid, if it needs another.")
@click.option(
    "--on", type=click.Choice(["dem", "reference"]), help="Whose grid to compare on. Default: the DEM's."
)
@click.option(
    "--dem-resampling",
    type=click.Choice(choices.DEM_RESAMPLINGS),
    help="How the other is interpolated to that grid. Default: bilinear.",
)
@click.option("--aoi", type=options.VECTOR, help="Keep to the bounding box of this area.")
@click.option(
    "--areas",
    type=options.VECTOR,
    multiple=True,
    help="Polygons that get figures of their own: GeoJSON, KML or WKT. May be repeated.",
)
@click.option(
    "--profiles", type=options.VECTOR, multiple=True, help="Lines to draw profiles along. May be repeated."
)
@click.option(
    "--slope-classes",
    metavar="LIST",
    callback=_degrees,
    help="The slopes that part the classes, in degrees. Default: 5,10,20,30,45.",
)
@click.option("--bin-width", type=float, help="Of the histogram, in metres. Default: from the spread.")
@options.writing
@with_console
def command(as_json: bool, **arguments: Any) -> None:
    """Measure the errors of a DEM against a reference DEM."""
    show_result(sartools.assess(**arguments), as_json)
