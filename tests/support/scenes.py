"""Small scenes and DEMs whose right answers are known in closed form."""

import numpy as np
from affine import Affine
from pyproj import Transformer

from sartools.scene import Kind, Layer, Product, Scene
from sartools.synthetic.platforms import ERS, satellite_geometry
from tests.support import rasters

PLACE = 12.5, 42.0


def scene_of(image, lon=PLACE[0], lat=PLACE[1], height=0.0, heading=193.0, kind=Kind.POWER, looks=(5, 1)):
    """An ERS image centred on a place, by default with pixels of about 20 x 20 m. Its layer is `vv`."""
    shape = image.shape[-2] * looks[0], image.shape[-1] * looks[1]
    geometry = satellite_geometry(ERS, lon, lat, height, shape, heading).multilooked(looks)
    layer = Layer.from_array(
        "vv", kind, image, radiometry="beta0" if kind in (Kind.POWER, Kind.SLC) else None
    )
    return Scene(geometry, {"vv": layer}, Product("test scene", "simulation"))


def ones(lines=120, samples=100, **where):
    return scene_of(np.ones((lines, samples), "float32"), **where)


def index_scene(lines=120, samples=100, **where):
    """Its layers `sample` and `line` hold each pixel's own coordinates."""
    line, sample = np.indices((lines, samples), "float32")
    layers = {name: Layer.from_array(name, Kind.VALUE, v) for name, v in (("sample", sample), ("line", line))}
    scene = scene_of(line, **where)
    return Scene(scene.geometry, layers, scene.product)


def hills(east, north):
    return 150 + 90 * np.sin(east / 310) * np.cos(north / 420) + 25 * np.sin(east / 97 + north / 131)


def dem_file(
    path, relief=hills, place=PLACE, crs="EPSG:32633", spacing=30.0, size=200, datum="ellipsoid", **profile
):
    """A square DEM round a place. `relief` takes offsets from the DEM's centre, in the CRS's unit."""
    x, y = Transformer.from_crs(4326, crs, always_xy=True).transform(*place)
    west, north = (round(x / spacing) - size / 2) * spacing, (round(y / spacing) + size / 2) * spacing
    offsets = (np.arange(size) - (size - 1) / 2) * spacing
    heights = np.broadcast_to(relief(offsets[None], -offsets[:, None]), (size, size))
    tags = profile.pop("tags", {}) | ({"VERTICAL_DATUM": datum} if datum else {})
    transform = Affine(spacing, 0, west, 0, -spacing, north)
    return rasters.write(
        path, heights.astype(profile.get("dtype", "float32")), crs, transform, tags, **profile
    )


def isce_truth(folder, size):
    """ISCE's longitude, latitude and height of every pixel of a sample."""
    return [np.fromfile(folder / f"topo/{axis}.rdr", "<f8").reshape(size, size) for axis in "xyz"]


def mojave(samples):
    """The scene, and the options that it needs."""
    folder = samples / "envisat-mojave"
    return folder / "envisat.h5", {
        "doppler": "native",
        "dem": folder / "dem_rebuilt.tif",
        "dem_datum": "ellipsoid",
    }


def winnipeg(samples):
    folder = samples / "uavsar-winnipeg"
    return folder / "winnipeg.h5", {"dem": folder / "winnipeg_dem.tif", "dem_datum": "ellipsoid"}
