"""Compile a loop with numba, free of the GIL, and cached where that can be done."""

from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar, cast

import numba
from numba.core.caching import FunctionCache

_Function = TypeVar("_Function", bound=Callable[..., object])


class _OptionalCache(FunctionCache):
    """A full disk or a read-only folder only costs the next process the compiling."""

    def save_overload(self, sig: object, data: object) -> None:
        with suppress(OSError):
            super().save_overload(sig, data)

    def load_overload(self, sig: object, target_context: object) -> object:
        with suppress(OSError, EOFError):
            return super().load_overload(sig, target_context)
        return None


def compiled(function: _Function, nogil: bool = True) -> _Function:
    dispatcher = numba.njit(nogil=nogil, error_model="numpy")(function)
    with suppress(RuntimeError):  # there is no folder that a cache can be written to
        dispatcher._cache = _OptionalCache(function)  # type: ignore[attr-defined]
    return cast(_Function, dispatcher)


def compiled_briefly(function: _Function) -> _Function:
    """For a loop so short that getting the GIL back would take longer than running it."""
    return compiled(function, nogil=False)
