from typing import Any

import click

import sartools
from sartools.cli import options
from sartools.cli.console import show_result, with_console


@click.command("simulate")
@options.scene
@options.output
@options.terrain
@options.grid
@options.looks("Pixels of the scene that make one simulated pixel. Default: 1 1.")
@options.refinement
@options.reading
@options.writing
@with_console
def command(as_json: bool, **arguments: Any) -> None:
    """Simulate a scene's image and angles from a DEM."""
    show_result(sartools.simulate(**arguments), as_json)
