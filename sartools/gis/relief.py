"""How low and how high a DEM gets near given places, without missing a single cell."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from sartools import pixels
from sartools.gis.dem_base import Dem, GriddedDem
from sartools.tiling import Window

_SQUARE = 700.0  # m: about the side of the squares whose extremes are kept
_BLOCK = 512  # cells that are read at once, a side
_GEOID_CHANGE = 10.0  # m, among the places of one call
_OVERSHOOT = 0.1  # Cubic interpolation passes the extremes by up to this share of the relief.


class Relief:
    """Reads each block of the DEM once, when it is first asked about. Thread-safe."""

    def __init__(self, dem: Dem) -> None:
        self._dem = dem
        self._blocks: dict[tuple[int, int], NDArray] = {}
        cell = min(dem.grid.cell_size) if dem.grid else _SQUARE / 8
        self._cells = 2 ** int(np.clip(round(math.log2(_SQUARE / cell)), 2, 11))
        self.spacing = cell * self._cells
        """Places this many metres apart leave no cell between them unseen."""

    def span(self, lon: NDArray, lat: NDArray) -> tuple[float, float] | None:
        """Ellipsoidal heights that enclose all the ground round the places; None if the DEM has none there."""
        dem, known = self._dem, np.isfinite(lon + lat)
        lon, lat = lon[known], lat[known]
        if isinstance(dem, GriddedDem):
            heights = self._extremes(dem, *dem.grid.from_lonlat(lon, lat))
            heights += dem.datum.undulation(lon[:1], lat[:1])
        else:
            heights = dem.at(lon, lat)
        heights = heights[np.isfinite(heights)]
        if not heights.size:
            return None
        margin = _GEOID_CHANGE + _OVERSHOOT * float(np.ptp(heights))
        return float(heights.min()) - margin, float(heights.max()) + margin

    def _extremes(self, dem: GriddedDem, row: NDArray, col: NDArray) -> NDArray:
        """The least and greatest height (2, n) of each square that holds a place or touches one that does."""
        squares = np.floor(np.array([row, col])[:, np.isfinite(row + col)] / self._cells).astype(int)
        squares = (squares[:, :, None] + np.indices((3, 3)).reshape(2, 1, 9) - 1).reshape(2, -1)
        counts = np.array(pixels.block_shape(dem.grid.shape, (self._cells, self._cells)))[:, None]
        squares = squares[:, ((squares >= 0) & (squares < counts)).all(axis=0)]
        side = max(_BLOCK // self._cells, 1)
        blocks, within = np.divmod(squares, side)
        keys = blocks[0] * counts[1] + blocks[1]
        extremes = np.empty((2, len(keys)))
        for key in np.unique(keys):
            here = keys == key
            block = self._block(dem, *divmod(int(key), int(counts[1, 0])), side)
            extremes[:, here] = block[:, within[0, here], within[1, here]]
        return extremes

    def _block(self, dem: GriddedDem, row: int, col: int, side: int) -> NDArray:
        if (row, col) not in self._blocks:
            size = side * self._cells
            heights = pixels.read_padded(dem.read, dem.grid.shape, Window(row * size, col * size, size, size))
            strips = heights.reshape(side, self._cells, size)
            self._blocks[row, col] = np.array(
                [f.reduce(f.reduce(strips, 1).reshape(side, side, -1), 2) for f in (np.fmin, np.fmax)]
            )
        return self._blocks[row, col]
