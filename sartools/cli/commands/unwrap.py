from typing import Any

import click

import sartools
from sartools.cli import options, pair_options
from sartools.cli.console import show_result, with_console


@click.command("unwrap")
@click.argument("folder", type=options.FOLDER)
@pair_options.unwrapping
@options.writing
@with_console
def command(as_json: bool, **arguments: Any) -> None:
    """Unwrap the phase in a folder that `interferogram` wrote."""
    show_result(sartools.unwrap(**arguments), as_json)
