"""Compact archives: `compress` and `decompress`."""

import os
from collections.abc import Iterable
from ctypes import addressof, c_int64
from math import prod
from typing import Any, SupportsIndex, overload

import numpy as np

from . import _archives
from ._abi import (
    MAX_ORDER,
    ND,
    UNSET,
    Axes,
    BytesHandle,
    CompactHandle,
    CompactInfo,
    NdTensor,
    Reader,
    Tensor,
    check,
    lib,
)
from ._arrays import CODES, DTYPES, Array, as_output, describe
from ._driver import BLOCK_BYTES
from ._gaps import Missing, is_xarray, with_gaps
from ._layout import Layout, Shape, SliceAxes
from ._options import Settings, Transform, call
from ._progress import Progress, reporting, shield
from ._scalars import FilePath, count, counts, file_name, real
from ._stored import Stored, UnforeseenMask, is_stored

Indexes = Iterable[SupportsIndex] | None

# `TSKETCH_GAPS_MASKED`: only a mask tells where the gaps are.
_MASKED = 2


@overload
def compress(
    a: Any,
    tol: float,
    *,
    transform: Transform = ...,
    slice_axes: SliceAxes = ...,
    missing: Missing = ...,
    seed: int | None = ...,
    threads: int | None = ...,
    progress: Progress = ...,
    block_bytes: int | None = ...,
    path: None = ...,
) -> bytes: ...
@overload
def compress(
    a: Any,
    tol: float,
    *,
    transform: Transform = ...,
    slice_axes: SliceAxes = ...,
    missing: Missing = ...,
    seed: int | None = ...,
    threads: int | None = ...,
    progress: Progress = ...,
    block_bytes: int | None = ...,
    path: FilePath,
) -> None: ...
def compress(
    a: Any,
    tol: float,
    *,
    transform: Transform = "u",
    slice_axes: SliceAxes = None,
    missing: Missing = None,
    seed: int | None = None,
    threads: int | None = None,
    progress: Progress = None,
    block_bytes: int | None = None,
    path: FilePath | None = None,
) -> bytes | None:
    """|a - decompress(data)|_F <= tol |a|_F: a compact archive of rounded, entropy-coded factors.

    The error is a root mean square, and bounds no single entry. Where factors do not pay, `a` is stored
    without loss. `load` and `Factors.from_bytes` open the archive as an ordinary result.

    Args:
        a: An array of 2 to 8 dimensions. A large memory map, h5py dataset or Zarr array is read in passes.
        tol: The relative error to meet, after rounding to the element type of `a`.
        transform: As in `approximate`, but "u" by default, and a matrix must be a multiple of a unitary one.
        slice_axes, missing, seed, threads, progress, block_bytes: As in `approximate`.
        path: A file to replace atomically with the archive, which is then not returned.
    """
    settings: dict[str, Any] = dict(tol=real("tol", tol), transform=transform, seed=seed, threads=threads)
    name, archive = None if path is None else file_name(path), BytesHandle()
    if type(a).__module__.startswith("dask."):
        raise TypeError("a is a Dask collection; store it with to_zarr and tsketch.zarr.TSketchCodec")
    budget = _budget(block_bytes)
    if is_stored(a) or (block_bytes and (isinstance(a, np.ndarray) or is_xarray(a))):
        source = Stored(a, slice_axes, budget, missing)
        if not source.is_small:
            try:
                _compress_blocks(source, len(a.shape), settings, name, archive, progress)
            except UnforeseenMask:
                source.marks = source.marks._replace(masked=True)
                _compress_blocks(source, len(a.shape), settings, name, archive, progress)
            return None if name else _archives.view(archive).raw
    array, layout, settings["missing"] = with_gaps("a", a, slice_axes, missing)
    # Only this form of a tensor tells a matrix from one slice.
    nd = NdTensor(array.ctypes.data, CODES[array.dtype], _axes(layout, np.ndim(a)), array.strides)
    call(lib.tsketch_compress, (Tensor(addressof(nd), ND),), settings, (archive,), progress, 16 * array.size)
    data = _archives.view(archive)
    if name is None:
        return data.raw
    check(lib.tsketch_bytes_write(data, len(data), name))
    return None


def _budget(block_bytes: int | None) -> int:
    if block_bytes is not None and count("block_bytes", block_bytes) == 0:
        raise ValueError("block_bytes is 0, but must be at least 1")
    return int(block_bytes or BLOCK_BYTES)


def _axes(layout: Layout, order: int) -> Axes:
    return Axes(order, layout.shape, layout.slice_axes)


def _compress_blocks(
    source: Stored, order: int, settings: Settings, name: bytes | None, out: BytesHandle, progress: Progress
) -> None:
    layout, held = source.layout, list[Tensor]()

    def read(pointer: Any) -> None:
        request = pointer.contents
        box = zip(request.offset[: len(layout.shape)], request.shape, strict=False)
        held.clear()
        held.append(describe(source.read(tuple(slice(at, at + extent) for at, extent in box))))
        request.block = held[0]

    block = source.block(whole_tubes=True)
    sides = (c_int64 * 2)(*(block[axis] for axis in layout.slice_axes))
    stored = _axes(layout, order), CODES[source.dtype], sides, UNSET

    def run(options: object) -> int:
        return shield(
            read,
            lambda reader: lib.tsketch_compress_blocks(*stored, Reader(reader), None, name, options, out),
        )

    call(run, (), {**settings, "missing": source.missing()}, (), progress, prod(layout.shape))


def decompress(
    data: _archives.Bytes | FilePath,
    offset: Indexes = None,
    shape: Indexes = None,
    *,
    out: Any = None,
    threads: int | None = None,
    progress: Progress = None,
    block_bytes: int | None = None,
) -> Any:
    """The array that `compress` was given, within its `tol`: with the same shape, element type and gaps.

    At the gaps stands the value that marked them, or NaN if a mask did. Integers with a mask come back as a
    masked array.

    Args:
        data: The archive, or the path of a file that holds it.
        offset, shape: A block to decompress in place of the whole. By default it reaches to the end.
        out: An array of the right element type to write into and to return. A `numpy.memmap`, h5py dataset or
            Zarr array is written in slabs of `block_bytes`, so it may be larger than memory.
        threads, progress: As in `approximate`.
    """
    archive, budget = _Archive(data, threads), _budget(block_bytes)
    order = len(archive.shape)
    start = (0,) * order if offset is None else tuple(counts("offset", offset, order))
    if shape is not None:
        extents = tuple(counts("shape", shape, order))
    elif out is not None:
        extents = np.shape(out)
    else:
        extents = tuple(max(0, whole - at) for whole, at in zip(archive.shape, start, strict=True))
    if len(extents) != order or any(
        sum(pair) > whole for *pair, whole in zip(start, extents, archive.shape, strict=True)
    ):
        raise ValueError(f"a block of {extents} at offset {start} does not fit in {archive.shape}")
    if out is None:
        return archive.read(start, np.empty(extents, archive.dtype), progress)
    if np.shape(out) != extents:
        raise ValueError(f"out has the shape {np.shape(out)}, but must have {extents}")
    if not is_stored(out):
        return archive.read(start, as_output("out", out), progress)
    if np.dtype(out.dtype).newbyteorder("=") != archive.dtype:
        raise TypeError(f"out has elements of type {out.dtype}, but must have {archive.dtype}")
    with reporting(progress) as report:
        for box in Stored(out, archive.slice_axes, budget).boxes(True, report):
            corner = tuple(at + part.start for at, part in zip(start, box, strict=False))
            slab = np.empty([part.stop - part.start for part in box[:order]], archive.dtype)
            out[box[:order]] = archive.read(corner, slab, None)
    return out


class _Archive:
    """An opened archive. It keeps alive the bytes that the library borrows."""

    def __init__(self, data: _archives.Bytes | FilePath, threads: int | None) -> None:
        if isinstance(data, str | os.PathLike):
            # A file without bytes cannot be mapped.
            self._bytes: Array = np.memmap(data, mode="r") if os.path.getsize(data) else np.empty(0, np.uint8)
        else:
            self._bytes = np.frombuffer(data, np.uint8)
        self._handle, self._settings, info = CompactHandle(), {"threads": threads}, CompactInfo()
        inputs = self._bytes.ctypes.data, self._bytes.size
        call(lib.tsketch_compact_open, inputs, self._settings, (self._handle,), elements=self._bytes.size)
        check(lib.tsketch_compact_describe(self._handle, info))
        self.shape, self.slice_axes = Layout.from_struct(info.axes)
        self.dtype, self._masked = DTYPES[info.dtype], info.gaps == _MASKED

    def read(self, offset: Shape, out: Array, progress: Progress) -> Array:
        gaps = np.empty(out.shape, bool) if self._masked else None
        inputs = self._handle, (c_int64 * MAX_ORDER)(*offset)
        outputs = describe(out), None if gaps is None else describe(gaps)
        call(lib.tsketch_decompress, inputs, self._settings, outputs, progress, out.size)
        return out if gaps is None else np.ma.MaskedArray(out, gaps)
