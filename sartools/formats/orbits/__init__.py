"""Files of state vectors, given with `--orbit`."""

from __future__ import annotations

from collections.abc import Callable
from datetime import datetime
from typing import Any

from sartools.errors import SartoolsError
from sartools.formats.guard import parsing
from sartools.formats.options import ReadOptions
from sartools.formats.orbits import eof
from sartools.formats.source import Source
from sartools.geometry.orbit import Orbit
from sartools.geometry.times import to_stamps

_KINDS = (eof,)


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
    kind = next((kind for kind in _KINDS if source.is_file() and kind.recognises(source)), None)
    if kind is None:
        known = ", ".join(kind.NAME for kind in _KINDS)
        raise SartoolsError(f"{source}: not an orbit file that sartools knows; give one of: {known}")
    with parsing(source, "orbit file"):
        orbit = kind.read_orbit(source, epoch, sensor)
    if not orbit.covers(*span):
        has, needs = (" to ".join(to_stamps(epoch, t).astype("U19")) for t in (orbit.times[[0, -1]], span))
        raise SartoolsError(
            f"{source}: it covers {has}, but the scene is from {needs}; give the file for that day"
        )
    return orbit.around(*span), {"orbit_file": source.name}
