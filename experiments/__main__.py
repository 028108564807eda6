"""Runs the paper's experiments, and writes plots, pictures and tables."""

import argparse
import sys
from dataclasses import replace
from pathlib import Path

from . import plots, tables
from .checks import checks
from .inputs import InputError
from .measure import CLOCKS, Result, measure
from .studies import NAMES, QUICK_DRAWN, QUICK_NAMES, Files, Study, study


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="experiments", description=__doc__)
    add = parser.add_argument
    add("--out", type=Path, required=True, metavar="FOLDER", help="where the results go")
    add("--only", nargs="+", choices=NAMES, metavar="STUDY", help=f"some of: {', '.join(NAMES)}")
    add("--quick", action="store_true", help="fewer studies, ranks and figures, on small tensors")
    add("--tables", action="store_true", help="run only the ranks of the tables, and draw nothing")
    add("--seeds", type=int, metavar="N", help="seeds to average (default: 5 for the video, else 1)")
    add("--clock", choices=CLOCKS, default="cpu", help="cpu (default): one thread; wall: all cores")
    add("--photo", type=Path, metavar="FILE", help="a picture in place of the paper's 1200 x 1800 one")
    add("--large", type=Path, metavar="FILE", help="a picture in place of the paper's 4775 x 7155 one")
    add("--code", type=Path, metavar="FILE", help="a picture to add noise to")
    add("--video", type=Path, metavar="FILE", help="a video, or a .npy of rows x columns x frames")
    add("--video-size", metavar="WxH", help="the frame size of a raw YUV 4:2:0 video")
    arguments = parser.parse_args()
    if arguments.seeds is not None and arguments.seeds < 1:
        parser.error(f"--seeds is {arguments.seeds}, but must be at least 1")
    return arguments


def _studies(arguments: argparse.Namespace) -> list[Study]:
    """Reads every input first, so that a bad file does not come to light minutes into the run."""
    files = Files(arguments.photo, arguments.large, arguments.code, arguments.video, arguments.video_size)
    names = dict.fromkeys(arguments.only or (QUICK_NAMES if arguments.quick else NAMES))
    return [
        replace(one, seeds=arguments.seeds or one.seeds, ranks=(one.rank,) if arguments.tables else one.ranks)
        for one in (study(name, files, arguments.quick) for name in names)
    ]


def _report(results: list[Result]) -> int:
    outcomes = []
    for result in results:
        for fact, holds in checks(result):
            outcomes.append({True: "ok", False: "FAILED", None: "skipped"}[holds])
            print(f"{outcomes[-1]}: {result.study.name}: {fact}")
    passed, failed, skipped = map(outcomes.count, ("ok", "FAILED", "skipped"))
    print(f"reproduce: {passed} passed, {failed} failed, {skipped} skipped")
    return 1 if failed else 0


def main() -> int:
    arguments = _arguments()
    folder: Path = arguments.out
    try:
        studies = _studies(arguments)
        folder.mkdir(parents=True, exist_ok=True)
    except (InputError, OSError) as error:
        print(f"reproduce: {error}", file=sys.stderr)
        return 2
    results = []
    for one in studies:
        print(one.title, flush=True)
        results.append(measure(one, CLOCKS[arguments.clock]))
        # Written after each study, so that an interrupted run keeps what it has.
        tables.write_csv(results, folder / "results.csv")
        if not arguments.tables and (not arguments.quick or one.name in QUICK_DRAWN):
            plots.draw(results[-1], folder)
    text = tables.markdown(results)
    (folder / "tables.md").write_text(text, encoding="utf-8")
    print(f"\n{text}\nThe results are in {folder}.\n")
    return _report(results)


if __name__ == "__main__":
    sys.exit(main())
