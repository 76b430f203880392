"""A geometry back from the plain values that its `to_dict` gave."""

from typing import Any

from sartools.geometry.base import Geometry
from sartools.geometry.range_doppler import RangeDopplerGeometry
from sartools.geometry.sch import SchGeometry

_TYPES: dict[str, type[RangeDopplerGeometry | SchGeometry]] = {
    "range_doppler": RangeDopplerGeometry,
    "sch": SchGeometry,
}


def geometry_from_dict(stored: dict[str, Any]) -> Geometry:
    return _TYPES[stored["type"]].from_dict(stored)
