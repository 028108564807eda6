"""The C ABI of `include/tsketch.h`: the library, its prototypes, its errors and its handles."""

import ctypes
import os
import sys
from collections.abc import Callable
from ctypes import POINTER, c_char_p, c_double, c_int32, c_int64, c_size_t, c_void_p
from functools import partial
from pathlib import Path
from typing import Any

from numpy.linalg import LinAlgError

UNSET = -1
MAX_ORDER = 8
# In place of an element type: the tensor points to an `NdTensor`.
ND = 256


class Cancelled(Exception):
    """A progress callback returned `False`."""

    __module__ = "tsketch"


class Tensor(ctypes.Structure):
    """`tsketch_tensor`. Its arrays are spelt out, since a flat struct is quicker to fill."""

    _fields_ = (
        ("data", c_void_p),
        ("dtype", c_int32),
        *((name, c_int64) for name in ("m", "n", "p", "row_stride", "column_stride", "slice_stride")),
    )
    owner: object


class Axes(ctypes.Structure):
    """`tsketch_axes`."""

    _fields_ = (("order", c_int64), ("shape", c_int64 * MAX_ORDER), ("slice_axes", c_int64 * 2))


class NdTensor(ctypes.Structure):
    """`tsketch_ndtensor`."""

    _fields_ = (("data", c_void_p), ("dtype", c_int32), ("axes", Axes), ("strides", c_int64 * MAX_ORDER))


class Info(ctypes.Structure):
    """`tsketch_info`."""

    _fields_ = (
        ("shape", c_int64 * 3),
        ("max_rank", c_int64),
        ("stored", c_int64),
        ("rel_error", c_double),
        ("norm", c_double),
        ("estimated", c_int32),
        ("transform", c_int32),
        ("source_dtype", c_int32),
        ("dtype", c_int32),
        ("factor_dtype", c_int32),
        ("matrix_dtype", c_int32),
    )


class CompactInfo(ctypes.Structure):
    """`tsketch_compact_info`."""

    _fields_ = (
        ("axes", Axes),
        ("rel_error", c_double),
        *((name, c_int32) for name in ("dtype", "lossless", "gaps")),
    )


class Request(ctypes.Structure):
    """`tsketch_request`."""

    _fields_ = (("offset", c_int64 * MAX_ORDER), ("shape", c_int64 * MAX_ORDER), ("block", Tensor))


class Recovery(ctypes.Structure):
    """`tsketch_recovery`."""

    _fields_ = (
        ("size", c_size_t),
        ("weight", c_double),
        *((name, c_int64) for name in ("max_steps", "smooth", "keep_slice_axes")),
    )


class RecoveryInfo(ctypes.Structure):
    """`tsketch_recovery_info`."""

    _fields_ = (
        ("steps", c_int64),
        ("converged", c_int64),
        ("holdout_error", c_double),
        ("smooth", c_int64),
        ("slice_axes", c_int64 * 2),
    )


# C passes a second argument, `data`. The caller cleans up in every C convention, so it can be left out.
ProgressFunction = ctypes.CFUNCTYPE(c_int32, c_double)
Reader = ctypes.CFUNCTYPE(c_int32, POINTER(Request))

_TENSOR, _INFO, _HANDLE, _OPTIONS = POINTER(Tensor), POINTER(Info), c_void_p, c_void_p
_OUT, _TEXT, _DOUBLES, _LONGS, _INT = (POINTER(t) for t in (c_void_p, c_char_p, c_double, c_int64, c_int32))
_AXES = POINTER(Axes)
_NEW = (_AXES, c_int32, _OPTIONS, _OUT)
_UNARY = (_TENSOR, _OPTIONS, _TENSOR)

# These return a status.
_ARGUMENTS: dict[str, tuple[Any, ...]] = {
    "memory_needed": (*_NEW[:2], c_char_p, _NEW[2], _LONGS),
    "blas_info": (_TEXT, _TEXT, _LONGS),
    "options_new": (_OUT,),
    "options_set": (_OPTIONS, c_char_p, c_char_p),
    "options_set_matrix": (_OPTIONS, c_char_p, _TENSOR),
    "options_add_transform": (_OPTIONS, c_char_p, _TENSOR),
    "options_set_progress": (_OPTIONS, ProgressFunction, c_void_p),
    "approximate": (_TENSOR, _OPTIONS, _OUT),
    "factors_info": (_HANDLE, _INFO),
    "factors_ranks": (_HANDLE, _LONGS, c_int64),
    "factors_slice": (_HANDLE, c_int64, _TENSOR, _TENSOR, _TENSOR),
    "factors_axes": (_HANDLE, _AXES),
    "factors_tube_transform": (_HANDLE, c_int64, _INT, _INT, _TENSOR),
    "factors_reconstruct": (_HANDLE, _LONGS, _OPTIONS, _TENSOR),
    "factors_reconstruct_filled": (_HANDLE, _LONGS, _OPTIONS, _TENSOR),
    "factors_missing": (_HANDLE, _LONGS, _LONGS, _TENSOR),
    "factors_compare": (_HANDLE, _TENSOR, _LONGS, _OPTIONS, _DOUBLES, _DOUBLES),
    "factors_truncate": (_HANDLE, _OPTIONS, _OUT),
    "factors_svd": (_HANDLE, _OPTIONS, _TENSOR, _TENSOR, _TENSOR),
    "factors_singular_values": (_HANDLE, _OPTIONS, _DOUBLES, c_int64),
    "factors_from_parts_nd": (_INFO, _AXES, _INT, _TENSOR, _TENSOR, _OPTIONS, _OUT),
    "sketch_info": (_HANDLE, _LONGS, _INT, _LONGS, _INT),
    "sketch_axes": (_HANDLE, _AXES, _LONGS),
    "sketch_add_entries": (_HANDLE, _LONGS, _TENSOR, _OPTIONS),
    "sketch_scale": (_HANDLE, c_double),
    "sketch_merge": (_HANDLE, _HANDLE),
    "sketch_finalize": (_HANDLE, _OPTIONS, _OUT),
    "sketch_state": (_HANDLE, _OUT, _LONGS, _INT),
    "passes_info": (_HANDLE, _INT, _LONGS),
    "passes_add_masked": (_HANDLE, _TENSOR, _TENSOR, _LONGS, _OPTIONS),
    "passes_state": (_HANDLE, _OUT, _LONGS),
    "passes_advance": (_HANDLE, _OPTIONS),
    "passes_finish": (_HANDLE, _OPTIONS, _OUT),
    "compress": (_TENSOR, _OPTIONS, _OUT),
    "compress_blocks": (_AXES, c_int32, _LONGS, c_int64, Reader, c_void_p, c_char_p, _OPTIONS, _OUT),
    "compact_open": (c_void_p, c_size_t, _OPTIONS, _OUT),
    "compact_describe": (_HANDLE, POINTER(CompactInfo)),
    "decompress": (_HANDLE, _LONGS, _OPTIONS, _TENSOR, _TENSOR),
    "bytes_write": (c_void_p, c_size_t, c_char_p),
    "check_signatures": (c_char_p, c_char_p),
    "bytes_view": (_HANDLE, _OUT, POINTER(c_size_t)),
    **dict.fromkeys(("sketch_new_nd", "passes_new_nd"), _NEW),
    **dict.fromkeys(("sketch_add", "passes_add"), (_HANDLE, _TENSOR, _LONGS, _OPTIONS)),
    **dict.fromkeys(("sketch_signature", "passes_signature"), (_HANDLE, _TEXT)),
    **dict.fromkeys(("factors_save", "sketch_save"), (_HANDLE, c_char_p)),
    **dict.fromkeys(("factors_load", "sketch_load"), (c_char_p, _OUT)),
    **{f"{kind}_to_bytes": (_HANDLE, _OUT) for kind in ("factors", "sketch", "passes")},
    **{f"{kind}_from_bytes": (c_void_p, c_size_t, _OUT) for kind in ("factors", "sketch", "passes")},
    **dict.fromkeys(("forward", "backward", "transpose", "inverse"), _UNARY),
    "u_matrix_nd": (_TENSOR, c_int64, _OPTIONS, _TENSOR),
    "result_dtype": (c_int32, c_int32, _OPTIONS, _INT),
    "transformed_dtype": (c_int32, _OPTIONS, _INT),
    "product": (_TENSOR, _TENSOR, _OPTIONS, _TENSOR),
    "identity": (_OPTIONS, _TENSOR),
    "pinv": (_TENSOR, c_double, _OPTIONS, _TENSOR),
    "qr": (_TENSOR, _OPTIONS, _TENSOR, _TENSOR),
    "svd": (_TENSOR, c_int64, _OPTIONS, _TENSOR, _TENSOR, _TENSOR),
    "singular_values": (_TENSOR, _OPTIONS, _DOUBLES, c_int64),
    "tubal_rank": (_TENSOR, c_double, _OPTIONS, _LONGS),
    "tail_energy": (_TENSOR, c_int64, _OPTIONS, _DOUBLES),
    "compare": (_TENSOR, _TENSOR, _OPTIONS, _DOUBLES, _DOUBLES),
    "shrink": (_TENSOR, _DOUBLES, c_int64, _OPTIONS, _TENSOR, _DOUBLES, c_int64),
    "slice_values": (_TENSOR, _OPTIONS, _DOUBLES, c_int64),
    "replace_values": (_TENSOR, _TENSOR, _OPTIONS, _TENSOR, _DOUBLES, c_int64),
    **dict.fromkeys(("nuclear_norm", "spectral_norm"), (_TENSOR, _OPTIONS, _DOUBLES)),
    "recovery_init": (POINTER(Recovery), c_size_t),
    "complete": (_TENSOR, POINTER(Recovery), _OPTIONS, _TENSOR, POINTER(RecoveryInfo)),
    "robust_pca": (_TENSOR, POINTER(Recovery), _OPTIONS, _TENSOR, _TENSOR, POINTER(RecoveryInfo)),
}
PROTOTYPES: dict[str, tuple[Any, tuple[Any, ...]]] = {
    **{name: (c_int32, arguments) for name, arguments in _ARGUMENTS.items()},
    **{f"{kind}_free": (None, (_HANDLE,)) for kind in ("options", "factors", "sketch", "passes", "bytes")},
    "compact_free": (None, (_HANDLE,)),
    "last_error": (c_char_p, ()),
    "last_os_error": (c_int32, ()),
    "version": (c_char_p, ()),
}


def _load() -> ctypes.CDLL:
    name = {"win32": "tsketch.dll", "darwin": "libtsketch.dylib"}.get(sys.platform, "libtsketch.so")
    path = os.environ.get("TSKETCH_LIBRARY") or str(Path(__file__).with_name(name))
    try:
        library = ctypes.CDLL(path)
        for name, (result, arguments) in PROTOTYPES.items():
            function = getattr(library, f"tsketch_{name}")
            function.restype, function.argtypes = result, arguments
    except (OSError, AttributeError) as error:
        raise ImportError(
            f"tsketch cannot use its library ({error}); install the package with pip, "
            "or let TSKETCH_LIBRARY name a library of the same version"
        ) from None
    return library


lib = _load()

_IO = 5
_ERRORS = {1: ValueError, 2: TypeError, 3: MemoryError, 4: Cancelled, 6: ValueError, 7: LinAlgError}


def check(status: int) -> None:
    """Raises the exception that stands for `status`."""
    if not status:
        return
    message = lib.tsketch_last_error().decode(errors="replace")
    if status == _IO:
        number = lib.tsketch_last_os_error()
        raise OSError(number, message) if number else OSError(message)
    raise _ERRORS.get(status, RuntimeError)(message)


class Handle(c_void_p):
    """Owns what the library stores in it. It exists before the call, so an interrupt cannot lose that."""


def _finalizer(free: Callable[[c_void_p], None]) -> property:
    """A `__del__` that runs no Python code, in which a Ctrl-C would be printed and lost."""
    return property(partial(partial, free))


class FactorsHandle(Handle):
    __del__ = _finalizer(lib.tsketch_factors_free)


class SketchHandle(Handle):
    __del__ = _finalizer(lib.tsketch_sketch_free)


class PassesHandle(Handle):
    __del__ = _finalizer(lib.tsketch_passes_free)


class CompactHandle(Handle):
    __del__ = _finalizer(lib.tsketch_compact_free)


class BytesHandle(Handle):
    __del__ = _finalizer(lib.tsketch_bytes_free)
