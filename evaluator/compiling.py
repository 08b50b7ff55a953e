"""Compiles the kernels once, keeps them on disk, and tells a listener when it must compile."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from evaluator.compiled_files import folder_for

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(**options: Any) -> Callable[[Function], Function]:
    """``numba.njit`` for a function that Python calls: kept on disk where a folder is writable."""

    def decorate(function: Function) -> Function:
        folder = folder_for(Path(function.__code__.co_filename))
        users_own = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(folder or "")  # read once, while decorating
        try:
            return cast(Function, numba.njit(cache=folder is not None, **_OPTIONS | options)(function))
        finally:
            numba.config.CACHE_DIR = users_own

    return decorate


def subkernel(**options: Any) -> Callable[[Function], Function]:
    """``numba.njit`` for a function that only kernels call, which compiles faster."""
    return cast(Callable[[Function], Function], numba.njit(no_cpython_wrapper=True, **_OPTIONS | options))


@contextmanager
def when_compiling(tell: Callable[[], None]) -> Iterator[None]:
    """Calls ``tell`` once if anything has to be compiled inside the block."""
    pending = [tell]

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            while pending:
                pending.pop()()

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
