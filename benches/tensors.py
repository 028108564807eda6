"""Tensors of order 4 against those of order 3 with as many slices, and a sparse tensor."""

import time
from functools import partial
from typing import Any

import numpy as np
from measure import MB, at_most, milliseconds, peak_memory, race, table
from speed import Rows
from workloads import Workload, generated

from tsketch import Sketch, approximate

# The shape as it lies in memory, in C order, and its slice axes.
LAYOUTS = [((240, 320, 12, 10), (0, 1)), ((40, 240, 320, 3), (1, 2))]
VARIANTS = [("auto", "dct"), ("auto", "dft"), ("two-sided", "dct")]


def fourth_order(_: list[Workload]) -> None:
    def rows() -> Rows:
        folded = generated((240, 320, 120))
        for shape, axes in LAYOUTS:
            tubes = [extent for axis, extent in enumerate(shape) if axis not in axes]
            fourth = np.ascontiguousarray(np.moveaxis(folded.reshape(240, 320, *tubes), (0, 1), axes))
            third = np.ascontiguousarray(np.moveaxis(folded, (0, 1), axes))
            for method, transform in VARIANTS:
                # The two transforms give different slices, on which `auto` might stop after different steps.
                options: dict[str, Any] = {"method": method, "transform": transform, "slice_axes": axes}
                options |= {"power_iters": 0} if method == "auto" else {}
                calls = [partial(approximate, a, 20, **options) for a in (third, fourth)]
                times, sizes = race(*calls, budget=0.2), [peak_memory(call) for call in calls]
                ratios = (at_most(pair[1] / pair[0], 1.2) for pair in (times, sizes))
                yield (
                    " x ".join(map(str, shape)),
                    axes,
                    f"`{method}`, `{transform}`",
                    *map(milliseconds, times),
                    *ratios,
                )

    columns = ["shape", "slice axes", "method", "order 3, ms", "order 4, ms", "time (1.2)", "memory (1.2)"]
    table("Order 4 over order 3, with 120 slices of 240 x 320 at rank 20", columns, rows())


def sparse(_: list[Workload]) -> None:
    rng, count = np.random.default_rng(0), 10**6

    def rows() -> Rows:
        for side in (20_000, 200_000):
            shape = (side, side, 4)
            indices, values = rng.integers(shape, size=(count, 3)), rng.random(count)
            start, sketch = time.perf_counter(), Sketch(shape, 10)
            made = time.perf_counter()
            sketch.add_entries(indices, values)
            added = time.perf_counter()
            sketch.finalize()
            steps = np.diff([start, made, added, time.perf_counter()])
            # The first call has touched the pages of the state, which belong to the sketch.
            extra = peak_memory(partial(sketch.add_entries, indices, values))
            sizes = (f"{size / MB:.0f}" for size in (sketch.state().nbytes, extra))
            yield " x ".join(map(str, shape)), *map(milliseconds, steps), *sizes

    columns = ["shape", "`Sketch`, ms", "`add_entries`, ms", "`finalize`, ms", "state, MB", "beside it, MB"]
    table("A million entries at rank 10", columns, rows())
