"""`auto` in passes that the caller drives."""

from ctypes import c_int32, c_int64, c_void_p
from typing import NoReturn

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ._abi import FactorsHandle, PassesHandle, check, lib
from ._accumulator import Accumulator
from ._arrays import CODES, DType, describe, loaded, readable
from ._factors import Factors
from ._gaps import Marks, Missing
from ._layout import Layout, SliceAxes
from ._options import NameOrMatrix, Transform, call
from ._scalars import Indexes, counts, position


class Passes(Accumulator):
    """`auto` on data that can be read again: until `done`, `add` every block and `advance`; then `finish`.

    Blocks hold whole tubes, and each pass takes every tube exactly once, in any order. `shape` is that of the
    tensor, and `dtype` float64 by default. The options are those of `approximate` with "auto", but only a
    matrix serves as a pilot. Threads may share the object, and take turns.

    A value as `missing` marks gaps in every block, and a boolean array is of the whole tensor. With a value,
    such as NaN, blocks may also be masked arrays.
    """

    __module__ = "tsketch"
    _KIND, _HANDLE = "passes", PassesHandle

    def __init__(
        self,
        shape: Indexes,
        rank: int | None = None,
        *,
        tol: float | None = None,
        dtype: DTypeLike | None = None,
        transform: Transform = None,
        slice_axes: SliceAxes = None,
        missing: Missing = None,
        operator: str | None = None,
        pilot: NameOrMatrix = None,
        oversample: int | None = None,
        power_iters: int | None = None,
        seed: int | None = None,
        threads: int | None = None,
    ) -> None:
        super().__init__(threads)
        extents = tuple(counts("shape", shape))
        layout = Layout.of("shape", extents, slice_axes)
        m, n, _ = layout.folded
        inputs = layout.struct(), CODES[readable("dtype", dtype)]
        settings = dict(rank=rank, tol=tol, transform=transform, operator=operator, pilot=pilot)
        settings.update(oversample=oversample, power_iters=power_iters, seed=seed, threads=threads)
        if missing is not None:
            # Blocks may be of any type, so the library rounds a value for each.
            marks = Marks.of(None, extents, np.dtype(np.float64), missing)
            settings["missing"] = marks.option if marks.mask is None else np.asarray(marks.mask)
        call(lib.tsketch_passes_new_nd, inputs, settings, (self._handle,), elements=m * n)

    def add(self, block: ArrayLike, offset: Indexes | None = None) -> None:
        """Adds `block`, of any element type, at `offset`. A block that is refused changes nothing.

        The block and the offset have the axes of the tensor. Ctrl-C takes effect once the block is in.
        """
        values = loaded("block", block)
        if not np.ma.is_masked(values):
            return super().add(values, offset)
        array, mask = self._block(np.ma.getdata(values)), self._block(np.ma.getmaskarray(values))
        inputs = self._handle, describe(array), describe(mask), position(offset, array.ndim)
        with self._lock:
            call(lib.tsketch_passes_add_masked, inputs, self._control)

    def _info(self) -> tuple[bool, int]:
        done, completed = c_int32(), c_int64()
        with self._lock:
            check(lib.tsketch_passes_info(self._handle, done, completed))
        return bool(done), completed.value

    def _locate_state(self, data: c_void_p, count: c_int64) -> DType:
        check(lib.tsketch_passes_state(self._handle, data, count))
        return np.dtype(np.float64)

    @property
    def done(self) -> bool:
        """Whether no pass remains."""
        return self._info()[0]

    @property
    def completed(self) -> int:
        """How many passes have been completed."""
        return self._info()[1]

    def advance(self) -> None:
        """Ends a pass, and plans the next one if one is needed."""
        with self._lock:
            call(lib.tsketch_passes_advance, (self._handle,), self._control)

    def finish(self) -> Factors:
        """The result, once all passes are done. It can be taken once."""
        out = FactorsHandle()
        with self._lock:
            call(lib.tsketch_passes_finish, (self._handle,), self._control, (out,))
        return Factors(out)

    def __reduce__(self) -> NoReturn:
        raise TypeError("Passes cannot be pickled or copied; to_bytes gives what a worker needs for one pass")

    def __repr__(self) -> str:
        done, completed = self._info()
        return f"<tsketch.Passes: {completed} completed, {'done' if done else 'more to come'}>"
