"""The one-pass sketch."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from ctypes import c_int32, c_int64, c_void_p
from math import prod
from typing import NamedTuple

from numpy.typing import ArrayLike, DTypeLike

from ._abi import UNSET, FactorsHandle, SketchHandle, check, lib
from ._accumulator import Accumulator
from ._arrays import CODES, DTYPES, DType, Shape, readable
from ._factors import Factors
from ._options import NameOrMatrix, call
from ._progress import Progress
from ._scalars import FilePath, file_name, real, three, triple, wrong_type


class _Info(NamedTuple):
    shape: Shape
    is_open: bool
    rank: int
    dtype: DType


class Sketch(Accumulator):
    """The paper's one-pass sketch of a tensor that arrives in blocks, in any order. Updates add up.

    `shape` is (m, n, p); with p = None the tensor grows by the slices that arrive. `dtype`, float64 by
    default, decides the precision and whether the tensor is complex. `pilot` is an m x n matrix, such as the
    first frame, or "none", the default. The other options are those of `approximate` with "two-sided".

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
        transform: NameOrMatrix = None,
        operator: str | None = None,
        pilot: NameOrMatrix = None,
        safeguard: bool | None = None,
        core_size: int | None = None,
        oversample: int | None = None,
        seed: int | None = None,
        threads: int | None = None,
    ) -> None:
        super().__init__(threads)
        rows, columns, slices = three("shape", shape)
        m, n, p = triple("shape", (rows, columns, 1 if slices is None else slices))
        inputs = m, n, UNSET if slices is None else p, CODES[readable("dtype", dtype)]
        settings = dict(rank=rank, transform=transform, operator=operator, pilot=pilot, safeguard=safeguard)
        settings.update(core_size=core_size, oversample=oversample, seed=seed, threads=threads)
        call(lib.tsketch_sketch_new, inputs, settings, (self._handle,), elements=m * n)

    def _info(self) -> _Info:
        shape, is_open, rank, dtype = (c_int64 * 3)(), c_int32(), c_int64(), c_int32()
        with self._lock:
            check(lib.tsketch_sketch_info(self._handle, shape, is_open, rank, dtype))
        return _Info((shape[0], shape[1], shape[2]), bool(is_open), rank.value, DTYPES[dtype.value])

    def _locate_state(self, data: c_void_p, count: c_int64) -> DType:
        dtype = c_int32()
        check(lib.tsketch_sketch_state(self._handle, data, count, dtype))
        return DTYPES[dtype.value]

    @property
    def shape(self) -> Shape:
        """(m, n, p), with the slices so far if their number is open."""
        return self._info().shape

    @property
    def is_open(self) -> bool:
        """Whether the tensor grows by the slices that arrive."""
        return self._info().is_open

    @property
    def rank(self) -> int:
        """The rank of the result."""
        return self._info().rank

    @property
    def dtype(self) -> DType:
        """The element type that was declared for the tensor."""
        return self._info().dtype

    def append(self, frames: ArrayLike) -> None:
        """Adds a frame, or a block of frames, after the last slice so far. p must be open."""
        with self._lock:
            info = self._info()
            if not info.is_open:
                raise ValueError(f"the sketch has all its {info.shape[2]} slices; use add with an offset")
            self.add(frames, (0, 0, info.shape[2]))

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
        (m, n, p), is_open, rank, dtype = self._info()
        return f"<tsketch.Sketch: {m} x {n} x {p}{' so far,' if is_open else ''} {dtype}, rank {rank}>"
