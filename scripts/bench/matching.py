"""How often, and how well, refinement recovers a known error in simulated scenes."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass

import numpy as np

from sartools.geocoding.refinement import match_to_terrain
from sartools.geometry.base import Geometry, Offsets
from sartools.geometry.grid import MapGrid
from sartools.geometry.projection import Projection, local_crs
from sartools.gis.dem import Dem
from sartools.scene import Scene
from sartools.synthetic.backscatter import speckled_scene
from sartools.synthetic.landscape import ArrayDem, Landscape
from sartools.synthetic.platforms import ERS, satellite_geometry
from scripts.bench.harness import Bench

_PLACE = 12.0, 45.0
_CELL = 10  # m: the true terrain's, which is finer than any DEM that is matched
_LOOKS = 5


@dataclass(frozen=True)
class Case:
    """Five-look ERS pixels, about 20 m on the ground, over fields and towns. Lengths are metres."""

    name: str
    relief: float = 800
    dem_spacing: int = 30
    sea: float = 0.0
    pixels: int = 800


CASES = (
    Case("30 m DEM"),
    Case("500 x 500 pixels", pixels=500),
    Case("250 m DEM", dem_spacing=250),
    Case("90 m of relief", relief=90),
    Case("half sea", sea=0.5),
    Case("250 m DEM, 90 m of relief, half sea", 90, 250, 0.5),
)


@dataclass(frozen=True)
class Trial:
    """`scene` has the nominal geometry; its pixels were made with `error` on top of that."""

    scene: Scene
    dem: ArrayDem
    error: Offsets

    @classmethod
    def of(cls, case: Case, seed: int) -> Trial:
        """The error is a shift of up to 20 pixels, and changes by about 2 pixels across the scene."""
        geometry = satellite_geometry(ERS, *_PLACE, case.relief / 2, (case.pixels * _LOOKS, case.pixels))
        geometry, random = geometry.multilooked((_LOOKS, 1)), np.random.default_rng([seed, 1])
        terms = np.column_stack([random.uniform(-20, 20, 2), random.normal(0, 1.5 / case.pixels, (2, 2))])
        error = Offsets(*(tuple(row) for row in terms.tolist()))
        land = Landscape.random(_grid(geometry), case.relief, seed, case.sea)
        real = speckled_scene(geometry.corrected(error), land.terrain, _LOOKS, land.gamma0_on, seed)
        return cls(
            Scene(geometry, real.layers, real.product),
            land.terrain.coarsened(case.dem_spacing // _CELL),
            error,
        )

    def misses(self) -> np.ndarray | None:
        """The distance in pixels between the found and the true offsets, over the scene; None if declined."""
        match = match_to_terrain(self.scene, self.dem, threads=1)
        places = np.meshgrid(*(np.linspace(0, size - 1, 21) for size in self.scene.shape))
        miss = np.subtract(match.offsets.apply(*places), self.error.apply(*places))
        return np.hypot(*miss) if match.accepted else None


def false_matches(seed: int) -> list[tuple[Scene, Dem]]:
    """Ten pairs that must all be declined, of 500 x 500 pixels.

    Flat ground comes with its own DEM, and with DEMs that have the noise of a radar survey. Hills come
    with the DEMs of other hills, and with their own turned over or moved by more than the search reaches.
    """
    flat, hills = (Trial.of(Case("", relief, pixels=500), seed) for relief in (3, 600))
    grid, own, random = hills.dem.grid, hills.dem.heights, np.random.default_rng([seed, 2])
    noisy = [(flat.dem.heights + random.normal(0, noise, grid.shape)).round() for noise in (0, 1, 4)]
    others = [
        Landscape.random(grid, relief, int(random.integers(2**31))).terrain.heights
        for relief in (200, 600, 1500)
    ]
    wrong = [*others, own[::-1], 600 - own, np.roll(own, 100, axis=0)]
    pairs = [(flat.scene, v) for v in (*noisy, others[1])] + [(hills.scene, v) for v in wrong]
    return [(scene, ArrayDem(grid, heights)) for scene, heights in pairs]


def run(bench: Bench) -> None:
    scale = float(os.environ.get("SARTOOLS_BENCH_SCALE", 1))
    seeds = range(math.ceil(8 * scale))
    for case in CASES:
        trials = [Trial.of(case, seed) for seed in seeds]
        misses = [miss for trial in trials if (miss := trial.misses()) is not None]
        bench.figure(f"{case.name}: accepted", len(misses), f"of {len(seeds)}")
        if misses:
            goal = 0.1 if case is CASES[0] else None
            bench.figure("   RMS error", math.sqrt(np.mean(np.square(misses))), "pixel", at_most=goal)
            worst = np.max(misses) * max(trials[0].scene.geometry.ground_spacing)
            bench.figure("   worst error anywhere", worst, "m", at_most=case.dem_spacing / 4)
    pairs = (pair for seed in range(math.ceil(20 * scale)) for pair in false_matches(seed))
    accepted = [match_to_terrain(scene, dem, threads=1).accepted for scene, dem in pairs]
    bench.figure("flat ground or a wrong DEM: accepted", sum(accepted), f"of {len(accepted)}", at_most=0)


def _grid(geometry: Geometry) -> MapGrid:
    """Wide enough for the image at any height, turned as it is, and for the search round it."""
    projection = Projection(local_crs(*_PLACE))
    x, y = (float(v) for v in projection.from_lonlat(*_PLACE))
    half = 0.62 * geometry.shape[0] * max(geometry.ground_spacing) + 1500
    cells = 150 * math.ceil(half / _CELL / 75)
    west, south = (_CELL * round(v / _CELL - cells / 2) for v in (x, y))
    return MapGrid.covering(
        projection, (west, south, west + cells * _CELL, south + cells * _CELL), (_CELL, _CELL)
    )
