"""Slice axes, tuples of transforms and sparse entries, as Python spells them."""

import pickle

import numpy as np
import pytest
import scipy.sparse
from samples import distance, video

import tsketch

A = video()
F = tsketch.approximate(A, 3, slice_axes=(1, 2), transform=("u", "dft"))


def test_a_result_names_its_axes_and_each_transform():
    again = pickle.loads(pickle.dumps(F))
    assert (again.shape, again.slice_axes, again.transform) == (A.shape, (1, 2), ("u", "dft"))
    assert (again.transform_matrix[0].shape, again.transform_matrix[1]) == ((4, 4), None)
    assert "4 x 40 x 30 x 3 float64, u x dft, rank 3" in repr(again)


def test_a_result_is_made_again_from_its_attributes():
    names = ["norm", "rel_error", "shape", "slice_axes", "transform", "transform_matrix"]
    again = tsketch.Factors.from_parts(map(F.slice, range(12)), **{name: getattr(F, name) for name in names})
    assert again.to_bytes() == F.to_bytes()


def test_a_negative_slice_axis_counts_from_the_end_of_the_array_as_it_was_given():
    assert tsketch.approximate(A, 1, slice_axes=(-2, 0)).slice_axes == (2, 0)
    f = tsketch.approximate(A[0, :, :, 0], 1, slice_axes=(-1, -2))
    assert (f.shape, f.slice_axes, f.slice(0)[0].shape) == ((40, 30, 1), (1, 0), (30, 1))


def test_a_list_of_matrices_is_one_for_each_axis_and_a_list_of_rows_is_one_matrix():
    a, turn = A[:2, :, :, :2], [[0, 1], [1, 0]]
    for transform, expected in ((turn, a[::-1, :, :, ::-1]), ([turn, np.eye(2)], a[::-1])):
        assert distance(tsketch.forward(a, transform=transform, slice_axes=(1, 2)), expected) < 1e-15


def test_a_matrix_is_one_slice_wherever_the_slice_axes_lie():
    out = F.reconstruct((2, 0, 0, 1), out=np.empty((40, 30)))
    assert distance(out, F.reconstruct()[2, :, :, 1]) < 1e-14
    assert F.compare(A[2, :, :, 1], (2, 0, 0, 1)).rel_error == pytest.approx(distance(out, A[2, :, :, 1]))
    sketch = tsketch.Sketch(A.shape, 30, slice_axes=(2, 1))
    for frame, colour in np.ndindex(4, 3):
        sketch.add(A[frame, :, :, colour], (frame, 0, 0, colour))
    assert distance(sketch.finalize(), A) < 1e-10


@pytest.mark.parametrize("axis", [0, 3])
def test_frames_are_appended_along_the_open_axis_with_or_without_it(axis):
    shape = [None if other == axis else extent for other, extent in enumerate(A.shape)]
    sketch, rest = (tsketch.Sketch(shape, 30, slice_axes=(1, 2)) for _ in range(2))
    sketch.append(A.take(0, axis))
    sketch.append(A.take([1], axis))
    rest.add(np.split(A, [2], axis)[1], 2 * (np.arange(4) == axis))
    sketch.merge(rest)
    assert (sketch.shape, sketch.slice_axes) == (A.shape, (1, 2))
    assert distance(sketch.finalize(), A) < 1e-10


def with_nan():
    a = np.asfortranarray(A)
    a[3, 17, 5, 1] = np.nan
    return a


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: tsketch.approximate(A, 1, slice_axes=(1, -3)), ValueError, "two different axes"),
        (lambda: tsketch.approximate(A[0, 0], 1, slice_axes=(0, 2)), ValueError, "of the 2 of a"),
        (lambda: tsketch.approximate(A, 1, slice_axes=(0, 1, 2)), ValueError, "3 entries"),
        (lambda: tsketch.approximate(A, 1, slice_axes=1), TypeError, "2 integers"),
        (lambda: tsketch.approximate(A, 1, transform=("dct",)), ValueError, "4 x 40 x 30 x 3 has 2"),
        (lambda: tsketch.approximate(A, 1, transform=("dct", "fft")), ValueError, "fft"),
        (lambda: tsketch.approximate(A, 1, transform=("dct", np.eye(4))), ValueError, "must be 3 x 3"),
        (lambda: tsketch.approximate(A[:, :, :3], 1, transform=1e5 * np.eye(3)), ValueError, "by 1.0e10"),
        (lambda: tsketch.approximate(A[:, :, :0], 1), ValueError, "4 x 40 x 0 x 3"),
        (lambda: tsketch.svd(with_nan(), slice_axes=(2, 1)), ValueError, r"a\[3, 17, 5, 1\] is NaN"),
        (lambda: F.compare(with_nan()[1:, 9:], (1, 9, 0, 0)), ValueError, r"a\[3, 17, 5, 1\] is NaN"),
        (lambda: F.compare(A[0]), ValueError, "3 dimensions, but the tensor has 4"),
        (lambda: F.reconstruct((0, 0, 0)), ValueError, "3 entries, but must have 4"),
        (lambda: tsketch.product(A[:, :4, :2], A[:, :4, :3, :2]), ValueError, "b must be 4 x n x 2 x 3"),
        (lambda: tsketch.Sketch((4, 4, None, None), 1), TypeError, r"shape\[3\]"),
        (lambda: tsketch.Sketch(A.shape, 1).add(A[0]), ValueError, "must have the 4 axes"),
        (lambda: tsketch.Passes(A.shape, 1).add(A[..., :2]), ValueError, "whole tubes"),
        (
            lambda: tsketch.Sketch(A.shape, 1).merge(tsketch.Sketch(A.shape, 1, slice_axes=(1, 0))),
            ValueError,
            r"slice_axes\[1, 0\] in the other",
        ),
    ],
)
def test_what_does_not_fit_the_axes_is_named(call, error, words):
    with pytest.raises(error, match=words):
        call()


@pytest.mark.parametrize(
    ("indices", "values", "error", "words"),
    [
        ([[0, 0, 7], [6, 0, 0]], [1, 2], ValueError, r"entry\[1\] has the index\[6, 0, 0\].* 6 x 5 x open"),
        ([[0, 0, 7], [0, -1, 0]], [1, 2], ValueError, r"index\[0, -1, 0\]"),
        ([[0, 0, 7], [0, 0, 2**40]], [1, 2], ValueError, "1099511627776"),
        ([[0, 0, 7], [1, 1, 1]], [1, np.inf], ValueError, r"values\[1.* is Inf"),
        ([[0, 0, 7]], [1e308], ValueError, "takes up to"),
        ([[0, 0, 7]], [1j], TypeError, "complex"),
        ([[0.0, 0, 7]], [1], TypeError, "integers"),
        ([[0, 0, 7, 0]], [1], ValueError, r"must have \(1, 3\)"),
        ([[0, 0, 7]], [1, 2], ValueError, r"must have \(2, 3\)"),
        ([[0, 0, 7]], [[1]], ValueError, "one dimension"),
    ],
)
def test_entries_that_are_refused_change_nothing(indices, values, error, words):
    sketch = tsketch.Sketch((6, 5, None), 2)
    sketch.add_entries([[5, 4, 1]], [3])
    before = sketch.to_bytes()
    sketch.add_entries([], [])
    with pytest.raises(error, match=words):
        sketch.add_entries(indices, values)
    assert sketch.to_bytes() == before


@pytest.mark.parametrize("shape", [(6, 5), (6, 5, 4)])
def test_a_scipy_array_goes_in_by_its_coordinates(shape):
    dense = np.arange(np.prod(shape)).reshape(shape) % 3
    sparse, sketch = scipy.sparse.coo_array(dense), tsketch.Sketch(shape, 5)
    sketch.add_entries(np.column_stack(sparse.coords), sparse.data)
    assert distance(sketch.finalize(), np.atleast_3d(dense)) < 1e-10
