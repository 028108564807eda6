"""What `Sketch` and `Passes` share: blocks are added to a state that can be summed over processes."""

import os
import sys
import threading
import weakref
from abc import ABC, abstractmethod
from ctypes import c_char, c_char_p, c_int64, c_void_p
from typing import Any, ClassVar, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from . import _archives
from ._abi import Handle, check, lib
from ._arrays import Array, DType, as_array, describe, refuse_masked
from ._options import call
from ._scalars import Indexes, position, text

_Self = TypeVar("_Self", bound="Accumulator")
_alive: "weakref.WeakSet[Accumulator]" = weakref.WeakSet()


def _renew_locks() -> None:
    # A thread that held a lock does not exist in the child. The library refuses what it left half done.
    for accumulator in _alive:
        accumulator._lock = threading.RLock()


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_renew_locks)


class Accumulator(ABC):
    _KIND: ClassVar[str]
    _HANDLE: ClassVar[type[Handle]]

    def __init__(self, threads: int | None) -> None:
        self._handle = self._HANDLE()
        self._control = {"threads": threads}
        # Re-entrant, so that a progress callback that uses the object gets an answer and not a deadlock.
        self._lock = threading.RLock()
        _alive.add(self)

    @classmethod
    def _blank(cls: type[_Self], threads: int | None) -> _Self:
        blank = cls.__new__(cls)
        Accumulator.__init__(blank, threads)
        return blank

    def _function(self, name: str) -> Any:
        return getattr(lib, f"tsketch_{self._KIND}_{name}")

    @abstractmethod
    def _locate_state(self, data: c_void_p, count: c_int64) -> DType:
        """Fills in where the state is, and returns its element type."""

    def _state_view(self) -> Array:
        """Valid only while the lock is held, so it must never reach the caller."""
        data, count = c_void_p(), c_int64()
        dtype = self._locate_state(data, count)
        memory = (c_char * (count.value * dtype.itemsize)).from_address(data.value or 0)
        return np.frombuffer(memoryview(memory), dtype)

    def _block(self, block: ArrayLike) -> Array:
        return as_array("block", block)

    def add(self, block: ArrayLike, offset: Indexes | None = None) -> None:
        """Adds `block`, of any element type, at `offset`. A block that is refused changes nothing.

        The block and the offset have the axes of the tensor, but a matrix is a block of one slice. Ctrl-C
        takes effect once the block is in.
        """
        array = self._block(block)
        inputs = self._handle, describe(array), position(offset, array.ndim)
        with self._lock:
            call(self._function("add"), inputs, self._control)

    def state(self) -> Array:
        """A copy of all that depends on the data, as one flat array to sum over processes."""
        with self._lock:
            return self._state_view().copy()

    def set_state(self, state: ArrayLike) -> None:
        """Replaces the state, as a rule by the sum of the states of all processes."""
        refuse_masked("state", state)
        values = np.asarray(state)
        if values.dtype.kind not in "iuf":
            raise TypeError(f"state has elements of type {values.dtype}, but they must be real numbers")
        with self._lock:
            shape = self._state_view().shape
            if values.shape != shape:
                raise ValueError(f"state has the shape {values.shape}, but must have {shape}")
            self._state_view()[:] = values

    @property
    def signature(self) -> str:
        """The settings that must be equal for states to be summed; see `check_signatures`."""
        signature = c_char_p()
        with self._lock:
            check(self._function("signature")(self._handle, signature))
        return (signature.value or b"").decode()

    def to_bytes(self) -> bytes:
        """What `from_bytes` needs in another process."""
        with self._lock:
            return _archives.to_bytes(self._function("to_bytes"), self._handle)

    @classmethod
    def from_bytes(cls: type[_Self], data: _archives.Bytes, threads: int | None = None) -> _Self:
        """A sketch as it was; or a copy of one pass with a state of zeros, which can only take blocks."""
        copy = cls._blank(threads)
        _archives.from_bytes(copy._function("from_bytes"), data, copy._handle)
        return copy


def check_signatures(ours: str, theirs: str) -> None:
    """Raises a ValueError that names the first setting in which two signatures differ, if they do."""
    check(lib.tsketch_check_signatures(text("ours", ours), text("theirs", theirs)))
