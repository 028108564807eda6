"""The results as text: every run as CSV, and the tables of docs/paper.md as Markdown."""

import csv
from collections.abc import Callable, Sequence
from pathlib import Path

from .measure import Result
from .methods import ALL, SKETCH, T_SVD, Method
from .published import NOISY_PSNR

# Our figure and the paper's, if it has one.
Cell = tuple[float, float | None]


def write_csv(results: Sequence[Result], path: Path) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        columns = "study source m n p clock method rank seed squared_error psnr seconds"
        writer.writerow(columns.split())
        for result in results:
            study = result.study
            about = study.name, study.input.source, *study.given.shape, result.clock.name
            writer.writerows((*about, run.method.name, *run[1:]) for run in result.runs)


def _gap(result: Result, method: Method) -> Cell:
    paper = result.study.paper
    if method is T_SVD:
        return result.psnr(method), paper.psnr[method] if paper else None
    theirs = paper.psnr[T_SVD] - paper.psnr[method] if paper and method in paper.psnr else None
    return result.gap(method), theirs


def _gain(result: Result, method: Method) -> Cell:
    paper = result.study.paper
    theirs = paper.psnr[method] - NOISY_PSNR if paper and method in paper.psnr else None
    return result.psnr(method) - result.noisy_psnr, theirs


def _time(result: Result, method: Method) -> Cell:
    paper = result.study.paper
    theirs = paper.seconds[method] / paper.seconds[SKETCH] if paper and method in paper.seconds else None
    return result.seconds(method) / result.seconds(SKETCH), theirs


def _table(caption: str, results: Sequence[Result], cell: Callable[[Result, Method], Cell]) -> str:
    def text(result: Result, method: Method) -> str:
        if method not in result.study.methods:
            return ""
        ours, theirs = cell(result, method)
        # Adding zero turns -0.0 into 0.0.
        return f"{round(ours, 2) + 0:.2f}" + ("" if theirs is None else f" ({theirs:.2f})")

    rows = [
        ["method", *(f"`{result.study.name}`, k = {result.study.rank}" for result in results)],
        ["---", *("---:" for _ in results)],
    ]
    for method in ALL:
        if any(cells := [text(result, method) for result in results]):
            rows.append([method.name, *cells])
    return f"{caption}\n\n" + "".join(f"| {' | '.join(row)} |\n" for row in rows)


def markdown(results: Sequence[Result]) -> str:
    clean = [result for result in results if result.study.noisy is None]
    noisy = [result for result in results if result.study.noisy is not None]
    clock = results[0].clock.name
    tables = [
        ("dB below the t-SVD, and in the last row its own PSNR; the paper's in brackets:", clean, _gap),
        ("dB above the image with noise; the paper's in brackets:", noisy, _gain),
        (f"Multiples of the {clock} of {SKETCH.name}; the paper's in brackets:", results, _time),
    ]
    return "\n".join(_table(caption, part, cell) for caption, part, cell in tables if part)
