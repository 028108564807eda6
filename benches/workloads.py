"""The tensors that are measured, and their exact optimum."""

import functools
import hashlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import reference
from measure import SCRATCH
from numpy.typing import NDArray
from PIL import Image

Array = NDArray[np.float64]

SIZES = {
    "hall": ((144, 176, 30), 40),
    "jasper": ((100, 100, 198), 20),
    "slow": ((1000, 1000, 10), 50),
    "photo": ((1200, 1800, 3), 300),
    "large": ((4480, 6720, 3), 600),
}


@dataclass
class Workload:
    name: str
    a: Array
    rank: int

    @property
    def is_quick(self) -> bool:
        """Whether it is small enough to run many times."""
        return self.a.size < 2e7

    @functools.cached_property
    def shares(self) -> Array:
        """The rising squared singular values of each slice under the DCT, over their total. Kept on disk."""
        path = SCRATCH / f"squares-{hashlib.sha1(self.a.data).hexdigest()}.npy"
        if not path.exists():
            tall = (s if len(s) >= s.shape[1] else s.T for s in transformed(self.a))
            np.save(path, [np.linalg.eigvalsh(s.T @ s) for s in tall])
        squares = np.load(path)
        return np.asarray(squares / squares.sum())

    @property
    def optimum(self) -> float:
        """The relative error of the t-SVD."""
        return float(np.sqrt(self.shares[:, : -self.rank].sum()))

    def gap(self, error: float) -> float:
        """How many dB a relative error lies above the optimum."""
        return float(20 * np.log10(error / self.optimum))


def largest(works: list[Workload]) -> Workload:
    return max(works, key=lambda work: work.a.size)


def transformed(a: Array) -> Array:
    return reference.transformed_slices(a, reference.transform_matrix(a, "dct").astype(a.dtype))


def generated(shape: tuple[int, int, int], seed: int = 0) -> Array:
    """Values from 0 to 255 with a spectrum like a picture's, in slices that resemble each other."""
    rng = np.random.default_rng(seed)
    walk = rng.standard_normal(shape).cumsum(axis=0).cumsum(axis=1)
    a = walk[:, :, :1] + 0.2 * walk
    a += 0.02 * a.std() * rng.standard_normal(shape)
    return np.asarray(np.rint((a - a.min()) * (255 / np.ptp(a))))


def smooth_field() -> Workload:
    """The potential of a source that moves through a plane, with an error of 0.01% at its rank."""
    x, y, t = np.meshgrid(*(np.linspace(0, 1, size) for size in (600, 500, 24)), indexing="ij", sparse=True)
    return Workload("smooth", 1 / (0.05 + np.sqrt((x - 0.3 * t - 0.2 * y) ** 2 + (y - t) ** 2 + 0.001)), 24)


def named(name: str) -> Workload:
    """A standard workload, or FILE:RANK for a picture or a .npy file of the user's."""
    if name == "fast":
        return Workload(name, *reference.workload(name))
    if name not in SIZES:
        file, _, rank = name.rpartition(":")
        values = np.load(file) if file.endswith(".npy") else np.asarray(Image.open(file))
        return Workload(Path(file).stem, np.ascontiguousarray(np.atleast_3d(values), np.float64), int(rank))
    if reference.DATA is None and name != "slow":
        return Workload(f"{name} (generated)", generated(SIZES[name][0]), SIZES[name][1])
    a, usual = reference.workload(name)
    return Workload(name, np.ascontiguousarray(a), usual)
