"""Tensors of any order against the definition: L is the Kronecker product of one transform per tube axis."""

from functools import reduce

import numpy as np
import pytest
import scipy.fft
from oracle import FLOATS, METHODS, OPERATORS, decibels, distance, epsilon, normal, wide

import tsketch

# The shape, the slice axes, and the transform of each tube axis. The extents are odd, even and 1, and some
# are long enough for the folded kernels and for the fast ones.
CASES = [
    ((9, 7, 4, 3), (0, 1), "dct dct"),
    ((9, 7, 4, 6), (0, 1), "dft dft"),
    ((9, 7, 5, 3), (0, 1), "dft dft"),
    ((9, 7, 2, 2), (0, 1), "dft dft"),
    ((5, 9, 7), (1, 2), "dft"),
    ((9, 4, 7), (2, 0), "u"),
    ((18, 9, 7, 3), (1, 2), "dft dct"),
    ((17, 9, 4, 7), (3, 1), "dct dft"),
    ((9, 7, 1, 5, 1), (1, 0), "dft dft dct"),
    ((3, 8, 4, 6, 2), (1, 3), "dft u dft"),
    ((8, 6, 3, 4), (0, 1), "u u"),
    ((8, 6, 3, 4), (0, 1), "orthogonal dft"),
    ((3, 8, 6, 4), (1, 2), "dft unitary"),
    ((2, 6, 1, 3, 2, 5, 2, 3), (5, 1), "dft dct dft u dct dft"),
    ((4, 3, 2, 410), (0, 1), "dct dft"),
    ((4, 3, 405, 2), (0, 1), "dct dft"),
]
cases = pytest.mark.parametrize(("shape", "axes", "names"), CASES)


class Definition:
    """A random tensor, and its algebra with L formed."""

    def __init__(self, shape, axes, names, dtype=np.float64, order="C"):
        self.rng = np.random.default_rng(0)
        self.a, self.axes = np.asarray(normal(self.rng, shape, dtype), order=order), axes
        tubes = [axis for axis in range(len(shape)) if axis not in axes]
        self.tube_shape = tuple(shape[axis] for axis in tubes)
        self.matrices = [self.matrix(name, axis) for name, axis in zip(names.split(), tubes, strict=True)]
        self.kronecker = reduce(np.kron, self.matrices)
        self.inverse = reduce(np.kron, map(np.linalg.inv, self.matrices))
        pairs = list(zip(names.split(), self.matrices, strict=True))
        self.options, self.fixed = (
            {"slice_axes": axes, "transform": [name if name in named else matrix for name, matrix in pairs]}
            for named in (("dct", "dft", "u"), ("dct", "dft"))
        )
        self.slack = 2000 * epsilon(dtype)

    def matrix(self, name, axis):
        p = self.a.shape[axis]
        if name == "u":
            unfolding = np.moveaxis(wide(self.a), axis, 0).reshape(p, -1)
            return np.linalg.svd(unfolding, full_matrices=False)[0].conj().T
        if name in ("dct", "dft"):
            return scipy.fft.dct(np.eye(p), axis=0, norm="ortho") if name == "dct" else np.fft.fft(np.eye(p))
        random = normal(self.rng, (p, p), complex if name == "unitary" else float)
        return np.eye(p) + random / 4 if name == "skew" else 3 * np.linalg.qr(random)[0]

    def slices(self, a):
        moved = np.moveaxis(a, self.axes, (-2, -1))
        return np.tensordot(self.kronecker, moved.reshape(-1, *moved.shape[-2:]), 1)

    def unfolded(self, slices):
        return np.moveaxis(slices.reshape(*self.tube_shape, *slices.shape[1:]), (-2, -1), self.axes)

    def tensor(self, slices):
        return self.unfolded(np.tensordot(self.inverse, slices, 1))

    def best(self, rank):
        u, s, vh = np.linalg.svd(self.slices(self.a), full_matrices=False)
        return self.tensor(u[:, :, :rank] * s[:, None, :rank] @ vh[:, :rank])

    def assert_near(self, found, expected):
        assert found.shape == expected.shape
        assert distance(expected, found) < self.slack


@cases
@pytest.mark.parametrize(("dtype", "order"), list(zip(FLOATS, "CFFC", strict=True)))
def test_the_t_svd_is_that_of_the_definition(shape, axes, names, dtype, order):
    d = Definition(shape, axes, names, dtype, order)
    f, best = tsketch.approximate(d.a, 2, method="t-svd", **d.options), d.best(2)
    d.assert_near(f.reconstruct(), best)
    assert (f.shape, f.slice_axes, len(f.ranks)) == (shape, axes, np.prod(d.tube_shape))
    assert f.dtype == (np.result_type(dtype, np.complex64) if "unitary" in names else dtype)
    assert f.rel_error == pytest.approx(distance(d.a, best), rel=d.slack)
    assert f.compare(d.a).rel_error == pytest.approx(f.rel_error, rel=d.slack)
    assert f.norm == pytest.approx(np.linalg.norm(wide(d.a)), rel=d.slack)
    if "u" not in names.split():
        products = [q @ c @ p.conj().T for q, c, p in map(f.slice, range(len(f.ranks)))]
        d.assert_near(np.array(products), d.slices(best))


@pytest.mark.parametrize("tubes", [(4, 6), (5, 3), (4, 3), (2, 1, 6, 3)])
def test_a_conjugate_pair_is_stored_once(tubes):
    f = tsketch.approximate(normal(np.random.default_rng(0), (9, 7, *tubes)), 2, transform="dft")
    # A pair holds as many real numbers as two real slices.
    assert f.stored == np.prod(tubes) * (9 + 7 + 2) * 2
    real = [not any(part.imag.any() for part in f.slice(i)) for i in range(np.prod(tubes))]
    assert sum(real) == 2 ** sum(extent % 2 == 0 for extent in tubes)


@cases
@pytest.mark.parametrize("method", METHODS)
def test_every_method_recovers_a_tensor_of_low_tubal_rank(shape, axes, names, method):
    d = Definition(shape, axes, names)
    low = d.best(2) if "unitary" in names else d.best(2).real
    assert distance(low, tsketch.approximate(low, 2, method=method, **d.fixed).reconstruct()) < 1e-5


@cases
def test_a_tolerance_is_met_and_survives_truncation_and_saving(shape, axes, names):
    d = Definition(shape, axes, names)
    f = tsketch.approximate(d.a, tol=0.3, **d.options)
    again = tsketch.Factors.from_bytes(f.to_bytes())
    assert (again.ranks, again.to_bytes()) == (f.ranks, f.to_bytes())
    assert np.array_equal(again.reconstruct(), f.reconstruct())
    for result, tol in ((f, 0.3), (f.truncate(tol=0.6), 0.6)):
        assert distance(d.a, result.reconstruct()) == pytest.approx(result.rel_error, rel=1e-3)
        assert 0.7 * tol < result.rel_error <= tol


@cases
def test_any_block_equals_that_part_of_the_whole(shape, axes, names):
    d = Definition(shape, axes, names)
    f = tsketch.approximate(d.a, 2, **d.options)
    whole = f.reconstruct()
    for order in "CFCF":
        start = d.rng.integers(shape)
        box = tuple(map(slice, start, d.rng.integers(start, shape) + 1))
        out = np.empty(whole[box].shape, complex if order == "F" else f.dtype, order)
        d.assert_near(f.reconstruct(start, out=out), whole[box])
        assert f.compare(d.a[box], start).rel_error == pytest.approx(distance(d.a[box], whole[box]))


@cases
@pytest.mark.parametrize("dtype", [np.complex128, np.float64])
def test_the_algebra_acts_on_each_transformed_slice(shape, axes, names, dtype):
    d = Definition(shape, axes, names.replace("orthogonal", "skew"), dtype, "F")
    a, slices, options = d.a, d.slices(d.a), d.fixed
    adjoint = slices.conj().swapaxes(1, 2)
    d.assert_near(tsketch.forward(a, **options), d.unfolded(slices))
    d.assert_near(tsketch.backward(d.unfolded(slices), **options), a)
    d.assert_near(transposed := tsketch.transpose(a, **options), d.tensor(adjoint))
    d.assert_near(tsketch.product(a, transposed, **options), d.tensor(slices @ adjoint))
    d.assert_near(tsketch.pinv(a, **options), d.tensor(np.linalg.pinv(slices)))
    d.assert_near(tsketch.product(*tsketch.qr(a, **options), **options), a)
    eye = np.broadcast_to(np.eye(3), (len(slices), 3, 3))
    d.assert_near(tsketch.identity(3, d.tube_shape, **options), d.tensor(eye))
    square = d.tensor(adjoint @ slices + np.abs(slices).max() ** 2 * np.eye(slices.shape[2]))
    d.assert_near(tsketch.inverse(square, **options), d.tensor(np.linalg.inv(d.slices(square))))
    for u, s, v in (tsketch.svd(a, 2, **options), tsketch.approximate(a, 2, method="t-svd", **options).svd()):
        d.assert_near(d.tensor(d.slices(u) @ d.slices(s) @ d.slices(v).conj().swapaxes(1, 2)), d.best(2))
    tubes = d.inverse @ np.linalg.svd(slices, compute_uv=False)
    d.assert_near(tsketch.singular_values(a, **options), np.linalg.norm(tubes, axis=0))


def test_the_matrices_of_u_are_those_of_each_unfolding():
    d = Definition((3, 8, 4, 6), (1, 3), "u u", np.complex128)
    f = tsketch.approximate(d.a, 2, transform="u", slice_axes=d.axes)
    for matrices in (f.transform_matrix, tsketch.u_matrix(d.a, slice_axes=d.axes)):
        for found, expected in zip(matrices, d.matrices, strict=True):
            d.assert_near(np.abs(found @ expected.conj().T), np.eye(len(found)))


def test_under_a_skew_transform_the_error_is_measured_and_tol_is_refused():
    d = Definition((3, 8, 6, 4), (1, 2), "dft skew")
    f = tsketch.approximate(d.a, 2, **d.options)
    assert f.rel_error == pytest.approx(distance(d.a, f.reconstruct()))
    with pytest.raises(ValueError, match="unitary"):
        tsketch.approximate(d.a, tol=0.5, **d.options)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("transform", ["dct", "dft", ("dct", "dft")])
def test_a_tensor_of_many_tiles_with_any_strides_is_read_and_written_whole(transform, order):
    a = np.asarray(normal(np.random.default_rng(0), (20, 70, 120, 3)), order=order)[::-1, :, ::2]
    options = {"transform": transform, "slice_axes": (1, 2)}
    expected = a
    for name, axis in zip([transform] * 2 if isinstance(transform, str) else transform, (0, 3), strict=True):
        expected = (
            np.fft.fft(expected, axis=axis)
            if name == "dft"
            else scipy.fft.dct(expected, 2, None, axis, "ortho")
        )
    assert distance(expected, tsketch.forward(a, **options)) < 1e-13
    for method in ("auto", "two-sided"):
        f = tsketch.approximate(a, 60, method=method, **options)
        assert distance(a, f.reconstruct(out=np.empty(a.shape, order=order))) < 1e-5


def halves(a, axes):
    """The blocks, with their offsets, that halving `axes` gives."""
    blocks = [(a, np.zeros(a.ndim, int))]
    for axis in axes:
        at, unit = a.shape[axis] // 2, np.arange(a.ndim) == axis
        blocks = [
            (part, offset + first * unit)
            for block, offset in blocks
            for part, first in zip(np.split(block, [at], axis), (0, at), strict=True)
        ]
    return blocks[::-1]


@cases
def test_a_sketch_of_blocks_equals_the_method_in_memory(shape, axes, names):
    d = Definition(shape, axes, names, order="F")
    expected = tsketch.approximate(d.a, 2, method="two-sided", pilot="none", **d.fixed).reconstruct()
    # The last tube axis is the one that cannot grow by appending to slices in C order.
    last = max(set(range(len(shape))) - set(axes))
    for extents in (shape, (*shape[:last], None, *shape[last + 1 :])):
        sketch = tsketch.Sketch(extents, 2, **d.fixed)
        for block, offset in halves(d.a, {axes[0], 0, last}):
            sketch.add(block, offset)
            sketch = tsketch.Sketch.from_bytes(sketch.to_bytes())
        assert distance(expected, sketch.finalize().reconstruct()) < 1e-9


def test_a_sketch_learns_u_for_each_axis():
    rng = np.random.default_rng(0)
    a = np.einsum("ir,jr,s,t->sijt", *(normal(rng, shape) for shape in ((20, 2), (15, 2), 3, 4)))
    sketch = tsketch.Sketch((3, 20, 15, None), 2, transform="u", slice_axes=(1, 2))
    sketch.add(a)
    f = sketch.finalize().truncate(tol=1e-6)
    assert f.ranks == (2,) + (0,) * 11
    assert distance(a, f.reconstruct()) < 1e-9


@cases
def test_passes_come_within_a_decibel_of_the_t_svd(shape, axes, names):
    d = Definition(shape, axes, names)
    passes = tsketch.Passes(shape, 2, **d.options)
    while not passes.done:
        worker = tsketch.Passes.from_bytes(passes.to_bytes())
        for block, offset in halves(d.a, axes):
            worker.add(block, offset)
        passes.set_state(worker.state())
        passes.advance()
    f = passes.finish()
    assert f.rel_error == pytest.approx(distance(d.a, f.reconstruct()))
    assert -1e-6 < decibels(f.rel_error, distance(d.a, d.best(2))) < 1


@pytest.mark.parametrize(("operator", "dtype"), list(zip(OPERATORS, FLOATS, strict=True)))
@pytest.mark.parametrize(
    ("shape", "axes", "rank"), [((420, 400, 2), (0, 1), 100), ((3, 30, 2, 20), (3, 1), 3)]
)
def test_entries_equal_the_dense_block(shape, axes, rank, operator, dtype):
    rng = np.random.default_rng(0)
    indices, values = rng.integers(shape, size=(5000, len(shape))), normal(rng, 5000, dtype)
    dense = np.zeros(shape, dtype)
    np.add.at(dense, tuple(indices.T), values)
    by_entries, by_block = (
        tsketch.Sketch(shape, rank, dtype=dtype, operator=operator, slice_axes=axes) for _ in range(2)
    )
    by_entries.add_entries(indices, values)
    by_block.add(dense)
    assert distance(by_block.state(), by_entries.state()) < 100 * epsilon(dtype)


@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_very_many_entries_of_any_size_grow_an_open_sketch(scale):
    rng, shape = np.random.default_rng(0), (12, 9, 2, 5)
    indices, values = rng.integers(shape, size=(300_000, 4), dtype=np.uint8), scale * normal(rng, 300_000)
    dense = np.zeros(shape)
    np.add.at(dense, tuple(indices.T), values)
    sketch = tsketch.Sketch((12, 9, 2, None), 9)
    sketch.add_entries(indices, values)
    assert sketch.shape == shape
    assert distance(dense, sketch.finalize().reconstruct()) < 1e-9
