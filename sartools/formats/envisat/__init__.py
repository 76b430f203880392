"""ERS and ASAR images in Envisat format (`.E1`, `.E2`, `.N1`), complex or detected."""

from sartools.formats.envisat.product import FORMAT, read, recognises

__all__ = ["FORMAT", "read", "recognises"]
