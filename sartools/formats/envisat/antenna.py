"""Elevation patterns from ESA's external calibration files (`ASA_XCA_AX*`, `ER1_XCA_AX*`, `ER2_XCA_AX*`)."""

import numpy as np

from sartools.errors import SartoolsError
from sartools.formats.envisat.container import Container, layout
from sartools.formats.esa_calibration import Pattern, pattern_through
from sartools.formats.guard import parsing
from sartools.formats.source import Source

_SWATHS = ("IS1", "IS2", "IS3", "IS4", "IS5", "IS6", "IS7", "SS1")
_CHANNELS = ("hh", "vv", "hv", "vh")
_OFFSETS = np.linspace(-5, 5, 201)  # degrees from the centre of a beam
_RECORD_SIZE = 26552
_RECORD = layout(centres=(760, (">f4", 8)), patterns=(792, (">f4", (8, 4, 201))))


def read_pattern(file: Source, swath: str, channel: str) -> Pattern:
    with parsing(file, "calibration file"):
        container = Container.open(file)
        names = [name for name, found in container.data_sets.items() if found.record_size == _RECORD_SIZE]
        if not names:
            raise SartoolsError(f"{file}: its layout is not known; move it away to go on without it")
        record, beam = container.records(names[0], _RECORD)[0], _SWATHS.index(swath)
        centre, decibels = record["centres"][beam], record["patterns"][beam, _CHANNELS.index(channel)]
        if not (10 < centre < 50 and np.isfinite(decibels).all() and abs(decibels.max()) < 3):
            raise ValueError(f"it holds no antenna pattern for {swath} {channel.upper()}")
        return pattern_through(centre + _OFFSETS, decibels.astype(float))
