"""beta0, sigma0 and gamma0: backscatter per unit of slant, ground and wavefront area, on the ellipsoid."""

from __future__ import annotations

import logging
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sartools.geocoding.angles import ellipsoid_incidence
from sartools.geocoding.lookup import LookupTile
from sartools.geometry.base import Geometry
from sartools.scene import Layer

log = logging.getLogger(__name__)


def per_beta0(radiometry: str, incidence: NDArray) -> NDArray:
    """What beta0 is multiplied by to give `radiometry`."""
    if radiometry == "beta0":
        return np.ones_like(incidence)
    return np.sin(incidence) if radiometry == "sigma0" else np.tan(incidence)


@dataclass(frozen=True)
class EllipsoidGain:
    """Converts power on the map, where the incidence at each cell's true height is known."""

    geometry: Geometry
    source: str
    target: str

    def __call__(self, tile: LookupTile) -> NDArray:
        incidence = ellipsoid_incidence(self.geometry, tile)
        return per_beta0(self.target, incidence) / per_beta0(self.source, incidence)


def stored_radiometry(layer: Layer) -> str:
    """What to convert from. A layer that does not say is taken as beta0, with a warning."""
    if layer.radiometry is None:
        log.warning(
            "the product does not say how %s is calibrated; taking it as beta0 (see --stored-as)", layer.name
        )
    return layer.radiometry or "beta0"


def calibrated(
    layer: Layer, geometry: Geometry, radiometry: str | None
) -> tuple[Layer, str | None, EllipsoidGain | None]:
    """A backscatter layer as power; the radiometry that it will have; and the gain still to apply on the map.

    The default is sigma0, except that pixels of unknown calibration stay as they are.
    """
    if radiometry is None and layer.radiometry is None:
        return layer.detected(), None, None
    target = radiometry or "sigma0"
    if layer.calibrate:
        return layer.calibrate(target), target, None
    source = stored_radiometry(layer)
    return layer.detected(), target, None if source == target else EllipsoidGain(geometry, source, target)
