from typing import Any

import click

import sartools
from sartools.cli import options
from sartools.cli.console import show_result, with_console


@click.command("apply")
@click.argument("folder", type=options.FOLDER, metavar="DIR")
@click.argument("rasters", type=options.RASTER, nargs=-1, required=True, metavar="RASTER...")
@options.output
@options.resampling("bilinear, or nearest for integers")
@options.looks("Pixels to average first. Default: as in the run that wrote DIR; none with nearest.")
@options.writing
@with_console
def command(as_json: bool, **arguments: Any) -> None:
    """Send rasters in radar geometry through DIR/lookup.tif."""
    show_result(sartools.apply(**arguments), as_json)
