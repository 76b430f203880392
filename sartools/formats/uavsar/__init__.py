"""UAVSAR: PolSAR, repeat-pass and stack products, each a text annotation with flat rasters beside it."""

from sartools.formats.uavsar.description import FORMAT
from sartools.formats.uavsar.files import recognises
from sartools.formats.uavsar.slant import read

__all__ = ["FORMAT", "read", "recognises"]
