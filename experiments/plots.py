"""The figures, as PNG files."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter

from .inputs import Array
from .measure import DETAIL, Result, detail_box
from .methods import T_SVD_DFT, Method


def _figure(width: float, height: float, title: str) -> Figure:
    figure = Figure(figsize=(width, height), layout="constrained")
    figure.suptitle(title, fontsize=11, wrap=True, parse_math=False)
    return figure


def _lines(
    axes: Axes, result: Result, methods: Sequence[Method], value: Callable[[Method, int], float], label: str
) -> None:
    ranks = result.study.ranks
    for method in methods:
        values = [value(method, rank) for rank in ranks]
        style = "--" if method.exact else "-"
        axes.plot(ranks, values, style, color=method.colour, marker=method.marker, label=method.name)
    axes.set(xlabel="k", ylabel=label, xticks=ranks)
    axes.grid(alpha=0.3)


def _psnr(axes: Axes, result: Result, methods: Sequence[Method]) -> None:
    _lines(axes, result, methods, result.psnr, "PSNR, dB")
    if result.study.noisy is not None:
        axes.axhline(result.noisy_psnr, color="red", linestyle=":", label="image with noise")


def _logarithmic(axes: Axes) -> None:
    axes.set_yscale("log")
    # The default labels are typeset as formulas, which takes longer than the quick experiments.
    axes.yaxis.set_major_formatter(LogFormatter())
    axes.yaxis.set_minor_formatter(LogFormatter())


def _legend(figure: Figure, axes: Axes, columns: int) -> None:
    handles, labels = axes.get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=columns, frameon=False)


def _curves(result: Result, methods: Sequence[Method]) -> Figure:
    figure = _figure(12, 4.4, result.study.title)
    error, time, psnr = figure.subplots(1, 3)
    _lines(error, result, methods, result.squared_error, "squared relative error")
    _lines(time, result, methods, result.seconds, f"{result.clock.name}, s")
    _psnr(psnr, result, methods)
    _logarithmic(error)
    _logarithmic(time)
    _legend(figure, psnr, 5)
    return figure


def _accuracy(result: Result) -> Figure:
    """The PSNR alone, and the gaps to the t-SVD, which part the curves that lie close."""
    study = result.study
    figure = _figure(9, 4.4, study.title)
    psnr, gap = figure.subplots(1, 2)
    methods = study.figures.get("-power", study.methods)
    _psnr(psnr, result, methods)
    _lines(gap, result, methods, result.gap, "dB below the t-SVD")
    gap.invert_yaxis()
    _legend(figure, psnr, 4)
    return figure


def _show(axes: Axes, tensor: Array, peak: float, caption: str) -> None:
    axes.imshow(np.clip(tensor / peak, 0, 1).squeeze(), cmap="gray", vmin=0, vmax=1)
    axes.set_title(caption, fontsize=10)
    axes.set_axis_off()


def _pictures(result: Result) -> Figure:
    study = result.study
    (top, left, _), (rows, columns, slices) = detail_box(study.given.shape)
    caption = "original" if study.noisy is None else f"image with noise\n{result.noisy_psnr:.2f} dB"
    panels = {caption: study.given[top : top + rows, left : left + columns, :slices]}
    for method, detail in result.details.items():
        if method is not T_SVD_DFT:
            panels[f"{method.name}\n{result.psnr(method):.2f} dB"] = detail
    part = "" if (rows, columns) == study.given.shape[:2] else f", the middle {rows} x {columns}"
    width = 12 if columns > DETAIL // 2 else 9
    figure = _figure(width, width * rows / columns + 1.6, f"{study.title}\nk = {study.rank}{part}")
    peak = np.abs(study.input.tensor).max()
    for axes, (caption, panel) in zip(figure.subplots(3, 3).flat, panels.items(), strict=True):
        _show(axes, panel, peak, caption)
    return figure


def tube_norms(values: Array, q: int) -> Array:
    """The singular values of (A A^H)^q A over the first, from those of each transformed slice of A."""
    tubes: Array = np.linalg.norm((values / values.max()) ** (2 * q + 1), axis=0)
    return tubes / float(tubes[0])


def _spectrum(result: Result, values: Array) -> Figure:
    study = result.study
    figure = _figure(11, 4.2, study.title)
    picture, decay = figure.subplots(1, 2)
    step = max(study.given.shape[1] // 900, 1)
    _show(picture, study.given[::step, ::step], study.given.max(), "")
    for q in (0, 1):
        decay.plot(np.arange(1, study.rank + 1), tube_norms(values, q), label=f"q = {q}")
    _logarithmic(decay)
    decay.set(xlabel="index", ylabel="singular value under the DCT, over the first")
    decay.grid(alpha=0.3)
    decay.legend()
    return figure


def draw(result: Result, folder: Path) -> None:
    figures = {end: _curves(result, methods) for end, methods in result.study.figures.items()}
    figures["-accuracy"] = _accuracy(result)
    if result.details:
        figures["-pictures"] = _pictures(result)
    if result.spectrum is not None:
        figures["-spectrum"] = _spectrum(result, result.spectrum)
    for end, figure in figures.items():
        figure.savefig(folder / f"{result.study.name}{end}.png", dpi=90)
