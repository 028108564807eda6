"""What the library says about itself."""

from ctypes import c_char_p, c_int64
from typing import NamedTuple

from ._abi import check, lib

VERSION: str = lib.tsketch_version().decode()


class BlasInfo(NamedTuple):
    """The BLAS in use, the kernel that it chose, and the threads of a large call."""

    name: str
    kernel: str
    threads: int


def blas_info() -> BlasInfo:
    """Which BLAS the library uses. It is independent of NumPy's."""
    name, kernel, threads = c_char_p(), c_char_p(), c_int64()
    check(lib.tsketch_blas_info(name, kernel, threads))
    return BlasInfo((name.value or b"").decode(), (kernel.value or b"").decode(), threads.value)
