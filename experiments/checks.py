"""What must hold of a run. The paper's claims that may fail are a matter for docs/paper.md."""

from collections.abc import Iterator
from typing import NamedTuple

from .measure import Result
from .methods import AUTO, PAPER_METHODS, SKETCH, SKETCH_PI, T_SVD

# Past this PSNR an approximation is exact, and differences are rounding.
EXACT_DB = 200
ROUNDING_DB = 1e-3
AUTO_DB = 1
PAPER_DB = 0.7


class Check(NamedTuple):
    fact: str
    # None when the input does not allow the check.
    holds: bool | None


def checks(result: Result) -> Iterator[Check]:
    study = result.study
    if study.noisy is not None:
        # A close fit to the noise is far from the clean image, so no method has to win here.
        return
    ranks = [rank for rank in study.ranks if result.psnr(T_SVD, rank) < EXACT_DB]
    if not ranks:
        yield Check("the gaps to the t-SVD need a tensor whose rank is above k", None)
        return
    under_dct = [method for method in study.methods if "transform" not in method.options]
    least = min(result.gap(method, rank) for method in under_dct if method is not T_SVD for rank in ranks)
    yield Check(f"no method under the DCT beats the t-SVD (least gap {least:.2f} dB)", least > -ROUNDING_DB)
    worst = max(result.gap(AUTO, rank) for rank in ranks)
    yield Check(f"auto is within {AUTO_DB} dB of the t-SVD (largest gap {worst:.2f} dB)", worst <= AUTO_DB)
    gain = result.psnr(SKETCH_PI, ranks[-1]) - result.psnr(SKETCH, ranks[-1])
    yield Check(f"power iteration gains accuracy ({gain:.2f} dB)", gain > ROUNDING_DB)
    if study.name == "video":
        yield _matches_paper(result)


def _matches_paper(result: Result) -> Check:
    fact, paper = f"the paper's five gaps are met within {PAPER_DB} dB", result.study.paper
    if paper is None or not result.study.input.same_as_paper:
        return Check(f"{fact} (needs the hall clip from TSKETCH_DATA)", None)
    miss = max(abs(result.gap(method) - paper.psnr[T_SVD] + paper.psnr[method]) for method in PAPER_METHODS)
    return Check(f"{fact} (largest miss {miss:.2f} dB)", miss <= PAPER_DB)
