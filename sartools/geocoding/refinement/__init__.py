"""Wegmüller's fine registration: correcting a geometry by matching its image to one simulated from the DEM."""

from sartools.geocoding.refinement.match import match_to_terrain
from sartools.geocoding.refinement.result import Match

__all__ = ["Match", "match_to_terrain"]
