"""Completion and robust PCA."""

import math
import sys
import warnings
from collections.abc import Mapping
from ctypes import sizeof
from dataclasses import dataclass, field
from typing import Any, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike

from ._abi import UNSET, Recovery, RecoveryInfo, check, lib
from ._algebra import _Algebra
from ._arrays import Array, describe
from ._gaps import Missing, with_gaps
from ._layout import SliceAxes
from ._options import Transform, call
from ._progress import Progress
from ._scalars import Indexes, count, entries, real, whole


@dataclass(frozen=True, eq=False)
class Recovered:
    """The result of `complete` or `robust_pca`."""

    tensor: Array = field(repr=False)
    """The input without gaps and outliers."""
    outliers: Array | None = field(repr=False)
    """From `robust_pca`: the input minus `tensor`, and 0 at the gaps."""
    steps: int
    converged: bool
    """False if the solver stopped at `max_steps`."""
    holdout_error: float | None
    """From `complete`: the relative error on a few observed entries that were hidden until the last steps."""
    smooth: tuple[int, ...]
    """The axes that were taken for smooth."""
    slice_axes: tuple[int, int]
    """The axes that formed a slice."""


def _smooth_bits(smooth: Any, order: int) -> int:
    if smooth is None:
        return UNSET
    given = [smooth] if np.isscalar(smooth) and not isinstance(smooth, str) else entries("smooth", smooth)
    axes = tuple(whole("a smooth axis", axis) for axis in given)
    if not all(-order <= axis < order for axis in axes):
        raise ValueError(f"smooth is {axes}, but a has only {order} axes")
    return sum(1 << axis for axis in {axis % order for axis in axes})


def _weight(weight: object) -> float:
    if weight is None:
        return UNSET
    if (value := real("weight", weight)) == UNSET:
        raise ValueError(f"weight is {weight}, but must be finite and above 0")
    return value


def _struct(options: Mapping[str, Any], order: int) -> Recovery:
    recovery, max_steps = Recovery(), options["max_steps"]
    check(lib.tsketch_recovery_init(recovery, sizeof(recovery)))
    recovery.weight = _weight(options.get("weight"))
    recovery.max_steps = UNSET if max_steps is None else count("max_steps", max_steps)
    recovery.smooth = _smooth_bits(options["smooth"], order)
    recovery.keep_slice_axes = options["slice_axes"] is not None
    return recovery


def _recover(options: Mapping[str, Any], splits: bool) -> Recovered:
    """`options` holds the arguments of `complete` or of `robust_pca`."""
    a, slice_axes, missing = options["a"], options["slice_axes"], options["missing"]
    array, layout, missing = with_gaps("a", a, slice_axes, math.nan if missing is None else missing)
    shape = array.shape[: np.ndim(a)]
    recovery, info = _struct(options, len(shape)), RecoveryInfo()
    dtype = _Algebra(layout, options["transform"], None, None).result_dtype(array.dtype)
    parts = [np.empty(array.shape, dtype) for _ in range(1 + splits)]
    source, *targets = (describe(part, layout.slice_axes) for part in (array, *parts))
    settings = {name: options[name] for name in ("transform", "tol", "seed", "threads")} | {
        "missing": missing
    }
    function = lib.tsketch_robust_pca if splits else lib.tsketch_complete
    # Many steps can take long on any size, so Ctrl-C is always looked for.
    call(function, (source, recovery), settings, (*targets, info), options["progress"], sys.maxsize)
    if not info.converged:
        message = f"the solver stopped after {info.steps} steps, before it converged; raise max_steps"
        warnings.warn(message, RuntimeWarning, stacklevel=3)
    return Recovered(
        tensor=parts[0].reshape(shape),
        outliers=parts[1].reshape(shape) if splits else None,
        steps=info.steps,
        converged=bool(info.converged),
        holdout_error=None if math.isnan(info.holdout_error) else info.holdout_error,
        smooth=tuple(axis for axis in range(array.ndim) if info.smooth >> axis & 1),
        slice_axes=tuple(info.slice_axes),
    )


def complete(
    a: ArrayLike,
    *,
    missing: Missing = None,
    smooth: Indexes | SupportsIndex | None = None,
    transform: Transform = None,
    slice_axes: SliceAxes = None,
    tol: float | None = None,
    max_steps: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    progress: Progress = None,
) -> Recovered:
    """Fills the gaps of `a`, so that its differences along the smooth axes have a low tubal rank.

    The observed entries come back unchanged.

    missing: what marks a gap: NaN (the default), another value, or a boolean array that is true at the gaps.
        A masked array, an xarray and a netCDF4 variable bring their own.
    smooth: the axes along which neighbours resemble each other. () gives the plain nuclear norm, and by
        default the data decides.
    transform: as in `approximate`, but a multiple of a unitary matrix. By default "u", learned at each step.
    slice_axes: by default (0, 1), or (0, 2) for a colour photo.
    tol: solve the convex problem, until a step changes the result by less than this share of its spread.
        By default the solver stops once the result has stopped improving.
    max_steps: 100 by default, and 1000 with `tol`. A stop there gives a `RuntimeWarning`.
    seed: chooses the entries for `holdout_error`.
    """
    return _recover(locals(), splits=False)


def robust_pca(
    a: ArrayLike,
    *,
    weight: float | None = None,
    missing: Missing = None,
    smooth: Indexes | SupportsIndex | None = None,
    transform: Transform = None,
    slice_axes: SliceAxes = None,
    tol: float | None = None,
    max_steps: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    progress: Progress = None,
) -> Recovered:
    """Splits `a` into a tensor like that of `complete` and sparse outliers. It fills gaps too.

    weight: what an outlier costs beside the nuclear norm; a lower one finds more outliers. The default is
        1 / sqrt(l max(m, n)), where L^H L = l I. The other options are those of `complete`.
    """
    return _recover(locals(), splits=True)
