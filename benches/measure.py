"""Clocks, memory gauges and the tables that the benchmarks print."""

import ctypes
import os
import re
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import numpy as np

Call = Callable[[], object]
MB = 1e6
ROOT = Path(__file__).resolve().parents[1]
CLI = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")) / "release" / "tsketch"
SCRATCH = ROOT / "build" / "bench"


def race(*calls: Call, rounds: int = 3, budget: float = 0.4) -> list[float]:
    """The best time of each call. They take turns, so that a slow spell of the machine hits them all."""
    best = [float("inf")] * len(calls)
    for _ in range(rounds):
        for index, call in enumerate(calls):
            # The idle threads of the last contender's BLAS spin for a while.
            time.sleep(0.25)
            end = time.perf_counter() + budget
            while (start := time.perf_counter()) < end:
                result = call()
                best[index] = min(best[index], time.perf_counter() - start)
                del result
    return best


def _status(field: str) -> float:
    return 1024 * float(re.findall(rf"{field}:\s+(\d+)", Path("/proc/self/status").read_text())[0])


def peak_memory(call: Call) -> float:
    """The bytes by which the resident set grows at most during a call. Linux only."""
    # Memory that earlier calls have freed would hide a part of the growth.
    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")
    before = _status("VmRSS")
    call()
    return _status("VmHWM") - before


def geometric_mean(values: Sequence[float]) -> float:
    return float(np.exp(np.mean(np.log(values))))


def at_least(ratio: float, target: float) -> str:
    return f"{ratio:.2f}" + ("" if ratio >= target else " (missed)")


def at_most(ratio: float, target: float) -> str:
    return f"{ratio:.2f}" + ("" if ratio <= target else " (missed)")


def milliseconds(seconds: float) -> str:
    return f"{1e3 * seconds:.{0 if seconds >= 0.1 else 1 if seconds >= 1e-3 else 2}f}"


def table(title: str, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Prints Markdown, each row as soon as it is measured."""
    print(f"\n### {title}\n\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
