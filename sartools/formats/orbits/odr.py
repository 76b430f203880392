"""Delft's Orbital Data Records: precise positions of ERS and Envisat, a minute apart, with no velocities."""

import re
from datetime import UTC, datetime

import numpy as np
from numpy.typing import NDArray

from sartools.errors import SartoolsError
from sartools.formats.source import Source
from sartools.geometry import ellipsoid

NAME = "Delft ODR"

_DEGREES = {b"@ODR": 1e-6, b"xODR": 1e-7}
_ORIGIN = datetime(1985, 1, 1, tzinfo=UTC)
_RECORD = 16  # bytes. Two records of header come first.


def recognises(source: Source) -> bool:
    return source.read(0, 4) in _DEGREES


def read_vectors(source: Source, epoch: datetime, sensor: str) -> tuple[NDArray, NDArray, None]:
    """Seconds from `epoch`, and Earth-fixed positions."""
    data = source.read()
    count = int.from_bytes(data[24:28], "big")
    if len(data) < (count + 2) * _RECORD:
        raise SartoolsError(f"{source}: the file is too short for its {count} positions; fetch it again")
    # ERS-1, ERS-2 and Envisat flew one track, half an hour or a day apart.
    satellite = re.sub(rb"[^ -~]", b"", data[4:12]).decode().strip()
    ours, theirs = (re.search(r"\bERS.?([12])|\b(ENV)", name.upper()) for name in (sensor, satellite))
    if ours and theirs and ours.groups() != theirs.groups():
        raise SartoolsError(
            f"{source}: it is the orbit of {satellite}, but the scene is from {sensor}; give that one's"
        )
    seconds, lat, lon, millimetres = np.frombuffer(data, ">i4", 4 * count, 2 * _RECORD).reshape(-1, 4).T
    unit = _DEGREES[data[:4]]
    positions = ellipsoid.from_degrees(lon * unit, lat * unit, millimetres / 1000)
    return seconds + (_ORIGIN - epoch).total_seconds(), positions, None
