"""The paper's method and its baselines, against its table and against NumPy."""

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
    low_rank,
    optimum,
    reference,
    squares,
    workload,
)

import tsketch


def mean_gap(a, rank, best, seeds=3, **options):
    results = (tsketch.approximate(a, rank, seed=seed, **options) for seed in range(seeds))
    return np.mean([decibels(error(a, factors), best) for factors in results])


@pytest.mark.parametrize(
    ("printed", "options"),
    [
        (8.34, {"method": "t-sketch", "transform": "dft"}),
        (3.92, {"method": "t-sketch", "transform": "dft", "power_iters": 1}),
        (5.50, {"method": "two-sided", "safeguard": False}),
        (2.46, {"method": "two-sided", "safeguard": False, "power_iters": 1}),
        (4.64, {"method": "rt-svd", "transform": "dft"}),
    ],
)
def test_gaps_on_the_hall_video_are_the_papers(printed, options):
    a, rank = workload("hall")
    assert mean_gap(a, rank, optimum(a, rank), seeds=5, **options) == pytest.approx(printed, abs=0.7)


@pytest.mark.parametrize("transform", TRANSFORMS)
@pytest.mark.parametrize("operator", OPERATORS[:3])
def test_nine_variants_agree_with_numpy(transform, operator):
    a, rank = workload("hall")
    errors = [
        distance(a, reference.two_sided(a, rank, transform, operator, seed=seed).reconstruct())
        for seed in range(2)
    ]
    options = {"method": "two-sided", "safeguard": False, "transform": transform, "operator": operator}
    assert abs(mean_gap(a, rank, np.mean(errors), **options)) < 1


@pytest.mark.parametrize("dtype", FLOATS)
@pytest.mark.parametrize("transform", TRANSFORMS)
@pytest.mark.parametrize("shape", [(40, 31, 6), (35, 90, 17), (9, 8, 1), (6, 5, 402)])
def test_t_svd_equals_numpys(dtype, transform, shape):
    a = decaying(np.random.default_rng(1), shape, dtype)
    if transform == "u" and shape[2] > shape[0] * shape[1]:
        a = a[:, :, :20]
    expected = reference.t_svd(a.astype(np.result_type(dtype, float)), 3, transform).reconstruct()
    factors = tsketch.approximate(a, 3, method="t-svd", transform=transform)
    assert factors.reconstruct().dtype == dtype
    assert distance(expected, factors.reconstruct()) < 1000 * epsilon(dtype)
    assert factors.rel_error == pytest.approx(distance(a, expected), rel=1e-4)


@pytest.mark.parametrize("dtype", FLOATS)
@pytest.mark.parametrize("shape", [(216, 216), (225, 211), (203, 219), (330, 400)])
def test_large_svd_equals_numpys(dtype, shape):
    a = decaying(np.random.default_rng(1), (*shape, 1), dtype, 0.25)
    u, s, vh = np.linalg.svd(a[:, :, 0].astype(np.result_type(dtype, float)), full_matrices=False)
    assert distance(s, tsketch.singular_values(a)) < 50 * epsilon(dtype)
    for rank in (3, len(s)):
        factors = tsketch.approximate(a, rank, method="t-svd")
        expected = (u * s)[:, :rank] @ vh[:rank]
        assert distance(expected, factors.reconstruct()[:, :, 0]) < 1000 * epsilon(dtype)
        assert_orthonormal(factors)


@pytest.mark.parametrize("name", ["hall", "photo"])
def test_safeguard_gains_a_decibel(name):
    a, rank = workload(name)
    guarded, literal = (mean_gap(a, rank, 1, method="two-sided", safeguard=on) for on in (True, False))
    assert guarded < literal - 1


@pytest.mark.parametrize("name", ["hall", "photo"])
@pytest.mark.parametrize("level", [0, 128])
def test_black_or_flat_first_slice_is_as_good_as_no_pilot(name, level):
    a, rank = workload(name)
    a = a.copy()
    a[:, :, 0] = level
    guided, blind = (mean_gap(a, rank, 1, method="two-sided", pilot=pilot) for pilot in ("first", "none"))
    assert guided < blind + 0.7


@pytest.mark.parametrize("operator", OPERATORS)
@pytest.mark.parametrize("pilot", ["first", "mean", "none"])
def test_fast_decay_does_not_blow_up(operator, pilot):
    a = reference.poly_decay(2.0, n=400, p=6)
    best = np.linalg.norm(a[range(50, 400), range(50, 400)]) / np.linalg.norm(a)
    # Gaussian operators with no pilot lose 13 dB here, and a blow-up loses 100 or more.
    for seed in range(3):
        factors = tsketch.approximate(a, 50, method="two-sided", operator=operator, pilot=pilot, seed=seed)
        assert decibels(error(a, factors), best) < 25


@pytest.mark.parametrize("dtype", FLOATS)
@pytest.mark.parametrize("transform", TRANSFORMS)
@pytest.mark.parametrize("p", [4, 5])
@pytest.mark.parametrize("method", METHODS)
def test_exact_tubal_rank_is_recovered(dtype, transform, p, method):
    a = low_rank(np.random.default_rng(p), (90, 70, p), 6, dtype)
    for operator in [None] if method == "t-svd" else OPERATORS:
        factors = tsketch.approximate(a, 9, method=method, transform=transform, operator=operator)
        assert error(a, factors) < 500 * epsilon(dtype), operator
        assert factors.rel_error < 500 * epsilon(dtype)
        assert_orthonormal(factors)


@pytest.mark.parametrize("power", [0.25, 0.5, 1.5])
def test_mean_error_without_a_pilot_stays_under_the_bound(power):
    a, k = decaying(np.random.default_rng(2), (120, 100, 4), power=power), 10
    s, tails = 2 * k + 1, squares(a).sum(axis=0)[::-1].cumsum()[::-1]
    bound = (s - 1) / (s - k - 1) * min((k + rho - 1) / (k - rho - 1) * tails[rho] for rho in range(k - 1))
    options = {"method": "two-sided", "pilot": "none", "safeguard": False}
    mean = np.mean([error(a, tsketch.approximate(a, k, seed=seed, **options)) ** 2 for seed in range(30)])
    assert tails[k] < mean < bound


@pytest.mark.parametrize("name", ["hall", "jasper", "photo"])
@pytest.mark.parametrize("method", ["two-sided", "t-sketch"])
def test_one_pass_error_estimate_is_within_a_quarter(name, method):
    a, rank = workload(name)
    factors = tsketch.approximate(a, rank, method=method)
    assert factors.estimated
    assert factors.rel_error == pytest.approx(error(a, factors), rel=0.25)


@pytest.mark.parametrize("name", ["hall", "jasper", "photo"])
def test_t_svd_equals_numpys_on_real_data_also_with_a_large_mean(name):
    a, rank = workload(name)
    for b in (a, a + 300 * a.std()):
        expected = reference.t_svd(b, rank).reconstruct()
        factors = tsketch.approximate(b, rank, method="t-svd")
        assert distance(expected, factors.reconstruct()) < 1e-8
        assert factors.rel_error == pytest.approx(distance(b, expected), rel=1e-5)


@pytest.mark.parametrize("fall", [0.9, 0.7, 0.5, 0.2])
def test_t_svd_follows_a_spectrum_down_to_rounding(fall):
    rng, values = np.random.default_rng(8), fall ** np.arange(60)
    left, right = (np.linalg.qr(rng.standard_normal((rows, 60)))[0] for rows in (60, 75))
    a = ((left * values) @ right.T)[:, :, None]
    for rank in (5, 15, 30, 45, 59):
        best = np.linalg.norm(values[rank:]) / np.linalg.norm(values)
        factors = tsketch.approximate(a, rank, method="t-svd")
        assert distance(a, factors.reconstruct()) < best * (1 + 1e-6) + 1e-14
        assert factors.singular_values() == pytest.approx(values[:rank], rel=1e-9, abs=1e-14)
