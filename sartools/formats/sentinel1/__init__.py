"""Sentinel-1 SAFE products of level 1: GRD, stripmap SLC, and IW and EW SLC joined for backscatter."""

from sartools.formats.sentinel1.product import FORMAT, read, recognises

__all__ = ["FORMAT", "read", "recognises"]
