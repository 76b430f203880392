from typing import Any

import click

import sartools
from sartools import choices
from sartools.cli import options
from sartools.cli.console import show_result, with_console

_ANTENNA = "H, V, L, R, or ORIENTATION,ELLIPTICITY in degrees"


@click.command("polarimetry")
@click.argument("input", type=options.SCENE)
@click.option(
    "--to",
    type=click.Choice(choices.POLARIMETRIC_TARGETS, case_sensitive=False),
    required=True,
    help="The form to write, or what to derive.",
)
@options.output
@click.option("--band", help="The radar band, such as L or P, where there are several. Default: all.")
@options.looks("Average blocks of pixels into one.")
@click.option(
    "--window",
    type=int,
    nargs=2,
    metavar="LINES SAMPLES",
    help="A sliding mean of odd size. Default: none, but 5 5 for h-a-alpha of single looks.",
)
@click.option("--transmit", help=f"For --to power: {_ANTENNA}.")
@click.option("--receive", help=f"For --to power: {_ANTENNA}. Default: as --transmit.")
@click.option("--polsarpro", is_flag=True, help="With --to c3 or t3: write a PolSARpro folder too.")
@options.reading
@options.writing
@with_console
def command(as_json: bool, **arguments: Any) -> None:
    """Convert polarimetric matrices, and derive colours, entropy and powers from them.

    INPUT is a quad-polarised scene, a folder from geocode or from this command, or a PolSARpro folder.
    """
    show_result(sartools.polarimetry(**arguments), as_json)
