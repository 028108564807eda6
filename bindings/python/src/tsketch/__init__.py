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
from ._compact import compress, decompress
from ._factors import Comparison, Factors, load
from ._need import memory_needed
from ._passes import Passes
from ._recovery import Recovered, complete, robust_pca
from ._shrink import nuclear_norm, shrink, spectral_norm
from ._sketch import Sketch

__version__ = VERSION
__all__ = [
    "BlasInfo",
    "Cancelled",
    "Comparison",
    "Factors",
    "Passes",
    "Recovered",
    "Sketch",
    "approximate",
    "backward",
    "blas_info",
    "check_signatures",
    "compare",
    "complete",
    "compress",
    "decompress",
    "forward",
    "identity",
    "inverse",
    "load",
    "memory_needed",
    "nuclear_norm",
    "pinv",
    "product",
    "psnr",
    "qr",
    "rel_error",
    "robust_pca",
    "shrink",
    "singular_values",
    "spectral_norm",
    "svd",
    "tail_energy",
    "transpose",
    "tubal_rank",
    "u_matrix",
]


def __getattr__(name: str) -> ModuleType:
    # Dask and Zarr are optional and slow to import, so their modules are loaded when they are first used.
    if name in ("dask", "zarr"):
        return import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
