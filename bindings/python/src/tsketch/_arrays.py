"""NumPy arrays as the library's tensors, without a copy wherever the library can read them."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ._abi import Tensor

Array = NDArray[Any]
DType = np.dtype[Any]
Shape = tuple[int, int, int]

_NAMES = "float64 float32 complex128 complex64 uint8 uint16 uint32 uint64 int8 int16 int32 int64 bool"
DTYPES: dict[int, DType] = {code: np.dtype(name) for code, name in enumerate(_NAMES.split(), 1)}
CODES = {dtype: code for code, dtype in DTYPES.items()}


def readable(name: str, dtype: DTypeLike | None) -> DType:
    """The nearest element type that the library reads."""
    given = np.dtype(dtype)
    if given.kind not in "biufc":
        raise TypeError(f"{name} has elements of type {given}, but they must be numbers")
    native = given.newbyteorder("=")
    if native in CODES:
        return native
    return np.dtype(np.complex128 if given.kind == "c" else np.float32 if given.itemsize < 4 else np.float64)


def tensor_shape(name: str, shape: tuple[int, ...]) -> Shape:
    if len(shape) not in (2, 3):
        raise ValueError(f"{name} has {len(shape)} dimensions, but must have 2 or 3")
    return shape[0], shape[1], shape[2] if len(shape) == 3 else 1


def _is_masked(value: object, depth: int = 3) -> bool:
    if isinstance(value, list | tuple):
        return depth > 1 and any(_is_masked(item, depth - 1) for item in value)
    return isinstance(value, np.ma.MaskedArray)


def refuse_masked(name: str, value: object) -> None:
    if _is_masked(value):
        raise TypeError(f"{name} is a masked array, whose mask would be lost; fill it first, with .filled()")


def as_array(name: str, value: Any) -> Array:
    """`value` with three dimensions and an element type that the library reads."""
    if type(value) is not np.ndarray:
        refuse_masked(name, value)
        if hasattr(value, "todense"):
            raise TypeError(f"{name} is sparse, but must be dense; convert it with .todense()")
    array = np.asarray(value)
    if array.dtype not in CODES:
        array = array.astype(readable(name, array.dtype))
    return array if array.ndim == 3 else array.reshape(tensor_shape(name, array.shape))


def describe(array: Array) -> Tensor:
    """The tensor of a matrix or of a result of `as_array`. It keeps the array alive."""
    view = array if array.ndim == 3 else array[:, :, None]
    tensor = Tensor(view.ctypes.data, CODES[view.dtype], *view.shape, *view.strides)
    tensor.owner = view
    return tensor


def as_output(name: str, out: object) -> Array:
    """The caller's own array, which cannot be converted."""
    refuse_masked(name, out)
    if not isinstance(out, np.ndarray):
        raise TypeError(f"{name} has the type {type(out).__name__}, but must be a NumPy array")
    if out.dtype not in CODES:
        raise TypeError(f"{name} has elements of type {out.dtype}, but tsketch writes only native {_NAMES}")
    if not out.flags.writeable:
        raise ValueError(f"{name} is read-only")
    return as_array(name, out)
