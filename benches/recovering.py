"""Shrinkage, completion and robust PCA against their NumPy statements in tests/oracle/recovery.py."""

import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from typing import TypeVar

import numpy as np
import reference
from measure import at_least, at_most, geometric_mean, milliseconds, peak_memory, race, table
from workloads import SIZES, Array, Workload, generated

import recovery
import tsketch

Rows = Iterator[Sequence[object]]
Result = TypeVar("Result")
SHAPES = {"thumb": (300, 450, 3), "hall": SIZES["hall"][0], "jasper": SIZES["jasper"][0]}
JOBS = {"complete": recovery.with_gaps, "robust_pca": recovery.with_outliers}
# In `exact`, `PUBLISHED` takes minutes, so a few steps are timed and scaled to this many. At n = 30 it needs
# 181 to complete and 116 to remove outliers.
LEAST_STEPS = 100


def clean(name: str) -> Array:
    return generated(SHAPES[name]) / 255 if reference.DATA is None else recovery.clean(name)


def timed(call: Callable[[], Result]) -> tuple[Result, float]:
    start = time.perf_counter()
    return call(), time.perf_counter() - start


def shrinkage(_: list[Workload]) -> None:
    def rows() -> Rows:
        tensors, ratios = {name: clean(name) for name in SHAPES}, []
        tensors["1000 x 3 x 1000"] = np.random.default_rng(0).random((1000, 3, 1000))
        for name, a in tensors.items():
            # About a step in the middle of a recovery.
            threshold = 0.2 * a.std() * np.sqrt(max(a.shape[:2]))
            ours, theirs = race(
                partial(tsketch.shrink, a, threshold), partial(recovery.shrink, a, threshold), rounds=2
            )
            ratios.append(theirs / ours)
            yield name, milliseconds(ours), milliseconds(theirs), at_least(ratios[-1], 2)
        yield "geometric mean", "", "", at_least(geometric_mean(ratios), 3)

    table("Milliseconds for `shrink`", ["tensor", "tsketch", "NumPy", "speed-up (2, mean 3)"], rows())


def against(names: Sequence[str], schedule: recovery.Schedule, ratios: list[float]) -> Rows:
    for name, (job, spoil) in product(names, JOBS.items()):
        truth = clean(name)
        a = spoil(truth)
        r, ours = timed(partial(getattr(tsketch, job), a))
        x, theirs = timed(partial(getattr(recovery, job), a, recovery.smooth_axes(a), schedule))
        ratios.append(theirs / ours)
        own, other = reference.psnr(truth, r.tensor), reference.psnr(truth, x)
        yield (
            name,
            job,
            r.steps,
            f"{own:.2f}",
            f"{other:.2f}",
            f"{ours:.2f}",
            f"{theirs:.1f}",
            f"{ratios[-1]:.1f}",
        )


COLUMNS = ["tensor", "job", "steps", "dB", "NumPy's dB", "seconds", "NumPy's seconds", "speed-up"]


def learned(_: list[Workload]) -> None:
    ratios: list[float] = []
    table(
        "Recovery against `LEARNED` (dB -0.2, speed-up 2)",
        COLUMNS,
        against(list(SHAPES), recovery.LEARNED, ratios),
    )
    print(f"\nGeometric mean (3): {at_least(geometric_mean(ratios), 3)}")


def published(_: list[Workload]) -> None:
    """On the smallest tensor alone, since the others take many minutes."""
    for name in ("PUBLISHED", "DEMO"):
        table(f"Recovery against `{name}`", COLUMNS, against(["thumb"], getattr(recovery, name), []))


def exact(_: list[Workload]) -> None:
    def rows() -> Rows:
        for n, target in ((100, 10), (200, 20)):
            truth = recovery.low_tubal_rank(n, 7)
            spikes = np.random.default_rng(1).choice([-1, 0, 1], truth.shape, p=[0.05, 0.9, 0.05])
            for job, a in (("complete", recovery.with_gaps(truth, 0.55)), ("robust_pca", truth + spikes)):
                r, ours = timed(partial(getattr(tsketch, job), a, smooth=(), transform="dct", tol=1e-8))
                few = replace(recovery.PUBLISHED, steps=3)
                theirs = timed(partial(getattr(recovery, job), a, (), few))[1] / few.steps * LEAST_STEPS
                error = np.linalg.norm(r.tensor - truth) / np.linalg.norm(truth)
                yield (
                    n,
                    job,
                    r.steps,
                    f"{error:.0e}",
                    f"{ours:.1f}",
                    f"{theirs:.0f}",
                    at_least(theirs / ours, target),
                )

    columns = [
        "n",
        "job",
        "steps",
        "error (1e-6)",
        "seconds",
        f"{LEAST_STEPS} steps of `PUBLISHED`",
        "speed-up (10, 20)",
    ]
    table("Exact recovery of tubal rank 7 in n x n x n", columns, rows())


def growth(_: list[Workload]) -> None:
    def solve(job: str, a: Array, smooth: tuple[int, ...]) -> None:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            getattr(tsketch, job)(a, smooth=smooth, max_steps=3)

    def memory() -> Rows:
        truth = generated((200, 200, 100))
        for (job, spoil), (smooth, target) in product(JOBS.items(), (((0, 1, 2), 12), ((), 5))):
            held = peak_memory(partial(solve, job, spoil(truth), smooth)) / (4 * truth.size)
            outputs = 2 if job == "complete" else 4
            yield job, smooth, f"{held:.1f}", outputs, at_most(held - outputs, target)

    def scaling() -> Rows:
        shapes = ((100, 100, 20), (1000, 100, 20), (100, 100, 200))
        times = race(
            *(partial(solve, "complete", recovery.with_gaps(generated(s)), (0, 1, 2)) for s in shapes),
            rounds=1,
        )
        for shape, seconds in zip(shapes, times, strict=True):
            yield " x ".join(map(str, shape)), milliseconds(seconds), f"{seconds / times[0]:.1f}"

    table(
        "Peak memory in float32 copies", ["job", "smooth", "in all", "output", "the rest (12, 5)"], memory()
    )
    table("Three steps of `complete` on ten times the data", ["shape", "milliseconds", "growth"], scaling())
