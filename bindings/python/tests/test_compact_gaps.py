"""Compact archives of tensors with gaps."""

import h5py
import numpy as np
import pytest
from samples import decaying, distance

import tsketch
from tsketch import compress, decompress

SHAPE = (80, 70, 4)
_I, _J, _ = np.indices(SHAPE)
LAND = (_I - 20) ** 2 + (_J - 30) ** 2 < 200
SCATTERED = np.random.default_rng(1).random(SHAPE) < 0.15
ROUTES = pytest.mark.parametrize("block_bytes", [None, 40000])


@ROUTES
@pytest.mark.parametrize("tol", [0.02, 1e-17])
@pytest.mark.parametrize(
    ("dtype", "marker"), [("float32", np.nan), ("complex128", np.nan), ("float64", -9999.5), ("int16", -9999)]
)
def test_a_marker_comes_back_and_tol_refers_to_the_other_entries(dtype, marker, tol, block_bytes):
    gaps = LAND | SCATTERED
    a = np.where(gaps, marker, decaying(SHAPE, dtype)).astype(dtype)
    data = compress(a, tol, missing=marker, block_bytes=block_bytes)
    b, f = decompress(data), tsketch.Factors.from_bytes(data)
    np.testing.assert_array_equal(np.isnan(b) | (b == marker), gaps)
    np.testing.assert_array_equal(f.missing, gaps)
    assert f.rel_error == pytest.approx(distance(b[~gaps], a[~gaps]), 1e-4, 1e-6)
    assert 0.9 * tol - 1e-17 <= distance(b[~gaps], a[~gaps]) <= tol
    np.testing.assert_allclose(decompress(data, (15, 25, 1), (30, 9, 2)), b[15:45, 25:34, 1:3], 1e-5)


@ROUTES
def test_what_lies_under_a_mask_is_never_read(block_bytes):
    a = decaying(SHAPE)
    data = compress(np.ma.masked_array(a, LAND), 0.02, block_bytes=block_bytes)
    assert data == compress(np.where(LAND, np.inf, a), 0.02, missing=LAND, block_bytes=block_bytes)
    np.testing.assert_array_equal(np.isnan(decompress(data)), LAND)
    assert len(data) < len(compress(a, 0.02)) * 1.15 + 100


def test_integers_with_a_mask_come_back_masked_in_the_callers_axes():
    a = np.ma.masked_array(decaying(SHAPE, np.uint8), SCATTERED).reshape(80, 70, 2, 2).transpose(2, 1, 3, 0)
    b = decompress(compress(a, 0.03, slice_axes=(3, 1)))
    np.testing.assert_array_equal(b.mask, a.mask)
    assert distance(b.compressed(), a.compressed()) <= 0.03


def test_no_observed_entry_comes_back_as_the_marker():
    a = np.where(LAND, 0, np.maximum(decaying(SHAPE) - 50, 1)).astype(np.uint8)
    b = decompress(compress(a, 0.3, missing=0))
    np.testing.assert_array_equal(b == 0, LAND)
    assert 0 < distance(b, a) <= 0.3


def test_a_stored_array_with_two_kinds_of_gap_keeps_both(tmp_path):
    a = np.where(LAND, -1, np.where(SCATTERED, np.nan, decaying(SHAPE)))
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["a"] = a
        file["a"].attrs["_FillValue"] = -1.0
        b = decompress(compress(file["a"], 0.02, block_bytes=40000))
    np.testing.assert_array_equal(np.isnan(b), LAND | SCATTERED)


@pytest.mark.parametrize("share", [0.004, 0.5, 1.0])
def test_noise_with_gaps_hardly_grows(share):
    rng = np.random.default_rng(0)
    a, gaps = rng.integers(0, 256, SHAPE, np.uint8), rng.random(SHAPE) < share
    data = compress(a, 1e-17 if share < 1 else 0.1, missing=gaps)
    np.testing.assert_array_equal(decompress(data).filled(0), np.where(gaps, 0, a))
    assert len(data) <= 1.01 * a.nbytes + 256


def test_a_nan_needs_missing_and_missing_needs_no_gap():
    a = decaying(SHAPE)
    assert compress(a, 0.05, missing=np.nan) == compress(a, 0.05)
    a[3, 4, 2] = np.nan
    for missing in (None, LAND):
        with pytest.raises(ValueError, match=r"a\[3, 4, 2\] is NaN"):
            compress(a, 0.05, missing=missing)
