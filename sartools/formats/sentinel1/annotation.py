"""The annotation file of one swath and channel: timing, orbit, bursts and range axis."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray

from sartools.formats.source import Source
from sartools.formats.text import numbers_of, read_xml, text_of
from sartools.geometry.doppler import DopplerTable
from sartools.geometry.ellipsoid import SPEED_OF_LIGHT
from sartools.geometry.orbit import Orbit
from sartools.geometry.range_axis import GroundRangeAxis, RangeAxis, SlantRangeAxis
from sartools.geometry.times import midnight, seconds_after
from sartools.scene import Signal
from sartools.tiling import Shape

_IMAGE = "imageAnnotation/imageInformation/"
_PROCESSING = "imageAnnotation/processingInformation/"
_RADAR = "generalAnnotation/productInformation/"
_MAX_ANCHOR_SHIFT = 0.15  # s


@dataclass(frozen=True)
class Burst:
    """`first_valid` and `last_valid` give a sample for each line, or -1 where the line is fill."""

    time: float
    first_valid: NDArray
    last_valid: NDArray


class Annotation:
    """Times are seconds after `epoch`, which is by default the midnight before the first line."""

    def __init__(self, source: Source, epoch: datetime | None = None) -> None:
        self.source = source
        self.root = read_xml(source)
        self.epoch = epoch or midnight(self.text(_IMAGE + "productFirstLineUtcTime"))
        self.shape: Shape = (
            int(self.text(_IMAGE + "numberOfLines")),
            int(self.text(_IMAGE + "numberOfSamples")),
        )
        self.first_time = self._time(self.root, _IMAGE + "productFirstLineUtcTime")
        self.line_interval = self._number(_IMAGE + "azimuthTimeInterval")
        self.wavelength = SPEED_OF_LIGHT / self._number(_RADAR + "radarFrequency")
        self.detected = self.text("adsHeader/productType") == "GRD"

    def text(self, path: str) -> str:
        return text_of(self.root, path)

    @property
    def noise_removed(self) -> bool:
        return self.root.findtext(_PROCESSING + "thermalNoiseCorrectionPerformed", "").strip() == "true"

    def orbit(self) -> Orbit:
        vectors = self.root.findall("generalAnnotation/orbitList/orbit")
        positions, velocities = (
            np.array([[text_of(vector, f"{name}/{axis}") for axis in "xyz"] for vector in vectors], float)
            for name in ("position", "velocity")
        )
        return Orbit(self._times(vectors, "time"), positions, velocities)

    def slant_axis(self) -> SlantRangeAxis:
        """The listed pixel spacing is rounded, by 1 cm over a swath; the sampling rate is not."""
        near = self._number(_IMAGE + "slantRangeTime") * SPEED_OF_LIGHT / 2
        return SlantRangeAxis(near, SPEED_OF_LIGHT / 2 / self._number(_RADAR + "rangeSamplingRate"))

    def range_axis(self) -> RangeAxis:
        if not self.detected:
            return self.slant_axis()
        records = self.root.findall("coordinateConversion/coordinateConversionList/coordinateConversion")
        terms = np.array([numbers_of(record, "grsrCoefficients") for record in records])
        spacing = self._number(_IMAGE + "rangePixelSpacing")
        first = -float(text_of(records[0], "gr0"))
        extent = first + self.shape[1] * spacing
        return GroundRangeAxis(
            self._anchored(self._times(records, "azimuthTime")), terms, spacing, extent, first
        )

    def _anchored(self, stamps: NDArray) -> NDArray:
        """The times at which the range polynomials hold exactly.

        Each row of ESA's geolocation grid follows one polynomial exactly, 0.09 s before that one's stamp.
        Interpolating from the stamps misses the grid by half a sample. Taking the nearest polynomial meets
        it, but tears the map every second, by up to 14 samples over hills. So interpolate from the rows.
        """
        lines = np.unique([float(text_of(point, "line")) for point in self._grid_points()])
        rows = self.first_time + lines * self.line_interval
        nearest = stamps[np.abs(rows[:, None] - stamps).argmin(axis=1)]
        close = np.abs(rows - nearest) < _MAX_ANCHOR_SHIFT
        return stamps + np.interp(stamps, nearest[close], (rows - nearest)[close]) if close.any() else stamps

    def bursts(self) -> list[Burst]:
        return [
            Burst(
                self._time(burst, "azimuthTime"),
                np.array(text_of(burst, "firstValidSample").split(), int),
                np.array(text_of(burst, "lastValidSample").split(), int),
            )
            for burst in self.root.findall("swathTiming/burstList/burst")
        ]

    def timing_range(self) -> float | None:
        """The range at which line times are zero-Doppler times, from the first row of ESA's own grid.

        The processor corrects the whole image for the antenna's motion during one echo delay, that of
        mid-swath. Its grid adds the rest, up to 0.2 line, for each point.
        """
        points = [point for point in self._grid_points() if text_of(point, "line") == "0"]
        if len(points) < 2:
            return None
        ranges = np.array([text_of(point, "slantRangeTime") for point in points], float) * SPEED_OF_LIGHT / 2
        implied = ranges - (self._times(points, "azimuthTime") - self.first_time) * SPEED_OF_LIGHT
        # Times are rounded to 1 µs, which is 300 m. A grid that scatters more does not have the term.
        return float(implied.mean()) if np.ptp(implied) < 3000 else None

    def terrain_height(self) -> float:
        return float(
            round(np.median([float(text_of(point, "height")) for point in self._grid_points()] or [0]))
        )

    def signal(self, span: tuple[float, float], ranges: tuple[float, float]) -> Signal:
        processing = _PROCESSING + "swathProcParamsList/swathProcParams/"
        widths = [
            self._number(f"{processing}{axis}Processing/processingBandwidth") for axis in ("range", "azimuth")
        ]
        estimates = self.root.findall("dopplerCentroid/dcEstimateList/dcEstimate")
        if not estimates:
            return Signal(None, *widths)
        distances, times = np.linspace(*ranges, 33), np.linspace(span[0], span[1] + 1e-3, 9)
        delay = 2 * distances / SPEED_OF_LIGHT
        rows = [
            np.polyval(numbers_of(e, "dataDcPolynomial")[::-1], delay - float(text_of(e, "t0")))
            for e in estimates
        ]
        stamps = self._times(estimates, "azimuthTime")
        order = np.argsort(stamps)
        table = np.array([np.interp(times, stamps[order], column[order]) for column in np.transpose(rows)]).T
        return Signal(DopplerTable.from_grid(times, distances, table), *widths)

    def _grid_points(self) -> list[Element]:
        return self.root.findall("geolocationGrid/geolocationGridPointList/geolocationGridPoint")

    def _number(self, path: str) -> float:
        return float(self.text(path))

    def _time(self, element: Element, path: str) -> float:
        return float(seconds_after(self.epoch, text_of(element, path)))

    def _times(self, elements: list[Element], path: str) -> NDArray:
        return seconds_after(self.epoch, [text_of(element, path) for element in elements])
