from typing import Any

import click

import sartools
from sartools.cli import options
from sartools.cli.console import show_result, with_console


@click.command("index")
@click.argument("folders", type=options.FOLDER, nargs=-1, required=True)
@options.output
@options.overwrite
@with_console
def command(as_json: bool, **arguments: Any) -> None:
    """Gather output folders and radar products into a STAC catalogue, with their footprints as GeoJSON."""
    show_result(sartools.index(**arguments), as_json)
