"""Lists of points and control points."""

from __future__ import annotations

import sys
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sartools.errors import SartoolsError
from sartools.formats.table import parse_table
from sartools.formats.text import decode, read_text
from sartools.gis.raster import PathLike

_SPELLINGS = {
    "lon": ("lon", "long", "longitude", "x"),
    "lat": ("lat", "latitude", "y"),
    "height": ("height", "h", "z", "elev", "elevation", "alt", "altitude", "heightaboveellipsoid"),
    "line": ("line", "row"),
    "sample": ("sample", "col", "column", "pixel"),
    "id": ("id", "name"),
    "use": ("use", "role"),
}


@dataclass(frozen=True)
class Points:
    """WGS84 degrees, ellipsoidal metres and pixels, each (n,), with NaN where the file gives none."""

    lon: NDArray
    lat: NDArray
    height: NDArray
    line: NDArray
    sample: NDArray
    ids: tuple[str, ...]
    check: NDArray
    """True for points whose `use` is `check`: they test a fit and take no part in it."""

    def __len__(self) -> int:
        return len(self.lon)


def read_points(path: PathLike, required: tuple[str, ...]) -> Points:
    """Every point must have the `required` columns. The path `-` is standard input."""
    piped = str(path) == "-"
    name = "standard input" if piped else str(path)
    table = parse_table(decode(sys.stdin.buffer.read()) if piped else read_text(path), name, _SPELLINGS)
    values = {column: table.numbers(column) for column in ("lon", "lat", "height", "line", "sample")}
    if not table.lines:
        raise SartoolsError(f"{name}: it has a header but no points")
    for column in required:
        if column not in table.columns:
            raise SartoolsError(f"{name}: it has no {column} column; it needs {', '.join(required)}")
        missing = np.flatnonzero(~np.isfinite(values[column]))
        if missing.size:
            raise SartoolsError(f"{name}, line {table.lines[missing[0]]}: {column} is empty; fill it in")
    beyond = np.flatnonzero((np.abs(values["lat"]) > 90) | (np.abs(values["lon"]) > 360))
    if beyond.size:
        raise SartoolsError(f"{name}, line {table.lines[beyond[0]]}: lon and lat must be WGS84 degrees")
    count = len(table.lines)
    ids = table.columns.get("id") or [str(number) for number in range(1, count + 1)]
    check = np.array([use.lower() == "check" for use in table.columns.get("use", [""] * count)])
    return Points(**values, ids=tuple(ids), check=check)
