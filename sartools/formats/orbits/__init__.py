"""Files of state vectors, given with `--orbit`."""

from __future__ import annotations

from collections.abc import Callable
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sartools.errors import SartoolsError
from sartools.formats.guard import parsing
from sartools.formats.options import ReadOptions
from sartools.formats.orbits import eof, odr, prc
from sartools.formats.source import Source
from sartools.geometry.orbit import Orbit
from sartools.geometry.times import to_stamps

_KINDS = (eof, odr, prc)
_PACKED = (b"\x1f\x9d", b"\x1f\x8b")  # compress and gzip
_MARGIN = 900.0  # s of orbit to keep either side of a scene. An arc may be days long.


def choose_orbit(
    options: ReadOptions,
    own: Callable[[], Orbit],
    epoch: datetime,
    span: tuple[float, float],
    sensor: str = "",
) -> tuple[Orbit, dict[str, Any]]:
    """The orbit from `--orbit`, else the product's `own`, cut to `span`; and what to add to its details."""
    if not options.orbit:
        return own().around(*span), {}
    source = Source.of(options.orbit)
    source = source.files()[0] if source.archive and len(source.files()) == 1 else source
    if source.is_file() and source.read(0, 2) in _PACKED:
        raise SartoolsError(f"{source}: the orbit file is compressed; unpack it with `gzip -d`")
    kind = next((kind for kind in _KINDS if source.is_file() and kind.recognises(source)), None)
    if kind is None:
        known = ", ".join(kind.NAME for kind in _KINDS)
        raise SartoolsError(f"{source}: not an orbit file that sartools knows; give one of: {known}")
    with parsing(source, "orbit file"):
        orbit = _covering(source, epoch, span, *kind.read_vectors(source, epoch, sensor))
    return orbit.around(*span), {"orbit_file": source.name}


def _covering(
    source: Source,
    epoch: datetime,
    span: tuple[float, float],
    times: NDArray,
    positions: NDArray,
    velocities: NDArray | None,
) -> Orbit:
    if len(times) < 2:
        raise SartoolsError(f"{source}: it holds {len(times)} state vector(s); fetch it again")
    near = (times > span[0] - _MARGIN) & (times < span[1] + _MARGIN)
    if near.sum() >= 2:
        radius = np.hypot.reduce(positions[near], axis=1)
        if not ((radius > 6.5e6) & (radius < 8e6)).all():
            raise SartoolsError(f"{source}: its positions are not those of a satellite; fetch it again")
        if velocities is not None:
            orbit = Orbit(times[near], positions[near], velocities[near])
        elif near.sum() >= 8:
            orbit = Orbit.from_positions(times[near], positions[near])
        else:
            raise SartoolsError(
                f"{source}: it has too few positions round the scene to give velocities; fetch it again"
            )
        if orbit.covers(*span):
            steps = np.diff(orbit.times)
            across = steps[(orbit.times[1:] >= span[0]) & (orbit.times[:-1] <= span[1])]
            if (across > max(2.5 * np.median(steps), 150)).any():
                raise SartoolsError(
                    f"{source}: it has a gap of {across.max():.0f} s at the scene; give another orbit"
                )
            return orbit
    has, needs = (" to ".join(to_stamps(epoch, t).astype("U19")) for t in (times[[0, -1]], span))
    raise SartoolsError(
        f"{source}: it covers {has}, but the scene is from {needs}; give the file for that day"
    )
