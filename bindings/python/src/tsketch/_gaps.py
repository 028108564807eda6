"""What marks the gaps of a tensor: the caller's `missing`, and what the tensor declares itself."""

from base64 import b64decode
from math import isnan, nan
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Array, as_tensor, loaded
from ._layout import Layout, SliceAxes, named_axes
from ._scalars import wrong_type

Missing = float | ArrayLike | None


def is_xarray(a: object) -> bool:
    return any(kind.__module__.startswith("xarray.") for kind in type(a).__mro__)


def is_netcdf(a: object) -> bool:
    return hasattr(a, "set_auto_mask") and hasattr(a, "chunking")


def _declared(a: Any) -> list[Any]:
    """The values that a file or its reader uses for gaps. NaN is among them wherever there are any."""
    values: list[Any]
    if is_xarray(a) or is_netcdf(a):
        # Both decode what they read, but xarray can be told to leave the attributes to its user.
        values, attributes = [nan], a.attrs if is_xarray(a) else {}
    elif isinstance(a, np.ndarray) or not hasattr(getattr(a, "attrs", None), "get"):
        return []
    else:
        # Without gaps in mind, HDF5 and Zarr fill with 0. xarray keeps _FillValue there in version 2 of Zarr.
        fill, attributes = getattr(a, "fill_value", getattr(a, "fillvalue", None)), a.attrs
        marks_gaps = isinstance(fill, Real) and (isnan(fill) or "_ARRAY_DIMENSIONS" in attributes)
        values = [fill] if marks_gaps else []
    for value in (attributes.get(name) for name in ("_FillValue", "missing_value")):
        if isinstance(value, str) and len(value) == 12 and value.endswith("="):
            # In version 3 of Zarr, xarray writes a float as base64.
            value = np.frombuffer(b64decode(value), "<f8")
        if value is not None and np.asarray(value).dtype.kind in "iuf":
            values += list(np.ravel(value))
    return [*values, nan] if values else []


def _as_element(value: Any, dtype: np.dtype[Any]) -> Any:
    """`value` in the type of the elements, or None if no element can equal it."""
    if dtype.kind in "fc":
        with np.errstate(over="ignore"):
            rounded = dtype.type(value).real
        return None if np.isinf(rounded) and not np.isinf(float(value)) else rounded
    if dtype.kind in "iub" and (isinstance(value, Integral) or float(value).is_integer()):
        low, high = (0, 1) if dtype.kind == "b" else (np.iinfo(dtype).min, np.iinfo(dtype).max)
        return dtype.type(int(value)) if low <= int(value) <= high else None
    return None


def as_mask(missing: Any, shape: tuple[int, ...] | None = None) -> Any:
    """A boolean array, which stays unread if it is stored. It must have `shape`, if that is given."""
    mask = missing if hasattr(missing, "dtype") else np.asarray(missing)
    if mask.dtype != bool:
        raise TypeError(f"missing is an array of {mask.dtype}, but must be NaN, a number or a boolean array")
    if shape is None or tuple(mask.shape) == shape:
        return mask
    # A matrix is a tensor with a third extent of 1.
    if min(mask.ndim, len(shape)) == 2 and ((*mask.shape, 1) == shape or mask.shape == (*shape, 1)):
        return np.reshape(mask, shape)
    raise ValueError(f"missing has the shape {tuple(mask.shape)}, but must have that of a, {shape}")


class Marks(NamedTuple):
    """An entry is a gap if it equals one of `values`, if `mask` is true there, or if it is read as masked."""

    values: tuple[Any, ...] = ()
    mask: Any = None
    masked: bool = False

    @classmethod
    def of(cls, a: Any, shape: tuple[int, ...], dtype: np.dtype[Any], missing: Any) -> "Marks":
        """For `a`, which is read in this shape and type."""
        values, mask = _declared(a), None
        if isinstance(missing, np.ndarray) and missing.ndim == 0:
            missing = missing[()]
        if isinstance(missing, Real) and not isinstance(missing, bool):
            values.append(missing)
        elif missing is None or missing is np.ma.nomask:
            pass
        elif np.isscalar(missing):
            raise wrong_type("missing", missing, "NaN, a real number or a boolean array")
        else:
            same_names = is_xarray(a) and is_xarray(missing) and set(a.dims) == set(missing.dims)
            mask = as_mask(missing.transpose(*a.dims) if same_names else missing, shape)
        elements = (_as_element(value, dtype) for value in values)
        distinct = {repr(element): element for element in elements if element is not None}
        return cls(tuple(distinct.values()), mask, is_netcdf(a))

    @property
    def is_empty(self) -> bool:
        return not self.values and self.mask is None and not self.masked

    @property
    def is_plain(self) -> bool:
        """Whether `option` alone says it all."""
        if self.mask is not None:
            return isinstance(self.mask, np.ndarray) and not self.values and not self.masked
        # The library compares doubles, which do not tell the largest integers apart.
        exact = all(
            value.itemsize <= 8 and (value.dtype.kind == "f" or abs(int(value)) < 2**53)
            for value in self.values
        )
        return exact and len(self.values) <= 1 and not self.masked

    @property
    def option(self) -> float | Array | None:
        """`missing` for the library. Unless `is_plain`, it only announces blocks with masks."""
        if self.is_plain:
            return float(self.values[0]) if self.values else self.mask
        small = (float(value) for value in self.values if not abs(float(value)) >= 2**53)
        return next(small, nan)

    def apply(self, block: Any, box: Any = ...) -> Array:
        """`block`, which is `a[box]`, as a masked array with all of its gaps."""
        data, gaps = np.ma.getdata(block), np.ma.getmaskarray(block)
        for value in self.values:
            gaps = gaps | (np.isnan(data) if np.isnan(value) else data == value)
        if self.mask is not None:
            gaps = gaps | np.asarray(self.mask[box])
        return np.ma.masked_array(data, gaps)


def with_gaps(
    name: str, a: Any, slice_axes: SliceAxes, missing: Missing
) -> tuple[Array, Layout, float | Array | None]:
    """`as_tensor` for a tensor that may have gaps, and the value of the library's option `missing`."""
    if missing is None and type(a) is np.ndarray:
        return *as_tensor(name, a, slice_axes), None
    values = loaded(name, a)
    array, layout = as_tensor(name, np.ma.getdata(values), named_axes(a, slice_axes))
    marks = Marks.of(a, values.shape, values.dtype, missing)._replace(masked=bool(np.ma.is_masked(values)))
    return array, layout, marks.option if marks.is_plain else np.ma.getmaskarray(marks.apply(values))
