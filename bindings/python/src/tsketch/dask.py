"""Approximates Dask arrays. Each task adds a few chunks to a state, and the states are summed in a tree."""

from collections.abc import Iterator
from functools import partial
from itertools import accumulate, product
from math import isnan, prod
from typing import Any

import numpy as np

try:
    import dask.array as da
    from dask.base import get_scheduler
    from dask.delayed import delayed
except ImportError as error:
    raise ImportError("tsketch.dask needs Dask: install tsketch[dask]") from error

from ._arrays import Array, as_array, readable
from ._driver import BLOCK_BYTES, add_block, approximate_blocks, mean_dtype
from ._factors import Factors
from ._gaps import Marks, Missing, is_xarray
from ._layout import Layout, SliceAxes, named_axes
from ._options import NAMES
from ._passes import Passes
from ._progress import Progress, Report
from ._scalars import wrong_type
from ._sketch import Sketch

__all__ = ["approximate"]

_FAN_IN = 4
# Rechunking leaves at least about this many blocks, unless there were fewer.
_SPREAD = 16


def _add_blocks(
    kind: type[Sketch | Passes], message: bytes, threads: int, offsets: list[list[int]], *blocks: Array
) -> Array:
    part = kind.from_bytes(message, threads)
    for block, offset in zip(blocks, offsets, strict=True):
        add_block(part, block, offset)
    return part.state()


def _sum_states(first: Array, *others: Array) -> Array:
    # Dask may use an input again, so it must not change.
    total = first.copy()
    for other in others:
        total += other
    return total


def _mask_block(marks: Marks, block: Array, mask: Array | None = None) -> Array:
    return marks._replace(mask=mask).apply(block)


def _with_masks(array: Any, marks: Marks) -> Any:
    """`array` with all of its gaps masked."""
    if marks.is_empty:
        return array
    mask = marks.mask.data if is_xarray(marks.mask) else marks.mask
    masks = [] if mask is None else [da.asarray(mask).rechunk(array.chunks)]
    meta = np.ma.empty((0,) * array.ndim, array.dtype)
    return da.map_blocks(partial(_mask_block, marks._replace(mask=None)), array, *masks, meta=meta)


def _groups(array: Any, least_bytes: int) -> Iterator[tuple[list[list[int]], list[Any]]]:
    """The offsets and the chunks for each task."""
    spans = [list(zip(accumulate(sizes, initial=0), sizes, strict=False)) for sizes in array.chunks]
    offsets, blocks, size = [], [], 0
    for box, block in zip(product(*spans), array.to_delayed().flat, strict=True):
        offsets.append([start for start, _ in box])
        blocks.append(block)
        size += prod(extent for _, extent in box) * array.itemsize
        if size >= least_bytes:
            yield offsets, blocks
            offsets, blocks, size = [], [], 0
    if blocks:
        yield offsets, blocks


class _Chunked:
    """A source of blocks that are added where they lie."""

    def __init__(self, given: Any, slice_axes: SliceAxes, missing: Missing, threads: int) -> None:
        array = given.data if is_xarray(given) and given.chunks is not None else given
        slice_axes = named_axes(given, slice_axes)
        if not isinstance(array, da.Array):
            raise wrong_type("array", array, "a Dask array")
        self.layout, self.dtype = Layout.of("array", array.shape, slice_axes), readable("array", array.dtype)
        if any(map(isnan, array.shape)):
            raise ValueError("array has chunks of unknown size; call its compute_chunk_sizes() first")
        self.marks = Marks.of(given, array.shape, array.dtype, missing)._replace(
            masked=isinstance(array._meta, np.ma.MaskedArray)
        )
        self._array, self._masked = (
            each if each.ndim > 2 else each[:, :, None] for each in (array, _with_masks(array, self.marks))
        )
        self._filled = self._array if self.marks.is_empty else da.ma.filled(self._masked, 0)
        self._threads = threads

    def first_slice(self) -> Array:
        box = tuple(slice(None if axis in self.layout.slice_axes else 1) for axis in range(self._array.ndim))
        return as_array("array", self._filled[box].compute())

    def mean_slice(self, report: Report) -> Array:
        mean = self._filled.mean(axis=self.layout.tube_axes, dtype=mean_dtype(self.dtype), keepdims=True)
        return as_array("array", mean.compute())

    def _in_whole_tubes(self) -> Any:
        array, tubes = self._array if self.marks.is_plain else self._masked, self.layout.tube_axes
        if all(len(array.chunks[axis]) == 1 for axis in tubes):
            return array
        limit = max(prod(array.chunksize) * array.itemsize, min(BLOCK_BYTES, array.nbytes // _SPREAD))
        chunks = tuple(-1 if axis in tubes else "auto" for axis in range(array.ndim))
        return array.rechunk(chunks, block_size_limit=limit)

    def _share(self, message: bytes) -> Any:
        """A cluster gets the message once, and not as a part of the graph."""
        client = getattr(get_scheduler(collections=[self._array]), "__self__", None)
        if not client:
            return delayed(message, traverse=False)
        # Scattering would time out while no worker has come up; a task waits for one, and makes one come.
        return (
            client.scatter(message, hash=False)
            if client.nthreads()
            else client.submit(bytes, message, pure=False)
        )

    def feed(self, target: Sketch | Passes, report: Report) -> None:
        array = self._in_whole_tubes() if isinstance(target, Passes) else self._masked
        message = self._share(target.to_bytes())
        # Every task makes a whole state, which a small chunk alone would not pay for.
        least_bytes = min(BLOCK_BYTES, 2 * target.state().nbytes)
        states = [
            delayed(_add_blocks)(type(target), message, self._threads, offsets, *blocks)
            for offsets, blocks in _groups(array, least_bytes)
        ]
        while len(states) > 1:
            states = [delayed(_sum_states)(*states[i : i + _FAN_IN]) for i in range(0, len(states), _FAN_IN)]
        target.set_state(np.asarray(states[0].compute()))
        report(1.0)


def approximate(
    array: Any,
    rank: int | None = None,
    *,
    slice_axes: SliceAxes = None,
    missing: Missing = None,
    progress: Progress = None,
    **options: Any,
) -> Factors:
    """`tsketch.approximate` for a Dask array of any chunking, or an xarray that holds one.

    It runs on the current scheduler, and the options are the same. "auto", the default, computes the array
    once for each pass, in chunks of whole tubes. "two-sided" computes it once, besides its pilot. `threads`
    counts for each task, and is 1 there by default. `progress` is told after each pass.
    """
    if unknown := next((name for name in options if name not in NAMES), None):
        raise TypeError(f"approximate() got an unexpected keyword argument {unknown!r}")
    settings = {**dict.fromkeys(NAMES), **options, "rank": rank}
    source = _Chunked(array, slice_axes, missing, settings["threads"] or 1)
    return approximate_blocks(source, settings, progress)
