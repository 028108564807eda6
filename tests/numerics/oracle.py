"""Dense NumPy yardsticks, and the inputs of the numerical tests."""

import functools

import numpy as np
import pytest
import reference

import tsketch

METHODS = ["auto", "two-sided", "t-svd", "rt-svd", "t-sketch"]
TRANSFORMS = ["dct", "dft", "u"]
OPERATORS = ["gaussian", "srht", "count", "sparse-sign"]
FLOATS = [np.complex128, np.complex64, np.float64, np.float32]


@functools.cache
def workload(name):
    if reference.DATA is None and name not in ("slow", "fast"):
        pytest.skip("TSKETCH_DATA does not name the folder of real inputs")
    a, rank = reference.workload(name)
    # A third of the photo in each direction keeps the dense yardsticks quick.
    return (a[::3, ::3].copy(), rank // 3) if name == "photo" else (a, rank)


def wide(a):
    return np.asarray(a, np.result_type(a, np.float64))


def epsilon(dtype):
    return float(np.finfo(dtype if np.issubdtype(dtype, np.inexact) else np.float64).eps)


def distance(a, b):
    """|a - b| / |a|, at any scale."""
    peak = max(np.abs(wide(a).real).max(), np.abs(wide(a).imag).max())
    if peak == 0:
        return float(np.abs(b).max())
    a, b = wide(a) / peak, wide(b) / peak
    return np.linalg.norm(a - b) / np.linalg.norm(a)


def error(a, factors):
    return distance(a, factors.reconstruct())


def squares(a, transform="dct"):
    """The squared singular values of each transformed slice, as shares of |a|^2."""
    a = wide(a)
    values = np.linalg.svd(
        reference.transformed_slices(a, reference.transform_matrix(a, transform)), compute_uv=False
    )
    return values**2 / np.sum(values**2)


def optimum(a, rank, transform="dct"):
    return np.sqrt(squares(a, transform)[:, rank:].sum())


def decibels(found, best):
    return 20 * np.log10(found / best)


def normal(rng, shape, dtype=np.float64):
    values = rng.standard_normal(shape)
    if np.issubdtype(dtype, np.complexfloating):
        values = values + 1j * rng.standard_normal(shape)
    return values.astype(dtype)


def low_rank(rng, shape, rank, dtype=np.float64, weights=1.0):
    """Slices that share their spaces, so that the tubal rank is `rank` under every transform."""
    m, n, p = shape
    kind = np.result_type(dtype, np.float64)
    left, right = (np.linalg.qr(normal(rng, (rows, rank), kind))[0] for rows in (m, n))
    cores = normal(rng, (p, rank, rank), kind) * weights * np.reshape(weights, (-1, 1))
    return np.ascontiguousarray((left @ cores @ right.T).transpose(1, 2, 0), dtype)


def decaying(rng, shape, dtype=np.float64, power=1.0):
    rank = min(shape[:2])
    return low_rank(rng, shape, rank, dtype, np.arange(1.0, rank + 1) ** -power)


def assert_orthonormal(factors):
    for index in range(factors.shape[2]):
        q, _, p = factors.slice(index)
        for basis in (q, p):
            gram = wide(basis).conj().T @ wide(basis)
            assert np.abs(gram - np.eye(len(gram))).max(initial=0) < 500 * epsilon(basis.dtype)


def streamed(a, rank, **options):
    sketch = tsketch.Sketch(a.shape, rank, dtype=a.dtype, **options)
    for t in range(a.shape[2]):
        sketch.add(a[:, :, t], (0, 0, t))
    return sketch.finalize()


def in_passes(a, rank, **options):
    passes, half = tsketch.Passes(a.shape, rank, dtype=a.dtype, **options), a.shape[0] // 2
    while not passes.done:
        passes.add(a[half:], (half, 0, 0))
        passes.add(a[:half], (0, 0, 0))
        passes.advance()
    return passes.finish()
