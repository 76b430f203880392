"""Polarimetric truth from its definitions: scattering matrices, and LAPACK's eigenvectors."""

import numpy as np

from tests.support import rasters

PAIRS = [(0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2)]


def channels(shape, seed=0):
    """Correlated speckle in `hh`, `hv`, `vh` and `vv`, with HV and VH a little different."""
    random = np.random.default_rng(seed)
    a, b, c, d = random.normal(size=(4, *shape)) + 1j * random.normal(size=(4, *shape))
    hv = 0.2 * c + 0.1j * a
    values = {"hh": a, "hv": hv + 0.02 * d, "vh": hv - 0.03 * d, "vv": (0.5 + 0.3j) * a + 0.4 * b}
    return {name: channel.astype("complex64") for name, channel in values.items()}


def outer(*vector):
    """The matrices (..., 3, 3) of a scattering vector."""
    k = np.stack(vector, axis=-1).astype(complex)
    return k[..., :, None] * k[..., None, :].conj()


def coherency(hh, hv, vh, vv):
    return outer(hh + vv, hh - vv, hv + vh) / 2


def read_matrix(folder, letter):
    """(rows, cols, 3, 3) from a folder of `t11.tif` and the rest; `letter` may have a prefix."""
    return assembled(lambda name: rasters.read(folder / f"{letter}{name}.tif"))


def san_francisco_t3(samples):
    def plane(name):
        return np.fromfile(samples / f"airsar-san-francisco-t3/T{name}.bin", "<f4").reshape(512, 512)

    return assembled(lambda n: plane(n) if n[0] == n[1] else plane(f"{n}_real") + 1j * plane(f"{n}_imag"))


def assembled(element):
    upper = {(i, j): element(f"{i + 1}{j + 1}") for i, j in PAIRS}
    rows = [[upper[i, j] if i <= j else upper[j, i].conj() for j in range(3)] for i in range(3)]
    return np.moveaxis(np.array(rows, complex), (0, 1), (-2, -1))


def planes(matrices):
    """(9, ...) in the order of the product's arrays."""
    parts = [matrices[..., i, j] for i, j in PAIRS]
    return np.array(
        [*(p.real for p in parts[:3]), *(v for p in parts[3:] for v in (p.real, p.imag))], "float32"
    )


def span(matrices):
    return np.trace(matrices, axis1=-2, axis2=-1).real


def error_of_span(found, expected):
    return np.max(np.abs(found - expected) / span(expected)[..., None, None])


def cloude_pottier(t3):
    values, vectors = np.linalg.eigh(t3)
    shares = np.maximum(values, 1e-300) / np.maximum(values, 0).sum(axis=-1, keepdims=True)
    entropy = -(shares * np.log(shares)).sum(axis=-1) / np.log(3)
    alpha = np.degrees(shares * np.arccos(np.minimum(np.abs(vectors[..., 0, :]), 1))).sum(axis=-1)
    return entropy, (shares[..., 1] - shares[..., 0]) / (shares[..., 1] + shares[..., 0]), alpha
