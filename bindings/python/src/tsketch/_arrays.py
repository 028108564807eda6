"""NumPy arrays as the library's tensors, without a copy wherever the library can read them."""

from ctypes import addressof
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ._abi import MAX_ORDER, ND, NdTensor, Tensor
from ._layout import Layout, SliceAxes, named_axes, tensor_shape

Array = NDArray[Any]
DType = np.dtype[Any]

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


def _is_masked(value: object, depth: int = MAX_ORDER) -> bool:
    if isinstance(value, list | tuple):
        # Looking at every number of a long list would take longer than converting it.
        nested = depth > 1 and len(value) > 0 and not np.isscalar(value[0])
        return nested and any(_is_masked(item, depth - 1) for item in value)
    return isinstance(value, np.ma.MaskedArray) and bool(np.ma.is_masked(value))


def refuse_masked(name: str, value: object) -> None:
    if _is_masked(value):
        raise TypeError(
            f"{name} has masked entries, whose mask would be lost; fill it first, with .filled(), or give it "
            "as one masked array to approximate, whose method auto takes gaps"
        )


def loaded(name: str, value: Any) -> Array:
    """`value` in memory, as a masked array if that is what it gives."""
    if hasattr(value, "todense"):
        raise TypeError(
            f"{name} is sparse, but must be dense; give its coordinates and values to "
            "Sketch.add_entries, or convert it with .todense()"
        )
    if isinstance(value, list | tuple):
        refuse_masked(name, value)
    array = np.asanyarray(value)
    return array if isinstance(array, np.ma.MaskedArray) else np.asarray(array)


def as_numbers(name: str, value: Any) -> Array:
    """`value` in its own shape, with an element type that the library reads."""
    array: Array = value
    if type(array) is not np.ndarray:
        refuse_masked(name, array := loaded(name, value))
        array = np.asarray(array)
    return array if array.dtype in CODES else array.astype(readable(name, array.dtype))


def as_array(name: str, value: Any) -> Array:
    """`as_numbers`, with at least three dimensions."""
    array = as_numbers(name, value)
    return array if array.ndim == 3 else array.reshape(tensor_shape(name, array.shape))


def as_tensor(name: str, value: Any, slice_axes: SliceAxes) -> tuple[Array, Layout]:
    """`as_array`, and its layout under the caller's `slice_axes`."""
    array = as_numbers(name, value)
    layout = Layout.of(name, array.shape, named_axes(value, slice_axes))
    return array if array.ndim > 2 else array[:, :, None], layout


def as_block(name: str, value: Any, whole: Layout) -> Array:
    """`as_array` for a part of `whole`. A matrix is one slice, as indexing the tube axes gives it."""
    array = as_numbers(name, value)
    if array.ndim != 2:
        return as_array(name, array)
    shape = [1] * len(whole.shape)
    shape[min(whole.slice_axes)], shape[max(whole.slice_axes)] = array.shape
    return array.reshape(shape)


def describe(array: Array, slice_axes: tuple[int, int] = (0, 1)) -> Tensor:
    """The tensor of a matrix or of a result of `as_array`. It keeps the array alive."""
    view = array[:, :, None] if array.ndim == 2 else array
    if view.ndim == 3 and slice_axes == (0, 1):
        tensor = Tensor(view.ctypes.data, CODES[view.dtype], *view.shape, *view.strides)
        tensor.owner = view
    else:
        nd = NdTensor(
            view.ctypes.data, CODES[view.dtype], Layout(view.shape, slice_axes).struct(), view.strides
        )
        tensor = Tensor(addressof(nd), ND)
        tensor.owner = view, nd
    return tensor


def as_output(name: str, out: object) -> Array:
    """The caller's own array, which cannot be converted."""
    if isinstance(out, np.ma.MaskedArray):
        raise TypeError(f"{name} is a masked array, whose mask would not be written; give its .data")
    if not isinstance(out, np.ndarray):
        raise TypeError(f"{name} has the type {type(out).__name__}, but must be a NumPy array")
    if out.dtype not in CODES:
        raise TypeError(f"{name} has elements of type {out.dtype}, but tsketch writes only native {_NAMES}")
    if not out.flags.writeable:
        raise ValueError(f"{name} is read-only")
    return np.asarray(out)
