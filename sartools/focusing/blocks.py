"""The range-Doppler algorithm, on overlapping blocks of lines.

Each block goes through four transforms: range, azimuth, back in range, back in azimuth. Range
compression follows the first. The two-dimensional spectrum takes secondary range compression and the
migration of a reference range. The range-Doppler domain takes the rest of the migration and the azimuth
filter. See Cumming and Wong, "Digital Processing of Synthetic Aperture Radar Data".
"""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from sartools import pixels
from sartools.errors import SartoolsError
from sartools.focusing import gains, rows
from sartools.focusing.drift import Drift, longest_block
from sartools.focusing.lines import CHUNK, RangeCompressor
from sartools.focusing.plan import Plan
from sartools.tiling import Window, thread_count

Each = Callable[[Callable[[int], None], Iterable[int]], None]
"""Runs a function for every item, on all threads."""

BLOCK_BYTES = 2**29
"""A block's usual size. It grows where that would be less than two apertures."""

_MAX_BLOCK_BYTES = 2**34
_RINGING = 4.0  # Fresnel zones beyond each end of the aperture that a block overlaps as well
_ROWS, _COLUMNS = 64, 128
_ONE_REFERENCE, _BETWEEN_REFERENCES, _MAX_REFERENCES = 0.08, 0.3, 64  # rad at the pulse band's edge


class Focuser:
    """Gives windows of the image. It holds one block, so read from top to bottom."""

    def __init__(self, compressor: RangeCompressor, plan: Plan, threads: int | None = None) -> None:
        self.compressor, self.plan, self._threads = compressor, plan, thread_count(threads)
        self._lock, self._held = threading.Lock(), list[_Block]()
        lines, radar = plan.shape[0], plan.echoes.radar
        history, distance = plan.history(lines / 2), plan.distance(np.linspace(0, plan.shape[1], 17))
        rate = 2 * history.acceleration(plan.speed(distance), distance).min() / radar.wavelength
        spare = _RINGING * radar.prf / math.sqrt(rate)
        early, late = (plan.lag(history, distance, side * plan.band.reach) for side in (1, -1))
        self._lags = math.floor(early.min() - spare), math.ceil(late.max() + spare)
        overlap, row_bytes = self._lags[1] - self._lags[0], 8 * max(compressor.length, plan.shape[1])
        most = max(BLOCK_BYTES // row_bytes - overlap, int(overlap * 0.8))
        most = min(most, max(int(longest_block(plan, distance)), overlap // 4))
        self.block_lines = math.ceil(lines / math.ceil(lines / most))
        if (self.block_lines + overlap) * row_bytes > _MAX_BLOCK_BYTES:
            raise SartoolsError(
                f"{plan.echoes.product.name}: an aperture of {overlap} lines is too long to focus; "
                "check velocity, near_range and prf, or give a smaller --azimuth-bandwidth"
            )

    @property
    def windows(self) -> list[Window]:
        """Strips that cover the image in the order that is quickest to read."""
        return Window.whole(self.plan.shape).split(512, self.plan.shape[1])

    def read(self, window: Window) -> NDArray:
        """(1, rows, cols) of complex64."""
        image = np.empty((window.rows, self.plan.shape[1]), np.complex64)
        with self._lock, ThreadPoolExecutor(self._threads) as pool:

            def each(work: Callable[[int], None], items: Iterable[int]) -> None:
                list(pool.map(work, items))

            for top in range(
                window.row - window.row % self.block_lines, window.row + window.rows, self.block_lines
            ):
                if not (self._held and self._held[0].top == top):
                    self._held.clear()
                    self._held.append(self._focus(top, each))
                self._held[0].fill(image, window.row, self._aperture_gain, each)
        if not self.plan.keeps_edges:
            line, (first, last) = window.indices()[0], self._seen_rows
            if line[0] < first.max() or line[-1] > last.min():
                image[(line < first) | (line > last)] = pixels.void(image.dtype)
        return image[None, :, window.slices[1]]

    def release(self) -> None:
        self._held.clear()

    def _focus(self, top: int, each: Each) -> _Block:
        block = _Block(
            self.compressor, self.plan, top, min(self.block_lines, self.plan.shape[0] - top), self._lags
        )
        block.focus(each)
        return block

    @cached_property
    def _aperture_gain(self) -> tuple[NDArray, NDArray]:
        return gains.aperture_gain(self.plan)

    @cached_property
    def _seen_rows(self) -> tuple[NDArray, NDArray]:
        plan = self.plan
        first, last = plan.seen_lines(
            plan.distance(np.arange(plan.shape[1])), plan.band.width, not plan.is_short
        )
        return np.round(first - plan.origin[0]), np.round(last - plan.origin[0])


class _Block:
    """`count` rows of the image from `top` on, from the raw lines that lie within `lags` of them."""

    def __init__(
        self, compressor: RangeCompressor, plan: Plan, top: int, count: int, lags: tuple[int, int]
    ) -> None:
        self.compressor, self.plan, self.radar, self.top, self.count = (
            compressor,
            plan,
            plan.echoes.radar,
            top,
            count,
        )
        line = plan.origin[0] + top
        self.start, self.stop = np.clip(
            [int(line) + lags[0], int(line) + count + lags[1]], 0, plan.echoes.lines
        )
        # Long enough that nothing which the lines focus to outside the block wraps round into it.
        needed = max(
            self.stop - lags[0] - line, line + count - self.start + lags[1], self.stop - self.start, count
        )
        self.length = fft.next_fast_len(math.ceil(needed), real=True)
        self.columns = rows.nodes(plan.shape[1])
        self.distance = plan.distance(self.columns)
        self.drift = Drift(plan, top, count, self.distance)
        self.history = self.drift.history
        self.gain = gains.range_gain(plan, self.history, self.distance)
        self.pattern = gains.azimuth_pattern(plan)
        self.references = self._references()
        # Rows whose length is a power of two would share their places in the processor's cache.
        self.data = np.zeros((self.length, max(compressor.length, plan.shape[1]) + 8), np.complex64)

    def focus(self, each: Each) -> None:
        each(self._compress_range, range(self.start // CHUNK, math.ceil(self.stop / CHUNK)))
        self._transform_azimuth(fft.fft, self.compressor.length, each)
        each(self._filter_doppler_bins, range(0, self.length, _ROWS))
        self._transform_azimuth(fft.ifft, self.plan.shape[1], each)

    def fill(
        self, image: NDArray, first_row: int, aperture_gain: tuple[NDArray, NDArray], each: Each
    ) -> None:
        """Put this block's part into `image`, whose rows start at `first_row`."""
        stop = min(self.top + self.count, first_row + len(image))
        lag = self.plan.origin[0] + self.plan.lag(self.history, self.distance)

        def finish(start: int) -> None:
            row = np.arange(start, min(start + _ROWS, stop))[:, None]
            rows.rotate(
                self.data[start - self.top :][: len(row), : image.shape[1]],
                self.drift.image_phase(row),
                np.interp(row + lag, *aperture_gain),
                image[start - first_row :][: len(row)],
            )

        each(finish, range(max(self.top, first_row), stop, _ROWS))

    def _compress_range(self, chunk: int) -> None:
        lines = np.arange(chunk * CHUNK, min((chunk + 1) * CHUNK, self.plan.echoes.lines))
        spectra = self.compressor.spectra(chunk, self.drift.line_phase(lines))
        start, stop = max(lines[0], self.start), min(lines[-1] + 1, self.stop)
        self.data[start - self.start : stop - self.start, : spectra.shape[1]] = spectra[
            start - lines[0] : stop - lines[0]
        ]

    def _transform_azimuth(self, transform: Callable[..., NDArray], width: int, each: Each) -> None:
        def columns(left: int) -> None:
            part = self.data[:, left : min(left + _COLUMNS, width)]
            result = transform(part, axis=0, overwrite_x=True)
            if not np.may_share_memory(result, part):
                part[:] = result

        each(columns, range(0, width, _COLUMNS))

    def _filter_doppler_bins(self, first: int) -> None:
        """Where the centroid changes with range, one bin is two frequencies, a PRF apart, at different ranges."""
        prf, band, width = self.radar.prf, self.plan.band, self.plan.shape[1]
        spectra = self.data[first : first + _ROWS]
        baseband = np.arange(first, first + len(spectra)) * prf / self.length
        centre = band.centre.at(self.distance)
        low, high = centre.min() - band.reach, centre.max() + band.reach
        result = np.zeros((len(spectra), width), np.complex64)
        for ambiguity in range(math.floor(low / prf), math.floor(high / prf) + 1):
            doppler = baseband + ambiguity * prf
            if (inside := np.flatnonzero((doppler > low) & (doppler < high))).size:
                part = spectra[inside[0] : inside[-1] + 1, : self.compressor.length]
                self._add_filtered(part, doppler[inside, None], inside, result)
        spectra[:, :width] = result

    def _add_filtered(self, spectra: NDArray, doppler: NDArray, into: NDArray, result: NDArray) -> None:
        plan, radar, history, distance = self.plan, self.radar, self.history, self.distance
        speed = doppler * radar.wavelength / 2
        excess, delay = history.excess(speed, distance), history.delay(speed, distance)
        migration = (excess - speed * delay) / radar.range_spacing
        phase = 4 * np.pi / radar.wavelength * excess + np.pi / 4 - self.drift.aperture_phase(delay)
        phase += 2 * np.pi * doppler * (plan.origin[0] + self.top - self.start) / radar.prf
        gain = self.gain * plan.band.response(doppler - plan.band.centre.at(distance))
        gain /= np.interp(doppler - plan.band.beam.at(distance), *self.pattern)
        sample = plan.origin[1] + self.columns + migration - self.compressor.lead
        gain[(sample < -radar.pulse_samples) | (sample > plan.echoes.width + self.columns[1])] = 0
        for reference, share in self.references:
            if not (shared := gain * share).any():
                continue
            lines = fft.ifft(self._at_reference(spectra, doppler, reference), overwrite_x=True)
            shift = migration - history.migration(speed, reference) / radar.range_spacing
            rows.add_resampled(
                lines, shift, phase, shared, radar.bandwidth / radar.sampling_rate, into, result
            )

    def _at_reference(self, spectra: NDArray, doppler: NDArray, reference: float) -> NDArray:
        """Spectra in which targets at the `reference` range are compressed, and in their column of the image."""
        radar, length = self.radar, spectra.shape[1]
        result, half = np.empty(spectra.shape, np.complex64), (length + 1) // 2
        for part, first in ((slice(half), 0), (slice(half, length), half - length)):
            cycles = (first + rows.nodes(result[:, part].shape[1])) / length
            frequency = cycles * radar.sampling_rate
            phase = self._coupling(doppler, frequency, reference) + 2 * np.pi * cycles * self.plan.origin[1]
            if (
                self.plan.echoes.flight
            ):  # The antenna moves during a real pulse, and Doppler shifts its chirp.
                phase += np.pi * doppler * (doppler - 2 * frequency) / radar.chirp_rate
            rows.rotate(spectra[:, part], phase, 1.0, result[:, part])
        return result

    def _coupling(self, doppler: NDArray, frequency: NDArray, distance: NDArray | float) -> NDArray:
        """The phase that undoes migration and the coupling of range and azimuth, at baseband `frequency`."""
        wavelength, ratio = self.radar.wavelength, 1 + frequency / self.radar.frequency
        speed = doppler * wavelength / 2
        excess = ratio * self.history.excess(speed / ratio, distance) - self.history.excess(speed, distance)
        return 4 * np.pi / wavelength * excess

    def _references(self) -> list[tuple[float, NDArray]]:
        """Ranges for which secondary range compression is exact, and each one's share of every column."""
        ends, band = self.distance[[0, -1]], self.plan.band
        steepest = np.abs(band.centre.at(self.distance)).argmax()
        centre = band.centre.at(self.distance[steepest])
        edges = np.array([[-0.5], [0.5]]) * self.radar.bandwidth
        change = np.ptp(self._coupling(centre + np.copysign(band.reach, centre), edges, ends).mean(axis=0))
        if change < _ONE_REFERENCE:
            return [(float(ends.mean()), np.ones(len(self.distance)))]
        ranges = np.linspace(*ends, min(math.ceil(change / _BETWEEN_REFERENCES) + 1, _MAX_REFERENCES))
        return [(r, np.interp(self.distance, ranges, ranges == r)) for r in ranges]
