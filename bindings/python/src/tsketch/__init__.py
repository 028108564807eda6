"""Fast low-tubal-rank approximation of tensors.

Start with `approximate`. `Sketch`, `Passes` and `tsketch.dask` take tensors that do not fit in memory, and
`product`, `svd` and their kin are the algebra of the *L-product.
"""

from importlib import import_module
from types import ModuleType

from ._abi import Cancelled
from ._about import VERSION, BlasInfo, blas_info
from ._accumulator import check_signatures
from ._algebra import (
    backward,
    compare,
    forward,
    identity,
    inverse,
    pinv,
    product,
    psnr,
    qr,
    rel_error,
    singular_values,
    svd,
    tail_energy,
    transpose,
    tubal_rank,
    u_matrix,
)
from ._approximate import approximate
from ._factors import Comparison, Factors, load
from ._passes import Passes
from ._sketch import Sketch

__version__ = VERSION
__all__ = [
    "BlasInfo",
    "Cancelled",
    "Comparison",
    "Factors",
    "Passes",
    "Sketch",
    "approximate",
    "backward",
    "blas_info",
    "check_signatures",
    "compare",
    "forward",
    "identity",
    "inverse",
    "load",
    "pinv",
    "product",
    "psnr",
    "qr",
    "rel_error",
    "singular_values",
    "svd",
    "tail_energy",
    "transpose",
    "tubal_rank",
    "u_matrix",
]


def __getattr__(name: str) -> ModuleType:
    # Dask is optional and slow to import, so `tsketch.dask` is loaded when it is first used.
    if name == "dask":
        return import_module(".dask", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
