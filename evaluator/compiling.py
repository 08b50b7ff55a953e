"""Compiles the kernels once, keeps them on disk, and tells a listener when it must compile."""

import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from platformdirs import user_cache_path

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parent
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(**options: Any) -> Callable[[Function], Function]:
    """``numba.njit`` for a function that Python calls: kept on disk where a folder is writable."""

    def decorate(function: Function) -> Function:
        folder = _cache_folder(Path(function.__code__.co_filename).parent)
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


@cache
def _cache_folder(sources: Path) -> Path | None:
    """Named after all the sources beside a kernel, as numba misses a change to a callee's file."""
    digest = hashlib.sha256(Path(__file__).read_bytes())
    for source in sorted(sources.glob("*.py")):
        digest.update(source.read_bytes())
    roots = [_PACKAGE / "__pycache__", user_cache_path("bufferopt-compiled")]
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        roots.insert(0, Path(chosen))
    for root in roots:
        folder = root / f"{sources.name}-{digest.hexdigest()[:12]}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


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
