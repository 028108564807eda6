"""Cuts a stored tensor into blocks that are cheap to read and to multiply."""

from collections.abc import Iterator, Sequence
from itertools import product
from math import prod

from ._arrays import Shape

Box = tuple[slice, ...]

# A read of this many bytes in a row costs little more than its share of a longer one.
_RUN_BYTES = 1 << 16


def runs(shape: Shape, strides: Sequence[int], itemsize: int) -> Shape:
    """What stands for a chunk in a file that has none: a box of elements that lie in a row."""
    box, room = [1, 1, 1], _RUN_BYTES // itemsize
    for axis in sorted(range(3), key=lambda axis: abs(strides[axis])):
        box[axis] = max(1, min(shape[axis], room))
        room //= box[axis]
    return box[0], box[1], box[2]


def block_shape(shape: Shape, chunk: Shape, strides: Sequence[int], most: int, whole_tubes: bool) -> Shape:
    """At most `most` elements, or one tube; and whole chunks wherever that allows."""
    block = [min(pair) for pair in zip(shape, chunk, strict=True)]
    free = [0, 1] if whole_tubes else [0, 1, 2]
    if whole_tubes:
        block[2] = shape[2]
    for axis in sorted(free, key=lambda axis: -abs(strides[axis])):
        if prod(block) > most:
            block[axis] = max(1, most // (prod(block) // block[axis]))
    # Products are fastest on square slices, so the shorter side grows first, and the tubes last.
    for axes in ([0, 1], [2]):
        while open_axes := [axis for axis in axes if block[axis] < shape[axis]]:
            axis = min(open_axes, key=block.__getitem__)
            grown = min(2 * block[axis], shape[axis])
            if prod(block) // block[axis] * grown <= most:
                block[axis] = grown
            else:
                axes.remove(axis)
    return block[0], block[1], block[2]


def rereads(shape: Shape, chunk: Shape, block: Shape) -> int:
    """About how many blocks share a chunk."""
    return prod(-(-min(extent, size) // step) for extent, size, step in zip(shape, chunk, block, strict=True))


def boxes(shape: Shape, block: Shape, strides: Sequence[int]) -> Iterator[Box]:
    """The blocks, in the order of the file."""
    order = sorted(range(3), key=lambda axis: -abs(strides[axis]))
    for corner in product(*(range(0, shape[axis], block[axis]) for axis in order)):
        starts = [corner[order.index(axis)] for axis in range(3)]
        yield tuple(
            slice(at, min(at + step, end)) for at, step, end in zip(starts, block, shape, strict=True)
        )
