"""The default method, tolerances and truncation, against the exact optimum."""

import numpy as np
import pytest
from oracle import (
    FLOATS,
    OPERATORS,
    TRANSFORMS,
    assert_orthonormal,
    decaying,
    decibels,
    distance,
    epsilon,
    error,
    low_rank,
    normal,
    optimum,
    reference,
    squares,
    workload,
)

import tsketch


def fewest_vectors(shares, tol):
    return int(np.sum(np.sort(shares, axis=None).cumsum() > tol**2))


def black_start(a):
    return a * (np.arange(a.shape[2]) > 0)


def zero_mean(a):
    return a - a.mean(axis=2, keepdims=True)


@pytest.mark.parametrize("name", ["hall", "jasper", "photo"])
@pytest.mark.parametrize("change", [np.asarray, black_start, zero_mean])
def test_auto_is_within_a_decibel_and_knows_its_error(name, change):
    a, usual = workload(name)
    a = change(a)
    shares = squares(a)
    for rank in (1, 4, usual // 2, usual, 3 * usual):
        for dtype in (np.float64, np.float32):
            factors = tsketch.approximate(a.astype(dtype), rank, seed=rank)
            found = error(a, factors)
            assert decibels(found, np.sqrt(shares[:, rank:].sum())) < 1, (rank, dtype)
            assert factors.rel_error == pytest.approx(found, rel=0.05)


@pytest.mark.parametrize("dtype", FLOATS)
@pytest.mark.parametrize("transform", TRANSFORMS)
@pytest.mark.parametrize("power", [0.0, 0.3, 1.0, 2.0])
def test_auto_is_within_a_decibel_on_any_decay(dtype, transform, power):
    a = decaying(np.random.default_rng(3), (130, 100, 5), dtype, power)
    shares = squares(a, transform)
    for rank, operator in zip((2, 12, 40, 80), OPERATORS, strict=True):
        factors = tsketch.approximate(a, rank, transform=transform, operator=operator)
        best = np.hypot(np.sqrt(shares[:, rank:].sum()), 8 * epsilon(dtype))
        assert decibels(error(a, factors), best) < 1, rank
        assert_orthonormal(factors)


@pytest.mark.parametrize("power", [0.5, 1.0])
def test_auto_is_within_a_decibel_near_full_rank(power):
    a = reference.poly_decay(power, 200)
    shares = squares(a)
    for rank in (120, 150, 165, 180, 190):
        assert decibels(error(a, tsketch.approximate(a, rank)), np.sqrt(shares[:, rank:].sum())) < 1, rank


@pytest.mark.parametrize("name", ["hall", "jasper", "photo"])
def test_two_products_are_as_accurate_as_algorithm_2(name):
    a, rank = workload(name)
    second = distance(a, reference.two_sided(a, rank, power_iters=1).reconstruct())
    assert error(a, tsketch.approximate(a, rank, power_iters=0)) <= second


@pytest.mark.parametrize("dtype", FLOATS)
@pytest.mark.parametrize("method", ["auto", "t-svd", "rt-svd"])
def test_error_is_honest_down_to_rounding(dtype, method):
    rng = np.random.default_rng(4)
    signal, noise = low_rank(rng, (150, 120, 4), 8, dtype), normal(rng, (150, 120, 4), dtype)
    noise *= np.linalg.norm(signal) / np.linalg.norm(noise)
    for level in 10.0 ** -np.arange(1, 18):
        a = (signal + level * noise).astype(dtype)
        factors = tsketch.approximate(a, 8, method=method)
        found = error(a, factors)
        if found > 100 * epsilon(dtype):
            assert factors.rel_error == pytest.approx(found, rel=0.05, abs=0), level
        else:
            assert found / 4 < factors.rel_error < 4 * max(found, 2 * epsilon(dtype)), level


def smooth():
    x, y, z = np.meshgrid(*[np.linspace(0, 1, size) for size in (160, 140, 9)], indexing="ij")
    return 1 / (0.05 + np.sqrt((x - 0.3) ** 2 + (y - z) ** 2 + 0.001))


INPUTS = {
    "smooth": smooth,
    "complex": lambda: decaying(np.random.default_rng(5), (90, 110, 4), np.complex128, 3.0),
    "diagonal": lambda: reference.poly_decay(2.0, n=200, p=5),
}


@pytest.mark.parametrize("name", ["hall", "jasper", "photo", *INPUTS])
@pytest.mark.parametrize("transform", ["dct", "dft"])
def test_tol_is_met_with_few_more_vectors_than_the_optimum(name, transform):
    a = INPUTS[name]() if name in INPUTS else workload(name)[0]
    shares = squares(a, transform)
    for tol in (0.5, 0.2, 0.1, 0.05, 0.02, 1e-2, 3e-3, 1e-3, 1e-4, 1e-6, 1e-8, 1e-10):
        fewest = fewest_vectors(shares, tol)
        # A conjugate pair is kept or dropped whole.
        pair = transform == "dft"
        for method in ("auto", "t-svd") if tol in (0.1, 1e-3, 1e-10) else ("auto",):
            factors = tsketch.approximate(a, tol=tol, transform=transform, method=method)
            assert error(a, factors) <= tol and factors.rel_error <= tol, (method, tol)
            assert sum(factors.ranks) <= (1.15 if method == "auto" else 1.001) * fewest + pair, (method, tol)


@pytest.mark.parametrize("method", ["auto", "t-svd"])
def test_tol_in_single_precision_is_met_or_refused(method):
    a = smooth().astype(np.float32)
    for tol in (0.1, 1e-2, 1e-3, 1e-4, 1e-5):
        assert error(a, tsketch.approximate(a, tol=tol, method=method)) <= tol
    with pytest.raises(ValueError, match="float32 cannot reach"):
        tsketch.approximate(a, tol=1e-7, method=method)


def test_tol_leaves_slices_that_hold_nothing_empty():
    a = np.repeat(smooth()[:, :, :1], 4, axis=2)
    factors = tsketch.approximate(a, tol=1e-3)
    assert factors.ranks[0] > 0 and factors.ranks[1:] == (0, 0, 0)
    assert error(a, factors) <= 1e-3


@pytest.mark.parametrize("dtype", FLOATS)
@pytest.mark.parametrize("transform", TRANSFORMS)
def test_truncating_an_exact_result_gives_the_optimum(dtype, transform):
    a = decaying(np.random.default_rng(6), (50, 40, 5), dtype)
    factors = tsketch.approximate(a, 30, method="t-svd", transform=transform)
    lower = factors.truncate(7)
    assert error(a, lower) == pytest.approx(optimum(a, 7, transform), rel=1e-3)
    assert lower.rel_error == pytest.approx(error(a, lower), rel=1e-3)
    looser = factors.truncate(tol=0.05)
    assert error(a, looser) <= 0.05
    assert sum(looser.ranks) <= fewest_vectors(squares(a, transform), 0.05) + 1


@pytest.mark.parametrize("dtype", FLOATS)
@pytest.mark.parametrize("transform", TRANSFORMS)
def test_svd_form_multiplies_back_and_has_fixed_signs(dtype, transform):
    a = decaying(np.random.default_rng(7), (30, 24, 6), dtype)
    factors = tsketch.approximate(a, tol=0.05, transform=transform)
    matrix = factors.transform_matrix if transform == "u" else reference.transform_matrix(a, transform)
    matrix = matrix * (np.sqrt(6) if transform == "dft" else 1)
    u, s, v = (reference.transformed_slices(part, matrix) for part in factors.svd())
    expected = reference.transformed_slices(factors.reconstruct(), matrix)
    assert distance(expected, u @ s @ v.conj().transpose(0, 2, 1)) < 100 * epsilon(dtype)
    for columns, rank in zip(u, factors.ranks, strict=True):
        largest = columns[np.abs(columns).argmax(axis=0), range(columns.shape[1])][:rank]
        assert np.all(largest.real > 0) and np.all(np.abs(largest.imag) < 100 * epsilon(dtype))


def test_the_documented_options_mend_the_last_singular_values():
    rng = np.random.default_rng(9)
    a = low_rank(rng, (400, 300, 3), 10) + 0.01 * normal(rng, (400, 300, 3))
    exact = tsketch.singular_values(a)[39]
    assert 0.7 < tsketch.approximate(a, 40).singular_values()[39] / exact < 0.9
    assert tsketch.approximate(a, 40, oversample=20, power_iters=3).singular_values()[39] > 0.97 * exact
