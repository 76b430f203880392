from typing import Any

import click

import sartools
from sartools import choices
from sartools.cli import options
from sartools.cli.console import show_result, with_console


@click.command("focus")
@click.argument("raw", type=options.SCENE)
@options.output
@options.params
@click.option(
    "--weighting",
    type=click.Choice(choices.WEIGHTINGS),
    help="Lower the sidelobes in range and azimuth, at some cost in resolution. Default: none.",
)
@click.option(
    "--azimuth-bandwidth", type=float, metavar="HZ", help="The Doppler band. Default: the antenna's beam."
)
@click.option("--autofocus", is_flag=True, help="Refine the velocity from the echoes.")
@click.option("--keep-interference", is_flag=True, help="Do not remove narrow-band interference.")
@click.option(
    "--edges",
    type=click.Choice(choices.EDGES),
    help="What to do with partly focused edges. Default: trim, or keep for echoes without an orbit.",
)
@click.option("--polarization", help="Channels, such as HH or HH,HV. Default: all.")
@click.option("--swath", help="NISAR's frequency, A or B. Default: A.")
@options.orbit
@options.writing
@with_console
def command(as_json: bool, **arguments: Any) -> None:
    """Focus raw echoes into a single-look complex image."""
    show_result(sartools.focus(**arguments), as_json)
