"""Putting radar images on the map: look-up tables, the grids they lie on, and what they correct."""
