"""What each experiment runs: the tensor, the ranks and the methods."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from . import inputs, published
from . import methods as m
from .inputs import Array, Input, InputError
from .methods import Method
from .published import Published

NAMES = ("slow", "fast", "photo", "large", "code", "code-5", "video")
QUICK_NAMES = ("fast", "photo", "code", "video")
# Drawing is most of a quick run, and these two have every kind of figure.
QUICK_DRAWN = ("photo", "code")
QUICK_SIDE = 200
# Below this a rank cannot be both small against the slices and large enough to sketch with.
LEAST_SIDE = 24

_REAL = (*m.PAPER_METHODS, m.SAFEGUARDED, m.AUTO, m.T_SVD_DFT, m.T_SVD)
_BASELINES = (m.T_SKETCH, m.RT_SVD, m.SKETCH, m.AUTO, m.T_SVD)
_SYNTHETIC = {
    "-transforms": (*_BASELINES, m.DFT, m.U),
    "-operators": (*_BASELINES, m.SRHT, m.COUNT),
    "-power": (*_BASELINES, m.T_SKETCH_PI, m.SKETCH_PI, m.SAFEGUARDED),
}


@dataclass(frozen=True)
class Files:
    photo: Path | None = None
    large: Path | None = None
    code: Path | None = None
    video: Path | None = None
    video_size: str | None = None


@dataclass(frozen=True)
class Study:
    name: str
    input: Input
    ranks: tuple[int, ...]
    paper: Published | None = None
    seeds: int = 1
    # The methods of each figure, by the end of its file's name.
    figures: dict[str, tuple[Method, ...]] = field(default_factory=lambda: {"": _REAL})
    # What the methods get in place of the input. Errors are still measured against the input.
    noisy: Array | None = None
    pictures: bool = True
    spectrum: bool = False

    @property
    def rank(self) -> int:
        """The rank of the tables and pictures."""
        return self.ranks[-1]

    @property
    def given(self) -> Array:
        return self.input.tensor if self.noisy is None else self.noisy

    @property
    def methods(self) -> list[Method]:
        return [method for method in m.ALL if any(method in figure for figure in self.figures.values())]

    @property
    def title(self) -> str:
        return f"{self.name}, {' x '.join(map(str, self.given.shape))}: {self.input.source}"


def _thinned(source: Input) -> Input:
    step = max(min(source.tensor.shape[:2]) // QUICK_SIDE, 1)
    return replace(source, tensor=np.ascontiguousarray(source.tensor[::step, ::step]))


def _noisy_code(name: str, clean: Input) -> Study:
    """The paper's noise level and its PSNR contradict each other, so each has a study."""
    as_stated = name == "code-5"
    sigma = 5 if as_stated else np.abs(clean.tensor).max() * 10 ** (-published.NOISY_PSNR / 20)
    noisy = clean.tensor + sigma * np.random.default_rng(0).standard_normal(clean.tensor.shape)
    source = replace(clean, source=f"{clean.source}, with noise of deviation {sigma:.3g}")
    return Study(name, source, (5, 10, 20, 30, 50), None if as_stated else published.CODE, noisy=noisy)


def _at_full_ranks(name: str, files: Files, quick: bool) -> Study:
    def sized(source: Input) -> Input:
        return _thinned(source) if quick else source

    if name in ("slow", "fast"):
        source = inputs.poly_decay(0.5 if name == "slow" else 2, QUICK_SIDE if quick else 1000)
        return Study(name, source, (10, 25, 50), figures=_SYNTHETIC, pictures=False)
    if name == "photo":
        source = sized(inputs.photo(files.photo, large=False))
        return Study(name, source, (50, 100, 200, 300), published.HDU, spectrum=True)
    if name == "large":
        source = sized(inputs.photo(files.large, large=True))
        # A second exact t-SVD would double the time of the whole run.
        figures = {"": tuple(method for method in _REAL if method is not m.T_SVD_DFT)}
        return Study(name, source, (50, 150, 600), published.LONDON, figures=figures, spectrum=True)
    if name == "video":
        source = sized(inputs.video(files.video, files.video_size))
        return Study(name, source, (10, 20, 30, 40), published.HALL, seeds=5)
    return _noisy_code(name, sized(inputs.code(files.code)))


def study(name: str, files: Files, quick: bool) -> Study:
    """Small slices get smaller ranks, so that the core sketch of 2k + 1 stays well inside them."""
    full = _at_full_ranks(name, files, quick)
    if quick:
        full = replace(full, ranks=(full.ranks[0], full.rank))
    side = min(full.given.shape[:2])
    if side < LEAST_SIDE:
        raise InputError(f"{full.input.source} has a side of {side}, but must have at least {LEAST_SIDE}")
    if 3 * full.rank <= side:
        return full
    ranks = sorted({max(rank * (side // 4) // full.rank, 1) for rank in full.ranks})
    return replace(full, ranks=tuple(ranks), paper=None)
