"""The numbers that the paper prints under its pictures. Its other results are curves only."""

from dataclasses import dataclass

from .methods import PAPER_METHODS, T_SVD, Method

NOISY_PSNR = 10.11


@dataclass(frozen=True)
class Published:
    psnr: dict[Method, float]
    seconds: dict[Method, float]


def _published(psnr: list[float], seconds: list[float]) -> Published:
    # The noisy code comes without the t-SVD.
    methods = (*PAPER_METHODS, T_SVD)[: len(psnr)]
    return Published(dict(zip(methods, psnr, strict=True)), dict(zip(methods, seconds, strict=True)))


HDU = _published([29.44, 33.77, 31.91, 34.82, 32.49, 37.51], [0.84, 1.17, 0.84, 1.24, 1.32, 3.29])
LONDON = _published([30.20, 34.67, 33.67, 36.38, 33.26, 38.38], [11.55, 17.32, 11.12, 17.06, 38.81, 252.40])
CODE = _published([11.19, 12.78, 13.03, 14.17, 13.68], [0.13, 0.17, 0.08, 0.17, 0.21])
HALL = _published([16.90, 21.32, 19.74, 22.78, 20.60, 25.24], [0.13, 0.17, 0.06, 0.16, 0.08, 0.17])
