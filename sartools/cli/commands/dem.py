from typing import Any

import click

import sartools
from sartools import choices
from sartools.cli import options, pair_options
from sartools.cli.console import show_result, with_console


@click.command("dem")
@click.argument("reference", type=options.SCENE)
@click.argument("secondary", type=options.SCENE, required=False)
@options.output
@options.terrain
@pair_options.forming
@pair_options.unwrapping
@click.option(
    "--method",
    type=click.Choice(choices.HEIGHT_METHODS),
    help="Solve for each position in one step, or by way of its height. Default: direct.",
)
@click.option(
    "--phase-to-height",
    type=click.Choice(choices.PHASE_TO_HEIGHT),
    help="That step of the classic method. Default: polynomial.",
)
@click.option(
    "--calibration",
    type=click.Choice(choices.CALIBRATIONS),
    help="What to fit to the known heights. Default: auto, the model that explains them best.",
)
@click.option("--unwrapped", type=options.RASTER, help="Go on from this unwrapped phase, made elsewhere.")
@click.option(
    "--flattened-by", type=click.Choice(choices.FLATTENINGS), help="What was taken out of that phase."
)
@click.option("--coherence", type=options.RASTER, help="The coherence that goes with --unwrapped.")
@click.option("--components", type=options.RASTER, help="The component labels that go with --unwrapped.")
@click.option(
    "--assess", type=options.DEM, help="Compare the result with this DEM, in the folder `assessment`."
)
@click.option(
    "--assess-datum",
    type=click.Choice(choices.VERTICAL_DATUMS, case_sensitive=False),
    help="What that DEM's heights are measured from, if the file does not say.",
)
@options.grid
@options.height_datum
@options.reading
@options.writing
@with_console
def command(as_json: bool, **arguments: Any) -> None:
    """Make an elevation model from two SLCs, or from the folder of `interferogram`.

    The heights are tied to control points (--gcps), to a coarse DEM (--dem), or to both.
    """
    show_result(sartools.dem(**arguments), as_json)
