"""Tensors with gaps, against NumPy on their observed entries."""

import numpy as np
import pytest
import reference
from oracle import (
    FLOATS,
    METHODS,
    assert_orthonormal,
    decaying,
    decibels,
    distance,
    in_passes,
    low_rank,
    normal,
    workload,
)
from scipy.ndimage import gaussian_filter

import tsketch

ROUTES = pytest.mark.parametrize("route", [tsketch.approximate, in_passes])
KINDS = ["land", "clouds", "random"]
A = decaying(np.random.default_rng(0), (30, 24, 5))
GAPS = np.random.default_rng(1).random(A.shape) < 0.2


def gaps_of(kind, shape):
    """A land mask of 30%, or clouds or random gaps of 20%."""
    (m, n, _), noise = shape, np.random.default_rng(0).standard_normal(shape)
    if kind == "land":
        field = np.broadcast_to(gaussian_filter(noise[:, :, :1], (m / 12, n / 12, 0)), shape)
        return field > np.quantile(field, 0.7)
    field = gaussian_filter(noise, (m / 20, n / 20, 0)) if kind == "clouds" else noise
    return field > np.quantile(field, 0.8)


def observed_error(a, gaps, near):
    return distance(a[~gaps], near[~gaps])


def checked_error(a, gaps, factors, slack=1e-6):
    """The error on the observed entries, which the result must have told."""
    near = factors.reconstruct()
    assert np.array_equal(np.isnan(near), gaps) and np.array_equal(factors.missing, gaps)
    error = observed_error(a, gaps, near)
    assert factors.rel_error == pytest.approx(error, rel=slack, abs=1e-14) and not factors.estimated
    return error


def t_svd(a, rank, transform="dct"):
    matrix = reference.transform_matrix(a, transform)
    u, s, v = np.linalg.svd(reference.transformed_slices(a, matrix), full_matrices=False)
    return np.einsum("ti,imn->mnt", np.linalg.inv(matrix), (u[:, :, :rank] * s[:, None, :rank]) @ v[:, :rank])


@ROUTES
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("name", "transform"), [("hall", "dct"), ("jasper", "u")])
def test_real_data_comes_within_half_a_decibel_of_the_t_svd_of_the_complete_tensor(
    name, transform, kind, route
):
    a = workload(name)[0][:80, :80, ::9]
    gaps = gaps_of(kind, a.shape)
    found = route(np.where(gaps, np.nan, a), 18, missing=np.nan, transform=transform)
    assert decibels(checked_error(a, gaps, found), observed_error(a, gaps, t_svd(a, 18, transform))) < 0.5


@ROUTES
@pytest.mark.parametrize("kind", KINDS)
def test_a_low_rank_is_found_down_to_its_noise(kind, route):
    rng = np.random.default_rng(0)
    a = low_rank(rng, (120, 100, 3), 3)
    a += 0.02 * a.std() * normal(rng, a.shape)
    gaps = gaps_of(kind, a.shape)
    best = observed_error(a, gaps, t_svd(a, 3))
    assert decibels(checked_error(a, gaps, route(a, 3, missing=gaps)), best) < 0.5
    found = route(a, None, tol=1.2 * best, missing=gaps)
    assert checked_error(a, gaps, found) <= 1.2 * best
    # A fit of the first fill to this tolerance takes ten times the true ranks.
    assert sum(found.ranks) <= 2 * 9


@ROUTES
@pytest.mark.parametrize("dtype", FLOATS)
@pytest.mark.parametrize("transform", ["dct", "dft", "u"])
def test_the_error_is_true_and_meets_the_tolerance(transform, dtype, route):
    a = decaying(np.random.default_rng(2), A.shape, dtype) + 0.01
    for goal in ({"rank": 4}, {"rank": None, "tol": 0.1}, {"rank": None, "tol": 1e-3}):
        found = route(a, **goal, missing=GAPS, transform=transform)
        assert checked_error(a, GAPS, found, 1e-3) <= goal.get("tol", 1)
        assert found.norm == pytest.approx(np.linalg.norm(a[~GAPS]), rel=1e-6)
        assert found.dtype == dtype
        assert_orthonormal(found)


@ROUTES
@pytest.mark.parametrize("dtype", [np.float64, np.complex128])
def test_the_error_is_true_under_a_matrix_that_is_not_unitary(dtype, route):
    matrix = np.eye(5) + 0.2 * normal(np.random.default_rng(3), (5, 5), dtype)
    assert checked_error(A, GAPS, route(A, 4, missing=GAPS, transform=matrix)) < 0.3
    with pytest.raises(ValueError, match="unitary"):
        route(A, None, tol=0.1, missing=GAPS, transform=matrix)


@ROUTES
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_what_lies_under_a_gap_and_how_it_is_marked_change_nothing(dtype, route):
    a = A.astype(dtype)
    expected = route(a, 4, missing=GAPS).to_bytes()
    for rubbish in (np.nan, np.inf, -np.finfo(dtype).max, -999.9):
        spoilt = np.where(GAPS, rubbish, a).astype(dtype)
        assert route(spoilt, 4, missing=GAPS).to_bytes() == expected
        assert route(spoilt, 4, missing=float(rubbish)).to_bytes() == expected


def test_neither_the_layout_nor_the_threads_change_the_result():
    a = decaying(np.random.default_rng(4), (150, 130, 8))
    gaps = gaps_of("clouds", a.shape)
    expected = tsketch.approximate(a, 5, missing=gaps, threads=1).to_bytes()
    assert tsketch.approximate(np.asfortranarray(a), 5, missing=gaps, threads=3).to_bytes() == expected


@ROUTES
@pytest.mark.parametrize("scale", [1e-200, 1e-9, 1e12, 1e200])
def test_the_scale_of_the_data_does_not_matter(scale, route):
    found = route(scale * A, 4, missing=GAPS)
    assert checked_error(scale * A, GAPS, found) == pytest.approx(
        route(A, 4, missing=GAPS).rel_error, rel=1e-3
    )


@ROUTES
@pytest.mark.parametrize("goal", [{"rank": 4}, {"rank": None, "tol": 0.05}], ids=["rank", "tol"])
def test_whole_tubes_rows_columns_and_slices_may_be_missing(goal, route):
    gaps = np.zeros(A.shape, bool)
    gaps[3, 4] = gaps[7] = gaps[:, 9] = gaps[:, :, 0] = gaps[:15, :, 2] = True
    found = route(np.where(gaps, np.nan, A), **goal, missing=np.nan)
    assert checked_error(A, gaps, found) <= goal.get("tol", 1.06 * observed_error(A, gaps, t_svd(A, 4)))
    assert np.abs(found.reconstruct(fill=True)).max() < 3 * np.abs(A).max()


@ROUTES
@pytest.mark.parametrize("goal", [{"rank": 2}, {"rank": 999}, {"rank": None, "tol": 1e-6}], ids=str)
@pytest.mark.parametrize("value", [0.0, 7.0])
def test_a_constant_and_a_single_entry_are_met_exactly(value, goal, route):
    a, all_but_one = np.full(A.shape, value), np.arange(A.size).reshape(A.shape) != 77
    for gaps in (GAPS, all_but_one):
        assert checked_error(a, gaps, route(a, **goal, missing=gaps)) < 1e-13


@ROUTES
def test_the_full_rank_gives_the_observed_entries_back(route):
    assert checked_error(A, GAPS, route(A, 999, missing=GAPS)) < 1e-13


@ROUTES
def test_a_marked_value_no_longer_hides_the_error_of_the_valid_pixels(route):
    a, gaps = 1 + A / A.std(), gaps_of("land", A.shape)
    marked = np.where(gaps, -9999, a)
    assert observed_error(a, gaps, route(marked, None, tol=0.01).reconstruct()) > 0.3
    assert checked_error(a, gaps, route(marked, None, tol=0.01, missing=-9999)) <= 0.01


@pytest.mark.parametrize("transform", ["dft", ("u", "dct")], ids=str)
@pytest.mark.parametrize("block_bytes", [None, 8000])
def test_gaps_keep_their_places_at_any_order_and_in_any_block(transform, block_bytes):
    a = np.moveaxis(decaying(np.random.default_rng(5), (21, 17, 12)).reshape(21, 17, 4, 3), (0, 1), (3, 1))
    gaps = np.random.default_rng(6).random(a.shape) < 0.2
    found = tsketch.approximate(
        a, 4, slice_axes=(3, 1), missing=gaps, transform=transform, block_bytes=block_bytes
    )
    assert checked_error(a, gaps, found) < 0.3
    offset, box = (1, 5, 1, 2), np.s_[1:3, 5:16, 1:3, 2:9]
    block = found.reconstruct(offset, a[box].shape)
    np.testing.assert_allclose(block, found.reconstruct()[box], atol=1e-12)
    measured = found.compare(np.where(gaps, np.inf, a)[box], offset)
    valid, residual = a[box][~gaps[box]], (a[box] - block)[~gaps[box]]
    assert measured.rel_error == pytest.approx(np.linalg.norm(residual) / np.linalg.norm(valid))
    assert measured.psnr == pytest.approx(10 * np.log10(np.max(valid**2) / np.mean(residual**2)))


def test_integers_get_the_values_of_the_model_at_the_gaps():
    a = np.where(GAPS, -1, np.rint(100 + 20 * A / A.std()).clip(0)).astype(np.int16)
    found = tsketch.approximate(a, 4, missing=-1)
    filled = found.reconstruct(fill=True)
    assert np.array_equal(np.where(GAPS, np.nan, filled), found.reconstruct(), equal_nan=True)
    assert np.array_equal(found.reconstruct(dtype=np.int16), np.rint(filled))


@pytest.mark.parametrize("kind", KINDS)
def test_a_truncated_result_keeps_its_gaps_and_estimates_its_error_on_the_rest(kind):
    a = decaying(np.random.default_rng(7), (60, 50, 4))
    gaps = gaps_of(kind, a.shape)
    found = tsketch.approximate(a, 10, missing=gaps)
    for lower, most in ((found.truncate(3), 1), (found.truncate(tol=0.2), 0.2)):
        error = observed_error(a, gaps, lower.reconstruct())
        assert lower.estimated and np.array_equal(lower.missing, gaps)
        assert found.rel_error < error <= most and lower.rel_error == pytest.approx(error, rel=0.02)


@pytest.mark.parametrize("method", METHODS)
def test_without_a_marked_entry_the_call_is_the_usual_one(method):
    expected = tsketch.approximate(A, 4, method=method).to_bytes()
    for missing in (np.nan, -9999, np.zeros(A.shape, bool)):
        assert tsketch.approximate(A, 4, method=method, missing=missing).to_bytes() == expected


@pytest.mark.parametrize("scale", [1, 1e200])
def test_passes_that_find_no_gap_give_the_usual_result(scale):
    assert in_passes(scale * A, 4, missing=np.nan).to_bytes() == in_passes(scale * A, 4).to_bytes()


@pytest.mark.parametrize("method", METHODS[1:])
def test_other_methods_name_the_one_that_takes_gaps(method):
    with pytest.raises(
        ValueError, match=f"{GAPS.sum()} missing entries, but method {method} cannot .* auto can"
    ):
        tsketch.approximate(A, 4, method=method, missing=GAPS)


@ROUTES
def test_what_cannot_be_approximated_is_refused(route):
    with pytest.raises(ValueError, match="all entries of a are missing"):
        route(np.full(A.shape, np.nan), 4, missing=np.nan)
    with pytest.raises(ValueError, match=r"\(30, 24, 4\), but must .* \(30, 24, 5\)"):
        route(A, 4, missing=GAPS[:, :, :4])
    spoilt, gaps = A.copy(), GAPS.copy()
    spoilt[17, 3, 2], gaps[17, 3, 2] = np.nan, False
    for missing in (None, -9999, gaps):
        with pytest.raises(ValueError, match=r"a\[17, 3, 2\] is NaN.*complete.*missing"):
            route(spoilt, 4, missing=missing)
