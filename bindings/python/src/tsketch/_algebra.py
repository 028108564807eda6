"""The algebra of the *L-product: each operation is a matrix operation on every transformed slice.

`transform` is "dct" (the default), "dft" or an invertible p x p matrix, such as that of `u_matrix`; or a
tuple with one of these for each tube axis. `slice_axes` is as in `approximate`, and holds for all operands. A
result of "m x n x p" has the axes of the operands, with m and n along the slice axes.
"""

from collections.abc import Callable
from ctypes import c_double, c_int32, c_int64

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ._abi import UNSET, lib
from ._arrays import CODES, DTYPES, Array, DType, as_array, as_tensor, describe, loaded, readable
from ._factors import Comparison, Factors, svd_arrays
from ._layout import Layout, SliceAxes, tensor_shape
from ._options import Transform, call
from ._progress import Progress
from ._scalars import Indexes, count, counts, real


class _Algebra:
    """One call of the algebra on tensors with the slice axes of `layout`."""

    def __init__(self, layout: Layout, transform: Transform, threads: int | None, progress: Progress) -> None:
        self.layout, self.settings, self.progress = (
            layout,
            {"transform": transform, "threads": threads},
            progress,
        )

    def empty(self, m: int, n: int, dtype: DType) -> Array:
        return np.empty(self.layout.with_slice(m, n), dtype)

    def dtype(self, function: Callable[..., int], *codes: int) -> DType:
        code = c_int32()
        call(function, codes, self.settings, (code,))
        return DTYPES[code.value]

    def result_dtype(self, a: DType, b: DType | None = None) -> DType:
        return self.dtype(lib.tsketch_result_dtype, CODES[a], 0 if b is None else CODES[b])

    def run(self, function: Callable[..., int], inputs: tuple[object, ...], *outputs: object) -> None:
        """The arrays among the arguments go as tensors."""
        elements = sum(item.size for item in (*inputs, *outputs) if isinstance(item, np.ndarray))
        before, after = (
            tuple(
                describe(item, self.layout.slice_axes) if isinstance(item, np.ndarray) else item
                for item in items
            )
            for items in (inputs, outputs)
        )
        call(function, before, self.settings, after, self.progress, elements)

    def transformed(self, function: Callable[..., int], a: Array) -> Array:
        out = np.empty(a.shape, self.dtype(lib.tsketch_transformed_dtype, CODES[a.dtype]))
        self.run(function, (a,), out)
        return out

    def flipped(self, function: Callable[..., int], a: Array, *arguments: float) -> Array:
        """For results of n x m x p."""
        m, n, _ = self.layout.folded
        out = self.empty(n, m, self.result_dtype(a.dtype))
        self.run(function, (a, *arguments), out)
        return out


def _start(
    a: ArrayLike, transform: Transform, slice_axes: SliceAxes, threads: int | None, progress: Progress
) -> tuple[Array, _Algebra]:
    array, layout = as_tensor("a", a, slice_axes)
    return array, _Algebra(layout, transform, threads, progress)


def _rtol(rtol: float | None) -> float:
    if rtol is None:
        return UNSET
    if (value := real("rtol", rtol)) == UNSET:
        raise ValueError(f"rtol is {rtol}, but must not be negative")
    return value


def forward(
    a: ArrayLike,
    *,
    transform: Transform = None,
    slice_axes: SliceAxes = None,
    threads: int | None = None,
    progress: Progress = None,
) -> Array:
    """L[A]: every tube times the transform. It is complex under the DFT."""
    a, algebra = _start(a, transform, slice_axes, threads, progress)
    return algebra.transformed(lib.tsketch_forward, a)


def backward(
    a: ArrayLike,
    *,
    transform: Transform = None,
    slice_axes: SliceAxes = None,
    threads: int | None = None,
    progress: Progress = None,
) -> Array:
    """L^-1[A]: every tube times the inverse of the transform. It is complex under the DFT."""
    a, algebra = _start(a, transform, slice_axes, threads, progress)
    return algebra.transformed(lib.tsketch_backward, a)


def u_matrix(
    a: ArrayLike, *, slice_axes: SliceAxes = None, threads: int | None = None, progress: Progress = None
) -> Array | tuple[Array, ...]:
    """U^H, from the SVD of the p x mn unfolding of `a`. The algebra takes the transform "u" in this form.

    With several tube axes it is a tuple, with the matrix of each axis's own unfolding.
    """
    a, algebra = _start(a, None, slice_axes, threads, progress)
    dtype = np.complex128 if a.dtype.kind == "c" else np.float64
    matrices = tuple(np.empty((extent, extent), dtype) for extent in algebra.layout.tube_shape)
    for tube, matrix in enumerate(matrices):
        algebra.run(lib.tsketch_u_matrix_nd, (a, tube), describe(matrix))
    return matrices if len(matrices) > 1 else matrices[0]


def product(
    a: ArrayLike,
    b: ArrayLike,
    *,
    transform: Transform = None,
    slice_axes: SliceAxes = None,
    threads: int | None = None,
    progress: Progress = None,
) -> Array:
    """A * B, of m x n x p, for A of m x l x p and B of l x n x p. Under "dft" it is the t-product."""
    a, algebra = _start(a, transform, slice_axes, threads, progress)
    b, other = as_tensor("b", b, algebra.layout.slice_axes if slice_axes is not None else None)
    (m, inner, _), (rows, n, _) = algebra.layout.folded, other.folded
    # Shapes that do not fit must be reported as such, and not as a failure to allocate.
    fits = (inner, algebra.layout.tube_shape) == (rows, other.tube_shape)
    out = algebra.empty(m, n if fits else 1, algebra.result_dtype(a.dtype, b.dtype))
    algebra.run(lib.tsketch_product, (a, b), out)
    return out


def transpose(
    a: ArrayLike,
    *,
    transform: Transform = None,
    slice_axes: SliceAxes = None,
    threads: int | None = None,
    progress: Progress = None,
) -> Array:
    """A^H, of n x m x p: the conjugate transpose of every transformed slice."""
    a, algebra = _start(a, transform, slice_axes, threads, progress)
    return algebra.flipped(lib.tsketch_transpose, a)


def identity(
    n: int,
    p: int | Indexes,
    *,
    dtype: DTypeLike | None = None,
    transform: Transform = None,
    slice_axes: SliceAxes = None,
    threads: int | None = None,
    progress: Progress = None,
) -> Array:
    """I, of n x n x p, with I * A = A. `dtype`, float64 by default, is that of the tensors it will meet.

    `p` is the extent of the tube axis, or a tuple with that of each.
    """
    n, tubes = count("n", n), counts("p", p) if np.iterable(p) else [count("p", p)]
    axes = Layout.of("the identity", (n, n, *tubes), slice_axes).slice_axes
    for axis in sorted(axes):
        tubes.insert(axis, n)
    algebra = _Algebra(Layout.of("the identity", tubes, axes), transform, threads, progress)
    out = algebra.empty(n, n, algebra.result_dtype(readable("dtype", dtype)))
    algebra.run(lib.tsketch_identity, (), out)
    return out


def inverse(
    a: ArrayLike,
    *,
    transform: Transform = None,
    slice_axes: SliceAxes = None,
    threads: int | None = None,
    progress: Progress = None,
) -> Array:
    """A^-1, for square slices. A singular transformed slice raises a ValueError."""
    a, algebra = _start(a, transform, slice_axes, threads, progress)
    return algebra.flipped(lib.tsketch_inverse, a)


def pinv(
    a: ArrayLike,
    rtol: float | None = None,
    *,
    transform: Transform = None,
    slice_axes: SliceAxes = None,
    threads: int | None = None,
    progress: Progress = None,
) -> Array:
    """A^+, of n x m x p.

    Singular values up to `rtol` times the largest count as zero; by default it is max(m, n, p) epsilons.
    """
    a, algebra = _start(a, transform, slice_axes, threads, progress)
    return algebra.flipped(lib.tsketch_pinv, a, _rtol(rtol))


def qr(
    a: ArrayLike,
    *,
    transform: Transform = None,
    slice_axes: SliceAxes = None,
    threads: int | None = None,
    progress: Progress = None,
) -> tuple[Array, Array]:
    """The thin A = Q * R: m x r x p and r x n x p, with r = min(m, n)."""
    a, algebra = _start(a, transform, slice_axes, threads, progress)
    (m, n, _), dtype = algebra.layout.folded, algebra.result_dtype(a.dtype)
    q, r = algebra.empty(m, min(m, n), dtype), algebra.empty(min(m, n), n, dtype)
    algebra.run(lib.tsketch_qr, (a,), q, r)
    return q, r


def svd(
    a: ArrayLike,
    rank: int | None = None,
    *,
    transform: Transform = None,
    slice_axes: SliceAxes = None,
    threads: int | None = None,
    progress: Progress = None,
) -> tuple[Array, Array, Array]:
    """The t-SVD A = U * S * V^H: m x r x p, r x r x p and n x r x p, with r the least of m, n and `rank`."""
    a, algebra = _start(a, transform, slice_axes, threads, progress)
    full = min(algebra.layout.folded[:2])
    kept = full if rank is None else min(full, count("rank", rank))
    arrays = svd_arrays(algebra.layout, kept, algebra.result_dtype(a.dtype))
    algebra.run(lib.tsketch_svd, (a, UNSET if rank is None else count("rank", rank)), *arrays)
    return arrays


def singular_values(
    a: ArrayLike,
    *,
    transform: Transform = None,
    slice_axes: SliceAxes = None,
    threads: int | None = None,
    progress: Progress = None,
) -> Array:
    """The min(m, n) singular values, falling: the norms of the diagonal tubes of S."""
    a, algebra = _start(a, transform, slice_axes, threads, progress)
    values = (c_double * min(algebra.layout.folded[:2]))()
    algebra.run(lib.tsketch_singular_values, (a,), values, len(values))
    return np.array(values, np.float64)


def tubal_rank(
    a: ArrayLike,
    rtol: float | None = None,
    *,
    transform: Transform = None,
    slice_axes: SliceAxes = None,
    threads: int | None = None,
    progress: Progress = None,
) -> int:
    """How many singular values exceed `rtol` times the largest; `rtol` is as in `pinv`."""
    (a, algebra), rank = _start(a, transform, slice_axes, threads, progress), c_int64()
    algebra.run(lib.tsketch_tubal_rank, (a, _rtol(rtol)), rank)
    return rank.value


def tail_energy(
    a: ArrayLike,
    rank: int,
    *,
    transform: Transform = None,
    slice_axes: SliceAxes = None,
    threads: int | None = None,
    progress: Progress = None,
) -> float:
    """The sum of the squared singular values after the first `rank`."""
    a, algebra = _start(a, transform, slice_axes, threads, progress)
    inputs, energy = (a, count("rank", rank)), c_double()
    algebra.run(lib.tsketch_tail_energy, inputs, energy)
    return energy.value


def compare(
    a: ArrayLike, approximation: ArrayLike | Factors, *, threads: int | None = None, progress: Progress = None
) -> Comparison:
    """The relative error and the PSNR of `approximation`, which is an array or a result."""
    if isinstance(approximation, Factors):
        a = loaded("a", a)
        if (shape := tensor_shape("a", a.shape)) != approximation.shape:
            raise ValueError(f"a has the shape {shape}, but the approximation has {approximation.shape}")
        return approximation.compare(a.reshape(shape), threads=threads, progress=progress)
    a = as_array("a", a)
    inputs, error, peak_ratio = (a, as_array("approximation", approximation)), c_double(), c_double()
    _Algebra(Layout(a.shape), None, threads, progress).run(lib.tsketch_compare, inputs, error, peak_ratio)
    return Comparison(error.value, peak_ratio.value)


def rel_error(a: ArrayLike, approximation: ArrayLike | Factors) -> float:
    """|A - Â|_F / |A|_F. The paper's relative error is its square."""
    return compare(a, approximation).rel_error


def psnr(a: ArrayLike, approximation: ArrayLike | Factors) -> float:
    """10 log10(mnp max|A|^2 / |A - Â|_F^2), the paper's PSNR in dB."""
    return compare(a, approximation).psnr
