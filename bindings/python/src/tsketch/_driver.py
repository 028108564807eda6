"""Runs a method over a tensor that is read in blocks, with the meaning that the options have in memory."""

from collections.abc import Callable
from functools import partial
from typing import Any, Protocol

import numpy as np

from ._arrays import Array, DType
from ._factors import Factors
from ._gaps import Marks
from ._layout import Layout
from ._options import Settings, call
from ._passes import Passes
from ._progress import Progress, Report, reporting
from ._sketch import Sketch

BLOCK_BYTES = 1 << 26

# The share of a one-pass call that goes into reading, and the share of what is left that a pass stands for.
_ONE_PASS = 0.9
_EACH_PASS = 0.4
_EACH_PASS_WITH_GAPS = 0.15


class Source(Protocol):
    layout: Layout
    dtype: DType
    marks: Marks

    def first_slice(self) -> Array:
        """With an extent of 1 along every tube axis, as `mean_slice` has. In both, gaps count as 0."""

    def mean_slice(self, report: Report) -> Array: ...

    def feed(self, target: Sketch | Passes, report: Report) -> None:
        """Adds the whole tensor to a target whose state is zero."""


def mean_dtype(dtype: DType) -> DType:
    return np.promote_types(dtype, np.float64)


def add_block(target: Sketch | Passes, block: Array, offset: list[int]) -> None:
    if isinstance(target, Sketch) and np.ma.is_masked(block):
        raise ValueError("a has missing entries, but method two-sided cannot take gaps; auto can")
    target.add(block, offset)


def takes_blocks(settings: Settings) -> bool:
    """Whether the method can run on blocks."""
    method = _name(str(settings["method"] or "auto"))
    return method == "auto" or (method == "two-sided" and not settings["power_iters"])


def _name(value: str) -> str:
    return value.lower().replace("_", "-")


def _part(report: Report, start: float, end: float) -> Report:
    return lambda fraction: report(min(end, start + (end - start) * fraction))


def _maker(source: Source, settings: Settings) -> tuple[Callable[..., Sketch | Passes], str]:
    """What takes the blocks, given its pilot; and the default pilot."""
    given: dict[str, Any] = {name: value for name, value in settings.items() if value is not None}
    shape, given["slice_axes"] = source.layout
    method = _name(given.pop("method", "auto"))
    if method not in ("auto", "two-sided"):
        raise ValueError(
            f"method is {method}, but a tensor that is read in blocks takes auto or two-sided; "
            "for the others, load it with numpy.asarray"
        )
    foreign = ("safeguard", "core_size") if method == "auto" else ("tol",)
    if name := next((name for name in foreign if name in given), None):
        raise ValueError(f"{name} is not an option of method {method}")
    if method == "auto":
        # Left to itself, auto gains more from a product than from the pass that the mean would cost.
        pilot = "mean" if "power_iters" in given else "none"
        return partial(Passes, shape, dtype=source.dtype, missing=source.marks.option, **given), pilot
    if iterations := given.pop("power_iters", 0):
        raise ValueError(
            f"power_iters is {iterations}, but two-sided reads blocks once, so it must be 0; "
            "auto makes more passes"
        )
    return partial(Sketch, shape, given.pop("rank", None), dtype=source.dtype, **given), "first"


def approximate_blocks(source: Source, settings: Settings, progress: Progress) -> Factors:
    # Setting the options for a call that does nothing finds the misspelt ones.
    call(lambda options: 0, (), settings)
    make, default = _maker(source, settings)
    pilot = default if settings["pilot"] is None else settings["pilot"]
    with reporting(progress) as report:
        report(0.0)
        done = 0.0
        if isinstance(pilot, str) and _name(pilot) in ("first", "mean"):
            # Bad options are refused before anything is read.
            make(pilot="none")
            if _name(pilot) == "first":
                pilot = source.first_slice()
            else:
                done = _EACH_PASS / 2
                pilot = source.mean_slice(_part(report, 0.0, done))
            pilot = np.moveaxis(pilot, source.layout.slice_axes, (0, 1)).reshape(source.layout.folded[:2])
        target = make(pilot=pilot)
        del pilot
        if isinstance(target, Sketch):
            source.feed(target, _part(report, done, _ONE_PASS))
            return target.finalize(progress=_part(report, _ONE_PASS, 1.0))
        share = _EACH_PASS if source.marks.is_empty else _EACH_PASS_WITH_GAPS
        while not target.done:
            start, done = done, done + (1 - done) * share
            source.feed(target, _part(report, start, done))
            target.advance()
        factors = target.finish()
        report(1.0)
    return factors
