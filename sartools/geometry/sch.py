"""JPL's SCH frame: along track, left of track, and up, on a sphere that osculates the ellipsoid at a peg."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sartools.geometry.ellipsoid import ECCENTRICITY_SQUARED, SEMI_MAJOR, to_ecef
from sartools.geometry.orbit import Orbit


@dataclass(frozen=True)
class Peg:
    """The frame's origin and the direction of its s axis, clockwise from north; all in radians."""

    lon: float
    lat: float
    heading: float

    @classmethod
    def from_degrees(cls, lon: float, lat: float, heading: float) -> Peg:
        return cls(math.radians(lon), math.radians(lat), math.radians(heading))

    @cached_property
    def radius(self) -> float:
        """The ellipsoid's radius of curvature along the heading."""
        w = 1 - ECCENTRICITY_SQUARED * math.sin(self.lat) ** 2
        east, north = SEMI_MAJOR / math.sqrt(w), SEMI_MAJOR * (1 - ECCENTRICITY_SQUARED) / w**1.5
        return east * north / (east * math.cos(self.heading) ** 2 + north * math.sin(self.heading) ** 2)

    @cached_property
    def axes(self) -> NDArray:
        """Rows: the unit vectors up, along track and to the left, at the peg."""
        lon, lat = self.lon, self.lat
        up = np.array([math.cos(lat) * math.cos(lon), math.cos(lat) * math.sin(lon), math.sin(lat)])
        east = np.array([-math.sin(lon), math.cos(lon), 0.0])
        along = math.cos(self.heading) * np.cross(up, east) + math.sin(self.heading) * east
        return np.array([up, along, np.cross(up, along)])

    @cached_property
    def centre(self) -> NDArray:
        """The centre of the sphere."""
        return to_ecef(self.lon, self.lat, 0.0) - self.radius * self.axes[0]

    def to_ecef(self, s: ArrayLike, c: ArrayLike, h: ArrayLike) -> NDArray:
        """SCH metres to positions (..., 3)."""
        along, left = np.asarray(s, float) / self.radius, np.asarray(c, float) / self.radius
        distance = self.radius + np.asarray(h, float)
        level = distance * np.cos(left)
        local = np.broadcast_arrays(level * np.cos(along), level * np.sin(along), distance * np.sin(left))
        return self.centre + np.stack(local, axis=-1) @ self.axes

    def to_sch(self, position: ArrayLike) -> tuple[NDArray, NDArray, NDArray]:
        """Positions (..., 3) to s, c and h."""
        up, along, left = np.moveaxis((np.asarray(position, float) - self.centre) @ self.axes.T, -1, 0)
        distance = np.sqrt(up**2 + along**2 + left**2)
        return (
            self.radius * np.arctan2(along, up),
            self.radius * np.arcsin(left / distance),
            distance - self.radius,
        )

    def track(
        self, altitude: float, speed: float, s_span: tuple[float, float], time_at_peg: float = 0.0
    ) -> Orbit:
        """A flight along the s axis as an orbit, with s = speed * (time - time_at_peg).

        Its zero-Doppler planes are the planes of constant s, so an airborne slant-range image is a
        `RangeDopplerGeometry` like any other.
        """
        margin = 20e3
        s = np.linspace(min(s_span) - margin, max(s_span) + margin, 24)
        angle = (s / self.radius)[:, None]
        direction = np.cos(angle) * self.axes[1] - np.sin(angle) * self.axes[0]
        velocities = speed * (1 + altitude / self.radius) * direction
        return Orbit(time_at_peg + s / speed, self.to_ecef(s, 0.0, altitude), velocities)
