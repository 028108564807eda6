"""Runs a study through the library."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from statistics import fmean
from typing import NamedTuple

import numpy as np

import tsketch

from .inputs import Array
from .methods import T_SVD, Method
from .studies import Study

# Pictures show the middle at full resolution, since scaling down would hide the errors.
DETAIL = 800


class Clock(NamedTuple):
    name: str
    threads: int | None

    def now(self) -> float:
        return time.process_time() if self.threads == 1 else time.perf_counter()


CLOCKS = {"cpu": Clock("CPU time on one thread", 1), "wall": Clock("wall time on all cores", None)}


class Run(NamedTuple):
    method: Method
    rank: int
    seed: int
    # The paper's "relative error".
    squared_error: float
    psnr: float
    seconds: float


@dataclass
class Result:
    study: Study
    clock: Clock
    runs: list[Run] = field(default_factory=list)
    details: dict[Method, Array] = field(default_factory=dict)
    # The leading singular values, with a row for each transformed slice.
    spectrum: Array | None = None

    def _runs(self, method: Method, rank: int | None) -> list[Run]:
        return [run for run in self.runs if run.method is method and run.rank == (rank or self.study.rank)]

    def psnr(self, method: Method, rank: int | None = None) -> float:
        return fmean(run.psnr for run in self._runs(method, rank))

    def squared_error(self, method: Method, rank: int | None = None) -> float:
        return fmean(run.squared_error for run in self._runs(method, rank))

    def seconds(self, method: Method, rank: int | None = None) -> float:
        return min(run.seconds for run in self._runs(method, rank))

    def gap(self, method: Method, rank: int | None = None) -> float:
        """In dB below the t-SVD."""
        return self.psnr(T_SVD, rank) - self.psnr(method, rank)

    @property
    def noisy_psnr(self) -> float:
        return tsketch.psnr(self.study.input.tensor, self.study.given)


def detail_box(shape: tuple[int, ...]) -> tuple[tuple[int, int, int], tuple[int, int, int]]:
    """The offset and shape of what a picture shows: colours, or the first frame."""
    m, n, p = shape
    rows, columns = min(m, DETAIL), min(n, DETAIL)
    return ((m - rows) // 2, (n - columns) // 2, 0), (rows, columns, 3 if p == 3 else 1)


def _approximations(
    study: Study, method: Method, clock: Clock
) -> Iterator[tuple[int, int, tsketch.Factors, float]]:
    def timed(rank: int, seed: int) -> tuple[tsketch.Factors, float]:
        start = clock.now()
        factors = tsketch.approximate(study.given, rank, seed=seed, threads=clock.threads, **method.options)
        return factors, clock.now() - start

    if method.exact:
        # One decomposition holds the optimum at every lower rank, and its time hardly depends on the rank.
        factors, seconds = timed(study.rank, 0)
        yield from ((rank, 0, factors.truncate(rank), seconds) for rank in study.ranks)
    else:
        yield from ((rank, seed, *timed(rank, seed)) for rank in study.ranks for seed in range(study.seeds))


def measure(study: Study, clock: Clock) -> Result:
    result = Result(study, clock)
    for method in study.methods:
        for rank, seed, factors, seconds in _approximations(study, method, clock):
            # The one-pass methods only estimate their own error.
            error, psnr = factors.compare(study.input.tensor, threads=clock.threads)
            result.runs.append(Run(method, rank, seed, error**2, psnr, seconds))
            if rank != study.rank or seed != 0:
                continue
            if study.pictures:
                result.details[method] = factors.reconstruct(*detail_box(factors.shape))
            if study.spectrum and method is T_SVD:
                result.spectrum = np.array([np.diag(factors.slice(i)[1]) for i in range(factors.shape[2])])
    return result
