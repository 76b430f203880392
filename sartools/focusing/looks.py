"""Where images from different parts of the Doppler band lie against each other.

With the wrong number of PRFs in the centroid, they drift apart in range; with the wrong velocity, in
azimuth. Their speckle is independent, so only contrast in the scene can show either.
"""

from __future__ import annotations

import itertools

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from sartools import pixels
from sartools.focusing import rows
from sartools.focusing.history import RangeHistory
from sartools.formats.raw.radar import Radar

_LOOKS, _MAX_LOOKS, _MAX_APART = 6, 24, 5
_FINE_WALK = 16  # samples across the band for each PRF; below this, looks are detected at half a sample


class Looks:
    """The cross-correlations of the looks of a strip of range-compressed lines, focused with `history`."""

    def __init__(
        self,
        strip: NDArray,
        radar: Radar,
        near: float,
        history: RangeHistory,
        centroid: float,
        bandwidth: float,
    ) -> None:
        lines, samples = strip.shape
        half_wave = radar.wavelength / 2
        self._radar, self._speed = radar, centroid * half_wave
        self.seen_at = near + samples / 2 * radar.range_spacing
        self._distance = float(history.closest_range(self._speed, self.seen_at))
        rate = float(history.acceleration(self._speed, self._distance)) / half_wave
        swept = rate * lines / radar.prf  # Looks further apart than this have no ground in common.
        count = int(np.clip(3 * bandwidth / swept, _LOOKS, _MAX_LOOKS))
        bins = max(int(min(bandwidth / count, swept / 3) / radar.prf * lines), 2)
        index = (
            round(centroid / radar.prf * lines)
            + np.arange(count * bins).reshape(count, bins)
            - count * bins // 2
        )
        speeds = index * (radar.prf / lines * half_wave)
        self.speeds = speeds.mean(axis=1)
        """The closing speed of each look."""
        self._assumed = self._place(history, 0.0)
        self.aperture = float(np.ptp(self._assumed[0]))
        """Lines from the first look to the last."""
        walk = half_wave * self.aperture / radar.range_spacing
        self._zoom = 2 * bins / lines, 2 if walk < _FINE_WALK else 1

        spectrum = fft.fft2(strip / np.float32(np.abs(strip).max() or 1), overwrite_x=True)
        looks = [
            self._look(spectrum[k % lines], u[:, None], history) for k, u in zip(index, speeds, strict=True)
        ]
        # What does not vary along the track belongs to the receiver, and what is broad cannot tell shifts apart.
        keep = 1 - np.exp(
            -np.square(fft.rfftfreq(samples * self._zoom[1]) * self._zoom[1] * max(4 * walk, 16))
        )
        keep = (keep * (np.arange(2 * bins) > 0)[:, None]).astype(np.float32)
        looks = [look / (np.abs(look[0, 0]) or 1) for look in looks]  # Their products would overflow.
        self._pairs = []
        for a, b in itertools.combinations(range(count), 2):
            shared = 1 - (b - a) * bins * radar.prf / lines / swept
            if b - a <= _MAX_APART and shared > 0.1:
                surface = fft.irfft2(looks[a].conj() * looks[b] * keep, (2 * bins, samples * self._zoom[1]))
                if spread := float(np.linalg.norm(surface)) / surface.size**0.5:
                    self._pairs.append((a, b, shared * (b - a), surface, spread))

    @property
    def lines_per_cell(self) -> float:
        return 1 / self._zoom[0]

    def agreement(self, histories: list[RangeHistory], ambiguities: NDArray) -> NDArray:
        """(histories, ambiguities): how well the looks would agree with so many more PRFs, in standard deviations."""
        added = ambiguities[:, None] * self._radar.prf * self._radar.wavelength / 2
        places = np.array([self._place(history, added) for history in histories])
        cells = [(places[:, axis] - self._assumed[axis]) * self._zoom[axis] for axis in (0, 1)]
        total = np.zeros((len(histories), len(ambiguities)))
        for a, b, weight, surface, spread in self._pairs:
            lags = [cell[..., b] - cell[..., a] for cell in cells]
            total += (
                weight / spread * ndimage.map_coordinates(surface, lags, mode="grid-wrap", prefilter=False)
            )
        return total / (np.linalg.norm([pair[2] for pair in self._pairs]) or 1)

    def _place(self, history: RangeHistory, added: NDArray | float) -> NDArray:
        """The line and the sample at which each look sees a target, but for a constant."""
        distance = history.closest_range(self._speed + added, self.seen_at)
        delay, migration = (of(self.speeds + added, distance) for of in (history.delay, history.migration))
        return np.array([delay * self._radar.prf, migration / self._radar.range_spacing])

    def _look(self, spectrum: NDArray, speed: NDArray, history: RangeHistory) -> NDArray:
        """The spectrum of the intensity of one look."""
        radar, (bins, samples), zoom = self._radar, spectrum.shape, self._zoom[1]
        moved = history.migration(speed, self._distance) - (self.seen_at - self._distance)
        centred = np.zeros((bins, samples * zoom), np.complex64)
        frequency = (rows.nodes(samples) - samples // 2) / samples
        phase = 2 * np.pi * frequency * moved / radar.range_spacing
        rows.rotate(fft.fftshift(spectrum, axes=1), phase, 1.0, centred[:, :samples])
        image = fft.ifft(centred, overwrite_x=True)
        across = (rows.nodes(samples * zoom) / zoom - samples / 2) * radar.range_spacing
        distance = history.closest_range(self._speed, self.seen_at + across)
        # Without the skew that squint gives to a zero-Doppler image, which would differ from look to look.
        excess = history.excess(speed, distance) - speed * history.delay(self._speed, distance)
        rows.rotate(image, 4 * np.pi / radar.wavelength * excess, 1.0, image)
        return fft.rfft2(pixels.power(fft.ifft(image, 2 * bins, axis=0)))
