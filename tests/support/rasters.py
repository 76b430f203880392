"""Rasters in and out through rasterio alone, so that tests do not lean on the code they check."""

import numpy as np
import rasterio
from pyproj import Transformer


def read(path, band=1):
    """One band, or with `band=None` all, with NaN for nodata."""
    with rasterio.open(path) as dataset:
        values = dataset.read(band)
        floats = values.astype(np.result_type(values.dtype, np.float32))
        if dataset.nodata is not None:
            floats[values == dataset.nodata] = np.nan
        return floats


def write(path, values, crs=None, transform=None, tags=None, **profile):
    bands = values if values.ndim == 3 else values[None]
    count, height, width = bands.shape
    profile = {"driver": "GTiff", "dtype": bands.dtype, "crs": crs, "transform": transform} | profile
    with rasterio.open(path, "w", count=count, height=height, width=width, **profile) as dataset:
        dataset.update_tags(**tags or {})
        dataset.write(bands)
    return path


def cell_centres(path):
    """x and y of every cell, in the raster's CRS."""
    with rasterio.open(path) as dataset:
        row, col = np.indices(dataset.shape) + 0.5
        t = dataset.transform
        return t.c + t.a * col + t.b * row, t.f + t.d * col + t.e * row


def cell_lonlat(path):
    with rasterio.open(path) as dataset:
        crs = dataset.crs.to_wkt(version="WKT2_2019")
    return Transformer.from_crs(crs, 4326, always_xy=True).transform(*cell_centres(path))


def ecef(lon, lat, height):
    """By PROJ."""
    arrays = np.broadcast_arrays(*(np.asarray(v, float) for v in (lon, lat, height)))
    flat = [a.item() if a.size == 1 else a.flatten() for a in arrays]
    xyz = Transformer.from_crs(4979, 4978, always_xy=True).transform(*flat)
    return np.stack(xyz, axis=-1).reshape(*arrays[0].shape, 3)
