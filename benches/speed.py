"""Time in memory: against the peers, against NumPy, and against the machine."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
import reference
from measure import Call, at_least, at_most, geometric_mean, milliseconds, race, table
from workloads import Workload, generated, largest, named, smooth_field

from tsketch import approximate

Rows = Iterator[Sequence[object]]
PAPER = partial(approximate, method="two-sided", safeguard=False)


def race_peers(title: str, works: list[Workload], dtype: str, each: float, mean: float) -> None:
    from peers import contenders

    def rows() -> Rows:
        ratios = []
        for work in works:
            a = work.a.astype(dtype, copy=False)
            found = contenders(work, a)
            calls: list[Call] = [partial(approximate, a, work.rank), *(partial(peer, a) for peer, _ in found)]
            ours, *theirs = race(*calls, rounds=3 if work.is_quick else 2)
            ratios.append(min(theirs) / ours)
            gap = work.gap(approximate(a, work.rank).compare(work.a).rel_error)
            cells = [
                f"{milliseconds(t)} ({g:.2f} dB; {peer.setting})"
                for (peer, g), t in zip(found, theirs, strict=True)
            ]
            yield work.name, f"{milliseconds(ours)} ({gap:.2f} dB)", *cells, at_least(ratios[-1], each)
        yield "geometric mean", "", "", "", at_least(geometric_mean(ratios), mean)

    columns = ["workload", "`auto`", "scikit-learn", "PyTorch", f"speed-up (target {each}, mean {mean})"]
    table(f"Milliseconds to come within 1 dB of the t-SVD, {title}", columns, rows())


def against_peers(works: list[Workload]) -> None:
    race_peers("float64", works, "float64", 4.5, 6.5)
    race_peers("float32", works, "float32", 3, 4.25)


def small_errors(_: list[Workload]) -> None:
    race_peers("errors below 0.5% in float64", [named("fast"), smooth_field()], "float64", 2.5, 2.5)


def against_numpy(works: list[Workload]) -> None:
    def rows() -> Rows:
        ratios = []
        for work in works:
            a, k, rounds = work.a, work.rank, 3 if work.is_quick else 2
            ours, theirs = race(partial(PAPER, a, k), partial(reference.two_sided, a, k), rounds=rounds)
            ratios.append(theirs / ours)
            yield work.name, milliseconds(ours), milliseconds(theirs), at_least(ratios[-1], 1.4)
        yield "geometric mean", "", "", at_least(geometric_mean(ratios), 2)

    columns = ["workload", "Algorithm 1", "NumPy", "speed-up (1.4, mean 2)"]
    table("Milliseconds for the paper's method", columns, rows())


def exact(works: list[Workload]) -> None:
    def rows() -> Rows:
        for work in works:
            ours = partial(approximate, work.a, method="t-svd")
            calls = [partial(ours, work.rank), partial(ours, tol=work.optimum)]
            *times, theirs = race(
                *calls, partial(reference.t_svd, work.a, work.rank), rounds=3 if work.is_quick else 1
            )
            yield work.name, *map(milliseconds, (*times, theirs)), *(at_least(theirs / t, 3) for t in times)

    columns = ["workload", "at the rank", "at its error as `tol`", "NumPy", "speed-up (3)", "with `tol` (3)"]
    table("Milliseconds for `t-svd`", columns, rows())


def against_gemm(works: list[Workload]) -> None:
    work = largest(works)
    a, (m, n, p), k, s = work.a, work.a.shape, work.rank, 2 * work.rank + 1
    square = np.ones((3000, 3000))
    out = np.empty_like(square)
    blind = [
        partial(approximate, a, k, method="two-sided", pilot="none", operator=name)
        for name in ("gaussian", "count", "sparse-sign")
    ]
    product, repeats = partial(np.matmul, square, square.T.copy(), out), 12
    gemm, series, paper, auto, *operators = race(
        product,
        lambda: [product() for _ in range(repeats)],
        partial(PAPER, a, k),
        partial(approximate, a, k),
        *blind,
    )
    # A shared machine keeps its best rate for one product, but not for the seconds that a method takes.
    rate, sustained = (2 * len(square) ** 3 / t for t in (gemm, series / repeats))
    # Only the products that make sketches count, and for `auto` only the two per slice that it always does.
    flops = [2 * m * n * (p * (2 * k + s) + 2 * (k + s)) + 2 * p * m * s * s, 2 * m * n * k * (2 * p + 1)]
    table(
        f"Against their own products on {work.name}, at the rate of dgemm (1.4)",
        [
            "method",
            "ms",
            "GFLOP",
            f"at its best, {rate / 1e9:.0f} GFLOP/s",
            f"sustained, {sustained / 1e9:.0f}",
        ],
        [
            (name, milliseconds(t), f"{f / 1e9:.0f}", *(at_most(t * r / f, 1.4) for r in (rate, sustained)))
            for name, t, f in zip(("Algorithm 1", "`auto`"), (paper, auto), flops, strict=True)
        ],
    )
    table(
        f"Operators of `two-sided` with no pilot on {work.name}",
        ["`gaussian`, ms", "speed-up of `count` (1)", "speed-up of `sparse-sign` (1)"],
        [(milliseconds(operators[0]), *(at_least(operators[0] / t, 1) for t in operators[1:]))],
    )


def variants(works: list[Workload]) -> None:
    def rows() -> Rows:
        for work in works:
            a, k = work.a, work.rank
            auto = partial(approximate, rank=k)
            layouts = [a, np.asfortranarray(a)]
            if a.max() > 1:
                layouts.append(a.astype(np.uint8 if a.max() < 256 else np.uint16))
            serial, dft, *times = race(
                partial(auto, a, threads=1),
                partial(auto, a, transform="dft"),
                *(partial(auto, layout) for layout in layouts),
            )
            cells = [at_most(t / min(times), 1.2) for t in times]
            yield work.name, at_least(serial / times[0], 1.7), at_most(dft / times[0], 2.5), *[*cells, ""][:3]

    columns = [
        "workload",
        "all threads over one (1.7)",
        "`dft` over `dct` (2.5)",
        "C order (1.2)",
        "Fortran order (1.2)",
        "integers (1.2)",
    ]
    table("Threads, transform and layout of `auto`; layouts are over the best of them", columns, rows())


def tolerances(works: list[Workload]) -> None:
    def rows() -> Rows:
        for work in works:
            cells = []
            for factor in (3, 1, 0.5):
                tol = min(factor * work.optimum, 0.8)
                rank = approximate(work.a, tol=tol).max_rank
                blind, told = race(
                    partial(approximate, work.a, tol=tol), partial(approximate, work.a, rank), rounds=2
                )
                cells.append(f"{at_most(blind / told, 3)} at {tol:.2g}, rank {rank}")
            yield work.name, *cells

    table(
        "`tol` over a call that is told the largest rank (3)", ["workload", "loose", "usual", "tight"], rows()
    )


def small_call(_: list[Workload]) -> None:
    a = generated((64, 64, 8))
    usual, serial = race(partial(approximate, a, 8), partial(approximate, a, 8, threads=1))
    (empty,) = race(partial(approximate, a[:1, :1, :1], 1))
    table(
        "A call on 64 x 64 x 8 at rank 8, from Python",
        ["ms", "on one thread", "on 1 x 1 x 1"],
        [[milliseconds(t) for t in (usual, serial, empty)]],
    )
