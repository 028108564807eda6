"""Python's numbers and names as C takes them. ctypes alone would wrap large integers and cut text short."""

import operator
import os
from collections.abc import Iterable
from ctypes import Array, c_int64
from numbers import Real
from typing import Any, SupportsIndex

import numpy as np

FilePath = str | bytes | os.PathLike[str] | os.PathLike[bytes]
Indexes = Iterable[SupportsIndex]


def wrong_type(name: str, value: object, wanted: str) -> TypeError:
    return TypeError(f"{name} has the type {type(value).__name__}, but must be {wanted}")


def whole(name: str, value: Any) -> int:
    if not isinstance(value, bool | np.bool_):
        try:
            return operator.index(value)
        except TypeError:
            pass
    raise wrong_type(name, value, "an integer")


def count(name: str, value: object) -> int:
    """A whole number that fits `int64_t`, and cannot be taken for `TSKETCH_UNSET`."""
    number = whole(name, value)
    if not 0 <= number < 2**63:
        raise ValueError(f"{name} is {number}, but must lie from 0 to 2^63 - 1")
    return number


def real(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise wrong_type(name, value, "a real number")
    return float(value)


def entries(name: str, values: object, length: int | None = None) -> list[object]:
    # The test for a tuple is many times quicker than that for any iterable.
    if not isinstance(values, tuple) and (
        isinstance(values, str | bytes) or not isinstance(values, Iterable)
    ):
        raise wrong_type(name, values, f"{length or 'a sequence of'} integers")
    items = list(values)
    if length not in (None, len(items)):
        raise ValueError(f"{name} has {len(items)} entries, but must have {length}")
    return items


def counts(name: str, values: object, length: int | None = None) -> list[int]:
    return [count(f"{name}[{axis}]", value) for axis, value in enumerate(entries(name, values, length))]


def position(offset: Indexes | None, order: int) -> "Array[c_int64]":
    return (c_int64 * order)(*(() if offset is None else counts("offset", offset, order)))


def text(name: str, value: object) -> bytes:
    if not isinstance(value, str):
        raise wrong_type(name, value, "a string")
    return value.replace("\0", "\\0").encode(errors="replace")


def file_name(path: FilePath) -> bytes:
    name = os.fsencode(path)
    if b"\0" in name:
        raise ValueError(f"the path {path!r} holds a null character")
    return name
