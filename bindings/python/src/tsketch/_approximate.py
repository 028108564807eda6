"""The one call that most users need."""

from typing import Any

import numpy as np

from ._abi import FactorsHandle, lib
from ._arrays import describe
from ._driver import BLOCK_BYTES, approximate_blocks, takes_blocks
from ._factors import Factors
from ._gaps import Missing, is_netcdf, is_xarray, with_gaps
from ._layout import SliceAxes
from ._options import NameOrMatrix, Settings, Transform, call
from ._progress import Progress
from ._scalars import count, whole
from ._stored import Stored, UnforeseenMask, is_stored


def approximate(
    a: Any,
    rank: int | None = None,
    *,
    tol: float | None = None,
    method: str | None = None,
    transform: Transform = None,
    slice_axes: SliceAxes = None,
    missing: Missing = None,
    operator: str | None = None,
    pilot: NameOrMatrix = None,
    safeguard: bool | None = None,
    core_size: int | None = None,
    oversample: int | None = None,
    power_iters: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    progress: Progress = None,
    block_bytes: int | None = None,
) -> Factors:
    """A ~ Q * C * P^H: approximates an m x n x p tensor by one of low tubal rank.

    None is always the default, and an option that the method does not take is an error.

    Args:
        a: An array of 2 to 8 dimensions, of any numeric type and layout. A large `numpy.memmap`, h5py
            dataset, Zarr array, netCDF4 variable or lazy xarray is read in blocks, by "auto" or "two-sided".
        rank: The tubal rank. One above min(m, n) is lowered to that.
        tol: The relative error to meet, in place of `rank`. Each slice then has a rank of its own.
        method: "auto" (the default), "two-sided" (the paper's), "t-svd" (exact), "rt-svd" or "t-sketch".
        transform: "dct" (the default), "dft", "u" or an invertible p x p matrix, for every tube axis;
            or a tuple with one of these for each.
        slice_axes: The axes of the rows and the columns of a slice; (0, 1) by default. The others are tube
            axes. The result gives the axes back in the order of `a`. Dimensions with names may be named.
        missing: What marks gaps: NaN, another value, or a boolean array that is true there. Masked arrays,
            xarrays and arrays in files bring their own as well. `rank`, `tol` and the error then refer to
            the observed entries. Only "auto" takes gaps.
        operator: "gaussian" (the default), "srht", "count" or "sparse-sign".
        pilot: What guides the operators: "first", "mean", "none" or an m x n matrix.
        safeguard: False makes "two-sided" the paper to the letter.
        core_size: The width of the core sketch; 2 rank + 1 by default.
        oversample: Work at the rank plus this, then truncate.
        power_iters: The number of power iterations.
        seed: The seed of the random operators; 0 by default.
        threads: The most threads to use; by default the cores that the process may use.
        progress: True for a bar on stderr, or a function of the fraction done. It stops the call by raising
            an exception, or by returning False, which raises `Cancelled`.
        block_bytes: How much of a stored tensor to read at a time; 64 MiB by default. If it is given, a
            NumPy array is read in blocks too.
    """
    settings: dict[str, Any] = {
        "rank": rank,
        "tol": tol,
        "method": method,
        "transform": transform,
        "operator": operator,
        "pilot": pilot,
        "safeguard": safeguard,
        "core_size": core_size,
        "oversample": oversample,
        "power_iters": power_iters,
        "seed": seed,
        "threads": threads,
    }
    if block_bytes is not None and count("block_bytes", block_bytes) == 0:
        raise ValueError("block_bytes is 0, but must be at least 1")
    if type(a) is np.ndarray and block_bytes is None:
        return _in_memory(a, slice_axes, missing, settings, progress)
    if type(a).__module__.startswith("dask."):
        raise TypeError("a is a Dask collection; give it to tsketch.dask.approximate")
    stored = is_stored(a) or (block_bytes and (isinstance(a, np.ndarray) or is_xarray(a)))
    # These two load themselves for a method that needs the whole tensor, as they do for NumPy.
    loads = (is_xarray(a) or is_netcdf(a)) and block_bytes is None and not takes_blocks(settings)
    if not stored or loads:
        return _in_memory(a, slice_axes, missing, settings, progress)
    source = Stored(a, slice_axes, int(block_bytes or BLOCK_BYTES), missing)
    if source.is_small:
        return _in_memory(source.whole(), source.layout.slice_axes, None, settings, progress)
    if is_xarray(a) and a.chunks is not None:
        from . import dask

        return dask.approximate(
            a, slice_axes=source.layout.slice_axes, missing=missing, progress=progress, **settings
        )
    try:
        return approximate_blocks(source, settings, progress)
    except UnforeseenMask:
        source.marks = source.marks._replace(masked=True)
    return approximate_blocks(source, settings, progress)


def _in_memory(
    a: Any, slice_axes: SliceAxes, missing: Missing, settings: Settings, progress: Progress
) -> Factors:
    (array, layout, missing), handle = with_gaps("a", a, slice_axes, missing), FactorsHandle()
    if missing is not None:
        settings = {**settings, "missing": missing}
    # Long tubes, a wide core or many iterations make a long call of a small tensor.
    elements = array.size + layout.folded[2] ** 2
    if settings["core_size"] is not None:
        elements += whole("core_size", settings["core_size"]) ** 2
    if settings["power_iters"] is not None:
        elements *= 1 + whole("power_iters", settings["power_iters"])
    call(
        lib.tsketch_approximate,
        (describe(array, layout.slice_axes),),
        settings,
        (handle,),
        progress,
        elements,
    )
    return Factors(handle)
