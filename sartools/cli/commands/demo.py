from typing import Any

import click

import sartools
from sartools.cli import options
from sartools.cli.console import show_result, with_console


@click.command("demo")
@options.output
@options.writing
@with_console
def command(as_json: bool, **arguments: Any) -> None:
    """Simulate images over real terrain, geocode one, and make and assess a DEM from two."""
    show_result(sartools.demo(**arguments), as_json)
