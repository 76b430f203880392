"""A geometry back from the plain values that its `to_dict` gave."""

from typing import Any

from sartools.geometry.base import Geometry
from sartools.geometry.range_doppler import RangeDopplerGeometry

_TYPES = {"range_doppler": RangeDopplerGeometry}


def geometry_from_dict(stored: dict[str, Any]) -> Geometry:
    return _TYPES[stored["type"]].from_dict(stored)
