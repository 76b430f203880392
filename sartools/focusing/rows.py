"""Multiplying and resampling rows by functions that are known at every `step`-th column.

Phases, gains and shifts change so smoothly along a row that straight lines between those nodes follow
them, which saves a sine and a cosine at every pixel.
"""

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sartools.kernels import inline, kernel

TAPS = 16
_FRACTIONS = 512
_MAX_STEP, _MIN_NODES = 32, 64


def nodes(columns: int) -> NDArray:
    """Evenly spaced columns, from 0 to beyond the last."""
    step = min(max(columns // _MIN_NODES, 1), _MAX_STEP)
    return np.arange(0, columns + step, step)


def rotate(values: NDArray, phase: NDArray, gain: NDArray | float, out: NDArray) -> None:
    """out = values gain exp(i phase), with `phase` and `gain` at the `nodes` of each row."""
    at = nodes(values.shape[1])
    phase, gain = (
        np.array(np.broadcast_to(v, (len(values), len(at))), float, order="C") for v in (phase, gain)
    )
    _rotate(_strided(values), phase, gain, int(at[1]), _strided(out))


def _strided(array: NDArray) -> NDArray:
    """A view that is never contiguous to numba, so that one compiled loop serves whole arrays and parts."""
    return np.lib.stride_tricks.as_strided(array, (2, *array.shape), (0, *array.strides))


@kernel
def _rotate(values: NDArray, phase: NDArray, gain: NDArray, step: int, out: NDArray) -> None:
    columns = values.shape[2]
    for row in range(values.shape[1]):
        for node in range((columns + step - 1) // step):
            turn, advance, size, growth = _segment(phase[row], gain[row], node, step)
            for col in range(node * step, min((node + 1) * step, columns)):
                value = values[0, row, col] * turn
                out[0, row, col] = complex(value.real * size, value.imag * size)
                turn *= advance
                size += growth


def add_resampled(
    values: NDArray, shift: NDArray, phase: NDArray, gain: NDArray, band: float, rows: NDArray, out: NDArray
) -> None:
    """out[rows[i], j] += values[i, j + shift] gain exp(i phase). `values` repeats, and fills `band` of its spectrum."""
    step = int(nodes(out.shape[1])[1])
    _add_resampled(
        values.view(np.float32), shift, phase, gain, step, _interpolator(round(band, 2)), rows, out
    )


@functools.cache
def _interpolator(band: float) -> NDArray:
    """(fractions, taps): the weights with the least squared error over the band."""
    band = min(band + 0.02, 1.0)
    taps = np.arange(TAPS) - (TAPS // 2 - 1)
    gram = np.sinc(band * (taps[:, None] - taps)) + 1e-6 * np.eye(TAPS)
    wanted = np.sinc(band * (taps[:, None] - np.arange(_FRACTIONS) / _FRACTIONS))
    return np.ascontiguousarray(np.linalg.solve(gram, wanted).T, np.float32)


@kernel
def _add_resampled(
    values: NDArray,
    shift: NDArray,
    phase: NDArray,
    gain: NDArray,
    step: int,
    table: NDArray,
    rows: NDArray,
    out: NDArray,
) -> None:
    length, columns = values.shape[1] // 2, out.shape[1]
    line = np.empty(2 * (length + TAPS), np.float32)
    for i in range(len(values)):
        for k in range(2 * length):
            line[k] = values[i, k]
        for k in range(2 * TAPS):
            line[2 * length + k] = values[i, k]
        for node in range((columns + step - 1) // step):
            if gain[i, node] == 0 and gain[i, node + 1] == 0:
                continue
            turn, advance, size, growth = _segment(phase[i], gain[i], node, step)
            start = (node * step + shift[i, node] - (TAPS // 2 - 1)) % length
            position, stride = (
                start * _FRACTIONS + 0.5,
                (1 + (shift[i, node + 1] - shift[i, node]) / step) * _FRACTIONS,
            )
            for col in range(node * step, min((node + 1) * step, columns)):
                while position >= length * _FRACTIONS:
                    position -= length * _FRACTIONS
                first, fraction = divmod(np.uint64(max(position, 0.0)), np.uint64(_FRACTIONS))
                real = imaginary = np.float32(0)
                for tap in range(TAPS):
                    at = np.uint64(2) * (first + np.uint64(tap))
                    real += table[fraction, tap] * line[at]
                    imaginary += table[fraction, tap] * line[at + np.uint64(1)]
                out[rows[i], col] += np.complex64(complex(real * size, imaginary * size)) * turn
                turn *= advance
                size += growth
                position += stride


@inline
def _segment(phase: NDArray, gain: NDArray, node: int, step: int) -> tuple[Any, Any, Any, Any]:
    """The phasor and the gain at a node, and what takes each on to the next column."""
    angle, slope = phase[node], (phase[node + 1] - phase[node]) / step
    return (
        np.complex64(complex(math.cos(angle), math.sin(angle))),
        np.complex64(complex(math.cos(slope), math.sin(slope))),
        np.float32(gain[node]),
        np.float32((gain[node + 1] - gain[node]) / step),
    )
