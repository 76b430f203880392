"""Horizontal datum shifts: the user's own Helmert parameters, and which operation PROJ applies to a grid."""

from __future__ import annotations

import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pyproj import CRS
from pyproj.crs import BoundCRS
from pyproj.crs.coordinate_operation import ToWGS84Transformation

from sartools.errors import UsageError
from sartools.geometry.grid import MapGrid
from sartools.geometry.projection import WGS84, horizontal_part

log = logging.getLogger(__name__)

_SHIFT_TAG, _DATUM_TAG = "HELMERT_TO_WGS84", "HELMERT_DATUM"
_LIMITS = (5000,) * 3 + (200,) * 3 + (500,)  # beyond every published shift


@dataclass(frozen=True)
class Helmert:
    """From a local datum to WGS84, as published: metres, arcseconds and parts per million.

    Rotations are in the position-vector convention, as in PROJ's `+towgs84`.
    """

    parameters: tuple[float, ...]

    @classmethod
    def parse(cls, given: str | Sequence[float], convention: str | None = None) -> Helmert:
        """Three or seven numbers. Rotations need their `convention`: the wrong one is metres off."""
        try:
            values = [float(value) for value in (given.split(",") if isinstance(given, str) else given)]
        except (TypeError, ValueError):
            values = []
        if len(values) not in (3, 7) or not all(
            abs(v) < most for v, most in zip(values, _LIMITS, strict=False)
        ):
            raise UsageError(
                f"--helmert takes DX,DY,DZ in metres, and then maybe RX,RY,RZ in arcseconds and S in ppm; got {given}"
            )
        if any(values[3:6]) and convention is None:
            raise UsageError(
                "--helmert has rotations, whose signs depend on their convention; "
                "give --helmert-convention position-vector or coordinate-frame"
            )
        if convention == "coordinate-frame":
            values[3:6] = [-angle for angle in values[3:6]]
        return cls(tuple(values))

    def bound(self, crs: CRS) -> CRS:
        """The horizontal part of `crs`, tied to WGS84 by this shift and no other."""
        flat = horizontal_part(crs)
        flat = flat.source_crs if flat.is_bound and flat.source_crs else flat
        if flat.datum and flat.datum.name.startswith("World Geodetic System 1984"):
            raise UsageError(f"--helmert shifts a local datum, but {flat.name!r} is on WGS84; give its --crs")
        return BoundCRS(flat, WGS84, ToWGS84Transformation(flat.geodetic_crs, *self.parameters))


def shift_as_tags(crs: CRS) -> tuple[CRS, dict[str, str]]:
    """A CRS and tags to label a file with. A GeoTIFF cannot hold both an EPSG code and a shift of its own."""
    plain, shift = crs.source_crs, crs.coordinate_operation
    if not (
        crs.is_bound and plain and plain.datum and shift and shift.towgs84 and "id" in plain.to_json_dict()
    ):
        return crs, {}
    return plain, {_SHIFT_TAG: ",".join(map(str, shift.towgs84)), _DATUM_TAG: plain.datum.name}


def with_tagged_shift(crs: CRS, tags: Mapping[str, str]) -> CRS:
    """The reverse of `shift_as_tags`. Tags that another program carried over to another datum do not count."""
    datum = horizontal_part(crs).datum
    if _SHIFT_TAG not in tags or not datum or tags.get(_DATUM_TAG) != datum.name:
        return crs
    return Helmert.parse(tags[_SHIFT_TAG], "position-vector").bound(crs)


def describe_shift(grid: MapGrid) -> dict[str, Any]:
    """The operation from the grid's CRS to WGS84 at its centre, with its stated accuracy in metres or None.

    PROJ chooses by place. Where it changes its choice inside the grid, the map has a seam: that is a warning.
    """
    rows, cols = grid.shape
    places = [grid.centre, (0, 0), (0, cols - 1), (rows - 1, 0), (rows - 1, cols - 1)]
    here, *others = (_operation(grid, row, col) for row, col in places)
    if names := sorted({other["operation"] for other in others} - {here["operation"]}):
        log.warning(
            "PROJ changes its datum shift inside the map, from %s to %s; give --helmert to keep to one",
            *(here["operation"], " and ".join(names)),
        )
    return here


def _operation(grid: MapGrid, row: float, col: float) -> dict[str, Any]:
    used = grid.projection.transformer
    found = math.isfinite(grid.to_lonlat(row, col)[0])
    if found and not used.definition.startswith("proj="):  # It is a list of candidates.
        used = used.get_last_used_operation()
    steps = [
        name for name in used.description.split(" + ") if " to " in name and "WGS 84 to WGS 84" not in name
    ]
    return {
        "operation": "the Helmert parameters given" if grid.crs.is_bound else " + ".join(steps) or "none",
        "accuracy": used.accuracy if used.accuracy >= 0 else None,
        "pipeline": used.definition,
    }
