"""CEOS SAR products. This package reads the SLCs of ERS, JERS-1 and PALSAR, and what raw products share."""

from sartools.formats.ceos.slc import FORMAT, read, recognises

__all__ = ["FORMAT", "read", "recognises"]
