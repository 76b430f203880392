from typing import Any

import click

import sartools
from sartools.cli import options
from sartools.cli.console import show_result, with_console


@click.command("import")
@options.scene
@options.output
@options.terrain
@click.option(
    "--step", type=int, help="Pixels between geolocation nodes. Default: 1, or more for a large scene."
)
@click.option("--lazy", is_flag=True, help="For UAVSAR's ground files: write VRTs that read them in place.")
@options.reading
@options.writing
@with_console
def command(as_json: bool, **arguments: Any) -> None:
    """Write a scene as GeoTIFFs in radar geometry, with VRTs for gdalwarp -geoloc."""
    show_result(sartools.import_scene(**arguments), as_json)
