"""Progress callbacks, the bar, and Ctrl-C while the library works."""

import sys
import threading
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ._abi import Cancelled, ProgressFunction
from ._scalars import wrong_type

Progress = bool | Callable[[float], object] | None
Report = Callable[[float], None]

# A call on fewer elements is over before anyone can reach for Ctrl-C.
_BRIEF = 1 << 16


class _Bar:
    WIDTH = 30

    def __init__(self) -> None:
        self.shown: int | None = None

    def draw(self, fraction: float) -> None:
        percent = int(100 * fraction)
        if percent != self.shown:
            self.shown = percent
            filled = "#" * int(self.WIDTH * fraction)
            print(f"\rtsketch [{filled:{self.WIDTH}}] {percent:3}%", end="", file=sys.stderr, flush=True)

    def close(self) -> None:
        if self.shown is not None:
            print(file=sys.stderr)


@contextmanager
def reporting(progress: Progress) -> Iterator[Report]:
    """The `progress` option as a function that raises to stop the work."""

    def report(fraction: float) -> None:
        answer = progress(fraction) if callable(progress) else None
        if answer is False or answer is np.False_:
            raise Cancelled("the progress callback cancelled the call")

    if progress is True:
        bar = _Bar()
        try:
            yield bar.draw
        finally:
            bar.close()
    elif progress is None or progress is False or callable(progress):
        yield report
    else:
        raise wrong_type("progress", progress, "True, False or a function")


def needs_callback(progress: Progress, elements: int) -> bool:
    """Python runs signal handlers only when its main thread runs Python code, as it does in a callback."""
    if progress is not None and progress is not False:
        return True
    return elements > _BRIEF and threading.current_thread() is threading.main_thread()


def _listen(function: Callable[[Any], None], failure: list[BaseException]) -> Generator[int, Any, None]:
    # A pending signal raises on entry to a function, before any `try`, and ctypes would print and drop
    # the exception. A generator is resumed inside its `try`.
    try:
        argument = yield 0
        while argument is not None:
            function(argument)
            argument = yield 0
    except BaseException as error:
        # Unlike a call of `append`, this gives a second signal no chance to raise.
        failure += [error]
    yield 1


def shield(function: Callable[[Any], None], call: Callable[[Callable[[Any], int]], int]) -> int:
    """Runs `call` with `function` as a C callback. What that raises cancels it, and is raised again."""
    failure: list[BaseException] = []
    listener = _listen(function, failure)
    try:
        status = next(listener) or call(listener.send)
    finally:
        # Run to its end, the generator need not tell being closed from a failure.
        list(listener)
    if failure:
        # Taking it out of the list breaks a cycle that would keep the caller's arrays alive.
        raise failure.pop()
    return status


def watch(progress: Progress, call: Callable[[object], int]) -> int:
    """Runs `call` with a C callback for `progress`."""
    with reporting(progress) as report:
        return shield(report, lambda callback: call(ProgressFunction(callback)))
