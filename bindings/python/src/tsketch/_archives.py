"""Handles to and from archives in memory."""

from collections.abc import Callable
from ctypes import Array, c_char, c_size_t, c_void_p

import numpy as np

from ._abi import BytesHandle, Handle, check, lib

Bytes = bytes | bytearray | memoryview


def to_bytes(function: Callable[..., int], handle: Handle) -> bytes:
    archive = BytesHandle()
    check(function(handle, archive))
    return view(archive).raw


def view(archive: BytesHandle) -> "Array[c_char]":
    """Valid for as long as `archive` lives."""
    data, size = c_void_p(), c_size_t()
    check(lib.tsketch_bytes_view(archive, data, size))
    # `ctypes.string_at` takes the size as a C int.
    return (c_char * size.value).from_address(data.value or 0)


def from_bytes(function: Callable[..., int], data: Bytes, handle: Handle) -> None:
    view = np.frombuffer(data, np.uint8)
    check(function(view.ctypes.data, view.size, handle))
