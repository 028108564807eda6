"""The README's figure: accuracy against time."""

from dataclasses import replace
from functools import partial
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter
from measure import SCRATCH, race
from peers import pytorch, scikit
from workloads import Workload

from tsketch import approximate

OURS: dict[str, tuple[str, str, list[dict[str, Any]]]] = {
    "tsketch, default": ("#c0262d", "*", [{}]),
    "tsketch, the paper's Algorithms 1 and 2": (
        "#e08a1e",
        "s",
        [{"method": "two-sided", "safeguard": False, "power_iters": q} for q in (0, 1)],
    ),
    "tsketch, exact t-SVD": ("#444444", "D", [{"method": "t-svd"}]),
}


def panel(axes: Axes, work: Workload) -> None:
    for label, (color, marker, settings) in OURS.items():
        calls = [partial(approximate, work.a, work.rank, **options) for options in settings]
        gaps = [work.gap(call().compare(work.a).rel_error) for call in calls]
        times = 1e3 * np.array(race(*calls))
        axes.plot(times, gaps, marker=marker, color=color, label=label, markersize=15 if marker == "*" else 6)
    for make, color in ((scikit, "#2b6cb0"), (pytorch, "#2f855a")):
        peers = [make(work.rank, iterations, 0) for iterations in (0, 1, 2)]
        both = [partial(replace(peer, threads=threads), work.a) for peer in peers for threads in (None, 1)]
        times = 1e3 * np.reshape(race(*both), (-1, 2)).min(axis=1)
        label = f"{peers[0].name}, 0 to 2 power iterations"
        axes.plot(times, [peer.gap(work, work.a) for peer in peers], marker="o", color=color, label=label)
    axes.axhline(1, color="#999999", linestyle=":", linewidth=1)
    axes.set(
        xscale="log",
        xlabel="milliseconds",
        title=f"{work.name}: {' x '.join(map(str, work.a.shape))}, rank {work.rank}",
    )
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.spines[["top", "right"]].set_visible(False)


def figure(works: list[Workload]) -> None:
    chosen = [work for work in works if work.a.size < 8e6]
    canvas, grid = plt.subplots(
        1, len(chosen), figsize=(3.6 * len(chosen), 3.9), layout="constrained", squeeze=False
    )
    for axes, work in zip(grid[0], chosen, strict=True):
        panel(axes, work)
    grid[0, 0].set_ylabel("dB below the optimum")
    canvas.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    canvas.savefig(SCRATCH / "accuracy-time.png", dpi=100)
    print(f"\nThe figure is in {SCRATCH / 'accuracy-time.png'}")
