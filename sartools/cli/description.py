"""The commands as plain data, from which the QGIS plugin builds its algorithms.

A new command or option needs no entry here: the tables only improve on what is derived from click.
"""

import inspect
from typing import Any

import click

from sartools import __version__, choices
from sartools.cli import options
from sartools.cli.console import CONSOLE_OPTIONS

DESCRIPTION_VERSION = 1

_CONSOLE = (*CONSOLE_OPTIONS, "form")  # The plugin asks for JSON, and shows progress itself.
_EVERYDAY = {"dem", "dem_datum", "crs", "res", "bounds", "gcps", "radiometry", "refine", "to", "overwrite"}
_LABELS = {
    "aoi": "Area of interest",
    "bounds": "Extent",
    "co": "GDAL creation options",
    "gcps": "Control points",
    "gcps_crs": "CRS of a table of control points",
    "like": "Grid of this raster",
    "res": "Cell size",
    "scene": "Scene: its folder, its zip, or any of its files",
}
_CAPITALS = {"airsar", "crs", "dem", "gcp", "kml", "kmz"}
# What a command without -o gives, where that is more than JSON.
_RESULTS = {"locate": "features", "search": "features", "unwrap": "folder"}
# The layers that a model may pick by name, and the main one where that is not backscatter.
_LAYERS = {
    "geocode": ("dem", *choices.EXTRAS),
    "dem": ("dem", "height_error", "coherence", "intensity"),
    "interferogram": ("interferogram", "coherence", "intensity"),
    "unwrap": ("unwrapped", "components"),
    "assess": ("error",),
}
_MAIN_LAYERS = {"interferogram": "coherence", "dem": "dem", "unwrap": "unwrapped", "assess": "error"}


def describe_commands(group: click.Group) -> dict[str, Any]:
    commands = [
        command for _, command in sorted(group.commands.items()) if not isinstance(command, click.Group)
    ]
    return {
        "description_version": DESCRIPTION_VERSION,
        "sartools": __version__,
        "commands": [_command(command) for command in commands],
    }


def _command(command: click.Command) -> dict[str, Any]:
    name = command.name or ""
    shown = [p for p in command.params if p.name not in _CONSOLE and not getattr(p, "hidden", False)]
    parameters = [_parameter(parameter, name, plain=len(shown) < 12) for parameter in shown]
    kinds = {parameter["kind"] for parameter in parameters}
    result = "folder" if "new dir" in kinds else "file" if "new file" in kinds else _RESULTS.get(name, "json")
    return {
        "name": name,
        "summary": command.get_short_help_str(200),
        "help": inspect.cleandoc(command.help or "").replace("\b\n", ""),
        "parameters": parameters,
        "result": result,
        "layers": _LAYERS.get(name, ()),
        "main_layer": _MAIN_LAYERS.get(name),
    }


def _parameter(parameter: click.Parameter, command: str, plain: bool) -> dict[str, Any]:
    """In a `plain` command, with few options, none is put away as advanced."""
    info = parameter.to_info_dict()
    flag = max(parameter.opts, key=len) if isinstance(parameter, click.Option) else None
    name = flag.lstrip("-").replace("-", "_") if flag else parameter.name or ""
    kind, count = _kind(parameter, name), max(parameter.nargs, 1)
    words = (parameter.metavar or "").upper().split()
    default = info["default"] if isinstance(info["default"], str | int | float | tuple) else None
    return {
        "name": name,
        "flag": flag,
        "opposite": next(iter(parameter.secondary_opts), None),
        "kind": kind,
        "label": _label(name, kind),
        "help": info.get("help") or "",
        "required": parameter.required,
        "many": parameter.multiple or parameter.nargs == -1,
        "advanced": not (plain or parameter.required or name in _EVERYDAY or kind.startswith("new")),
        "default": default if default != () else None,
        "choices": list(getattr(parameter.type, "choices", ())),
        "parts": [] if count == 1 else words if len(words) == count else [str(n + 1) for n in range(count)],
        "suffix": command if kind == "new file" else None,
    }


def _kind(parameter: click.Parameter, name: str) -> str:
    kind = parameter.type
    if getattr(parameter, "is_flag", False):
        return "flag"
    if name == "output":
        return "new dir" if kind is options.FOLDER else "new file"
    if isinstance(kind, options.Input):
        return kind.name
    if isinstance(kind, options.Spacing):
        return "spacing"
    if isinstance(kind, click.Choice):
        return "choice"
    if isinstance(kind, click.types.FloatParamType) and parameter.nargs == 4:
        return "extent"
    number = {"integer": click.types.IntParamType, "float": click.types.FloatParamType}
    single = not parameter.multiple and parameter.nargs > 0
    return next((word for word, base in number.items() if single and isinstance(kind, base)), "text")


def _label(name: str, kind: str) -> str:
    text = " ".join(word.upper() if word in _CAPITALS else word for word in name.split("_"))
    return "Output folder" if kind == "new dir" else _LABELS.get(name, text[0].upper() + text[1:])
