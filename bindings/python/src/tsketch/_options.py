"""Calls into the library that take options. The library checks their values, and this module their types."""

from collections.abc import Callable, Mapping
from ctypes import c_void_p
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._abi import Tensor, check, lib
from ._arrays import as_array, describe
from ._progress import Progress, needs_callback, watch
from ._scalars import real, text, whole, wrong_type

NameOrMatrix = str | ArrayLike | None
Settings = Mapping[str, Any]

_WORDS = ("method", "operator", "transform", "pilot")
NAMES = ("rank", "tol", *_WORDS, "safeguard", "core_size", "oversample", "power_iters", "seed", "threads")


def _encode(name: str, value: object) -> bytes | Tensor:
    if name in ("transform", "pilot") and not isinstance(value, str):
        if np.isscalar(value):
            raise wrong_type(name, value, "a name or a matrix")
        return describe(as_array(name, value))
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
    given = [(name.encode(), _encode(name, value)) for name, value in settings.items() if value is not None]
    options = c_void_p()

    def run_with(callback: object) -> int:
        status: int = lib.tsketch_options_set_progress(options, callback, None)
        return status or function(*inputs, options, *outputs)

    try:
        check(lib.tsketch_options_new(options))
        for name, value in given:
            setter = lib.tsketch_options_set if type(value) is bytes else lib.tsketch_options_set_matrix
            check(setter(options, name, value))
        if needs_callback(progress, elements):
            check(watch(progress, run_with))
        else:
            check(function(*inputs, options, *outputs))
    finally:
        lib.tsketch_options_free(options)
