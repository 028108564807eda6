"""Seeded random shapes, strides, types and options against dense formulas."""

import numpy as np
import pytest
from oracle import (
    FLOATS,
    METHODS,
    OPERATORS,
    TRANSFORMS,
    assert_orthonormal,
    decaying,
    decibels,
    distance,
    epsilon,
    error,
    normal,
    optimum,
    reference,
    wide,
)

import tsketch

TYPES = [*FLOATS, np.uint8, np.int8, np.uint16, np.int16, np.uint32, np.int32, np.uint64, np.int64, np.bool_]


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def random_tensor(rng):
    shape, dtype = (*rng.integers(1, 70, 2), pick(rng, [1, 2, 3, 4, 7, 16, 17, 18])), pick(rng, TYPES)
    if dtype in FLOATS:
        return decaying(rng, shape, dtype, rng.uniform(0, 1))
    return rng.integers(0, 2 if dtype is np.bool_ else 100, shape).astype(dtype)


def scattered(rng, a):
    """The same values, unaligned, with gaps, and with the axes in any order and direction."""
    order, steps = rng.permutation(3), rng.choice([-2, -1, 1, 3], 3)
    shape = np.array(a.shape)[order] * np.abs(steps)
    store = np.zeros(shape.prod() * a.itemsize + 1, np.uint8)[1:].view(a.dtype).reshape(shape)
    view = store[tuple(slice(None, None, step) for step in steps)].transpose(np.argsort(order))
    view[...] = a
    return view


def random_options(rng, a):
    method, p = pick(rng, METHODS), a.shape[2]
    matrix = 2 * np.eye(p) + normal(rng, (p, p), pick(rng, [np.float64, np.complex128])) / (2 * p)
    choices = {
        "transform": ([*TRANSFORMS, matrix], METHODS),
        "operator": (OPERATORS, ["auto", "two-sided", "rt-svd", "t-sketch"]),
        "pilot": (["first", "mean", "none", a[:, :, -1]], ["auto", "two-sided"]),
        "safeguard": ([True, False], ["two-sided"]),
        "oversample": ([0, 3], ["auto", "two-sided", "rt-svd", "t-sketch"]),
        "power_iters": ([0, 1, 3], ["auto", "two-sided", "t-sketch"]),
    }
    given = {
        name: pick(rng, [None, *values]) for name, (values, methods) in choices.items() if method in methods
    }
    return {"method": method, "seed": int(rng.integers(1 << 40)), **given}


@pytest.mark.parametrize("seed", range(400))
def test_any_call_gives_consistent_factors_whatever_the_layout(seed):
    rng = np.random.default_rng(seed)
    a = random_tensor(rng)
    rank, options, eps = int(rng.integers(1, 40)), random_options(rng, a), epsilon(a.dtype)
    factors = tsketch.approximate(a, rank, **options)
    near = factors.reconstruct()
    assert factors.ranks == (min(rank, *a.shape[:2]),) * a.shape[2]
    assert_orthonormal(factors)

    matrix = factors.transform_matrix
    if matrix is None:
        dft = factors.transform == "dft"
        matrix = reference.transform_matrix(a, factors.transform) * (np.sqrt(a.shape[2]) if dft else 1)
    slices = [wide(q) @ c @ p.conj().T for q, c, p in map(factors.slice, range(a.shape[2]))]
    assert distance(np.stack(slices, axis=2) @ np.linalg.inv(matrix).T, near) < 200 * eps
    if not factors.estimated:
        assert factors.rel_error == pytest.approx(distance(a, near), rel=0.05, abs=200 * eps)

    again = tsketch.approximate(scattered(rng, a), rank, threads=1, **options).reconstruct()
    # Without the safeguard the core's least squares can be singular, and then amplify any rounding.
    if options["method"] != "two-sided" or options["safeguard"] is not False:
        assert distance(near, again) < 1e4 * eps

    offset = [int(rng.integers(extent)) for extent in a.shape]
    shape = [int(rng.integers(1, extent - start + 1)) for extent, start in zip(a.shape, offset, strict=True)]
    box = tuple(slice(start, start + extent) for start, extent in zip(offset, shape, strict=True))
    assert np.abs(factors.reconstruct(offset, shape) - near[box]).max() <= 100 * eps * np.abs(near).max()


@pytest.mark.parametrize("seed", range(60))
def test_boxes_in_any_order_and_merged_parts_give_the_sketch_of_the_whole(seed):
    rng = np.random.default_rng(seed)
    a = random_tensor(rng)
    rank = int(rng.integers(1, 12))
    options = {"transform": pick(rng, ["dct", "dft"]), "operator": pick(rng, OPERATORS), "seed": seed}
    options["pilot"] = pick(rng, ["none", a[:, :, 0]])
    parts = [tsketch.Sketch(a.shape, rank, dtype=a.dtype, **options) for _ in range(2)]
    cuts = [(0, int(rng.integers(extent + 1)), extent) for extent in a.shape]
    for corner in rng.permutation(list(np.ndindex(2, 2, 2))):
        box = tuple(slice(cut[side], cut[side + 1]) for cut, side in zip(cuts, corner, strict=True))
        pick(rng, parts).add(scattered(rng, a)[box], [side.start for side in box])
    parts[0].merge(parts[1])
    whole = tsketch.approximate(a, rank, method="two-sided", **options)
    assert distance(whole.reconstruct(), parts[0].finalize().reconstruct()) < 1e4 * epsilon(a.dtype)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("transform", TRANSFORMS)
def test_threads_and_memory_order_do_not_change_a_large_result(method, transform):
    a = decaying(np.random.default_rng(0), (520, 300, 3), power=0.5)
    one = tsketch.approximate(a, 70, method=method, transform=transform, threads=1)
    many = tsketch.approximate(np.asfortranarray(a), 70, method=method, transform=transform)
    assert distance(one.reconstruct(), many.reconstruct()) < 1e-11


@pytest.mark.parametrize("method", ["auto", "two-sided", "t-sketch"])
def test_many_power_iterations_in_single_precision_keep_converging(method):
    a = decaying(np.random.default_rng(1), (120, 100, 3), np.float32, 2.0)
    few, many = (error(a, tsketch.approximate(a, 20, method=method, power_iters=count)) for count in (2, 60))
    assert many < 1.05 * few
    assert decibels(many, optimum(a, 20)) < (0.01 if method == "auto" else 6)


@pytest.mark.parametrize("dtype", [np.uint8, np.int8, np.uint16, np.int64])
def test_integer_output_is_rounded_and_clamped(dtype):
    factors = tsketch.approximate(300 * normal(np.random.default_rng(2), (30, 20, 3)), 10)
    limits = np.iinfo(dtype)
    expected = np.clip(np.rint(factors.reconstruct()), limits.min, limits.max)
    assert np.array_equal(factors.reconstruct(dtype=dtype), expected)
