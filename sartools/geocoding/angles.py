"""Incidence angles of the cells of a look-up table, from their positions and the antenna's."""

import functools

import numpy as np
from numpy.typing import NDArray

from sartools.geocoding.lookup import LookupTile
from sartools.geometry.base import Geometry
from sartools.geometry.ellipsoid import surface_normal
from sartools.geometry.vectors import Vector, cross, dot, minus, point, step
from sartools.kernels import inline, kernel


@functools.lru_cache(maxsize=4)
def antenna_by_line(geometry: Geometry) -> NDArray:
    """The antenna's position (lines + 2, 3) at the lines from -1 on, for `antenna_at`."""
    return np.ascontiguousarray(geometry.antenna(np.arange(-1, geometry.shape[0] + 1), geometry.centre[1])[0])


@inline
def antenna_at(antenna: NDArray, line: float) -> Vector:
    i = min(max(int(line + 1), 0), len(antenna) - 2)
    early = antenna[i, 0], antenna[i, 1], antenna[i, 2]
    return step(early, line + 1 - i, minus((antenna[i + 1, 0], antenna[i + 1, 1], antenna[i + 1, 2]), early))


def local_incidence(geometry: Geometry, tile: LookupTile) -> NDArray:
    """Radians between the line of sight and the terrain's normal; above 90° the slope faces away."""
    assert tile.position is not None
    return np.arccos(_cosines(tile.position, tile.line, antenna_by_line(geometry), True))


def ellipsoid_incidence(geometry: Geometry, tile: LookupTile) -> NDArray:
    """Radians between the line of sight and the vertical, at each cell's own height."""
    assert tile.position is not None
    return np.arccos(_cosines(tile.position, tile.line, antenna_by_line(geometry), False))


@inline
def terrain_normal(position: NDArray, row: int, col: int) -> Vector:
    """Upward, not of unit length. From central differences, or one-sided ones beside a void."""
    here = point(position, row, col)
    across = _difference(point(position, row, col - 1), here, point(position, row, col + 1))
    normal = cross(across, _difference(point(position, row - 1, col), here, point(position, row + 1, col)))
    return normal if dot(normal, here) > 0 else (-normal[0], -normal[1], -normal[2])


@inline
def _difference(before: Vector, here: Vector, after: Vector) -> Vector:
    return minus(here if np.isnan(after[0]) else after, here if np.isnan(before[0]) else before)


@kernel
def _cosines(position: NDArray, line: NDArray, antenna: NDArray, local: bool) -> NDArray:
    cosines = np.empty(line.shape, np.float32)
    for row in range(line.shape[0]):
        for col in range(line.shape[1]):
            if np.isnan(line[row, col]):
                cosines[row, col] = np.nan
                continue
            here = point(position, row + 1, col + 1)
            normal = terrain_normal(position, row + 1, col + 1) if local else surface_normal(*here)
            sight = minus(antenna_at(antenna, line[row, col]), here)
            cosines[row, col] = dot(normal, sight) / np.sqrt(dot(normal, normal) * dot(sight, sight))
    return cosines
