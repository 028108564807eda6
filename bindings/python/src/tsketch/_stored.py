"""Tensors in files: memory maps, h5py datasets and Zarr arrays."""

import mmap
import warnings
from collections.abc import Iterator
from math import prod
from typing import Any

import numpy as np

from . import _blocks
from ._arrays import Array, as_array, readable, refuse_masked
from ._driver import mean_dtype
from ._layout import Layout, Shape, SliceAxes, tensor_shape
from ._passes import Passes
from ._progress import Report
from ._sketch import Sketch

_TOLERABLE_REREADS = 8


def is_stored(a: object) -> bool:
    if isinstance(a, np.memmap):
        # Copies and sums of a memory map keep its class.
        base: object = a
        while isinstance(base, np.ndarray):
            base = base.base
        return isinstance(base, mmap.mmap)
    # An h5py dataset may have no chunks, but always has `read_direct`.
    return hasattr(a, "read_direct") or isinstance(getattr(a, "chunks", None), tuple)


class Stored:
    """A source of blocks, for anything that can be sliced like an array."""

    def __init__(self, a: Any, slice_axes: SliceAxes, block_bytes: int) -> None:
        refuse_masked("a", a)
        self._a = a
        self.layout, self.dtype = Layout.of("a", a.shape or (), slice_axes), readable("a", a.dtype)
        self.shape = self.layout.shape
        self._most = block_bytes // self.dtype.itemsize
        # The working copy in memory would be of doubles, however small the elements are.
        self.is_small = prod(self.shape) * max(8, self.dtype.itemsize) <= block_bytes
        chunks = getattr(a, "chunks", None)
        self._chunk = tensor_shape("a", chunks) if chunks and isinstance(chunks[0], int) else None
        self._strides = (*a.strides, 0) if isinstance(a, np.ndarray) else range(len(self.shape), 0, -1)

    def read(self, box: _blocks.Box) -> Array:
        return as_array("a", self._a[box[: len(self._a.shape)]])

    def whole(self) -> Array:
        return self.read((slice(None),) * len(self.shape))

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
        return self.read(self._in_first_slice((slice(None),) * len(self.shape)))

    def _in_first_slice(self, box: _blocks.Box) -> _blocks.Box:
        return tuple(part if axis in self.layout.slice_axes else slice(0, 1) for axis, part in enumerate(box))

    def mean_slice(self, report: Report) -> Array:
        tubes, slices = self.layout.tube_axes, self.layout.folded[2]
        shape = [1 if axis in tubes else extent for axis, extent in enumerate(self.shape)]
        mean = np.zeros(shape, mean_dtype(self.dtype))
        for box in self.boxes(False, report):
            mean[self._in_first_slice(box)] += self.read(box).sum(tubes, mean.dtype, keepdims=True) / slices
        return mean

    def feed(self, target: Sketch | Passes, report: Report) -> None:
        for box in self.boxes(isinstance(target, Passes), report):
            target.add(self.read(box), [part.start for part in box])
