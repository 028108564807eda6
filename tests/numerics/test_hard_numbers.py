"""Inputs on which randomised SVDs are known to fail, through every route into the library."""

import numpy as np
import pytest
from oracle import (
    FLOATS,
    METHODS,
    TRANSFORMS,
    assert_orthonormal,
    decaying,
    distance,
    epsilon,
    error,
    in_passes,
    low_rank,
    normal,
    optimum,
    streamed,
    wide,
)

import tsketch


def in_memory(**fixed):
    return lambda a, rank, **options: tsketch.approximate(a, rank, **fixed, **options)


ROUTES = {method: in_memory(method=method) for method in METHODS} | {
    "iterated": in_memory(method="two-sided", power_iters=2, pilot="mean"),
    "stream": streamed,
    "passes": in_passes,
}
pytestmark = [
    pytest.mark.parametrize("route", ROUTES.values(), ids=list(ROUTES)),
    pytest.mark.parametrize("transform", TRANSFORMS),
    pytest.mark.parametrize("dtype", FLOATS),
]


def assert_recovered(a, factors):
    assert error(a, factors) < 2000 * epsilon(a.dtype)
    assert factors.rel_error < 2000 * epsilon(a.dtype)
    assert_orthonormal(factors)


def test_zero_tensor_gives_zero(route, transform, dtype):
    factors = route(np.zeros((20, 30, 4), dtype), 5, transform=transform)
    assert factors.rel_error == 0 and not factors.reconstruct().any()
    assert_orthonormal(factors)


def test_rank_deficient_tensors_are_recovered(route, transform, dtype):
    rng = np.random.default_rng(0)
    grey, spike = low_rank(rng, (80, 90, 1), 4, dtype), np.zeros((80, 90, 3), dtype)
    spike[17, 3, 2] = 5
    for a in (
        np.repeat(grey, 3, axis=2),
        np.full((80, 90, 4), 7, dtype),
        grey * np.array([0, 1, -1], dtype),
        spike,
    ):
        assert_recovered(a, route(a, 20, transform=transform))


def test_full_rank_is_exact_in_every_shape(route, transform, dtype):
    rng = np.random.default_rng(1)
    for shape in [
        (1, 1, 1),
        (1, 9, 3),
        (9, 1, 2),
        (1, 1, 13),
        (12, 12, 2),
        (3000, 3, 2),
        (3, 3000, 3),
        (3, 2, 61),
    ]:
        a = normal(rng, shape, dtype)
        factors = route(a, 50, transform=transform)
        assert factors.ranks == (min(shape[:2]),) * shape[2]
        assert_recovered(a, factors)


def test_core_wider_than_the_slice_is_harmless(route, transform, dtype):
    a = low_rank(np.random.default_rng(2), (25, 18, 3), 12, dtype)
    assert_recovered(a, route(a, 15, transform=transform))


def test_scale_near_the_ends_of_the_range_changes_nothing(route, transform, dtype):
    a, limits = decaying(np.random.default_rng(3), (40, 30, 4), dtype), np.finfo(dtype)
    plain = route(a, 6, transform=transform)
    for exponent in (limits.maxexp - 12, limits.maxexp // 2 + 4, limits.minexp // 2 - 4, limits.minexp + 24):
        scaled = a * limits.dtype.type(2.0**exponent)
        factors = route(scaled, 6, transform=transform)
        assert error(scaled, factors) == pytest.approx(error(a, plain), rel=0.01), exponent
        assert factors.rel_error == pytest.approx(plain.rel_error, rel=0.01), exponent


def test_subnormal_input_is_approximated(route, transform, dtype):
    a = low_rank(np.random.default_rng(4), (40, 30, 3), 3, dtype) * np.finfo(dtype).tiny
    near = route(a, 5, transform=transform).reconstruct()
    assert distance(wide(a) * 2.0**100, wide(near) * 2.0**100) < 1e4 * epsilon(dtype)


def test_one_huge_element_is_not_lost(route, transform, dtype):
    a = normal(np.random.default_rng(5), (40, 30, 3), dtype)
    a[31, 7, 1] = np.finfo(dtype).max / 1e4
    assert_recovered(a, route(a, 3, transform=transform))


def test_small_signal_on_a_large_offset_is_kept(route, transform, dtype):
    signal = low_rank(np.random.default_rng(6), (70, 60, 4), 5, dtype)
    a = (signal / np.abs(signal).std() + 1e-4 / epsilon(dtype)).astype(dtype)
    assert_recovered(a, route(a, 8, transform=transform))
    assert distance(a - a.mean(), route(a, 8, transform=transform).reconstruct() - a.mean()) < 0.05


@pytest.mark.parametrize(("value", "name"), [(np.nan, "NaN"), (np.inf, "Inf"), (-np.inf, "-Inf")])
def test_value_that_is_not_finite_is_reported_with_its_index(route, transform, dtype, value, name):
    for index in [(0, 0, 0), (17, 23, 2), (39, 29, 3)]:
        a = np.ones((40, 30, 4), dtype)
        a[index] = complex(1, value) if a.dtype.kind == "c" else value
        with pytest.raises(ValueError, match=rf"a\[{index[0]}, {index[1]}, {index[2]}\] is {name}"):
            route(a, 3, transform=transform)


def test_error_is_never_below_the_optimum(route, transform, dtype):
    a = decaying(np.random.default_rng(7), (60, 50, 7), dtype)
    factors = route(a, 8, transform=transform)
    assert 0.95 < error(a, factors) / optimum(a, 8, transform) < 6
    assert factors.rel_error == pytest.approx(error(a, factors), rel=0.35)
