"""scikit-learn and PyTorch on the transformed slices, each at its best setting."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import torch
from measure import race
from sklearn.utils.extmath import randomized_svd
from threadpoolctl import ThreadpoolController
from workloads import Array, Workload, transformed

Triples = list[tuple[Array, Array, Array]]
POOLS = ThreadpoolController()


@dataclass
class Peer:
    """`solve` returns U, the singular values and V^T of each slice."""

    name: str
    setting: str
    solve: Callable[[Array], Triples]
    threads: int | None = None

    def __call__(self, a: Array) -> Triples:
        with POOLS.limit(limits=self.threads):
            return self.solve(transformed(a))

    def gap(self, work: Workload, a: Array) -> float:
        pairs = zip(transformed(work.a), self(a), strict=True)
        missed = sum(np.linalg.norm(exact - (u * s) @ vt) ** 2 for exact, (u, s, vt) in pairs)
        return work.gap(float(np.sqrt(missed) / np.linalg.norm(work.a)))


def scikit(rank: int, iterations: int, extra: int, normalizer: str = "none") -> Peer:
    options = {"n_iter": iterations, "n_oversamples": extra, "power_iteration_normalizer": normalizer}

    def solve(slices: Array) -> Triples:
        return [randomized_svd(s, rank, flip_sign=False, random_state=0, **options) for s in slices]

    return Peer("scikit-learn", f"{iterations}, {extra}, {normalizer}", solve)


def pytorch(rank: int, iterations: int, extra: int) -> Peer:
    def solve(slices: Array) -> Triples:
        torch.manual_seed(0)
        u, s, v = torch.svd_lowrank(torch.from_numpy(slices), rank + extra, iterations)
        return list(zip(u[..., :rank].numpy(), s[:, :rank].numpy(), v[..., :rank].mT.numpy(), strict=True))

    return Peer("PyTorch", f"{iterations}, {extra}", solve)


def contenders(work: Workload, a: Array) -> list[tuple[Peer, float]]:
    """Each peer at the cheapest setting that comes within 1 dB, with its gap."""
    k = work.rank
    ladder = [(0, 0), (1, 0), (1, max(2, k // 10)), (2, 0), (2, max(4, k // 5)), (4, max(10, k // 5))]
    families = [
        [scikit(k, *step, normalizer) for step in ladder for normalizer in ("none", "LU")],
        [pytorch(k, *step) for step in ladder],
    ]
    found = []
    for family in families:
        peer, gap = next((peer, gap) for peer in family if (gap := peer.gap(work, a)) <= 1)
        if work.is_quick:
            # On small slices a threaded BLAS can lose to a serial one.
            serial = Peer(peer.name, f"{peer.setting}, 1 thread", peer.solve, 1)
            times = race(partial(peer, a), partial(serial, a), rounds=2)
            peer = serial if times[1] < times[0] else peer
        found.append((peer, gap))
    return found
