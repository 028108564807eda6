"""The result of an approximation."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from ctypes import c_double, c_int32, c_int64
from functools import cached_property
from math import prod
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from . import _archives
from ._abi import Axes, FactorsHandle, Info, Tensor, check, lib
from ._arrays import CODES, DTYPES, Array, DType, as_array, as_block, as_output, describe, loaded, readable
from ._gaps import as_mask
from ._layout import Layout, Shape, SliceAxes
from ._options import call, is_per_axis
from ._progress import Progress
from ._scalars import FilePath, Indexes, count, counts, file_name, position, real

_TRANSFORMS = {1: "dct", 2: "dft", 3: "u", 4: "matrix"}


class Comparison(NamedTuple):
    """|A - Â|_F / |A|_F, and the PSNR in dB with max |A| as the peak."""

    rel_error: float
    psnr: float


def svd_arrays(layout: Layout, rank: int, dtype: DType) -> tuple[Array, Array, Array]:
    m, n, _ = layout.folded
    u, s, v = (np.empty(layout.with_slice(rows, rank), dtype) for rows in (m, rank, n))
    return u, s, v


def _tube_transform(name: object, matrix: object) -> tuple[int, Tensor]:
    """The code and the matrix of one tube axis, for `from_parts`."""
    codes = {known: code for code, known in _TRANSFORMS.items()}
    name = ("dct" if matrix is None else "matrix") if name is None else name
    if not isinstance(name, str) or name not in codes:
        raise ValueError(f"transform is {name!r}, but must be one of {', '.join(codes)}")
    return codes[name], Tensor() if matrix is None else describe(as_array("transform", matrix))


class Factors:
    """An approximation Â of a tensor A: transformed slice i is Q C P^H, with orthonormal Q and P.

    A has p slices of m x n, which are counted in C order of its tube axes. A result comes from `approximate`,
    `load`, a `Sketch` or `Passes`. It never changes, so threads may share it.
    """

    # Pickles name the public place of a class, so that they outlive a move.
    __module__ = "tsketch"

    def __init__(self, handle: FactorsHandle) -> None:
        if not isinstance(handle, FactorsHandle):
            raise TypeError("Factors come from tsketch.approximate, tsketch.load or Factors.from_parts")
        self._handle = handle

    @cached_property
    def _info(self) -> Info:
        info = Info()
        check(lib.tsketch_factors_info(self._handle, info))
        return info

    @cached_property
    def _layout(self) -> Layout:
        axes = Axes()
        check(lib.tsketch_factors_axes(self._handle, axes))
        return Layout.from_struct(axes)

    @cached_property
    def _ranks(self) -> tuple[int, ...]:
        ranks = (c_int64 * self._info.shape[2])()
        check(lib.tsketch_factors_ranks(self._handle, ranks, len(ranks)))
        return tuple(ranks)

    @property
    def shape(self) -> Shape:
        """The shape of A. A matrix has a third extent of 1."""
        return self._layout.shape

    @property
    def slice_axes(self) -> tuple[int, int]:
        """The axes of the rows and the columns of a slice."""
        return self._layout.slice_axes

    @property
    def ranks(self) -> tuple[int, ...]:
        """The rank of each of the p transformed slices."""
        return self._ranks

    @property
    def max_rank(self) -> int:
        """The tubal rank: the largest rank of a slice."""
        return int(self._info.max_rank)

    @property
    def stored(self) -> int:
        """How many real numbers the factors hold."""
        return int(self._info.stored)

    @property
    def rel_error(self) -> float:
        """|A - Â|_F / |A|_F; with gaps, on the observed entries."""
        return float(self._info.rel_error)

    @property
    def norm(self) -> float:
        """|A|_F."""
        return float(self._info.norm)

    @property
    def estimated(self) -> bool:
        """Whether `rel_error` and `norm` are estimates, as in the one-pass methods."""
        return bool(self._info.estimated)

    @cached_property
    def _missing_count(self) -> int:
        found = c_int64()
        check(lib.tsketch_factors_missing(self._handle, None, found, None))
        return found.value

    def _missing_block(self, start: object, shape: Shape) -> Array:
        mask = np.empty(shape, bool)
        check(lib.tsketch_factors_missing(self._handle, start, None, describe(mask)))
        mask.flags.writeable = False
        return mask

    @cached_property
    def _missing(self) -> Array | None:
        return self._missing_block(None, self.shape) if self._missing_count else None

    @property
    def missing(self) -> Array | None:
        """A read-only boolean array that is true at the gaps of A, or None if it had none."""
        return self._missing

    @property
    def dtype(self) -> DType:
        """The element type of Â."""
        return DTYPES[self._info.dtype]

    @property
    def source_dtype(self) -> DType:
        """The element type of A."""
        return DTYPES[self._info.source_dtype]

    @property
    def transform(self) -> str | tuple[str, ...]:
        """One of "dct", "dft", "u" and "matrix"; with several tube axes, a tuple with one for each."""
        names = tuple(name for name, _ in self._tubes)
        return names if len(names) > 1 else names[0]

    @property
    def transform_matrix(self) -> Array | tuple[Array | None, ...] | None:
        """A copy of the transform's matrix, or None under the DCT and the DFT; a tuple, if `transform` is."""
        matrices = tuple(map(self._tube_matrix, range(len(self._tubes))))
        return matrices if len(matrices) > 1 else matrices[0]

    @cached_property
    def _tubes(self) -> list[tuple[str, DType | None]]:
        """The transform of each tube axis, and the element type of its matrix."""
        tubes, transform, dtype = [], c_int32(), c_int32()
        for tube in range(len(self._layout.tube_axes)):
            check(lib.tsketch_factors_tube_transform(self._handle, tube, transform, dtype, None))
            tubes.append((_TRANSFORMS[transform.value], DTYPES.get(dtype.value)))
        return tubes

    def _tube_matrix(self, tube: int) -> Array | None:
        if (dtype := self._tubes[tube][1]) is None:
            return None
        matrix = np.empty((self._layout.tube_shape[tube],) * 2, dtype)
        check(lib.tsketch_factors_tube_transform(self._handle, tube, None, None, describe(matrix)))
        return matrix

    def slice(self, index: int) -> tuple[Array, Array, Array]:
        """Copies of Q (m x r), C (r x r) and P (n x r) of the transformed slice `index`, from 0."""
        index = count("index", index)
        # With no outputs, the call only checks the index.
        check(lib.tsketch_factors_slice(self._handle, index, None, None, None))
        (m, n, _), rank, dtype = self._layout.folded, self.ranks[index], DTYPES[self._info.factor_dtype]
        q, c, p = (np.empty((rows, rank), dtype) for rows in (m, rank, n))
        check(lib.tsketch_factors_slice(self._handle, index, describe(q), describe(c), describe(p)))
        return q, c, p

    def reconstruct(
        self,
        offset: Indexes | None = None,
        shape: Indexes | None = None,
        dtype: DTypeLike | None = None,
        *,
        out: Array | None = None,
        fill: bool = False,
        threads: int | None = None,
        progress: Progress = None,
    ) -> Array:
        """Â, or its block of `shape` at `offset`, without forming the rest.

        By default the block reaches to the end. An integer `dtype` gets values that are rounded and clamped.
        `out`, in place of `shape` and `dtype`, is an array of any layout to fill and return.

        The gaps of A are NaN. With `fill`, and in integers, they get the values that the factors give.
        """
        start = position(offset, len(self.shape))
        if out is not None:
            if shape is not None or dtype is not None:
                raise ValueError("out has a shape and a dtype of its own; give out, or those")
            target = self._block("out", as_output("out", out))
        else:
            room = [extent - first for extent, first in zip(self.shape, start, strict=True)]
            extents = (
                [max(extent, 1) for extent in room] if shape is None else counts("shape", shape, len(room))
            )
            # The library would say so too, but only after the block has been allocated.
            if any(extent > most for extent, most in zip(extents, room, strict=True)):
                raise ValueError(
                    f"a block of shape {tuple(extents)} at offset{list(start)} lies outside {self.shape}"
                )
            dtype = self.dtype if dtype is None else dtype
            target = np.empty(extents, readable("dtype", dtype))
        inputs, outputs = (self._handle, start), (describe(target),)
        function = lib.tsketch_factors_reconstruct_filled if fill else lib.tsketch_factors_reconstruct
        call(function, inputs, {"threads": threads}, outputs, progress, self._work)
        return target.astype(dtype, copy=False) if out is None else out

    def compare(
        self,
        a: ArrayLike,
        offset: Indexes | None = None,
        *,
        threads: int | None = None,
        progress: Progress = None,
    ) -> Comparison:
        """Measures `a` against the block of Â at `offset`, without forming that block.

        The gaps of this result are left out. A masked array may mask those, and no other entries.
        """
        values, start = loaded("a", a), position(offset, len(self.shape))
        if self._missing_count and np.ma.is_masked(values):
            mask = self._block("a", np.ma.getmaskarray(values))
            if not (mask > self._missing_block(start, mask.shape)).any():
                values = np.ma.getdata(values)
        inputs = self._handle, describe(self._block("a", values)), start
        error, psnr = c_double(), c_double()
        call(lib.tsketch_factors_compare, inputs, {"threads": threads}, (error, psnr), progress, self._work)
        return Comparison(error.value, psnr.value)

    def truncate(
        self,
        rank: int | None = None,
        *,
        tol: float | None = None,
        threads: int | None = None,
        progress: Progress = None,
    ) -> Factors:
        """The best approximation of this one at a lower `rank` or a looser `tol`. A is not needed."""
        settings, handle = {"rank": rank, "tol": tol, "threads": threads}, FactorsHandle()
        call(lib.tsketch_factors_truncate, (self._handle,), settings, (handle,), progress, self._work)
        return Factors(handle)

    def svd(self, *, threads: int | None = None, progress: Progress = None) -> tuple[Array, Array, Array]:
        """Â = U * S * V^H in the original domain: m x r x p, r x r x p and n x r x p, with r = `max_rank`.

        They have the axes of Â, so these extents lie along its slice axes.
        """
        arrays = svd_arrays(self._layout, self.max_rank, self.dtype)
        outputs = tuple(map(describe, arrays))
        call(lib.tsketch_factors_svd, (self._handle,), {"threads": threads}, outputs, progress, self._work)
        return arrays

    def singular_values(self, *, threads: int | None = None, progress: Progress = None) -> Array:
        """The `max_rank` singular values of Â, falling: the norms of the diagonal tubes of S.

        The last values of "auto" can be a fifth below those of A. "t-svd" gives them exactly, and
        `oversample` with `power_iters` nearly.
        """
        values, function = (c_double * self.max_rank)(), lib.tsketch_factors_singular_values
        call(function, (self._handle,), {"threads": threads}, (values, len(values)), progress, self._work)
        return np.array(values, np.float64)

    def _block(self, name: str, block: ArrayLike) -> Array:
        array = as_block(name, block, self._layout)
        # The library reads an index of the offset for each axis of the block.
        if array.ndim != len(self.shape):
            raise ValueError(f"{name} has {array.ndim} dimensions, but the tensor has {len(self.shape)}")
        return array

    @property
    def _work(self) -> int:
        return prod(self.shape)

    def save(self, path: FilePath) -> None:
        """Writes a `.npz` archive under exactly this name. A failure leaves the old file whole."""
        check(lib.tsketch_factors_save(self._handle, file_name(path)))

    def to_bytes(self) -> bytes:
        """The archive that `save` would write."""
        return _archives.to_bytes(lib.tsketch_factors_to_bytes, self._handle)

    @classmethod
    def from_bytes(cls, data: _archives.Bytes) -> Factors:
        """Reads an archive from memory."""
        handle = FactorsHandle()
        _archives.from_bytes(lib.tsketch_factors_from_bytes, data, handle)
        return cls(handle)

    @classmethod
    def from_parts(
        cls,
        slices: Iterable[tuple[ArrayLike, ArrayLike, ArrayLike]],
        *,
        norm: float,
        rel_error: float,
        estimated: bool = False,
        source_dtype: DTypeLike | None = None,
        transform: str | Sequence[str] | None = None,
        transform_matrix: ArrayLike | Sequence[ArrayLike | None] | None = None,
        shape: Indexes | None = None,
        slice_axes: SliceAxes = None,
        missing: ArrayLike | None = None,
        threads: int | None = None,
    ) -> Factors:
        """A result from (Q, C, P) of each transformed slice, which are checked and copied.

        The keywords are the attributes of the same names. `source_dtype` is float64 by default, and
        `transform` "dct", or "matrix" if there is a `transform_matrix`. `shape` is (m, n, p) by default.
        """
        parts = [
            describe(as_array(f"{name} of slice[{index}]", part))
            for index, (q, c, p) in enumerate(slices)
            for name, part in (("Q", q), ("C", c), ("P", p))
        ]
        if not parts:
            raise ValueError("slices is empty, but must hold at least one (Q, C, P)")
        if shape is None and slice_axes is not None:
            raise ValueError("slice_axes is given, so shape must be too")
        given = parts[0].m, parts[2].m, len(parts) // 3
        layout = Layout.of("shape", given if shape is None else counts("shape", shape), slice_axes)
        if layout.folded[2] != given[2]:
            raise ValueError(f"there are factors for {given[2]} slices, but the shape has {layout.folded[2]}")
        tubes = len(layout.tube_axes)
        names, matrices = (
            each if is_per_axis(each) else [each] * tubes for each in (transform, transform_matrix)
        )
        if len(names) != tubes or len(matrices) != tubes:
            raise ValueError(
                f"transform and transform_matrix must have one entry for each of {tubes} tube axes"
            )
        codes, tensors = zip(*map(_tube_transform, names, matrices), strict=True)
        info = Info(
            rel_error=real("rel_error", rel_error),
            norm=real("norm", norm),
            estimated=bool(estimated),
            source_dtype=CODES[readable("source_dtype", source_dtype)],
        )
        transforms, handle = ((c_int32 * tubes)(*codes), (Tensor * tubes)(*tensors)), FactorsHandle()
        inputs = info, layout.struct(), *transforms, (Tensor * len(parts))(*parts)
        settings = {"threads": threads, "missing": None if missing is None else as_mask(missing)}
        call(lib.tsketch_factors_from_parts_nd, inputs, settings, (handle,))
        return cls(handle)

    def __reduce__(self) -> tuple[Callable[[bytes], Factors], tuple[bytes]]:
        return self.from_bytes, (self.to_bytes(),)

    def __repr__(self) -> str:
        low, high = min(self.ranks), self.max_rank
        ranks = f"rank {high}" if low == high else f"ranks {low} to {high}"
        transform = " x ".join(name for name, _ in self._tubes)
        gaps = f"{self._missing_count:,} missing, " if self._missing_count else ""
        return (
            f"<tsketch.Factors: {' x '.join(map(str, self.shape))} {self.dtype}, {gaps}{transform}, {ranks}, "
            f"rel_error {'about ' if self.estimated else ''}{self.rel_error:.3g}, {self.stored:,} numbers>"
        )


def load(path: FilePath) -> Factors:
    """Reads what `Factors.save` wrote, in any language, bit for bit."""
    handle = FactorsHandle()
    check(lib.tsketch_factors_load(file_name(path), handle))
    return Factors(handle)
