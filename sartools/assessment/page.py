"""An assessment as one HTML page that needs no other file, no script and no network."""

from __future__ import annotations

import base64
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from html import escape
from pathlib import PurePath
from typing import Any

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #222; max-width: 62em; margin: 2em auto; padding: 0 1em }
h1 { font-size: 1.5em; overflow-wrap: anywhere } h2 { font-size: 1.2em; margin-top: 2em }
img { max-width: 100% } table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .25em .7em; border-bottom: 1px solid #ddd; text-align: right }
tr > :first-child, .text td, .text th { text-align: left; overflow-wrap: anywhere }
.warning { border-left: 4px solid #b2182b; padding-left: .7em }
"""
_COLUMNS = {
    "cells": "count",
    "missing": "missing",
    "mean": "mean",
    "sd": "sd",
    "rmse": "RMSE",
    "median": "median",
    "nmad": "NMAD",
    "le90": "LE90",
    "min": "min",
    "max": "max",
}

Row = tuple[str, Mapping[str, Any]]


@dataclass(frozen=True)
class Pictures:
    """PNG bytes."""

    error_map: bytes
    histogram: bytes
    profiles: Sequence[bytes]


def render(report: Mapping[str, Any], pictures: Pictures, warnings: Sequence[str]) -> str:
    """`report` is what goes into `report.json`."""
    names = [PurePath(report[role]["source"]).name for role in ("dem", "reference")]
    title, histogram = escape(" against ".join(names)), report["histogram"]
    decimals = 4 if report["statistics"]["rmse"] < 0.1 else 2
    parts = [
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
        f'<meta name="viewport" content="width=device-width"><title>{title}</title><style>{_STYLE}</style>',
        f"</head><body><h1>{title}</h1>",
        *(f'<p class="warning">{escape(warning)}</p>' for warning in warnings),
        "<p>Errors are DEM − reference, in metres, with both above the WGS84 ellipsoid. NMAD is a standard "
        "deviation that ignores outliers. 90 % of the errors are smaller in size than LE90. Missing cells have "
        "a height in the reference alone.</p>",
        _table([("all cells", report["statistics"])], decimals),
        "<h2>Error map</h2>" + _image(pictures.error_map, "Map of the errors; grey where there is none"),
        "<h2>Histogram</h2>" + _image(pictures.histogram, "Histogram of the errors"),
        f"<p>The peak is at {histogram['peak']:g} m, in bins of {histogram['bin_width']:g} m. "
        f"{histogram['below']:,} cells lie below the bins shown and {histogram['above']:,} above.</p>",
        "<h2>By slope of the reference</h2>",
        _table([(f"{row['from']:g}° to {row['to']:g}°", row) for row in report["slope_classes"]], decimals),
    ]
    if report["areas"]:
        parts += ["<h2>By area</h2>", _table(_numbered("A", report["areas"]), decimals)]
    if report["profiles"]:
        rows = _numbered("P", report["profiles"])
        parts += ["<h2>Profiles</h2>", _table(rows, decimals)]
        for (label, _), picture in zip(rows, pictures.profiles, strict=True):
            parts.append(f"<h3>{escape(label)}</h3>" + _image(picture, "Heights and errors along the line"))
    return "\n".join([*parts, "<h2>Inputs</h2>", _inputs(report), "</body></html>\n"])


def _numbered(letter: str, entries: Sequence[Mapping[str, Any]]) -> list[Row]:
    return [(f"{letter}{number}: {entry['name']}", entry) for number, entry in enumerate(entries, 1)]


def _table(rows: Sequence[Row], decimals: int) -> str:
    def cell(value: float | None) -> str:
        return "–" if value is None else f"{value:,}" if isinstance(value, int) else f"{value:z.{decimals}f}"

    head = "<tr><th></th>" + "".join(f"<th>{title}</th>" for title in _COLUMNS.values()) + "</tr>"
    body = [_row(label, *(cell(figures[key]) for key in _COLUMNS)) for label, figures in rows]
    return "\n".join(["<table>", head, *body, "</table>"])


def _inputs(report: Mapping[str, Any]) -> str:
    rows = [
        _row(label, f"{report[role]['source']}, heights above {report[role]['vertical_datum']}")
        for label, role in (("DEM", "dem"), ("Reference", "reference"))
    ]
    (height, width), (across, down) = report["grid"]["shape"], report["grid"]["cell_size"]
    grid = f"{height} x {width} cells of {down:.3g} x {across:.3g} m, {report['grid']['crs_name']}"
    return "\n".join(['<table class="text">', *rows, _row("Compared on", grid), "</table>"])


def _row(*cells: str) -> str:
    return "<tr>" + "".join(f"<td>{escape(cell)}</td>" for cell in cells) + "</tr>"


def _image(png: bytes, text: str) -> str:
    return f'<img alt="{text}" src="data:image/png;base64,{base64.b64encode(png).decode()}">'
