"""Tensors and measures that the tests of the binding share."""

import subprocess
import sys
import textwrap

import numpy as np
import pytest


def decaying(shape=(60, 45, 6), dtype=np.float64, seed=0):
    """Slices with falling singular values and a common part, from 0 to 100 so that every type holds them."""
    rng = np.random.default_rng(seed)
    m, n, p = shape
    r = min(m, n, 24)

    def real():
        cores = (1 + 0.3 * rng.standard_normal((r, p))) / np.arange(1, r + 1)[:, None]
        a = (rng.standard_normal((m, 1, r)) * rng.standard_normal((n, r))) @ cores
        a += 0.05 * rng.standard_normal(shape)
        return 100 * (a - a.min()) / np.ptp(a)

    return (real() + 1j * real() if np.dtype(dtype).kind == "c" else real()).astype(dtype)


def video():
    """Frames x rows x columns x colours."""
    return np.ascontiguousarray(np.moveaxis(decaying((40, 30, 12)).reshape(40, 30, 4, 3), 2, 0))


def distance(found, expected):
    """Relative, in the Frobenius norm. Each is an array or a result."""
    found, expected = (x.reconstruct() if hasattr(x, "reconstruct") else x for x in (found, expected))
    assert found.shape == expected.shape
    expected = expected.astype(complex)
    return np.sqrt(np.sum(np.abs(found - expected) ** 2) / np.sum(np.abs(expected) ** 2))


def decibels_below(factors, best, a):
    return 20 * np.log10(distance(factors, a) / distance(best, a))


linux_only = pytest.mark.skipif(sys.platform != "linux", reason="it measures or limits memory as Linux does")
unix_only = pytest.mark.skipif(sys.platform == "win32", reason="Windows has neither fork nor timer signals")


def run_python(code, **options):
    """Runs `code` in a fresh interpreter, which must succeed and keep stderr empty. Returns its output."""
    command = [sys.executable, "-c", textwrap.dedent(code)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, **options)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.strip()
