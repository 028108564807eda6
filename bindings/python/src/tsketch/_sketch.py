"""The one-pass sketch."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from ctypes import POINTER, c_int32, c_int64, c_void_p
from functools import cached_property
from math import prod
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ._abi import UNSET, Axes, FactorsHandle, SketchHandle, check, lib
from ._accumulator import Accumulator
from ._arrays import CODES, DTYPES, Array, DType, as_block, as_numbers, describe, readable
from ._factors import Factors
from ._layout import Layout, Shape, SliceAxes
from ._options import NameOrMatrix, Transform, call
from ._progress import Progress
from ._scalars import FilePath, counts, entries, file_name, real, wrong_type


class _Info(NamedTuple):
    layout: Layout
    open_axis: int | None
    rank: int
    dtype: DType


class Sketch(Accumulator):
    """The paper's one-pass sketch of a tensor that arrives in blocks, in any order. Updates add up.

    `shape` is that of the tensor. One tube axis may have the extent None, and then grows by what arrives.
    `dtype`, float64 by default, decides the precision and whether the tensor is complex. `pilot` is an m x n
    matrix, such as the first frame, or "none", the default. The other options are those of `approximate` with
    "two-sided".

    Threads may share a sketch, and take turns. It can be pickled.
    """

    __module__ = "tsketch"
    _KIND, _HANDLE = "sketch", SketchHandle

    def __init__(
        self,
        shape: Iterable[int | None],
        rank: int,
        *,
        dtype: DTypeLike | None = None,
        transform: Transform = None,
        slice_axes: SliceAxes = None,
        operator: str | None = None,
        pilot: NameOrMatrix = None,
        safeguard: bool | None = None,
        core_size: int | None = None,
        oversample: int | None = None,
        seed: int | None = None,
        threads: int | None = None,
    ) -> None:
        super().__init__(threads)
        extents = entries("shape", shape)
        tubes = Layout.of("shape", [1] * len(extents), slice_axes).tube_axes
        open_axis = next(
            (axis for axis, extent in enumerate(extents) if extent is None and axis in tubes), None
        )
        known = counts("shape", (1 if axis == open_axis else extent for axis, extent in enumerate(extents)))
        layout = Layout.of("shape", known, slice_axes)
        (m, n, _), axes = layout.folded, layout.struct()
        if open_axis is not None:
            axes.shape[open_axis] = UNSET
        inputs = axes, CODES[readable("dtype", dtype)]
        settings = dict(rank=rank, transform=transform, operator=operator, pilot=pilot, safeguard=safeguard)
        settings.update(core_size=core_size, oversample=oversample, seed=seed, threads=threads)
        call(lib.tsketch_sketch_new_nd, inputs, settings, (self._handle,), elements=m * n)

    def _info(self) -> _Info:
        axes, axis, rank, dtype = Axes(), c_int64(), c_int64(), c_int32()
        with self._lock:
            check(lib.tsketch_sketch_axes(self._handle, axes, axis))
            check(lib.tsketch_sketch_info(self._handle, None, None, rank, dtype))
        open_axis = None if axis.value == UNSET else axis.value
        return _Info(Layout.from_struct(axes), open_axis, rank.value, DTYPES[dtype.value])

    @cached_property
    def _axes(self) -> Layout:
        """For the order and the slice axes, which never change. An extent may be out of date."""
        return self._info().layout

    def _block(self, block: ArrayLike) -> Array:
        return as_block("block", block, self._axes)

    def _locate_state(self, data: c_void_p, count: c_int64) -> DType:
        dtype = c_int32()
        check(lib.tsketch_sketch_state(self._handle, data, count, dtype))
        return DTYPES[dtype.value]

    @property
    def shape(self) -> Shape:
        """The shape of the tensor, with the extent so far along an open axis."""
        return self._info().layout.shape

    @property
    def slice_axes(self) -> tuple[int, int]:
        """The axes of the rows and the columns of a slice."""
        return self._axes.slice_axes

    @property
    def is_open(self) -> bool:
        """Whether the tensor grows by the slices that arrive."""
        return self._info().open_axis is not None

    @property
    def rank(self) -> int:
        """The rank of the result."""
        return self._info().rank

    @property
    def dtype(self) -> DType:
        """The element type that was declared for the tensor."""
        return self._info().dtype

    def append(self, frames: ArrayLike) -> None:
        """Adds a block at the end of the open axis. A single frame may lack that axis."""
        block = as_numbers("frames", frames)
        with self._lock:
            layout, axis, _, _ = self._info()
            if axis is None:
                raise ValueError(f"the sketch has all its {layout.folded[2]} slices; use add with an offset")
            offset = [extent if other == axis else 0 for other, extent in enumerate(layout.shape)]
            self.add(np.expand_dims(block, axis) if block.ndim == len(offset) - 1 else block, offset)

    def add_entries(self, indices: ArrayLike, values: ArrayLike) -> None:
        """Adds `values[e]` to the element at `indices[e]`, in a time that grows with N and the rank alone.

        `indices` is N x the order, and `values` has N numbers. Entries may come in any order, and repeats add
        up. If one is refused, nothing changes. For a SciPy `coo_array`, pass `numpy.column_stack(a.coords)`
        and `a.data`. Ctrl-C takes effect once the entries are in.
        """
        places, numbers = as_numbers("indices", indices), as_numbers("values", values)
        if numbers.ndim != 1:
            raise ValueError(f"values has the shape {numbers.shape}, but must have one dimension")
        if not places.size and not numbers.size:
            return
        if places.dtype.kind not in "iu":
            raise TypeError(f"indices has elements of type {places.dtype}, but they must be integers")
        if places.shape[1:] == (2,) and self.shape[2:] == (1,) and 2 not in self.slice_axes:
            # The entries of a matrix, which the library holds with a third extent of 1.
            places = np.pad(places, ((0, 0), (0, 1)))
        if places.shape != (wanted := (len(numbers), len(self._axes.shape))):
            raise ValueError(
                f"indices has the shape {places.shape}, but must have {wanted}: "
                "a row for each value, with an index for each axis"
            )
        places = np.require(places, np.int64, ("C", "A"))
        inputs = self._handle, places.ctypes.data_as(POINTER(c_int64)), describe(numbers[:, None])
        with self._lock:
            call(lib.tsketch_sketch_add_entries, inputs, self._control)

    def scale(self, factor: float) -> None:
        """Multiplies the tensor so far by `factor`, for instance to forget old data."""
        with self._lock:
            check(lib.tsketch_sketch_scale(self._handle, real("factor", factor)))

    def merge(self, other: Sketch) -> None:
        """Adds the tensor of `other`, which must have the same shape, options, seed and pilot."""
        if not isinstance(other, Sketch):
            raise wrong_type("other", other, "a Sketch")
        # One order of locking lets a.merge(b) run beside b.merge(a).
        first, second = sorted((self, other), key=id)
        with first._lock, second._lock:
            check(lib.tsketch_sketch_merge(self._handle, other._handle))

    def finalize(self, *, progress: Progress = None) -> Factors:
        """The approximation of the tensor so far. The sketch can go on taking blocks."""
        out = FactorsHandle()
        with self._lock:
            elements = prod(self.shape)
            call(lib.tsketch_sketch_finalize, (self._handle,), self._control, (out,), progress, elements)
        return Factors(out)

    def save(self, path: FilePath) -> None:
        """Writes the sketch with its operators, to be resumed. A failure leaves the old file whole."""
        with self._lock:
            check(lib.tsketch_sketch_save(self._handle, file_name(path)))

    @classmethod
    def load(cls, path: FilePath, threads: int | None = None) -> Sketch:
        """Resumes what `save` wrote, in any language."""
        sketch = cls._blank(threads)
        check(lib.tsketch_sketch_load(file_name(path), sketch._handle))
        return sketch

    def __reduce__(self) -> tuple[Callable[..., Sketch], tuple[bytes, int | None]]:
        return self.from_bytes, (self.to_bytes(), self._control["threads"])

    def __repr__(self) -> str:
        layout, open_axis, rank, dtype = self._info()
        shape = " x ".join(map(str, layout.shape)) + ("" if open_axis is None else " so far,")
        return f"<tsketch.Sketch: {shape} {dtype}, rank {rank}>"
