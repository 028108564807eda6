"""The extents of a tensor of any order, and which of its axes form a slice."""

from collections.abc import Iterable, Sequence
from functools import cache
from math import prod
from typing import Any, NamedTuple, SupportsIndex, cast

from ._abi import MAX_ORDER, Axes
from ._scalars import entries, whole

Shape = tuple[int, ...]
SliceAxes = Iterable[SupportsIndex | str] | None


def named_axes(a: object, slice_axes: Any) -> SliceAxes:
    """`slice_axes` as numbers, where it names dimensions of an xarray or a netCDF4 variable."""
    names = getattr(a, "dims", getattr(a, "dimensions", None))
    if slice_axes is None or not isinstance(names, tuple):
        return cast(SliceAxes, slice_axes)
    axes: list[Any] = entries("slice_axes", slice_axes, 2)
    if unknown := [axis for axis in axes if isinstance(axis, str) and axis not in names]:
        raise ValueError(f"slice_axes names {unknown[0]!r}, but the dimensions are {names}")
    return [names.index(axis) if isinstance(axis, str) else axis for axis in axes]


def tensor_shape(name: str, shape: Sequence[int]) -> Shape:
    """A matrix gets a third extent of 1."""
    if not 2 <= len(shape) <= MAX_ORDER:
        raise ValueError(f"{name} has {len(shape)} dimensions, but must have from 2 to {MAX_ORDER}")
    return (*shape, 1) if len(shape) == 2 else tuple(shape)


@cache
def _tube_axes(order: int, slice_axes: tuple[int, int]) -> tuple[int, ...]:
    return tuple(axis for axis in range(order) if axis not in slice_axes)


class Layout(NamedTuple):
    """`tsketch_axes`, with at least three extents."""

    shape: Shape
    slice_axes: tuple[int, int] = (0, 1)

    @classmethod
    def of(cls, name: str, shape: Sequence[int], slice_axes: SliceAxes = None) -> "Layout":
        """From a caller's values. A negative axis counts from the end, as in NumPy."""
        extents, order = tensor_shape(name, shape), len(shape)
        if slice_axes is None:
            return cls(extents)
        rows, columns = (whole("a slice axis", axis) for axis in entries("slice_axes", slice_axes, 2))
        if not all(-order <= axis < order for axis in (rows, columns)) or (rows - columns) % order == 0:
            raise ValueError(
                f"slice_axes is {(rows, columns)}, but must be two different axes of the {order} of {name}"
            )
        return cls(extents, (rows % order, columns % order))

    @classmethod
    def from_struct(cls, axes: Axes) -> "Layout":
        return cls(tuple(axes.shape[: axes.order]), tuple(axes.slice_axes))

    def struct(self) -> Axes:
        return Axes(len(self.shape), self.shape, self.slice_axes)

    @property
    def tube_axes(self) -> tuple[int, ...]:
        return _tube_axes(len(self.shape), self.slice_axes)

    @property
    def tube_shape(self) -> Shape:
        return tuple(map(self.shape.__getitem__, self.tube_axes))

    @property
    def folded(self) -> tuple[int, int, int]:
        """(m, n, p): the extents of a slice, and the number of slices."""
        rows, columns = self.slice_axes
        return self.shape[rows], self.shape[columns], prod(self.tube_shape)

    def with_slice(self, m: int, n: int) -> Shape:
        """The shape of a tensor with the same tube axes, whose slices are m x n."""
        extents = dict(zip(self.slice_axes, (m, n), strict=True))
        return tuple(extents.get(axis, extent) for axis, extent in enumerate(self.shape))
