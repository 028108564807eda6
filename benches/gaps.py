"""`auto` with gaps, against the t-SVD of the complete tensor and against the call without gaps."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from measure import at_most, milliseconds, race, table
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter
from speed import Rows
from workloads import Workload

from tsketch import approximate


def masks(shape: tuple[int, ...]) -> Iterator[tuple[str, NDArray[np.bool_]]]:
    (m, n, _), noise = shape, np.random.default_rng(0).standard_normal(shape, np.float32)
    land = np.broadcast_to(gaussian_filter(noise[:, :, :1], (m / 12, n / 12, 0)), shape)
    clouds = gaussian_filter(noise, (m / 20, n / 20, 0))
    for name, field, share in (("land", land, 0.3), ("clouds", clouds, 0.2), ("random", noise, 0.2)):
        yield f"{name}, {share:.0%}", field > np.quantile(field, 1 - share)


def with_gaps(works: list[Workload]) -> None:
    def rows() -> Rows:
        for work in (work for work in works if work.is_quick):
            a, rank, tol = work.a, work.rank, work.optimum
            exact, vectors = approximate(a, rank, method="t-svd"), sum(approximate(a, tol=tol).ranks)
            residual = a - exact.reconstruct()
            for name, mask in masks(a.shape):
                marked = partial(approximate, np.where(mask, np.nan, a), missing=np.nan)
                calls = [
                    partial(call, **goal)
                    for goal in ({"rank": rank}, {"tol": tol})
                    for call in (partial(approximate, a), marked)
                ]
                at_rank, at_tol = calls[1](), calls[3]()
                excess = np.linalg.norm((a - at_rank.reconstruct())[~mask]) / np.linalg.norm(residual[~mask])
                times = race(*calls, rounds=2, budget=0.05)
                yield (
                    work.name,
                    name,
                    at_most(20 * np.log10(excess), 0.5),
                    milliseconds(times[1]),
                    at_most(times[1] / times[0], 8),
                    at_most(at_tol.compare(a).rel_error / tol, 1),
                    f"{sum(at_tol.ranks) / vectors:.2f}",
                    at_most(times[3] / times[2], 8),
                )

    columns = [
        "workload",
        "gaps",
        "dB above the t-SVD (0.5)",
        "ms",
        "time (8)",
        "error over `tol` (1)",
        "vectors",
        "time for `tol` (8)",
    ]
    table(
        "With gaps, on the observed entries; times and vectors are over those without gaps", columns, rows()
    )
