"""Applying a look-up table with GDAL's warper, which takes it as the geolocation arrays of the map side."""

from __future__ import annotations

import math
from dataclasses import dataclass
from xml.etree.ElementTree import Element

import numpy as np
import rasterio
from numpy.typing import NDArray

from sartools import pixels
from sartools.gis import vrt
from sartools.gis.window_means import centre_shift, moving_means, window_means
from sartools.kernels import kernel
from sartools.tiling import Reader, Shape, Window

_ALGORITHMS = {"nearest": "NearestNeighbour", "bilinear": "Bilinear", "cubic": "Cubic", "lanczos": "Lanczos"}
_MARGIN = 4  # pixels: one more than the widest kernel reaches
_MAX_SOURCE_PIXELS = 2**23


@dataclass(frozen=True)
class Resampling:
    """How pixels reach the map: first averaged in blocks of `looks` (lines, samples), then interpolated."""

    method: str = "bilinear"
    looks: Shape = (1, 1)
    window: Shape | None = None
    """With `nearest` and no looks: each cell is the mean of this many lines and samples round it."""

    @property
    def in_blocks(self) -> Resampling:
        """With blocks as large as the window in its place, for what is smooth and need only be averaged alike."""
        return Resampling("bilinear", self.window) if self.window and max(self.window) > 1 else self

    def averaged(self, read: Reader, shape: Shape) -> Reader:
        """The blocks that GDAL interpolates: one for each pixel, with a `window`."""
        if self.window:
            return moving_means(read, shape, self.window)
        return pixels.multilooked(read, shape, self.looks)

    def origin(self, window: Window) -> tuple[float, float]:
        """Sample and line of the outer corner of a window of blocks."""
        down, across = centre_shift(self.window or (1, 1))
        return window.col * self.looks[1] - 0.5 + across, window.row * self.looks[0] - 0.5 + down

    def source_window(self, sample: NDArray, line: NDArray) -> Window | None:
        """The blocks that a table's cells draw on, with a margin that may reach beyond the image."""
        reach = extent(sample, line)
        if reach[0] > reach[1]:
            return None
        left, right = (int((v + 0.5) // self.looks[1]) for v in reach[:2])
        top, bottom = (int((v + 0.5) // self.looks[0]) for v in reach[2:])
        return Window(top, left, bottom - top + 1, right - left + 1).padded(_MARGIN)

    def corner(self, window: Window) -> tuple[float, float]:
        """Sample and line of the centre of the first block of a source window.

        Void cells of the table are sent there, and that block is kept void. Were they declared nodata,
        GDAL would size its source window from a few probes, and drop slivers of swath that they miss.
        """
        sample, line = self.origin(window)
        return sample + self.looks[1] / 2, line + self.looks[0] / 2


@kernel
def extent(sample: NDArray, line: NDArray) -> tuple[float, float, float, float]:
    """The least and greatest sample, then line, leaving NaN out; the least is the greater if all are NaN."""
    left, right, top, bottom = np.inf, -np.inf, np.inf, -np.inf
    for row in range(sample.shape[0]):
        for col in range(sample.shape[1]):
            x, y = sample[row, col], line[row, col]
            left, right = x if x < left else left, x if x > right else right
            top, bottom = y if y < top else top, y if y > bottom else bottom
    return left, right, top, bottom


def resample(read: Reader, shape: Shape, sample: NDArray, line: NDArray, how: Resampling) -> NDArray | None:
    """The (bands, rows, cols) of an image of `shape` at a table's positions; None if the table is all NaN."""
    window = how.source_window(sample, line)
    if window is None:
        return None
    if window.size > _MAX_SOURCE_PIXELS and sample.size > 1:
        return _resample_halves(read, shape, sample, line, how)
    if how.window:
        return window_means(read, shape, window, sample, line, how.window)
    blocks = how.averaged(read, shape)
    source = np.ascontiguousarray(pixels.read_padded(blocks, pixels.block_shape(shape, how.looks), window))
    source[:, 0, 0] = pixels.void(source.dtype)
    # GDAL is twice as fast with no voids to mind. But its cubic kernel then sums in single precision, and a
    # void spoils the cells beside it: those few are done again.
    careful = how.method in ("cubic", "lanczos")
    result = _warp_known(source, window, sample, line, how, careful)
    if how.method != "nearest":
        spoilt = _keep_voids(source, sample, line, (window.row, window.col), how.looks, result)
        if not careful and spoilt.any():
            again = _warp_packed(source, window, sample[spoilt], line[spoilt], how, True)[:, None].copy()
            _keep_voids(source, sample[spoilt][None], line[spoilt][None], window[:2], how.looks, again)
            result[:, spoilt] = np.where(np.isnan(result[:, spoilt]), again[:, 0], result[:, spoilt])
    return result


def _warp_known(
    source: NDArray, window: Window, sample: NDArray, line: NDArray, how: Resampling, voids: bool
) -> NDArray:
    """A void cell costs GDAL as much as any other, so a table with many of them goes without."""
    known = ~np.isnan(sample)
    if np.count_nonzero(known) > 0.8 * known.size:
        return _warp(source, window, sample, line, how, voids)
    result = np.full((len(source), *sample.shape), pixels.void(source.dtype), source.dtype)
    for band, values in zip(
        result, _warp_packed(source, window, sample[known], line[known], how, voids), strict=True
    ):
        band[known] = values
    return result


def _warp_packed(
    source: NDArray, window: Window, sample: NDArray, line: NDArray, how: Resampling, voids: bool
) -> NDArray:
    """(bands, n) for a list of n cells, which GDAL gets as a square."""
    side = math.isqrt(len(sample) - 1) + 1
    square = (np.pad(v, (0, -len(v) % side), "edge").reshape(-1, side) for v in (sample, line))
    return _warp(source, window, next(square), next(square), how, voids).reshape(len(source), -1)[
        :, : len(sample)
    ]


def _warp(
    source: NDArray, window: Window, sample: NDArray, line: NDArray, how: Resampling, voids: bool
) -> NDArray:
    # GDAL takes arrays of one row for the axes of a regular grid.
    table = np.empty((2, max(sample.shape[0], 2), max(sample.shape[1], 2)), np.float32)
    _fill_table(sample, line, how.corner(window), table)
    arrays = {"X_DATASET": _in_memory(table), "Y_DATASET": _in_memory(table)}
    name, dtype = _in_memory(source), source.dtype.name
    root = warped_dataset(name, dtype, len(source), window, arrays, sample.shape, how, voids)
    # The inverse map that GDAL builds on opening is never used in this direction: keep it as small as allowed,
    # and its work files out of the current folder.
    settings = rasterio.Env(
        GDAL_MEM_ENABLE_OPEN="YES", GDAL_GEOLOC_BACKMAP_OVERSAMPLE_FACTOR="0.1", CPL_TMPDIR="/vsimem/sartools"
    )
    with settings, rasterio.open(vrt.text(root), driver="VRT") as warped:
        return warped.read()


@kernel
def _keep_voids(
    source: NDArray, sample: NDArray, line: NDArray, origin: Shape, looks: Shape, result: NDArray
) -> NDArray:
    """Make each cell void where its own pixel is, and mark those that are void although theirs is not.

    GDAL lets data creep up to a pixel into voids, by no fixed rule.
    """
    spoilt, places = np.zeros(sample.shape, np.bool_), np.empty(sample.shape[1], np.int64)
    for row in range(sample.shape[0]):
        for col in range(len(places)):
            y, x = (
                (line[row, col] + 0.5) / looks[0] - origin[0],
                (sample[row, col] + 0.5) / looks[1] - origin[1],
            )
            places[col] = 0 if np.isnan(x) else int(y) * source.shape[2] + int(x)
        for band in range(len(source)):
            own, cells = source[band].reshape(-1), result[band, row]
            for col in range(len(places)):
                value = own[places[col]]
                if value != value:
                    cells[col] = value
                elif cells[col] != cells[col]:
                    spoilt[row, col] = True
    return spoilt


def _resample_halves(read: Reader, shape: Shape, sample: NDArray, line: NDArray, how: Resampling) -> NDArray:
    axis = int(np.argmax(sample.shape))
    samples, lines = (
        [np.ascontiguousarray(half) for half in np.array_split(v, 2, axis)] for v in (sample, line)
    )
    halves = [resample(read, shape, x, y, how) for x, y in zip(samples, lines, strict=True)]
    known = next(half for half in halves if half is not None)
    filled = [
        np.full((len(known), *x.shape), pixels.void(known.dtype), known.dtype) if half is None else half
        for half, x in zip(halves, samples, strict=True)
    ]
    return np.concatenate(filled, axis + 1)


@kernel
def _fill_table(sample: NDArray, line: NDArray, corner: tuple[float, float], table: NDArray) -> None:
    for row in range(table.shape[1]):
        for col in range(table.shape[2]):
            known = row < sample.shape[0] and col < sample.shape[1] and not np.isnan(sample[row, col])
            table[0, row, col] = sample[row, col] if known else corner[0]
            table[1, row, col] = line[row, col] if known else corner[1]


def _in_memory(array: NDArray) -> str:
    """GDAL's name for a contiguous array of (bands, rows, cols), which it then reads without a copy."""
    bands, rows, cols = array.shape
    layout = f"BANDS={bands},LINES={rows},PIXELS={cols},DATATYPE={vrt.type_name(array.dtype.name)}"
    return f"MEM:::DATAPOINTER={array.ctypes.data},{layout}"


def warped_dataset(
    source: str,
    dtype: str,
    count: int,
    window: Window,
    arrays: dict[str, str],
    shape: Shape,
    how: Resampling,
    voids: bool = True,
) -> Element:
    """A warped VRT of `shape` over a `source` that holds the blocks of `window`.

    `arrays` names the datasets whose bands 1 and 2 are the table's samples and lines.
    """
    in_memory = source.startswith("MEM:::")
    root = vrt.dataset(shape, subClass="VRTWarpedDataset")
    for number in range(1, count + 1):
        band = vrt.node(
            root, "VRTRasterBand", dataType=vrt.type_name(dtype), band=number, subClass="VRTWarpedRasterBand"
        )
        vrt.node(band, "NoDataValue", "nan")
    vrt.node(root, "BlockXSize", shape[1])
    vrt.node(root, "BlockYSize", shape[0])
    options = vrt.node(root, "GDALWarpOptions")
    vrt.node(options, "ResampleAlg", _ALGORITHMS[how.method])
    vrt.node(options, "WorkingDataType", vrt.type_name(dtype))
    # A scale of 1 stops GDAL from widening its kernel by the size of the window, which varies by tile.
    settings = {"XSCALE": 1, "YSCALE": 1, "SAMPLE_GRID": "YES", "SOURCE_EXTRA": max(window.shape)}
    for name, value in (
        settings | {"INIT_DEST": "NO_DATA", "UNIFIED_SRC_NODATA": "NO" if in_memory else "YES"}
    ).items():
        vrt.node(options, "Option", value, name=name)
    vrt.node(options, "SourceDataset", source, relativeToVRT=int(not in_memory))

    transformer = vrt.node(vrt.node(options, "Transformer"), "GenImgProjTransformer")
    (left, top), (down, across) = how.origin(window), how.looks
    vrt.node(transformer, "SrcGeoTransform", f"{left},{across},0,{top},0,{down}")
    geolocation = vrt.node(vrt.node(transformer, "DstGeoLocTransformer"), "GeoLocTransformer")
    layout = {"X_BAND": 1, "Y_BAND": 2, "PIXEL_OFFSET": 0, "LINE_OFFSET": 0, "PIXEL_STEP": 1, "LINE_STEP": 1}
    vrt.metadata(geolocation, {**arrays, **layout, "GEOREFERENCING_CONVENTION": "PIXEL_CENTER"})

    bands = vrt.node(options, "BandList")
    for number in range(1, count + 1):
        mapping = vrt.node(bands, "BandMapping", src=number, dst=number)
        # Nearest copies NaN by itself. Told of voids, GDAL 3.8 and later may take a valid neighbour instead.
        for side in ("Src", "Dst") if voids and how.method != "nearest" else ():
            vrt.node(mapping, f"{side}NoDataReal", "nan")
            vrt.node(mapping, f"{side}NoDataImag", "nan" if dtype.startswith("complex") else 0)
    return root
