"""Interferometry: from two single-look complex images to the position of every pixel."""
