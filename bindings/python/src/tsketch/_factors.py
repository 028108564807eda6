"""The result of an approximation."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from ctypes import c_double, c_int64
from functools import cached_property
from math import prod
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from . import _archives
from ._abi import FactorsHandle, Info, Tensor, check, lib
from ._arrays import CODES, DTYPES, Array, DType, Shape, as_array, as_output, describe, readable
from ._options import call
from ._progress import Progress
from ._scalars import FilePath, Indexes, count, file_name, position, real, triple

_TRANSFORMS = {1: "dct", 2: "dft", 3: "u", 4: "matrix"}


class Comparison(NamedTuple):
    """|A - Â|_F / |A|_F, and the PSNR in dB with max |A| as the peak."""

    rel_error: float
    psnr: float


def svd_arrays(shape: tuple[int, ...], rank: int, dtype: DType) -> tuple[Array, Array, Array]:
    m, n, p = shape
    return np.empty((m, rank, p), dtype), np.empty((rank, rank, p), dtype), np.empty((n, rank, p), dtype)


class Factors:
    """An approximation Â of an m x n x p tensor A: transformed slice i is Q C P^H, with orthonormal Q and P.

    It comes from `approximate`, `load`, a `Sketch` or `Passes`. It never changes, so threads may share it.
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
    def _ranks(self) -> tuple[int, ...]:
        ranks = (c_int64 * self.shape[2])()
        check(lib.tsketch_factors_ranks(self._handle, ranks, len(ranks)))
        return tuple(ranks)

    @property
    def shape(self) -> Shape:
        """(m, n, p). A matrix has p = 1."""
        m, n, p = self._info.shape
        return m, n, p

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
        """|A - Â|_F / |A|_F."""
        return float(self._info.rel_error)

    @property
    def norm(self) -> float:
        """|A|_F."""
        return float(self._info.norm)

    @property
    def estimated(self) -> bool:
        """Whether `rel_error` and `norm` are estimates, as in the one-pass methods."""
        return bool(self._info.estimated)

    @property
    def dtype(self) -> DType:
        """The element type of Â."""
        return DTYPES[self._info.dtype]

    @property
    def source_dtype(self) -> DType:
        """The element type of A."""
        return DTYPES[self._info.source_dtype]

    @property
    def transform(self) -> str:
        """One of "dct", "dft", "u" and "matrix"."""
        return _TRANSFORMS[self._info.transform]

    @property
    def transform_matrix(self) -> Array | None:
        """A copy of the p x p matrix of the transform, or None under the DCT and the DFT."""
        if not self._info.matrix_dtype:
            return None
        matrix = np.empty((self.shape[2],) * 2, DTYPES[self._info.matrix_dtype])
        check(lib.tsketch_factors_transform_matrix(self._handle, describe(matrix)))
        return matrix

    def slice(self, index: int) -> tuple[Array, Array, Array]:
        """Copies of Q (m x r), C (r x r) and P (n x r) of the transformed slice `index`, from 0."""
        index = count("index", index)
        # With no outputs, the call only checks the index.
        check(lib.tsketch_factors_slice(self._handle, index, None, None, None))
        (m, n, _), rank, dtype = self.shape, self.ranks[index], DTYPES[self._info.factor_dtype]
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
        threads: int | None = None,
        progress: Progress = None,
    ) -> Array:
        """Â, or its block of `shape` at `offset`, without forming the rest.

        By default the block reaches to the end. An integer `dtype` gets values that are rounded and clamped.
        `out`, in place of `shape` and `dtype`, is an array of any layout to fill and return.
        """
        start = position(offset)
        if out is not None:
            if shape is not None or dtype is not None:
                raise ValueError("out has a shape and a dtype of its own; give out, or those")
            target = as_output("out", out)
        else:
            room = [extent - first for extent, first in zip(self.shape, start, strict=True)]
            extents = [max(extent, 1) for extent in room] if shape is None else triple("shape", shape)
            # The library would say so too, but only after the block has been allocated.
            if any(extent > most for extent, most in zip(extents, room, strict=True)):
                raise ValueError(
                    f"a block of shape {tuple(extents)} at offset{list(start)} lies outside {self.shape}"
                )
            dtype = self.dtype if dtype is None else dtype
            target = np.empty(extents, readable("dtype", dtype))
        inputs, outputs = (self._handle, start), (describe(target),)
        call(lib.tsketch_factors_reconstruct, inputs, {"threads": threads}, outputs, progress, self._work)
        return target.astype(dtype, copy=False) if out is None else out

    def compare(
        self,
        a: ArrayLike,
        offset: Indexes | None = None,
        *,
        threads: int | None = None,
        progress: Progress = None,
    ) -> Comparison:
        """Measures `a` against the block of Â at `offset`, without forming that block."""
        inputs = self._handle, describe(as_array("a", a)), position(offset)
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
        """Â = U * S * V^H in the original domain: m x r x p, r x r x p and n x r x p, with r = `max_rank`."""
        arrays = svd_arrays(self.shape, self.max_rank, self.dtype)
        outputs = tuple(map(describe, arrays))
        call(lib.tsketch_factors_svd, (self._handle,), {"threads": threads}, outputs, progress, self._work)
        return arrays

    def singular_values(self, *, threads: int | None = None, progress: Progress = None) -> Array:
        """The `max_rank` singular values of Â, falling: the norms of the diagonal tubes of S."""
        values, function = (c_double * self.max_rank)(), lib.tsketch_factors_singular_values
        call(function, (self._handle,), {"threads": threads}, (values, len(values)), progress, self._work)
        return np.array(values, np.float64)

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
        transform: str | None = None,
        transform_matrix: ArrayLike | None = None,
        threads: int | None = None,
    ) -> Factors:
        """A result from (Q, C, P) of each transformed slice, which are checked and copied.

        The keywords are the attributes of the same names. `source_dtype` is float64 by default, and
        `transform` "dct", or "matrix" if there is a `transform_matrix`.
        """
        parts = [
            describe(as_array(f"{name} of slice[{index}]", part))
            for index, (q, c, p) in enumerate(slices)
            for name, part in (("Q", q), ("C", c), ("P", p))
        ]
        if not parts:
            raise ValueError("slices is empty, but must hold at least one (Q, C, P)")
        matrix = None if transform_matrix is None else describe(as_array("transform", transform_matrix))
        if transform is None:
            transform = "dct" if matrix is None else "matrix"
        codes = {name: code for code, name in _TRANSFORMS.items()}
        if transform not in codes:
            raise ValueError(f"transform is {transform!r}, but must be one of {', '.join(codes)}")
        info = Info(
            shape=(parts[0].m, parts[2].m, len(parts) // 3),
            rel_error=real("rel_error", rel_error),
            norm=real("norm", norm),
            estimated=bool(estimated),
            transform=codes[transform],
            source_dtype=CODES[readable("source_dtype", source_dtype)],
        )
        inputs, handle = (info, matrix, (Tensor * len(parts))(*parts)), FactorsHandle()
        call(lib.tsketch_factors_from_parts, inputs, {"threads": threads}, (handle,))
        return cls(handle)

    def __reduce__(self) -> tuple[Callable[[bytes], Factors], tuple[bytes]]:
        return self.from_bytes, (self.to_bytes(),)

    def __repr__(self) -> str:
        low, high = min(self.ranks), self.max_rank
        ranks = f"rank {high}" if low == high else f"ranks {low} to {high}"
        return (
            f"<tsketch.Factors: {' x '.join(map(str, self.shape))} {self.dtype}, {self.transform}, {ranks}, "
            f"rel_error {'about ' if self.estimated else ''}{self.rel_error:.3g}, {self.stored:,} numbers>"
        )


def load(path: FilePath) -> Factors:
    """Reads what `Factors.save` wrote, in any language, bit for bit."""
    handle = FactorsHandle()
    check(lib.tsketch_factors_load(file_name(path), handle))
    return Factors(handle)
