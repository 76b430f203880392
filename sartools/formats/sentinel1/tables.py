"""Calibration and thermal-noise tables, interpolated to the pixels of a measurement file."""

from __future__ import annotations

from dataclasses import dataclass
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray

from sartools.formats.guard import parsing
from sartools.formats.source import Source
from sartools.formats.text import numbers_of, read_xml, text_of
from sartools.kernels import kernel
from sartools.tiling import Window

_TABLE_NAMES = {"beta0": "betaNought", "sigma0": "sigmaNought", "gamma0": "gamma"}


@dataclass(frozen=True)
class VectorTable:
    """Vectors along range at some `lines`, already spread to every sample: `values` is (lines, samples)."""

    lines: NDArray
    values: NDArray

    @classmethod
    def parse(cls, vectors: list[Element], name: str, samples: int) -> VectorTable:
        if not vectors:
            raise KeyError(name)
        lines, first = np.unique([float(text_of(vector, "line")) for vector in vectors], return_index=True)
        rows = [
            np.interp(np.arange(samples), numbers_of(vectors[i], "pixel"), numbers_of(vectors[i], name))
            for i in first
        ]
        return cls(lines, np.array(rows, np.float32))

    def at(self, window: Window) -> NDArray:
        """Bilinear, and constant beyond the first and last vector."""
        position = np.interp(window.indices()[0][:, 0], self.lines, np.arange(len(self.lines)))
        return _between_rows(self.values, position, window.col, window.cols)


@kernel
def _between_rows(values: NDArray, position: NDArray, first: int, count: int) -> NDArray:
    result = np.empty((len(position), count), np.float32)
    for row in range(len(position)):
        index = int(position[row])
        weight = np.float32(position[row] - index)
        early = values[index, first : first + count]
        late = values[min(index + 1, len(values) - 1), first : first + count]
        for col in range(count):
            result[row, col] = early[col] + weight * (late[col] - early[col])
    return result


def read_calibration(source: Source, radiometry: str, samples: int) -> VectorTable:
    """The amplitudes that digital numbers are divided by."""
    with parsing(source, "calibration file"):
        vectors = read_xml(source).findall("calibrationVectorList/calibrationVector")
        table = VectorTable.parse(vectors, _TABLE_NAMES[radiometry], samples)
        if not (table.values > 0).all():
            raise ValueError("its table holds values that are not above zero")
        return table


class Noise:
    """Noise power in squared digital numbers: range vectors, times azimuth vectors since processor 2.9."""

    def __init__(self, source: Source, samples: int) -> None:
        with parsing(source, "noise file"):
            root = read_xml(source)
            old = root.findall("noiseVectorList/noiseVector")
            vectors = old or root.findall("noiseRangeVectorList/noiseRangeVector")
            self._range = VectorTable.parse(vectors, "noiseLut" if old else "noiseRangeLut", samples)
            self._blocks = [self._block(v) for v in root.findall("noiseAzimuthVectorList/noiseAzimuthVector")]

    def at(self, window: Window) -> NDArray:
        noise = self._range.at(window)
        for block, lines, gains in self._blocks:
            part = block.intersection(window)
            if part.size:
                noise[part.relative_to(window).slices] *= np.interp(part.indices()[0], lines, gains).astype(
                    np.float32
                )
        return noise

    @staticmethod
    def _block(vector: Element) -> tuple[Window, NDArray, NDArray]:
        top, left = (int(vector.findtext(f"first{axis}", "0")) for axis in ("AzimuthLine", "RangeSample"))
        bottom, right = (
            int(vector.findtext(f"last{axis}", "16777215")) for axis in ("AzimuthLine", "RangeSample")
        )
        lines, gains = numbers_of(vector, "line"), numbers_of(vector, "noiseAzimuthLut")
        if not 0 < len(lines) == len(gains):
            raise ValueError("an azimuth vector has not one value for each line")
        return Window(top, left, bottom - top + 1, right - left + 1), lines, gains
