"""Cut-off or altered products give a result or our own error, never a traceback."""

import re
import shutil
from contextlib import suppress
from xml.etree import ElementTree

import h5py
import numpy as np
import pytest
import rasterio

import sartools
from sartools.errors import SartoolsError
from sartools.tiling import Window
from tests.support.safe import sample_safe, writable_copy
from tests.support.scenes import ones

JUNK = ["", "0", "-1", "nan", "1e308", "99999999999", "x", "1 2 3", "0001-01-01T00:00:00"]


def survives(product, **options):
    with suppress(SartoolsError):
        scene = sartools.open_scene(product, **options)
        assert sartools.info(scene)["lines"] > 0
        for layer in scene.layers.values():
            assert layer.detected().read(Window(30, 30, 2, 2).clipped(scene.shape)).ndim == 3


def trimmed(file):
    """The XML without the long lists that no reader needs, so that many variants parse quickly."""
    tree = ElementTree.parse(file)
    unread = "antennaPattern|qualityInformation|fineDceList|attitudeList|replicaInformationList|noiseList|sliceList"
    for element in list(tree.iter()):
        for child in list(element):
            if re.fullmatch(
                unread + "|downlinkInformationList|rawDataAnalysisList|inputDimensionsList", child.tag
            ):
                element.remove(child)
        if element.tag in ("geolocationGridPointList", "calibrationVectorList", "noiseRangeVectorList"):
            del element[3:]
    return tree


@pytest.mark.parametrize("kind", ["IW_GRDH", "IW_SLC", "S3_SLC"])
def test_altered_sentinel1_xml(samples, tmp_path, kind):
    safe, random = writable_copy(sample_safe(samples, kind), tmp_path), np.random.default_rng(0)
    trees = {file: trimmed(file) for file in safe.rglob("*.xml") if "rfi" not in file.name}
    for file, tree in trees.items():
        tree.write(file)
    for file, tree in trees.items():
        leaves = list({e.tag: e for e in reversed(list(tree.iter())) if len(e) == 0}.values())
        for index in random.permutation(len(leaves))[:30]:
            original, leaves[index].text = leaves[index].text, random.choice(JUNK)
            tree.write(file)
            survives(safe)
            leaves[index].text = original
        tree.write(file)


def test_altered_hdf5(samples, tmp_path):
    source, random, names = next((samples / "alos-reflector").glob("*.h5")), np.random.default_rng(0), []
    with h5py.File(source) as file:
        file.visititems(lambda name, item: names.append(name) if isinstance(item, h5py.Dataset) else None)
    for number, name in enumerate(
        n for n in names if re.search("swaths|orbit/|identification/[lm]|parameters", n)
    ):
        copy = shutil.copyfile(source, tmp_path / f"{number}.h5")
        with h5py.File(copy, "r+") as file:
            attributes, shape = dict(file[name].attrs), file[name].shape
            del file[name]
            options = [None, np.zeros(shape), np.full(shape, np.nan), "text", np.zeros(0), np.ones((3, 3))]
            if (replacement := options[random.integers(len(options))]) is not None:
                file[name] = replacement
                file[name].attrs.update(attributes)
        survives(copy, doppler="native")


def test_altered_scene_json(tmp_path):
    image, random = sartools.import_scene(ones(), tmp_path)["vv"], np.random.default_rng(0)
    with rasterio.open(image) as dataset:
        text = dataset.tags(ns="SARTOOLS")["SCENE"]
    values = list(re.finditer(r'(?<=": )(\[*)("[^"]*"|[-\w.]+)', text))
    variants = [
        text[: m.start(2)] + random.choice(["null", "0", '"x"', "[]", "1e300"]) + text[m.end() :]
        for m in values
    ]
    for variant in [*variants, text[:100], "[]"]:
        with rasterio.open(image, "r+") as dataset:
            dataset.update_tags(ns="SARTOOLS", SCENE=variant)
        survives(image)
