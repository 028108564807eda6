"""Shrinkage and the two norms against their definitions, by a full SVD of every slice."""

import numpy as np
import pytest
import scipy.fft
from oracle import FLOATS, epsilon, normal, wide

import tsketch

ROUTES = {
    "dct": (
        lambda a, axes: scipy.fft.dctn(a, axes=axes, norm="ortho"),
        lambda a, axes: scipy.fft.idctn(a, axes=axes, norm="ortho"),
    ),
    "dft": (lambda a, axes: np.fft.fftn(a, axes=axes), lambda a, axes: np.fft.ifftn(a, axes=axes)),
}


def by_definition(a, rule, transform="dct"):
    """The tensor whose min(m, n) x p singular values have gone through `rule`, and the new values."""
    (there, back), axes = ROUTES[transform], tuple(range(2, a.ndim))
    slices = np.moveaxis(there(wide(a), axes).reshape(*a.shape[:2], -1), 2, 0)
    u, values, vh = np.linalg.svd(slices, full_matrices=False)
    new = rule(values.T)
    x = back(np.moveaxis(u * new.T[:, None] @ vh, 0, 2).reshape(a.shape), axes)
    return x if np.iscomplexobj(a) else x.real, new


def soft(threshold):
    return lambda values: np.maximum(values - np.reshape(threshold, (-1, 1)), 0)


def graded(rng, shape, dtype=np.float64):
    """Singular values that fall through eight decades in every slice."""
    m, n, p = shape
    u, _, vh = np.linalg.svd(normal(rng, (p, m, n), np.result_type(dtype, np.float64)), full_matrices=False)
    slices = u * np.logspace(0, -8, min(m, n)) @ vh
    return scipy.fft.idct(np.moveaxis(slices, 0, 2), axis=2, norm="ortho").astype(dtype)


@pytest.mark.parametrize("dtype", FLOATS)
@pytest.mark.parametrize("transform", ROUTES)
@pytest.mark.parametrize("shape", [(20, 31, 5), (31, 20, 6), (40, 3, 50), (1, 7, 2), (9, 8, 3, 4), (6, 6, 1)])
def test_shrink_equals_its_definition(dtype, transform, shape):
    a = normal(np.random.default_rng(0), shape, dtype)
    middle = np.median(by_definition(a, np.copy, transform)[1])
    slack = 1e-9 if np.finfo(dtype).bits == 64 else 1e-4
    weighted = np.linspace(0, 2 * middle, min(shape[:2]))
    schatten = lambda values: np.maximum(values - middle**1.5 / np.sqrt(values), 0)  # noqa: E731
    for threshold in (0, middle, np.inf, weighted, weighted[::-1], schatten):
        x, values = tsketch.shrink(a, threshold, transform=transform, return_values=True)
        expected, new = by_definition(a, threshold if callable(threshold) else soft(threshold), transform)
        assert (x.dtype, x.shape) == (a.dtype, a.shape)
        np.testing.assert_allclose(x, expected, rtol=0, atol=slack)
        np.testing.assert_allclose(values, new, rtol=0, atol=slack * middle)


@pytest.mark.parametrize("transform", ROUTES)
@pytest.mark.parametrize("p", [7, 8])
def test_a_large_mean_costs_no_accuracy(transform, p):
    a = 1e4 + normal(np.random.default_rng(1), (60, 70, p))
    for threshold in (1e-3, 1, 8, 30, 1e3):
        expected = by_definition(a, soft(threshold), transform)[0]
        for given in (threshold, soft(threshold)):
            np.testing.assert_allclose(
                tsketch.shrink(a, given, transform=transform), expected, rtol=0, atol=1e-9
            )


@pytest.mark.parametrize("dtype", [np.complex128, np.float64])
def test_every_threshold_is_resolved_in_a_graded_spectrum(dtype):
    a = graded(np.random.default_rng(2), (40, 50, 3), dtype)
    for threshold in np.logspace(0, -10, 21):
        expected = by_definition(a, soft(threshold))[0]
        np.testing.assert_allclose(tsketch.shrink(a, threshold), expected, rtol=0, atol=1e-9 * a.std())
    assert tsketch.nuclear_norm(a) == pytest.approx(3 * np.logspace(0, -8, 40).sum(), rel=1e-12)


def test_a_function_can_raise_values_that_were_zero():
    a = np.ones((5, 6, 2))
    x = tsketch.shrink(a, np.ones_like)
    np.testing.assert_allclose(by_definition(x, np.copy)[1], 1, atol=1e-12)


def test_a_conjugate_pair_gets_the_mean_of_its_new_values():
    a, rule = normal(np.random.default_rng(3), (6, 5, 7)), lambda values: values * np.arange(7)
    np.testing.assert_allclose(
        tsketch.shrink(a, rule, transform="dft"), by_definition(a, rule, "dft")[0], atol=1e-12
    )


@pytest.mark.parametrize("dtype", FLOATS)
@pytest.mark.parametrize("shape", [(8, 11, 5), (11, 8, 6), (5, 4, 2, 3)])
def test_under_the_dft_the_norms_are_those_of_all_slices(dtype, shape):
    a = normal(np.random.default_rng(4), shape, dtype)
    values, close = by_definition(a, np.copy, "dft")[1], 100 * epsilon(dtype)
    assert tsketch.nuclear_norm(a, transform="dft") == pytest.approx(
        values.sum() / values.shape[1], rel=close
    )
    assert tsketch.spectral_norm(a, transform="dft") == pytest.approx(values.max(), rel=close)


def test_the_spectral_norm_may_lie_outside_the_strongest_slice():
    slices = np.stack([np.eye(9), np.diag([2.0] + 8 * [0])], axis=2)
    assert tsketch.spectral_norm(slices, transform=np.eye(2)) == pytest.approx(2)


@pytest.mark.parametrize("transform", ["dct", "dft", "matrix"])
def test_shrink_is_the_proximal_map_of_the_nuclear_norm(transform):
    rng = np.random.default_rng(5)
    a = normal(rng, (7, 9, 4))
    transform = 3 * np.linalg.qr(normal(rng, (4, 4)))[0] if transform == "matrix" else transform
    x = tsketch.shrink(a, 2.5, transform=transform)
    # These two make a - x a subgradient of 2.5 times the norm at x.
    assert tsketch.spectral_norm(a - x, transform=transform) == pytest.approx(2.5)
    assert np.vdot(a - x, x) == pytest.approx(2.5 * tsketch.nuclear_norm(x, transform=transform))


def test_slice_axes_u_integers_matrices_and_extreme_scales():
    a = np.random.default_rng(6).integers(0, 255, (9, 4, 11), np.uint8)
    turned = by_definition(a.transpose(2, 0, 1), soft(100))[0].transpose(1, 2, 0)
    np.testing.assert_allclose(tsketch.shrink(a, 100, slice_axes=(2, 0)), turned, atol=1e-10)
    under_u = tsketch.shrink(a, 100, transform=tsketch.u_matrix(a))
    np.testing.assert_allclose(tsketch.shrink(a, 100, transform="u"), under_u, atol=1e-10)
    np.testing.assert_allclose(
        tsketch.shrink(a[:, 0], 100), by_definition(a[:, 0, :, None], soft(100))[0][:, :, 0]
    )
    for scale in (1e-300, 1e300):
        np.testing.assert_allclose(
            tsketch.shrink(a * scale, 100 * scale) / scale, tsketch.shrink(a, 100), atol=1e-10
        )


@pytest.mark.parametrize(
    ("threshold", "kind", "message"),
    [
        (-1, ValueError, "threshold is -1, but must be at least 0"),
        ([1, np.nan, 1], ValueError, r"threshold\[1\] is NaN"),
        ([1, 2], ValueError, "has 2 values, but must have 1, or 3"),
        (np.ones((3, 5)), ValueError, "a number, a vector or a function"),
        (1j, TypeError, "real numbers"),
        (lambda values: values.T, ValueError, r"returned the shape \(5, 3\)"),
        (lambda values: values * np.nan, ValueError, r"value\[0, 0\] is NaN"),
        (lambda values: -values, ValueError, "at least 0"),
        (lambda values: values * 1j, TypeError, "must be real"),
        (lambda values: None, TypeError, "must be numbers"),
    ],
)
def test_a_bad_threshold_is_refused(threshold, kind, message):
    with pytest.raises(kind, match=message):
        tsketch.shrink(normal(np.random.default_rng(7), (3, 4, 5)), threshold)


def test_the_nuclear_norm_refuses_a_skew_transform():
    with pytest.raises(ValueError, match="unitary"):
        tsketch.nuclear_norm(np.ones((2, 2, 2)), transform=[[1, 1], [0, 1]])
