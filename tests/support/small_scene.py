"""A small simulated scene over the sample terrain, for tests of what lies round the processing."""

import numpy as np

from sartools.gis.radar_tiff import write_scene
from sartools.gis.writing import WriteOptions
from sartools.scene import Kind, Layer, Product, Scene
from sartools.synthetic.platforms import ERS, satellite_geometry
from sartools.synthetic.terrain import SAMPLE_CENTRE


def write_small_scene(path, centre=SAMPLE_CENTRE, seed=0, size=160):
    """Speckle on `size` pixels a side, of about 20 m."""
    geometry = satellite_geometry(ERS, *centre, shape=(5 * size, size)).multilooked((5, 1))
    image = np.random.default_rng(seed).gamma(5, 0.02, geometry.shape).astype(np.float32)
    layer = Layer.from_array("vv", Kind.POWER, image, radiometry="beta0")
    write_scene(
        Scene(geometry, {"vv": layer}, Product(path.stem, "simulation")), {"vv": path}, WriteOptions()
    )
    return path
