"""The list of cases, and the values that the files hold."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

Array = NDArray[Any]
CASES: list[tuple[str, str, Array | str]] = []


def sample(shape: tuple[int, ...], dtype: DTypeLike = "u1", below: int = 120) -> Array:
    """Whole numbers without any symmetry that compress well."""
    values = sum((3 + 4 * axis) * index + index // 3 for axis, index in enumerate(np.indices(shape)))
    array = np.asarray(values) % below
    return (array + 1j * (5 - array) if np.dtype(dtype).kind == "c" else array).astype(dtype)


def with_gaps(array: Array, value: float) -> Array:
    return np.where(sample(array.shape) % 7 == 3, np.array(value).astype(array.dtype), array)


def reads(path: str, expected: Array, options: str = "") -> None:
    values = np.ma.filled(expected.astype(complex if np.iscomplexobj(expected) else float), np.nan)
    CASES.append((path, options, values[..., None] if values.ndim == 2 else values))


def refuses(path: str, words: str, options: str = "") -> None:
    CASES.append((path, options, words))
