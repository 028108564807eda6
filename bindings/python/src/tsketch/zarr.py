"""A Zarr 3 codec that stores each chunk as a compact archive.

An entry point registers it as "tsketch", so reading needs no import.
"""

from __future__ import annotations

import asyncio
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from zarr.abc.codec import ArrayBytesCodec

from ._arrays import CODES, Array
from ._compact import compress, decompress
from ._layout import Layout
from ._options import call
from ._scalars import entries, real, whole, wrong_type

if TYPE_CHECKING:
    from collections.abc import Sequence

    from zarr.core.array_spec import ArraySpec
    from zarr.core.buffer import Buffer, NDBuffer

# No factors reach this error, so the chunk is stored without loss.
_EXACT = 1e-300


@dataclass(frozen=True, init=False)
class TSketchCodec(ArrayBytesCodec):
    """The `serializer` of an array whose chunks each keep the relative error `tol`.

    A write to a part of a chunk compresses all of it again, and the errors add up. NaN, `missing` and a
    `fill_value` other than 0 are gaps, which come back exactly. A chunk with two kinds of gap is stored
    without loss. `transform` takes names only, and `slice_axes` is as in `compress`.
    """

    is_fixed_size = False

    tol: float
    transform: str
    slice_axes: tuple[int, ...] | None
    missing: float | None

    def __init__(
        self,
        tol: float,
        *,
        transform: str | Sequence[str] = "u",
        slice_axes: Sequence[int] | None = None,
        missing: float | None = None,
    ) -> None:
        names = [transform] if isinstance(transform, str) else list(transform)
        if not all(isinstance(name, str) for name in names):
            raise wrong_type("transform", transform, "a name, or one for each tube axis")
        axes = None if slice_axes is None else entries("slice_axes", slice_axes, 2)
        marker = None if missing is None or np.isnan(real("missing", missing)) else float(missing)
        object.__setattr__(self, "tol", real("tol", tol))
        object.__setattr__(self, "transform", ",".join(names))
        object.__setattr__(self, "slice_axes", axes and tuple(whole("a slice axis", axis) for axis in axes))
        object.__setattr__(self, "missing", marker)
        # Setting the options for a call that does nothing finds the bad ones before any chunk is written.
        call(lambda options: 0, (), {"tol": self.tol, "transform": self.transform})

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> TSketchCodec:
        return cls(**data["configuration"])

    def to_dict(self) -> dict[str, Any]:
        given = {name: value for name, value in asdict(self).items() if value is not None}
        return {"name": "tsketch", "configuration": given}

    def evolve_from_array_spec(self, array_spec: ArraySpec) -> TSketchCodec:
        dtype = array_spec.dtype.to_native_dtype()
        if dtype.newbyteorder("=") not in CODES:
            raise TypeError(f"the array has elements of type {dtype}, which the codec tsketch cannot restore")
        Layout.of("a chunk", _padded(array_spec.shape), self.slice_axes)
        return self

    def compute_encoded_size(self, input_byte_length: int, chunk_spec: ArraySpec) -> int:
        raise NotImplementedError("the size of a compact archive depends on its values")

    async def _encode_single(self, chunk_data: NDBuffer, chunk_spec: ArraySpec) -> Buffer:
        chunk = chunk_data.as_numpy_array().reshape(_padded(chunk_spec.shape))
        archive = await asyncio.to_thread(self._compress, chunk, chunk_spec.fill_value)
        return chunk_spec.prototype.buffer.from_bytes(archive)

    def _compress(self, chunk: Array, fill_value: Any) -> bytes:
        # Zarr pads the chunks at the edge with its fill value, which must not count towards their norm.
        named: set[Any] = {self.missing, fill_value or None} - {None}
        values = [value for value in named if (chunk == value).any()]
        markers = [np.nan, *values] if np.isnan(chunk).any() else values
        plain = len(markers) < 2 and np.isreal(markers).all()
        tol, missing = self.tol if plain else _EXACT, float(np.real(markers[0])) if markers else None
        return compress(chunk, tol, transform=self.transform, slice_axes=self.slice_axes, missing=missing)

    async def _decode_single(self, chunk_data: Buffer, chunk_spec: ArraySpec) -> NDBuffer:
        dtype, shape = chunk_spec.dtype.to_native_dtype(), _padded(chunk_spec.shape)
        chunk = await asyncio.to_thread(decompress, chunk_data.to_bytes())
        if (chunk.shape, chunk.dtype) != (shape, dtype.newbyteorder("=")):
            raise ValueError(
                f"a chunk holds {chunk.shape} of {chunk.dtype}, but must hold {shape} of {dtype}"
            )
        return chunk_spec.prototype.nd_buffer.from_numpy_array(chunk.reshape(chunk_spec.shape))


def _padded(shape: tuple[int, ...]) -> tuple[int, ...]:
    """A vector is a matrix of one column."""
    return (*shape, 1, 1)[: max(2, len(shape))]
