"""Calls into the library that take options. The library checks their values, and this module their types."""

from collections.abc import Callable, Mapping, Sequence
from ctypes import c_void_p
from typing import Any, TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from ._abi import Tensor, check, lib
from ._arrays import as_array, describe
from ._progress import Progress, needs_callback, watch
from ._scalars import real, text, whole, wrong_type

NameOrMatrix = str | ArrayLike | None
Transform = NameOrMatrix | Sequence[NameOrMatrix]
Settings = Mapping[str, Any]

_WORDS = ("method", "operator", "transform", "pilot")
NAMES = ("rank", "tol", *_WORDS, "safeguard", "core_size", "oversample", "power_iters", "seed", "threads")


def is_per_axis(transform: object) -> TypeGuard[Sequence[Any]]:
    """Whether a transform is a list of names and matrices, and not itself a matrix made of lists."""
    if not isinstance(transform, list | tuple) or not transform:
        return False
    if any(item is None or isinstance(item, str) for item in transform):
        return True
    shape = np.shape(transform[0])
    return len(shape) == 2 and shape[0] == shape[1]


def _setters(name: str, value: object) -> list[tuple[Callable[..., int], bytes, bytes | Tensor | None]]:
    """The calls that set an option, each as a function and its arguments after the options."""
    if name == "transform" and is_per_axis(value):
        add, each = (
            lib.tsketch_options_add_transform,
            (_encode(name, "dct" if v is None else v) for v in value),
        )
        return [(add, item, None) if isinstance(item, bytes) else (add, b"matrix", item) for item in each]
    encoded = _encode(name, value)
    setter = lib.tsketch_options_set if type(encoded) is bytes else lib.tsketch_options_set_matrix
    return [(setter, name.encode(), encoded)]


def _encode(name: str, value: object) -> bytes | Tensor:
    if name in ("transform", "pilot") and not isinstance(value, str):
        if np.isscalar(value):
            raise wrong_type(name, value, "a name or a matrix")
        return describe(as_array(name, value))
    if name == "missing":
        return repr(real(name, value)).encode() if np.isscalar(value) else describe(as_array(name, value))
    if name in _WORDS:
        return text(name, value)
    if name == "tol":
        return repr(real(name, value)).encode()
    if name == "safeguard":
        if not isinstance(value, bool | np.bool_):
            raise wrong_type(name, value, "True or False")
        return b"true" if value else b"false"
    return b"%d" % whole(name, value)


def call(
    function: Callable[..., int],
    inputs: tuple[object, ...],
    settings: Settings,
    outputs: tuple[object, ...] = (),
    progress: Progress = None,
    elements: int = 0,
) -> None:
    """Calls `function(*inputs, options, *outputs)`. `elements` tells whether Ctrl-C has to be looked for."""
    # This also keeps the matrices alive, which the options only point to.
    given = [step for name, value in settings.items() if value is not None for step in _setters(name, value)]
    options = c_void_p()

    def run_with(callback: object) -> int:
        status: int = lib.tsketch_options_set_progress(options, callback, None)
        return status or function(*inputs, options, *outputs)

    try:
        check(lib.tsketch_options_new(options))
        for setter, name, value in given:
            check(setter(options, name, value))
        if needs_callback(progress, elements):
            check(watch(progress, run_with))
        else:
            check(function(*inputs, options, *outputs))
    finally:
        lib.tsketch_options_free(options)
