"""Completion and robust PCA against the truth, and against the NumPy statement of the published methods."""

from dataclasses import replace

import numpy as np
import pytest
import reference
import scipy.ndimage
from oracle import FLOATS, distance, normal, workload

import recovery
import tsketch
from recovery import with_gaps, with_outliers

JOBS = {"complete": with_gaps, "robust_pca": with_outliers}
EXACT = {"smooth": (), "transform": "dct", "tol": 1e-8}
pytestmark = pytest.mark.filterwarnings("error")


def blurred(shape, width=3.0, seed=0):
    """A random tensor in [0, 1] that is smooth along the axes where `width` is not 0."""
    a = scipy.ndimage.gaussian_filter(np.random.default_rng(seed).standard_normal(shape), width)
    return (a - a.min()) / np.ptp(a)


def low_rank(shape, rank, dtype=np.float64, transform="dct"):
    rng, (m, n, *tubes) = np.random.default_rng(0), shape
    left, right = normal(rng, (m, rank, *tubes), dtype), normal(rng, (rank, n, *tubes), dtype)
    a = tsketch.product(left, right, transform=transform)
    return a / a.std()


def with_spikes(a, share=0.05, size=30):
    rng = np.random.default_rng(1)
    return (a + size * rng.choice([-1, 0, 1], a.shape, p=[share / 2, 1 - share, share / 2])).astype(a.dtype)


# What `recovery.LEARNED` reaches, in dB. The benchmark has the larger cases.
@pytest.mark.parametrize(
    ("name", "job", "learned"),
    [
        ("thumb", "complete", 32.14),
        ("hall", "complete", 38.46),
        ("thumb", "robust_pca", 33.70),
    ],
)
def test_on_real_data_the_defaults_match_the_learned_transform_in_numpy(name, job, learned):
    workload("hall")
    truth = recovery.clean(name)
    spoilt = JOBS[job](truth)
    r = getattr(tsketch, job)(spoilt)
    assert r.converged
    assert r.smooth == recovery.smooth_axes(truth)
    assert reference.psnr(truth, r.tensor) > learned - 0.2
    if job == "complete":
        gaps = np.isnan(spoilt)
        assert r.holdout_error == pytest.approx(distance(truth[gaps], r.tensor[gaps]), rel=0.2)


@pytest.mark.parametrize("job", JOBS)
def test_on_generated_data_the_defaults_match_the_learned_transform_in_numpy(job):
    truth = blurred((30, 36, 12)) + 0.005 * normal(np.random.default_rng(3), (30, 36, 12))
    spoilt = JOBS[job](truth)
    theirs = getattr(recovery, job)(spoilt, (0, 1, 2), recovery.LEARNED)
    assert reference.psnr(truth, getattr(tsketch, job)(spoilt).tensor) > reference.psnr(truth, theirs) - 0.2


def test_the_tensor_of_the_papers_is_recovered_exactly():
    truth = recovery.low_tubal_rank(60, 4)
    assert distance(truth, tsketch.complete(with_gaps(truth, 0.55), **EXACT).tensor) < 1e-6
    assert distance(truth, tsketch.robust_pca(with_spikes(truth, 0.1, 1), **EXACT).tensor) < 1e-6


@pytest.mark.parametrize("dtype", FLOATS)
@pytest.mark.parametrize(
    ("shape", "transform"), [((40, 50, 6), "dft"), ((50, 40, 5), "dct"), ((40, 40, 3, 4), "dft")]
)
def test_low_rank_is_recovered_in_every_type_and_order(dtype, shape, transform):
    truth, options = low_rank(shape, 2, dtype, transform), EXACT | {"transform": transform}
    spiked = with_spikes(truth)
    filled, split = (
        tsketch.complete(with_gaps(truth, 0.3), **options),
        tsketch.robust_pca(with_gaps(spiked, 0.05), **options),
    )
    for r in (filled, split):
        assert r.tensor.dtype == dtype
        assert distance(truth, r.tensor) < 1e-5
    gaps = np.isnan(with_gaps(spiked, 0.05))
    np.testing.assert_allclose(split.outliers, np.where(gaps, 0, spiked - truth), atol=1e-3)


@pytest.mark.parametrize(("job", "smooth"), [("complete", (0, 1)), ("robust_pca", ())])
def test_with_a_tol_the_result_is_the_minimum_of_the_convex_problem(job, smooth):
    a = JOBS[job](blurred((14, 12, 4), 1.5), 0.4)
    # The solver measures from the median, and the NumPy code from the mean: make them the same.
    a = np.concatenate([a, 1 - a[::-1]]) - 0.5
    theirs = getattr(recovery, job)(a, smooth, replace(recovery.QUICK, steps=1500))
    ours = getattr(tsketch, job)(a, smooth=smooth, transform="dct", tol=1e-5, max_steps=5000).tensor

    def cost(x):
        terms = [recovery.difference(x, axis, False) for axis in smooth] or [x]
        return np.mean([tsketch.nuclear_norm(term) for term in terms]) + np.nansum(np.abs(a - x)) / np.sqrt(
            28
        )

    assert cost(ours) == pytest.approx(cost(theirs), rel=1e-3)


def test_the_default_weight_is_that_of_the_papers_and_a_lower_one_finds_more():
    a = with_outliers(blurred((20, 25, 6)))
    for transform, gain in (("dct", 1), ("dft", 6), (2 * np.eye(6), 4)):
        default, same, lower = (
            tsketch.robust_pca(a, transform=transform, weight=share and share / np.sqrt(gain * 25))
            for share in (None, 1, 0.3)
        )
        np.testing.assert_allclose(same.tensor, default.tensor, atol=1e-4)
        assert np.count_nonzero(lower.outliers) > 1.2 * np.count_nonzero(default.outliers)


@pytest.mark.parametrize("job", JOBS)
def test_units_offset_threads_and_memory_order_change_nothing(job):
    a, solve = JOBS[job](blurred((40, 36, 12))), getattr(tsketch, job)
    plain = solve(a).tensor
    for scale, offset in ((40, 273.15), (1, 1e7), (1e-200, 0), (1e300, -1e300)):
        np.testing.assert_allclose((solve(a * scale + offset).tensor - offset) / scale, plain, atol=1e-3)
    np.testing.assert_array_equal(solve(np.asfortranarray(a), threads=1).tensor, plain)


def test_observed_entries_come_back_bit_for_bit_and_outliers_are_sparse():
    truth = 300 + blurred((30, 30, 8))
    for dtype in FLOATS:
        a = with_gaps(truth, 0.5).astype(dtype)
        r = tsketch.complete(a)
        np.testing.assert_array_equal(r.tensor[~np.isnan(a)], a[~np.isnan(a)])
        assert r.outliers is None
    a = with_spikes(truth)
    r = tsketch.robust_pca(a)
    np.testing.assert_allclose(r.tensor + r.outliers, a, rtol=1e-15)
    assert np.mean(r.outliers != 0) < 0.6
    assert r.holdout_error is None


@pytest.mark.parametrize("size", [1, 1e3, 1e37])
def test_the_size_of_outliers_does_not_matter(size):
    truth = blurred((30, 30, 12))
    assert distance(truth, tsketch.robust_pca(with_spikes(truth, 0.1, size)).tensor) < 0.02


@pytest.mark.parametrize("job", JOBS)
def test_only_axes_in_their_order_are_taken_for_smooth(job):
    truth, rng = blurred((40, 30, 20)), np.random.default_rng(2)
    spoil = {"complete": with_gaps, "robust_pca": lambda a: with_outliers(a, 0.35)}[job]
    for shuffled in ((), (0,), (1,), (2,), (0, 1, 2)):
        a = truth
        for axis in shuffled:
            a = a.take(rng.permutation(a.shape[axis]), axis)
        with pytest.warns(RuntimeWarning):
            r = getattr(tsketch, job)(spoil(a), max_steps=1)
        assert r.smooth == tuple(axis for axis in range(3) if axis not in shuffled)


@pytest.mark.parametrize("job", JOBS)
@pytest.mark.parametrize("lost", [np.s_[11], np.s_[:, 9:11], np.s_[:, :, 5], np.s_[::2]])
def test_lost_rows_and_frames_are_filled_from_their_neighbours(job, lost):
    truth = blurred((40, 36, 16))
    a = truth.copy()
    a[lost] = np.nan
    error = getattr(tsketch, job)(a).tensor[lost] - truth[lost]
    assert np.sqrt(np.mean(error**2)) < 0.15 * truth.std()


def test_the_holdout_error_is_near_the_true_one():
    truth = blurred((60, 50, 20), 1.5)
    a = with_gaps(truth, 0.7)
    runs = [tsketch.complete(a, seed=seed) for seed in range(3)]
    assert len({r.holdout_error for r in runs}) == 3
    for r in runs:
        assert r.holdout_error == pytest.approx(distance(truth[np.isnan(a)], r.tensor[np.isnan(a)]), rel=0.2)


def test_any_order_any_slice_axes_and_matrices():
    truth = blurred((24, 3, 20, 10), (3, 0, 3, 2))
    a = with_gaps(truth, 0.6)
    r = tsketch.complete(a, slice_axes=(2, 0), transform=("u", "dct"))
    assert (r.smooth, r.slice_axes) == ((0, 2, 3), (2, 0))
    assert distance(truth, r.tensor) < 0.02
    moved = tsketch.complete(a.transpose(2, 0, 1, 3), transform=("u", "dct")).tensor.transpose(1, 2, 0, 3)
    assert distance(r.tensor, moved) < 2e-3
    matrix = blurred((40, 50))
    assert distance(matrix, tsketch.complete(with_gaps(matrix, 0.5)).tensor) < 0.03


def test_a_colour_photo_gets_other_slice_axes_unless_they_are_given():
    a = with_gaps(blurred((40, 50, 3)), 0.5)
    assert tsketch.complete(a).slice_axes == (0, 2)
    assert tsketch.complete(a, slice_axes=(0, 1)).slice_axes == (0, 1)
    assert tsketch.complete(a, transform=np.eye(3)).slice_axes == (0, 1)


@pytest.mark.parametrize("job", JOBS)
@pytest.mark.parametrize("shape", [(1, 2, 1), (2, 1, 9), (5, 5, 1), (3, 3, 40), (20, 20, 5)])
def test_constant_and_tiny_tensors_are_filled_with_their_value(job, shape):
    a = np.full(shape, 7.5)
    a.flat[1] = np.nan
    np.testing.assert_array_equal(getattr(tsketch, job)(a).tensor, 7.5)


@pytest.mark.parametrize("job", JOBS)
def test_what_marks_the_gaps_and_what_lies_under_them_changes_nothing(job):
    truth, solve = np.rint(200 * blurred((20, 24, 3))), getattr(tsketch, job)
    a = with_gaps(truth, 0.3)
    gaps, expected = np.isnan(a), solve(a).tensor
    for given, missing in (
        (np.where(gaps, -9999, a).astype(np.int16), -9999),
        (np.where(gaps, np.inf, a), gaps),
        (truth.astype(np.uint8), gaps),
        (np.ma.masked_array(truth, gaps), None),
        (a.tolist(), None),
    ):
        np.testing.assert_array_equal(solve(given, missing=missing).tensor, expected)


def test_a_tensor_without_gaps_is_complete():
    a = np.arange(24, dtype=np.int16).reshape(2, 3, 4)
    r = tsketch.complete(a)
    assert (r.steps, r.converged, r.holdout_error, r.tensor.dtype) == (0, True, None, np.float64)
    np.testing.assert_array_equal(r.tensor, a)


@pytest.mark.parametrize("job", JOBS)
def test_a_stop_at_max_steps_is_reported_and_progress_can_cancel(job):
    a, solve = JOBS[job](blurred((50, 50, 12))), getattr(tsketch, job)
    with pytest.warns(RuntimeWarning, match="after 3 steps"):
        r = solve(a, max_steps=3)
    assert (r.steps, r.converged) == (3, False)
    assert np.isfinite(r.tensor).all()
    with pytest.raises(tsketch.Cancelled):
        solve(a, tol=1e-15, max_steps=10**9, progress=lambda fraction: fraction == 0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"a": np.full((3, 4, 5), np.nan)}, "all 60 entries of a are missing"),
        ({"a": [[1, np.nan], [-np.inf, 2]]}, r"a\[1, 0, 0\] is Inf"),
        ({"a": [[1, np.nan], [0, 2]], "missing": 0}, r"a\[0, 1, 0\] is NaN"),
        ({"missing": np.ones((3, 4), bool)}, "missing has the shape"),
        ({"a": np.ones((3, 0, 2))}, "at least 1"),
        ({"weight": -1}, "weight is -1"),
        ({"weight": -0.5}, "weight is -0.5"),
        ({"weight": np.nan}, "weight is NaN"),
        ({"tol": 0}, "tol is 0"),
        ({"max_steps": 0}, "max_steps is 0"),
        ({"smooth": (0, 3)}, r"smooth is \(0, 3\)"),
        ({"transform": [[1, 1], [0, 1]]}, "unitary"),
        ({"transform": np.eye(3)}, "must be 2 x 2"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        tsketch.robust_pca(**{"a": np.ones((3, 4, 2))} | options)
