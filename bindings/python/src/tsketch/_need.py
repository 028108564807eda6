"""The memory that a call will need."""

from ctypes import c_int64

from numpy.typing import DTypeLike

from ._abi import lib
from ._arrays import CODES, readable
from ._layout import Layout, SliceAxes
from ._options import call
from ._scalars import Indexes, counts


def memory_needed(
    shape: Indexes,
    rank: int | None = None,
    *,
    dtype: DTypeLike | None = None,
    route: str = "memory",
    slice_axes: SliceAxes = None,
    **options: object,
) -> int:
    """The most bytes that approximating such a tensor should take, its result included and its input not.

    `route` is "memory" for `approximate`, "passes" for `Passes` and stored arrays, or "sketch" for a
    `Sketch`. The options are those of `approximate`, and `dtype` is float64 by default. For a `tol`, "memory"
    covers any ranks, and "passes" covers the first pass.
    """
    if not isinstance(route, str):
        raise TypeError(f"route is {route!r}, but must be a name")
    layout, needed = Layout.of("shape", counts("shape", shape), slice_axes), c_int64()
    inputs = layout.struct(), CODES[readable("dtype", dtype)], route.encode()
    call(lib.tsketch_memory_needed, inputs, {**options, "rank": rank}, (needed,))
    return needed.value
