"""NASA/JPL AIRSAR: TOPSAR's integrated product on a ground grid, and POLSAR in slant range."""

from sartools.formats.airsar.product import FORMAT, read, recognises

__all__ = ["FORMAT", "read", "recognises"]
