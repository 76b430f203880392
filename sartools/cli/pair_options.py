"""The options that `interferogram`, `unwrap` and `dem` share."""

import click

from sartools import choices
from sartools.cli import options

forming = options.together(
    options.looks("Pixels to average into a cell. Default: a dozen or more, about square on the ground."),
    click.option(
        "--gcps", type=options.POINTS, help="Control points: lon, lat, height, and where known line, sample."
    ),
    options.points_crs("--gcps-crs"),
    click.option("--no-refine", is_flag=True, help="Do not correct the reference's timing by the terrain."),
    click.option(
        "--filter-strength", type=float, help="Of the adaptive filter, from 0 (none) to 1. Default: 0.5."
    ),
    click.option("--secondary-orbit", type=options.FILE, help="As --orbit, which is the reference's."),
)

unwrapping = options.together(
    click.option(
        "--unwrapper",
        type=click.Choice(choices.UNWRAPPERS),
        help="Unwrap on the grid, or on a triangulation of the coherent cells. Default: grid.",
    ),
    click.option("--min-coherence", type=float, help="Less coherent ground is left void. Default: 0.3."),
)
