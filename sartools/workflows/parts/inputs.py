"""Opening the scenes that a workflow is to process."""

from sartools.formats.options import ReadOptions
from sartools.formats.registry import open_scene
from sartools.gis.raster import PathLike
from sartools.scene import Scene
from sartools.workflows.parts.output import OutputFolder


def open_image(scene: PathLike | Scene, options: ReadOptions, out: OutputFolder) -> Scene:
    return open_scene(scene, options)


def open_pair(
    reference: PathLike | Scene,
    secondary: PathLike | Scene,
    options: tuple[ReadOptions, ReadOptions],
    out: OutputFolder,
) -> tuple[Scene, Scene]:
    return open_scene(reference, options[0]), open_scene(secondary, options[1])
