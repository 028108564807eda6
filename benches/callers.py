"""What the bindings and the command line add to the library's own time."""

import contextlib
import os
import shutil
import subprocess
import time
from functools import partial

import numpy as np
from measure import CLI, ROOT, SCRATCH, at_most, milliseconds, race, table
from speed import Rows
from workloads import Workload, largest

from tsketch import Cancelled, approximate


def output(*command: object) -> str:
    environment = {
        **os.environ,
        "JULIA_LOAD_PATH": f"{ROOT}/bindings/julia:@stdlib",
        "JULIA_DEPOT_PATH": f"{SCRATCH}/julia:",
    }
    return subprocess.run(
        list(map(str, command)), check=True, capture_output=True, text=True, env=environment
    ).stdout


def bindings(works: list[Workload]) -> None:
    work = largest([work for work in works if work.a.size < 8e6] or works)
    path, a, arguments = SCRATCH / "tensor.raw", np.asfortranarray(work.a), (*work.a.shape, work.rank)
    a.T.tofile(path)
    commands: dict[str, list[object]] = {"C": [SCRATCH / "call", path, *arguments]}
    if shutil.which("octave-cli") and (ROOT / "build/octave").exists():
        paths = "-p", ROOT / "build/octave", "-p", ROOT / "bindings/matlab/bench"
        commands["Octave"] = ["octave-cli", "-qfH", *paths, "--eval", f"overhead{(str(path), *arguments)}"]
    if julia := shutil.which(os.environ.get("JULIA", "julia")):
        commands["Julia"] = [julia, ROOT / "bindings/julia/bench/overhead.jl", path, *arguments]
    times: dict[str, list[float]] = {}
    for _ in range(10):
        for name, command in commands.items():
            times.setdefault(name, []).append(float(output(*command)))
        times.setdefault("Python", []).extend(
            race(partial(approximate, a, work.rank), rounds=1, budget=7 * times["C"][-1])
        )
    base = min(times.pop("C"))
    table(
        f"Bindings over the C call on {work.name} (1.05)",
        ["C, ms", *times],
        [(milliseconds(base), *(at_most(min(each) / base, 1.05) for each in times.values()))],
    )


def command_line(works: list[Workload]) -> None:
    work, path = largest(works), SCRATCH / "tensor.npy"
    np.save(path, work.a)
    os.sync()
    command = partial(output, CLI, "approximate", path, "-o", SCRATCH / "tensor.npz", "--rank", work.rank)
    call, whole = race(partial(approximate, work.a, work.rank), command)
    path.unlink()
    table(
        f"The command line on {work.name}, from .npy to .npz",
        ["library, ms", "command, ms", "ratio (1.2)"],
        [(milliseconds(call), milliseconds(whole), at_most(whole / call, 1.2))],
    )


def cancelling(works: list[Workload]) -> None:
    work = largest(works)

    def delay(method: str, after: float) -> float:
        moment = time.perf_counter() + after
        with contextlib.suppress(Cancelled):
            approximate(work.a, work.rank, method=method, progress=lambda _: time.perf_counter() < moment)
        return time.perf_counter() - moment

    def rows() -> Rows:
        for method in ("auto", "two-sided", "rt-svd", "t-sketch", "t-svd"):
            yield f"`{method}`", at_most(max(delay(method, after) for after in (0.1, 0.7, 1.5, 4.0, 9.0)), 1)

    table(f"The longest wait for a cancelled call on {work.name}", ["method", "seconds (1)"], rows())
