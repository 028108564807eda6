"""The methods that are compared, under the paper's names where it has them."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, eq=False)
class Method:
    name: str
    options: dict[str, Any]
    colour: str
    marker: str

    @property
    def exact(self) -> bool:
        return self.options.get("method") == "t-svd"


def _literal(**options: Any) -> dict[str, Any]:
    return {"method": "two-sided", "safeguard": False, **options}


T_SKETCH = Method("T-Sketch", {"method": "t-sketch", "transform": "dft"}, "#56b4e9", "v")
T_SKETCH_PI = Method("T-Sketch-PI", {**T_SKETCH.options, "power_iters": 1}, "#0072b2", "^")
RT_SVD = Method("rt-SVD", {"method": "rt-svd", "transform": "dft"}, "#cc79a7", "D")
SKETCH = Method("DCT-Gaussian-Sketch", _literal(), "#e69f00", "o")
SKETCH_PI = Method("DCT-Gaussian-Sketch-PI", _literal(power_iters=1), "#d55e00", "s")
DFT = Method("DFT-Gaussian-Sketch", _literal(transform="dft"), "#882255", "x")
U = Method("U-Gaussian-Sketch", _literal(transform="u"), "#332288", "+")
SRHT = Method("DCT-SRHT-Sketch", _literal(operator="srht"), "#882255", "x")
COUNT = Method("DCT-Count-Sketch", _literal(operator="count"), "#332288", "+")
SAFEGUARDED = Method("two-sided (safeguard on)", {"method": "two-sided"}, "#999933", "p")
AUTO = Method("auto", {}, "#009e73", "*")
T_SVD = Method("t-SVD", {"method": "t-svd"}, "#000000", "")
T_SVD_DFT = Method("t-SVD (DFT)", {"method": "t-svd", "transform": "dft"}, "#999999", "")

# In the order of the paper's figures.
PAPER_METHODS = (T_SKETCH, T_SKETCH_PI, SKETCH, SKETCH_PI, RT_SVD)
ALL = (*PAPER_METHODS, DFT, U, SRHT, COUNT, SAFEGUARDED, AUTO, T_SVD_DFT, T_SVD)
