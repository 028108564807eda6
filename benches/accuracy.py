"""How near the results come to the exact t-SVD."""

import numpy as np
from measure import at_most, table
from speed import PAPER, Rows
from workloads import Array, Workload

from tsketch import Factors, Passes, Sketch, approximate


def of_auto(works: list[Workload]) -> None:
    def rows() -> Rows:
        for work in (work for work in works if work.is_quick):
            full, gaps, misjudged = work.shares.shape[1], [], []
            for a in (work.a, work.a.astype(np.float32)):
                for share in (0.01, 0.03, 0.1, 0.2, 0.3, 0.4, 0.6):
                    rank = max(round(share * full), 1)
                    if (least := work.shares[:, :-rank].sum()) < 1e-10:
                        # At its true rank a tensor has only rounding left.
                        break
                    factors = approximate(a, rank, seed=rank)
                    error = factors.compare(work.a).rel_error
                    gaps.append(10 * np.log10(error**2 / least))
                    misjudged.append(abs(factors.rel_error / error - 1))
            tails, errors, vectors = np.sort(work.shares, axis=None).cumsum(), [], []
            for tol in (0.3, 0.1, 0.03, 0.01, 0.003):
                factors = approximate(work.a, tol=tol)
                errors.append(factors.compare(work.a).rel_error / tol)
                vectors.append(sum(factors.ranks) / np.sum(tails > tol**2))
            worst = at_most(max(gaps), 1), f"{max(misjudged):.1%}", at_most(max(errors), 1)
            yield work.name, f"{np.mean(gaps):.2f}", *worst, at_most(max(vectors), 1.15)

    columns = [
        "workload",
        "mean gap, dB",
        "largest gap (1)",
        "`rel_error` off by (5%)",
        "error over `tol` (1)",
        "vectors over the fewest (1.15)",
    ]
    table("`auto` at seven ranks in both precisions, and at five tolerances", columns, rows())


def in_blocks(works: list[Workload]) -> None:
    def by_passes(a: Array, rank: int | None = None, tol: float | None = None) -> tuple[Factors, int]:
        passes = Passes(a.shape, rank=rank, tol=tol)
        while not passes.done:
            passes.add(a)
            passes.advance()
        return passes.finish(), passes.completed

    def rows() -> Rows:
        for work in (work for work in works if work.is_quick):
            a, k = work.a, work.rank
            sketch = Sketch(a.shape, k, pilot=a[:, :, 0])
            sketch.add(a)
            once, (several, count) = sketch.finalize(), by_passes(a, k)
            errors = [factors.compare(a).rel_error for factors in (PAPER(a, k), once, several)]
            gaps = (f"{work.gap(error):.2f}" for error in errors)
            yield (
                work.name,
                *gaps,
                f"{once.rel_error / errors[1]:.2f}",
                count,
                by_passes(a, tol=work.optimum)[1],
            )

    columns = [
        "workload",
        "Algorithm 1, dB",
        "`Sketch`, dB",
        "`Passes`, dB (1)",
        "the sketch's error estimate over its error (0.75 to 1.25)",
        "passes",
        "passes for `tol`",
    ]
    table("Gaps to the t-SVD in blocks; the pilot of the sketch is the first slice", columns, rows())
