"""The singular values of the transformed slices: their norms, and shrinkage.

`transform` and `slice_axes` are as in `approximate`.
"""

from collections.abc import Callable
from ctypes import POINTER, c_double
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from ._abi import lib
from ._algebra import _start
from ._arrays import Array, as_numbers, describe
from ._layout import SliceAxes
from ._options import Transform
from ._progress import Progress

Threshold = ArrayLike | Callable[[Array], ArrayLike]


def _doubles(values: Array) -> tuple[Any, int]:
    return values.ctypes.data_as(POINTER(c_double)), values.size


def _thresholds(threshold: object) -> Array:
    values = as_numbers("threshold", threshold)
    if values.dtype.kind in "bc":
        raise TypeError(f"threshold has elements of type {values.dtype}, but they must be real numbers")
    if values.ndim > 1:
        raise ValueError(
            f"threshold has the shape {values.shape}, but must be a number, a vector or a function"
        )
    return np.array(values, np.float64, ndmin=1)


@overload
def shrink(
    a: ArrayLike,
    threshold: Threshold,
    *,
    transform: Transform = None,
    slice_axes: SliceAxes = None,
    return_values: Literal[False] | None = False,
    threads: int | None = None,
    progress: Progress = None,
) -> Array: ...
@overload
def shrink(
    a: ArrayLike,
    threshold: Threshold,
    *,
    transform: Transform = None,
    slice_axes: SliceAxes = None,
    return_values: Literal[True],
    threads: int | None = None,
    progress: Progress = None,
) -> tuple[Array, Array]: ...
def shrink(
    a: ArrayLike,
    threshold: Threshold,
    *,
    transform: Transform = None,
    slice_axes: SliceAxes = None,
    return_values: bool | None = False,
    threads: int | None = None,
    progress: Progress = None,
) -> Array | tuple[Array, Array]:
    """U max(S - threshold, 0) V^H for every transformed slice U S V^H: the proximal map of `nuclear_norm`.

    `threshold` is a number, a vector with one for each of a slice's min(m, n) singular values, or a function
    from the min(m, n) x p matrix of all values to new ones. Under "dft" it applies to the slices as `fft`
    gives them. With `return_values` the result is a pair, whose second part is the matrix of new values.
    """
    given = as_numbers("a", a)
    array, algebra = _start(given, transform, slice_axes, threads, progress)
    m, n, p = algebra.layout.folded
    out, values = algebra.empty(m, n, algebra.result_dtype(array.dtype)), np.empty((p, min(m, n))).T
    if callable(threshold):
        algebra.run(lib.tsketch_slice_values, (array,), *_doubles(values))
        new = as_numbers("the result of threshold", threshold(values.copy()))
        if new.shape != values.shape:
            raise ValueError(
                f"threshold returned the shape {new.shape}, but must keep its argument's, {values.shape}"
            )
        algebra.run(lib.tsketch_replace_values, (array, describe(new)), out, *_doubles(values))
    else:
        algebra.run(lib.tsketch_shrink, (array, *_doubles(_thresholds(threshold))), out, *_doubles(values))
    out = out.reshape(given.shape)
    return (out, values) if return_values else out


def nuclear_norm(
    a: ArrayLike,
    *,
    transform: Transform = None,
    slice_axes: SliceAxes = None,
    threads: int | None = None,
    progress: Progress = None,
) -> float:
    """The sum of the singular values of all transformed slices, over l, where L^H L = l I: p under "dft"."""
    (array, algebra), norm = _start(a, transform, slice_axes, threads, progress), c_double()
    algebra.run(lib.tsketch_nuclear_norm, (array,), norm)
    return norm.value


def spectral_norm(
    a: ArrayLike,
    *,
    transform: Transform = None,
    slice_axes: SliceAxes = None,
    threads: int | None = None,
    progress: Progress = None,
) -> float:
    """The largest singular value of any transformed slice."""
    (array, algebra), norm = _start(a, transform, slice_axes, threads, progress), c_double()
    algebra.run(lib.tsketch_spectral_norm, (array,), norm)
    return norm.value
