"""Sending layers through a Lookup into an output folder: as GeoTIFFs, or as VRTs that are warped when read."""

from __future__ import annotations

import functools
import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sartools import pixels
from sartools.geocoding.layers import Extra, MapLayer, geocode_tile, resampling_for
from sartools.geocoding.lookup import NODATA, Lookup, LookupTile
from sartools.gis.cog import TILE, write_cog, write_cogs
from sartools.gis.lazy import LazyLayer, write_lazy
from sartools.gis.picture import QUICKLOOK_SIZE, write_quicklook
from sartools.gis.radar_tiff import write_tiffs
from sartools.gis.raster import Raster
from sartools.gis.spec import RasterSpec
from sartools.gis.warp import Resampling, resample
from sartools.gis.writing import WriteOptions
from sartools.scene import main_layer
from sartools.tiling import Window
from sartools.workflows.parts.output import OutputFolder

log = logging.getLogger(__name__)


@dataclass
class Tally:
    """What the tiles held. Each list has one entry for each tile; appending is thread-safe."""

    cells: list[tuple[int, int]]
    filled: list[dict[str, int]]

    def add(self, tile: LookupTile, layers: Mapping[str, NDArray]) -> None:
        self.cells.append((int(np.count_nonzero(tile.valid)), tile.voids))
        self.filled.append(
            {name: int(np.count_nonzero(values[0] == values[0])) for name, values in layers.items()}
        )

    @property
    def in_image(self) -> int:
        return int(sum(count for count, _ in self.cells))

    @property
    def voids(self) -> int:
        return int(sum(count for _, count in self.cells))

    def valid(self, layer: str) -> int:
        return int(sum(counts.get(layer, 0) for counts in self.filled))


def write_layers(
    lookup: Lookup,
    layers: Sequence[MapLayer],
    extras: Mapping[str, Extra],
    out: OutputFolder,
    options: WriteOptions,
    lazy: bool = False,
) -> dict[str, Any]:
    """Write `<name>.tif` for each layer and extra, and the quicklook. Returns the report's figures.

    With `lazy`, layers become `<name>.vrt`, and `extras` must hold the `lookup`.
    """
    for entry in layers:  # A missing or unsound file stops the run here, before any work is done.
        entry.layer.read(Window(0, 0, 1, 1))
    if any(_may_overshoot(entry) for entry in layers):
        log.warning("cubic and lanczos overshoot, and can leave polarimetric matrices with negative powers")
    tally = Tally([], [])
    if lazy:
        converted = {entry.layer.name: _as_extra(entry) for entry in layers if entry.convert}
        virtual = [entry for entry in layers if not entry.convert]
        _write_lazy(lookup, virtual, {**extras, **converted}, out, options, tally)
    else:
        _write_eager(lookup, layers, extras, out, options, tally)
    figures: dict[str, Any] = {}
    for entry in layers:
        name = entry.layer.name
        figures[name] = {
            "bands": entry.spec.bands,
            "unit": entry.spec.unit,
            "radiometry": entry.spec.tags.get("RADIOMETRY"),
        }
        how = entry.resampling
        figures[name] |= {"resampling": how.method, "looks": how.window or how.looks}
        if not lazy:
            figures[name]["valid_cells"] = tally.valid(name)
            if tally.in_image and not tally.valid(name):
                log.warning("%s has no data on this grid: all its pixels there are fill", name)
    cells = {"total": math.prod(lookup.grid.shape), "in_image": tally.in_image, "dem_voids": tally.voids}
    return {"layers": figures, "cells": cells}


def _may_overshoot(entry: MapLayer) -> bool:
    """Only kernels with no negative weight keep a matrix positive semi-definite."""
    matrix = entry.layer.is_backscatter and ("complex" in entry.layer.dtype or entry.layer.count > 3)
    return matrix and entry.resampling.method in ("cubic", "lanczos")


def _as_extra(entry: MapLayer) -> Extra:
    def compute(tile: LookupTile) -> NDArray:
        void = np.full((entry.layer.count, *tile.window.shape), np.nan, entry.layer.dtype)
        return geocode_tile([entry], tile).get(entry.layer.name, void)

    return Extra(entry.spec, compute)


def _windows(lookup: Lookup, layers: Sequence[MapLayer]) -> list[Window]:
    """Smaller tiles where each draws on many pixels or many bands, and where few would leave cores idle."""
    if any(math.prod(entry.resampling.window or ()) > 4 for entry in layers):
        return lookup.windows(TILE // 4)  # A fixed window holds all of a tile's pixels at once.
    looks = max((math.prod(entry.resampling.looks) for entry in layers), default=1)
    weight = sum(entry.layer.count * np.dtype(entry.layer.dtype).itemsize for entry in layers)
    small = looks > 4 or weight > 32 or math.prod(lookup.grid.shape) < 8 * TILE**2
    return lookup.windows(TILE // 2 if small else TILE)


def _write_eager(
    lookup: Lookup,
    layers: Sequence[MapLayer],
    extras: Mapping[str, Extra],
    out: OutputFolder,
    options: WriteOptions,
    tally: Tally,
) -> None:
    specs = {entry.layer.name: entry.spec for entry in layers} | {
        name: extra.spec for name, extra in extras.items()
    }
    paths = {name: out.path(f"{name}.tif") for name in specs}

    def compute(window: Window) -> dict[str, NDArray]:
        tile = lookup.tile(window)
        values = geocode_tile(layers, tile)
        tally.add(tile, values)
        return values | {name: extra.compute(tile) for name, extra in extras.items()}

    write_cogs(paths, specs, lookup.grid, compute, options, _windows(lookup, layers), "geocoding")
    if layers:
        shown = _shown(layers)
        with Raster(paths[shown.layer.name]) as raster:
            write_quicklook(
                out.path("quicklook.png"), raster.overview(QUICKLOOK_SIZE, [1]), shown.layer.is_backscatter
            )


def _shown(layers: Sequence[MapLayer]) -> MapLayer:
    shown = main_layer(entry.layer for entry in layers)
    return next(entry for entry in layers if entry.layer is shown)


def _write_lazy(
    lookup: Lookup,
    layers: Sequence[MapLayer],
    extras: Mapping[str, Extra],
    out: OutputFolder,
    options: WriteOptions,
    tally: Tally,
) -> None:
    gains = {gain: f"lazy/gain{n}" for n, gain in enumerate(dict.fromkeys(e.gain for e in layers if e.gain))}
    extras = {**extras, **{name: Extra(RasterSpec(("gain",)), gain) for gain, name in gains.items()}}
    paths = {name: out.path(f"{name}.tif") for name in extras}
    drawn: dict[Resampling, dict[Window, Window]] = {entry.resampling: {} for entry in layers}

    def compute(window: Window) -> dict[str, NDArray]:
        tile = lookup.tile(window)
        tally.add(tile, {})
        for resampling, tiles in drawn.items():
            if blocks := resampling.source_window(tile.sample, tile.line):
                tiles[window] = blocks
        return {name: extra.compute(tile) for name, extra in extras.items()}

    specs = {name: extra.spec for name, extra in extras.items()}
    write_cogs(paths, specs, lookup.grid, compute, options, _windows(lookup, layers), "geocoding")
    for entry in layers if tally.in_image else ():
        name, tiles = entry.layer.name, dict(sorted(drawn[entry.resampling].items()))
        image = out.path(f"lazy/{name}/image.tif")
        stored = _write_blocks(entry, tiles, image, options)
        gain = paths[gains[entry.gain]] if entry.gain else None
        files = LazyLayer(entry.spec, entry.resampling, paths["lookup"], NODATA, image, stored, tiles, gain)
        small, factor = _thinned(entry, files)
        if factor > 1:
            files = replace(files, overview=image.with_name("overview.tif"))
            write_cog(
                image.with_name("overview.tif"),
                entry.spec,
                lookup.grid.coarsened((factor, factor)),
                pixels.array_reader(small),
            )
        write_lazy(out.path(f"{name}.vrt"), lookup.grid, files)
        if entry is _shown(layers):
            step = -(-max(small.shape[1:]) // QUICKLOOK_SIZE)
            write_quicklook(
                out.path("quicklook.png"),
                pixels.multilook(small[:1], (step, step)),
                entry.layer.is_backscatter,
            )


def _write_blocks(
    entry: MapLayer, tiles: Mapping[Window, Window], path: Path, options: WriteOptions
) -> Window:
    """Write the calibrated, averaged part of the image that the map draws on, and say which part that is."""
    layer, looks = entry.layer, entry.resampling.looks
    stored = functools.reduce(Window.union, tiles.values()).clipped(pixels.block_shape(layer.shape, looks))
    blocks = entry.resampling.averaged(layer.read, layer.shape)

    def compute(window: Window) -> dict[str, NDArray]:
        return {"image": blocks(Window(stored.row + window.row, stored.col + window.col, *window.shape))}

    spec = RasterSpec(entry.spec.bands, entry.spec.dtype)
    write_tiffs(
        {"image": path}, {"image": spec}, stored.shape, compute, options, step=f"copying {layer.name}"
    )
    return stored


def _thinned(entry: MapLayer, files: LazyLayer) -> tuple[NDArray, int]:
    """The layer on a grid `factor` times coarser, so that a viewer can show it whole without warping it all."""
    with Raster(files.lookup) as table, Raster(files.image) as image:
        factor = 2 ** max(math.ceil(math.log2(max(table.shape) / (2 * QUICKLOOK_SIZE))), 0)
        whole, shape = Window.whole(table.shape), pixels.block_shape(table.shape, (factor, factor))
        sample, line = table.read(whole, shape=shape)
        (down, across), stored = entry.resampling.looks, files.stored
        sample, line = (sample + 0.5) / across - 0.5 - stored.col, (line + 0.5) / down - 0.5 - stored.row
        how = resampling_for(entry.layer.kind, Resampling(entry.resampling.method, (factor, factor)))
        small = resample(image.read, image.shape, sample, line, how)
    if small is None:
        small = np.full((entry.layer.count, *shape), np.nan, entry.layer.dtype)
    if files.gain:
        with Raster(files.gain) as gain:
            small *= gain.read(whole, shape=shape)
    return small, factor
