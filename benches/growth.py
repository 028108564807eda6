"""Memory, and how it and the time grow with the tensor."""

import resource
import subprocess
import time
from functools import partial

import numpy as np
from measure import CLI, MB, SCRATCH, at_most, milliseconds, peak_memory, race, table
from numpy.typing import NDArray
from speed import PAPER, Rows
from workloads import Workload, generated

from tsketch import Factors, Sketch, approximate


def memory(works: list[Workload]) -> None:
    def rows() -> Rows:
        for work in works:
            a, k = work.a, work.rank
            factors = 8 * approximate(a, k).stored
            paper, auto = peak_memory(partial(PAPER, a, k)), peak_memory(partial(approximate, a, k))
            sizes = (f"{size / MB:.0f}" for size in (a.nbytes, factors, paper, auto))
            yield (
                work.name,
                *sizes,
                at_most(paper / (4 * factors + 64 * MB), 1),
                at_most((auto - factors) / a.nbytes, 1),
            )

    columns = [
        "workload",
        "input",
        "factors",
        "Algorithm 1",
        "`auto`",
        "Algorithm 1 over 4 factors + 64 (1)",
        "`auto` less factors, over input (1)",
    ]
    table("Peak memory beyond the input, in MB", columns, rows())


def scaling(_: list[Workload]) -> None:
    def costs(shape: tuple[int, int, int], method: str) -> NDArray[np.float64]:
        call = partial(approximate, generated(shape), 40, method=method)
        return np.array([*race(call), peak_memory(call)])

    def rows() -> Rows:
        for method in ("auto", "two-sided"):
            base = costs((800, 800, 12), method)
            grown = [
                costs(shape, method) / base for shape in ((8000, 800, 12), (800, 8000, 12), (800, 800, 120))
            ]
            yield f"`{method}`", *(", ".join(at_most(ratio, 12) for ratio in pair) for pair in grown)

    table(
        "Time and memory for ten times an extent of 800 x 800 x 12, rank 40 (12)",
        ["method", "rows", "columns", "slices"],
        rows(),
    )
    few, many = race(*(partial(approximate, generated((400, 400, p)), 40) for p in (30, 300)))
    table(
        "`auto` on ten times the slices of 400 x 400 x 30, rank 40",
        ["30 slices, ms", "300 slices, ms", "ratio (11)"],
        [(milliseconds(few), milliseconds(many), at_most(many / few, 11))],
    )


def streaming(_: list[Workload]) -> None:
    picture = generated((960, 1520, 1))[:, :, 0].astype(np.uint8)
    frames = np.array([picture[t : t + 720, t : t + 1280] for t in range(240)])

    def stream(count: int) -> Factors:
        sketch = Sketch((720, 1280, count), 30, dtype=np.uint8, pilot=frames[0])
        for t in range(count):
            sketch.add(frames[t], (0, 0, t))
        return sketch.finalize()

    whole, long, short = race(
        partial(approximate, frames.transpose(1, 2, 0), 30, method="two-sided"),
        partial(stream, 240),
        partial(stream, 24),
        rounds=8,
    )
    peak, allowed = peak_memory(partial(stream, 240)), 4 * 8 * stream(240).stored + 64 * MB
    table(
        "240 uint8 frames of 720 x 1280, one at a time, rank 30",
        [
            "ms",
            "over the call in memory (1.3)",
            "over 24 frames (11)",
            "peak MB",
            "over 4 factors + 64 MB (1)",
        ],
        [
            (
                milliseconds(long),
                at_most(long / whole, 1.3),
                at_most(long / short, 11),
                f"{peak / MB:.0f}",
                at_most(peak / allowed, 1),
            )
        ],
    )


def out_of_core(_: list[Workload]) -> None:
    path, cap, band = SCRATCH / "8GB.npy", 2 * 10**9, generated((500, 10000, 10))

    def limit() -> None:
        resource.setrlimit(resource.RLIMIT_AS, (cap, cap))

    def rows() -> Rows:
        for method in ("auto", "two-sided"):
            command = [
                CLI,
                "approximate",
                path,
                "-o",
                SCRATCH / "8GB.npz",
                "--rank",
                "50",
                "--method",
                method,
                "--memory",
                "1500M",
            ]
            start = time.perf_counter()
            report = subprocess.run(
                ["/usr/bin/time", "-f", "%M", *map(str, command)],
                preexec_fn=limit,
                check=True,
                capture_output=True,
            )
            yield (
                f"`{method}`",
                f"{time.perf_counter() - start:.0f}",
                f"{int(report.stderr.split()[-1]) * 1024 / MB:.0f}",
            )

    try:
        with path.open("wb") as file:
            np.lib.format.write_array_header_1_0(
                file, {"descr": "<f8", "fortran_order": False, "shape": (10000, 10000, 10)}
            )
            for index in range(20):
                np.roll(band, 37 * index, axis=1).tofile(file)
        table(
            "A file of 8 GB under an address-space cap of 2 GB, rank 50", ["method", "s", "peak MB"], rows()
        )
    finally:
        path.unlink(missing_ok=True)
