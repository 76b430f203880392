from typing import Any

import click

import sartools
from sartools import choices
from sartools.cli import options
from sartools.cli.console import show_result, with_console


@click.command("geocode")
@options.scene
@options.output
@options.terrain
@options.grid
@options.height_datum
@options.control
@options.refinement
@click.option(
    "--radiometry", type=click.Choice(choices.RADIOMETRIES), help="The backscatter to give. Default: sigma0."
)
@options.resampling("bilinear, or for UAVSAR a fixed window")
@options.looks("Pixels to average in power first. Default: as many as fill a cell.")
@click.option(
    "--window",
    type=int,
    nargs=2,
    metavar="LINES SAMPLES",
    help="Average this many pixels round each cell. Default for UAVSAR: the annotation's looks.",
)
@click.option("--extras", metavar="LIST|none", help=f"Further layers. Default: {','.join(choices.EXTRAS)}.")
@click.option(
    "--lazy", is_flag=True, help="Write VRTs that GDAL warps when it reads them, in place of GeoTIFFs."
)
@options.fill
@click.option(
    "--kmz", is_flag=True, help="Also write overlays for Google Earth: a tiled KMZ and a small KML."
)
@click.option("--flat", is_flag=True, help="Also write UAVSAR's flat .grd and .hgt files.")
@options.reading
@options.writing
@with_console
def command(as_json: bool, **arguments: Any) -> None:
    """Put a scene on the map, corrected for terrain."""
    show_result(sartools.geocode(**arguments), as_json)
