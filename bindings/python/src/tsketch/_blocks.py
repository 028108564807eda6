"""Cuts a stored tensor into blocks that are cheap to read and to multiply."""

from collections.abc import Iterator, Sequence
from itertools import product
from math import prod

from ._layout import Layout, Shape

Box = tuple[slice, ...]

# A read of this many bytes in a row costs little more than its share of a longer one.
_RUN_BYTES = 1 << 16


def runs(shape: Shape, strides: Sequence[int], itemsize: int) -> Shape:
    """What stands for a chunk in a file that has none: a box of elements that lie in a row."""
    box, room = [1] * len(shape), _RUN_BYTES // itemsize
    for axis in sorted(range(len(shape)), key=lambda axis: abs(strides[axis])):
        box[axis] = max(1, min(shape[axis], room))
        room //= box[axis]
    return tuple(box)


def block_shape(layout: Layout, chunk: Shape, strides: Sequence[int], most: int, whole_tubes: bool) -> Shape:
    """At most `most` elements, or one tube; and whole chunks wherever that allows."""
    shape, sides, tubes = layout.shape, list(layout.slice_axes), list(layout.tube_axes)
    free = sides if whole_tubes else sides + tubes
    block = [min(extent, chunk[axis]) if axis in free else extent for axis, extent in enumerate(shape)]
    for axis in sorted(free, key=lambda axis: -abs(strides[axis])):
        if prod(block) > most:
            block[axis] = max(1, most // (prod(block) // block[axis]))
    # Products are fastest on square slices, so the shorter side grows first, and the tubes last.
    for axes in (sides, tubes):
        while open_axes := [axis for axis in axes if block[axis] < shape[axis]]:
            axis = min(open_axes, key=block.__getitem__)
            grown = min(2 * block[axis], shape[axis])
            if prod(block) // block[axis] * grown <= most:
                block[axis] = grown
            else:
                axes.remove(axis)
    return tuple(block)


def rereads(shape: Shape, chunk: Shape, block: Shape) -> int:
    """About how many blocks share a chunk."""
    return prod(-(-min(extent, size) // step) for extent, size, step in zip(shape, chunk, block, strict=True))


def boxes(shape: Shape, block: Shape, strides: Sequence[int]) -> Iterator[Box]:
    """The blocks, in the order of the file."""
    order = sorted(range(len(shape)), key=lambda axis: -abs(strides[axis]))
    for corner in product(*(range(0, shape[axis], block[axis]) for axis in order)):
        starts = [corner[order.index(axis)] for axis in range(len(shape))]
        yield tuple(
            slice(at, min(at + step, end)) for at, step, end in zip(starts, block, shape, strict=True)
        )
