"""Sentinel-1 products with real annotations and pixels of our own."""

import shutil
from xml.etree import ElementTree

import numpy as np
import rasterio


def sample_safe(samples, kind):
    """`kind` is IW_GRDH, IW_SLC or S3_SLC."""
    return next((samples / "s1-annotation").glob(f"S1?_{kind}*.SAFE"))


def writable_copy(safe, folder):
    copy = shutil.copytree(safe, folder / safe.name, copy_function=shutil.copyfile)
    for path in (copy, *copy.rglob("*")):
        path.chmod(0o755)
    return copy


def annotation_of(safe):
    return ElementTree.parse(sorted((safe / "annotation").glob("*.xml"))[0]).getroot()


def grid_points(root):
    """ESA's geolocation grid, by field."""
    points = root.findall(".//geolocationGridPoint")
    fields = ("line", "pixel", "longitude", "latitude", "height", "slantRangeTime")
    grid = {field: np.array([float(point.findtext(field)) for point in points]) for field in fields}
    return grid | {"time": np.array([point.findtext("azimuthTime") for point in points], "datetime64[ns]")}


def write_pixels(image, patches, dtype):
    """Replace a measurement file by a sparse one of the same size, with `patches` by (line, sample)."""
    with rasterio.open(image) as blank:
        height, width = blank.shape
    profile = {"driver": "GTiff", "count": 1, "tiled": True, "sparse_ok": True, "compress": "zstd"}
    with rasterio.open(image, "w", height=height, width=width, dtype=dtype, **profile) as file:
        for (line, sample), values in patches.items():
            file.write(values, 1, window=((line, line + values.shape[0]), (sample, sample + values.shape[1])))
