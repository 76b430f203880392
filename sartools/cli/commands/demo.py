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
    """Simulate a scene over real terrain, process it, and draw the result."""
    show_result(sartools.demo(**arguments), as_json)
