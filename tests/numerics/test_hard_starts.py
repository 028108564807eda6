"""`auto` where its quick starts mislead: unrelated neighbours, and unrelated slices."""

import functools

import numpy as np
import pytest
from oracle import assert_orthonormal, decibels, distance, error, normal, reference, squares

import tsketch

# Shapes and ranks for each start: coarse at a high and at a low rank, and shared by few and by many slices.
CASES = [((270, 330, 3), 72), ((520, 400, 2), 64), ((130, 110, 3), 20), ((70, 90, 12), 12)]


@functools.cache
def picture(shape):
    """Values from 0 to 255 with a spectrum like a photograph's, in slices that resemble each other."""
    rng = np.random.default_rng(11)
    rows, cols = np.meshgrid(*map(np.fft.fftfreq, shape[:2]), indexing="ij")
    falling = (np.hypot(rows, cols) + 1 / shape[0])[:, :, None] ** -1.5
    fields = np.fft.ifft2(normal(rng, shape, complex) * falling, axes=(0, 1)).real
    a = fields[:, :, :1] + 0.2 * fields
    return (a - a.min()) * (255 / np.ptp(a))


def checkerboard(a):
    return a * (-1.0) ** np.add.outer(*map(np.arange, a.shape[:2]))[:, :, None]


def shuffled(a, rng):
    return a[rng.permutation(a.shape[0])][:, rng.permutation(a.shape[1])]


def hidden_block(a, _):
    """Sums of neighbours cancel a quarter, which shares neither rows nor columns with the rest."""
    m, n = (extent // 4 * 2 for extent in a.shape[:2])
    b = a.copy()
    b[:m, n:], b[m:, :n], b[m:, n:] = 0, 0, 0.3 * checkerboard(a[m:, n:] - a.mean())
    return b


def diagonal_slices(a, rng):
    """Each transformed slice is diagonal, and has its large entries in half the places of the first."""
    m, n, p = a.shape
    slices, places = np.zeros(a.shape), np.arange(min(m, n))
    for t in range(p):
        order = places.copy()
        order[1::2] = rng.permutation(order[1::2])
        slices[order, order, t] = 1 / (1 + places) / (1 + 0.1 * t)
    return slices @ reference.transform_matrix(a, "dct")


CHANGES = {
    "as it is": lambda a, _: a,
    "shuffled": shuffled,
    "checkerboard": lambda a, _: checkerboard(a),
    "faint checkerboard": lambda a, _: a + 0.03 * checkerboard(a[::-1, ::-1]),
    "faint centred checkerboard": lambda a, _: a + 0.2 * checkerboard(a[::-1, ::-1] - a.mean()),
    "faint shuffled copy": lambda a, rng: a + 0.1 * shuffled(a, rng),
    "striped": lambda a, rng: (
        a * rng.choice([0.0, 1.0], (1, a.shape[1], 1)) + 20 * normal(rng, (len(a), 1, 1))
    ),
    "hot pixels": lambda a, rng: a + 2000 * (rng.random(a.shape) < 3e-4),
    "mean of 300": lambda a, _: 300 + (a - a.mean()) / a.std(),
    "noise about 300": lambda a, rng: 300 + normal(rng, a.shape),
    "noise": lambda a, rng: normal(rng, a.shape),
    "hidden block": hidden_block,
    "diagonal slices": diagonal_slices,
    "complex": lambda a, _: a + 1j * a[::-1],
}


@pytest.mark.parametrize(("shape", "rank"), CASES)
@pytest.mark.parametrize("change", CHANGES)
def test_rank_and_tol_are_met_whatever_neighbours_say(shape, rank, change):
    a = CHANGES[change](picture(shape), np.random.default_rng(12))
    single = a.astype(np.complex64 if np.iscomplexobj(a) else np.float32)
    for b, transform in ((a, "dct"), (single, "dct"), (a, "dft")):
        best = np.sqrt(squares(b, transform)[:, rank:].sum())
        factors = tsketch.approximate(b, rank, transform=transform)
        found = error(b, factors)
        assert decibels(found, best) < 1, (b.dtype, transform)
        assert factors.rel_error == pytest.approx(found, rel=0.02)
        assert_orthonormal(factors)
    assert error(a, tsketch.approximate(a, tol=best)) <= best


@pytest.mark.parametrize(("shape", "rank"), CASES)
def test_a_start_depends_on_neither_threads_nor_memory_order(shape, rank):
    a = picture(shape)
    expected = tsketch.approximate(a, rank, threads=1).reconstruct()
    assert distance(expected, tsketch.approximate(np.asfortranarray(a), rank).reconstruct()) < 1e-12


@pytest.mark.parametrize("rank", [10, 20, 30, 45, 64])
def test_small_errors_of_a_smooth_field_are_reached_and_known(rank):
    x, y, z = np.meshgrid(*[np.linspace(0, 1, size) for size in (240, 200, 5)], indexing="ij")
    a = 1 / (0.05 + np.sqrt((x - 0.3 * z - 0.2 * y) ** 2 + (y - z) ** 2 + 0.001))
    for b in (a, np.concatenate([a, a[::-1]], axis=2)):
        factors = tsketch.approximate(b, rank)
        found = error(b, factors)
        assert decibels(found, np.sqrt(squares(b)[:, rank:].sum())) < 1
        assert factors.rel_error == pytest.approx(found, rel=0.02, abs=0)


@pytest.mark.parametrize("p", [54, 60, 63, 72, 75, 81, 100, 198, 300, 512, 1000])
@pytest.mark.parametrize("dtype", [np.float32, np.complex128])
def test_the_factored_dct_of_long_tubes_equals_its_definition(p, dtype):
    a = normal(np.random.default_rng(p), (13, 11, p), dtype)
    expected = a @ reference.transform_matrix(a, "dct").T
    slack = 50 * np.finfo(dtype).eps
    assert distance(expected, tsketch.forward(a)) < slack
    assert distance(a, tsketch.backward(expected.astype(dtype))) < slack
