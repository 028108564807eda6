"""Tensors in files: memory maps, h5py datasets, Zarr arrays, netCDF4 variables and lazy xarrays."""

import mmap
import tempfile
import warnings
from collections.abc import Iterator
from math import prod
from typing import Any

import numpy as np

from . import _blocks
from ._arrays import Array, as_array, loaded, readable
from ._driver import add_block, mean_dtype
from ._gaps import Marks, Missing, is_netcdf, is_xarray
from ._layout import Layout, Shape, SliceAxes, named_axes, tensor_shape
from ._passes import Passes
from ._progress import Report
from ._sketch import Sketch

_TOLERABLE_REREADS = 8


class UnforeseenMask(TypeError):
    """A block has masked entries, although its tensor gave no sign of that."""


def is_stored(a: Any) -> bool:
    if is_xarray(a):
        return not getattr(getattr(a, "variable", a), "_in_memory", True)
    if isinstance(a, np.memmap):
        # Copies and sums of a memory map keep its class.
        base: object = a
        while isinstance(base, np.ndarray):
            base = base.base
        return isinstance(base, mmap.mmap)
    # An h5py dataset may have no chunks, but always has `read_direct`.
    return hasattr(a, "read_direct") or is_netcdf(a) or isinstance(getattr(a, "chunks", None), tuple)


def _chunk(a: Any) -> tuple[int, ...] | None:
    if is_xarray(a):
        preferred = a.encoding.get("preferred_chunks", {})
        chunks: Any = [preferred.get(name) for name in a.dims]
    else:
        chunks = a.chunking() if is_netcdf(a) else getattr(a, "chunks", None)
    return tensor_shape("a", chunks) if chunks and all(isinstance(size, int) for size in chunks) else None


class Stored:
    """A source of blocks, for anything that can be sliced like an array."""

    def __init__(self, a: Any, slice_axes: SliceAxes, block_bytes: int, missing: Missing = None) -> None:
        self._a, self.layout = a, Layout.of("a", a.shape or (), named_axes(a, slice_axes))
        # netCDF4 unpacks what it reads, into another type than the variable has.
        dtype = np.dtype(a[(slice(0, 1),) * a.ndim].dtype if is_netcdf(a) else a.dtype)
        self.dtype, self.marks = readable("a", dtype), Marks.of(a, tuple(a.shape), dtype, missing)
        if isinstance(a, np.ma.MaskedArray):
            self._a = np.ma.getdata(a)
            if np.ma.is_masked(a):
                mask = np.ma.getmaskarray(a)
                self.marks = self.marks._replace(
                    mask=mask if self.marks.mask is None else mask | self.marks.mask[...]
                )
        self.shape = self.layout.shape
        self._most = block_bytes // self.dtype.itemsize
        # The working copy in memory would be of doubles, however small the elements are.
        self.is_small = prod(self.shape) * max(8, self.dtype.itemsize) <= block_bytes
        self._chunk = _chunk(a)
        self._strides = (*a.strides, 0) if isinstance(a, np.ndarray) else range(len(self.shape), 0, -1)

    def _read(self, box: _blocks.Box, mark: bool = True) -> Array:
        """A block, whose gaps are masked if `mark` is set."""
        box = box[: len(self._a.shape)]
        block = loaded("a", self._a[box])
        if np.ma.is_masked(block) and not self.marks.masked:
            raise UnforeseenMask("a has masked entries, whose mask would be lost")
        return self.marks.apply(block, box) if mark and not self.marks.is_empty else block

    def read(self, box: _blocks.Box) -> Array:
        """A block, with whatever lies under its gaps."""
        return as_array("a", np.ma.getdata(self._read(box, mark=False)))

    def missing(self) -> float | Array | None:
        """The library's option for all gaps. Unless a value or a mask says it all, one is made in a file."""
        if self.marks.is_plain:
            return self.marks.option
        with tempfile.TemporaryFile() as file:
            mask = np.memmap(file, bool, "w+", shape=tuple(self._a.shape))
        for box in self.boxes(False, lambda _: None):
            mask[box[: mask.ndim]] = np.ma.getmaskarray(self._read(box))
        return mask

    def _read_filled(self, box: _blocks.Box) -> Array:
        return as_array("a", np.ma.filled(self._read(box), 0))

    def whole(self) -> Array:
        """A masked array, if there may be gaps."""
        block = loaded("a", self._a[(slice(None),) * len(self._a.shape)])
        return block if self.marks.is_empty else self.marks.apply(block)

    def block(self, whole_tubes: bool) -> Shape:
        chunk = self._chunk or _blocks.runs(self.shape, self._strides, self.dtype.itemsize)
        block = _blocks.block_shape(self.layout, chunk, self._strides, self._most, whole_tubes)
        if self._chunk and (times := _blocks.rereads(self.shape, chunk, block)) > _TOLERABLE_REREADS:
            warnings.warn(
                f"blocks of {block} cut the chunks of {chunk}, so a pass reads each chunk about "
                f"{times} times; raise block_bytes, or store smaller chunks; two-sided needs no whole tubes",
                RuntimeWarning,
                stacklevel=6,
            )
        return block

    def boxes(self, whole_tubes: bool, report: Report) -> Iterator[_blocks.Box]:
        block, done = self.block(whole_tubes), 0
        for box in _blocks.boxes(self.shape, block, self._strides):
            yield box
            done += prod(part.stop - part.start for part in box)
            report(done / prod(self.shape))

    def first_slice(self) -> Array:
        return self._read_filled(self._in_first_slice((slice(None),) * len(self.shape)))

    def _in_first_slice(self, box: _blocks.Box) -> _blocks.Box:
        return tuple(part if axis in self.layout.slice_axes else slice(0, 1) for axis, part in enumerate(box))

    def mean_slice(self, report: Report) -> Array:
        tubes, slices = self.layout.tube_axes, self.layout.folded[2]
        shape = [1 if axis in tubes else extent for axis, extent in enumerate(self.shape)]
        mean = np.zeros(shape, mean_dtype(self.dtype))
        for box in self.boxes(False, report):
            mean[self._in_first_slice(box)] += (
                self._read_filled(box).sum(tubes, mean.dtype, keepdims=True) / slices
            )
        return mean

    def feed(self, target: Sketch | Passes, report: Report) -> None:
        by_passes = isinstance(target, Passes)
        for box in self.boxes(by_passes, report):
            block = self._read(box, mark=not (by_passes and self.marks.is_plain))
            add_block(target, block, [part.start for part in box])
