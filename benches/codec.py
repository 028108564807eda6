"""Compact archives beside zfp, SZ3 and SPERR: size against error, and time at the same error."""

import functools
import hashlib
import json
from collections.abc import Callable
from importlib.metadata import version
from typing import Any

import h5py
import hdf5plugin
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.ticker import LogLocator, NullFormatter
from measure import SCRATCH, at_least, geometric_mean, milliseconds, race, table
from numpy.typing import NDArray
from workloads import Workload

import tsketch

Array = NDArray[np.float32]
# Relative errors, and the bytes that each takes.
Curve = list[tuple[float, int]]

ERRORS = (0.05, 0.02, 0.01)
KINDS = {"jasper": "hyperspectral cube", "hall": "video, fixed camera", "photo": "photograph"}
COLORS = {"tsketch": "#c0262d", "SPERR": "#2b6cb0", "SZ3": "#2f855a", "zfp": "#777777"}

# Each peer's filter for about a given root mean square error. Without `swap`, SPERR is ten times worse.
PEERS: dict[str, Callable[[Array, float], Any]] = {
    "SPERR": lambda a, rms: hdf5plugin.Sperr(
        peak_signal_to_noise_ratio=20 * np.log10(np.ptp(a) / rms), swap=True
    ),
    "SZ3": lambda a, rms: hdf5plugin.SZ3(absolute=3 * rms),
    "zfp": lambda a, rms: hdf5plugin.Zfp(accuracy=32 * rms),
}


def cases(works: list[Workload]) -> dict[str, Array]:
    """In float32, which all contenders take. A pan across the photograph stands for a moving camera."""
    found = {}
    for work in (work for work in works if work.name != "slow" and work.is_quick):
        name = work.name.split()[0]
        if name == "photo":
            grey = work.a.reshape(300, 4, 450, 4, 3).mean(axis=(1, 3, 4))
            frames = [grey[100 + t : 244 + t, 100 + 3 * t : 276 + 3 * t] for t in range(30)]
            found["video, moving camera"] = np.stack(frames, axis=2)
        found[work.name.replace(name, KINDS.get(name, name))] = work.a
    return {name: np.ascontiguousarray(a, np.float32) for name, a in found.items()}


class Packed:
    """`a` as one chunk of an HDF5 file in memory, with no cache that could spare the filter its work.

    It lies slice by slice, which can halve the size for SPERR.
    """

    def __init__(self, a: Array, peer: str, error: float) -> None:
        self.a = a = np.ascontiguousarray(a.transpose(2, 0, 1))
        options = PEERS[peer](a, error * float(np.sqrt(np.mean(np.square(a, dtype=float)))))
        self.file = h5py.File(f"{id(self)}", "w", driver="core", backing_store=False, rdcc_nbytes=0)
        self.data = self.file.create_dataset("a", a.shape, a.dtype, chunks=a.shape, **options)
        self.write()

    def write(self) -> None:
        self.data[...] = self.a

    def read(self) -> Any:
        return self.data[...]

    def point(self) -> tuple[float, int]:
        return tsketch.rel_error(self.a, self.read()), self.data.id.get_storage_size()


def curves(a: Array) -> dict[str, Curve]:
    """Those of the peers are kept on disk."""
    path = SCRATCH / f"peers-{version('hdf5plugin')}-{hashlib.sha1(a.data).hexdigest()}.json"
    if not path.exists():
        errors = 0.4 / 2 ** np.arange(8)
        path.write_text(json.dumps({peer: [Packed(a, peer, e).point() for e in errors] for peer in PEERS}))
    archives = [tsketch.compress(a, tol) for tol in (0.1, *ERRORS, 0.005)]
    ours = [(tsketch.rel_error(a, tsketch.decompress(archive)), len(archive)) for archive in archives]
    return {"tsketch": ours, **json.loads(path.read_text())}


def kilobytes(curve: Curve, error: float) -> str:
    errors, sizes = np.log(sorted(curve)).T
    inside = errors[0] <= np.log(error) <= errors[-1]
    return f"{np.exp(np.interp(np.log(error), errors, sizes)) / 1e3:.1f}" if inside else ""


def sizes(works: list[Workload]) -> None:
    tensors = cases(works)
    measured = {name: curves(a) for name, a in tensors.items()}
    rows = (
        [name, f"{error:.0%}", *(kilobytes(curve, error) for curve in each.values())]
        for name, each in measured.items()
        for error in ERRORS
    )
    table("Compact archives: kB, interpolated to the same error", ["tensor", "error", *COLORS], rows)

    size = (3.2 * len(measured), 3.7)
    canvas, grid = plt.subplots(1, len(measured), figsize=size, layout="constrained", squeeze=False)
    for axes, (name, each) in zip(grid[0], measured.items(), strict=True):
        for label, curve in each.items():
            errors, lengths = np.array(sorted(curve)).T
            width = 2.5 if label == "tsketch" else 1.2
            axes.loglog(100 * errors, lengths / 1e3, ".-", color=COLORS[label], label=label, linewidth=width)
        title = f"{name}\n{' x '.join(map(str, tensors[name].shape))}"
        axes.set(xlim=(0.45, 11), xlabel="relative error, %", title=title)
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter(NullFormatter())
        axes.spines[["top", "right"]].set_visible(False)
    grid[0, 0].set_ylabel("kB (lower is better)")
    canvas.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    canvas.savefig(SCRATCH / "size-error.png", dpi=100)
    print(f"\nThe figure is in {SCRATCH / 'size-error.png'}")


def speed(works: list[Workload]) -> None:
    """SPERR is asked for about 2%, and tsketch for the error that SPERR has reached."""
    rows, ratios = [], []
    for name, a in cases(works).items():
        peer = Packed(a, "SPERR", 0.02)
        compress = functools.partial(tsketch.compress, a, peer.point()[0])
        decompress = functools.partial(tsketch.decompress, compress())
        times = race(compress, peer.write, decompress, peer.read, rounds=2, budget=0.2)
        ratios.append((times[1] / times[0], times[3] / times[2]))
        rows.append([name, *map(milliseconds, times), *(f"{ratio:.2f}" for ratio in ratios[-1])])
    means = (geometric_mean(each) for each in zip(*ratios, strict=True))
    rows.append(["geometric mean", "", "", "", "", *map(at_least, means, (1, 2))])
    columns = ["compress", "SPERR", "decompress", "SPERR", "speed-up, compress [1]", "decompress [2]"]
    table("Compact archives: milliseconds beside SPERR", ["tensor", *columns], rows)
