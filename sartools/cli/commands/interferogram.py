from typing import Any

import click

import sartools
from sartools.cli import options, pair_options
from sartools.cli.console import show_result, with_console


@click.command("interferogram")
@click.argument("reference", type=options.SCENE)
@click.argument("secondary", type=options.SCENE)
@options.output
@options.terrain
@pair_options.forming
@options.reading
@options.writing
@with_console
def command(as_json: bool, **arguments: Any) -> None:
    """Form the flattened interferogram of two SLCs, with coherence and intensity."""
    show_result(sartools.interferogram(**arguments), as_json)
