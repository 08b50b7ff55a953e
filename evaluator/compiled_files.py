"""Where compiled kernels are kept, and clearing out those that a kill or a full disk has cut short."""

import hashlib
import os
import pickle
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from evaluator.home import user_cache_folder

_PACKAGE = Path(__file__).parent
_IMPORT = re.compile(rb"^from evaluator([\w.]*) import (\([^)]*|.*)", re.MULTILINE)
_ROOM_NEEDED = 20_000_000
"""Bytes, for all the kernels. numba raises if a write fails, so a disk that is nearly full is passed over."""


@cache
def folder_for(source: Path) -> Path | None:
    """Named after the source and all that it imports, as numba misses a change to a callee's file."""
    digest = hashlib.sha256()
    for each in sorted(_with_imports(source)):
        digest.update(_text(each))
    for root in _roots():
        folder = root / f"{source.parent.name}-{source.stem}-{digest.hexdigest()[:12]}"
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            _remove_damaged(folder)
            if shutil.disk_usage(folder).free >= _ROOM_NEEDED:
                return folder
    return None


def _roots() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    yield _PACKAGE / "__pycache__"
    if users := user_cache_folder("bufferopt-compiled"):
        yield users


@cache
def _text(source: Path) -> bytes:
    return source.read_bytes()


def _with_imports(source: Path) -> set[Path]:
    found, waiting = set(), [source]
    while waiting:
        if (each := waiting.pop()) not in found:
            found.add(each)
            waiting += _imports(each)
    return found


@cache
def _imports(source: Path) -> list[Path]:
    candidates = []
    for module, names in _IMPORT.findall(_text(source)):
        path = _PACKAGE.joinpath(*module.decode().split("."))
        if path.is_dir():
            modules = [path / f"{name.decode()}.py" for name in re.findall(rb"(?:^|[(,])\s*(\w+)", names)]
            candidates += modules if all(map(Path.is_file, modules)) else [*modules, path / "__init__.py"]
        else:
            candidates.append(path.with_suffix(".py"))
    return [path for path in candidates if path.is_file()]


def _remove_damaged(folder: Path) -> None:
    """numba compiles again where a file is missing, but raises on one that is cut."""
    for file in folder.glob("*/*.nb[ic]"):
        with suppress(FileNotFoundError):  # another process has just removed it
            if not _is_whole(file):
                file.unlink()


def _is_whole(file: Path) -> bool:
    """An index is two pickles, and a kernel one."""
    with file.open("rb") as stream:
        try:
            for _ in range(2 if file.suffix == ".nbi" else 1):
                _Skimmer(stream).load()
        except (pickle.UnpicklingError, EOFError, ValueError):
            return False
    return True


class _Skimmer(pickle.Unpickler):
    """Reads to a pickle's end at the speed of C, but imports and builds nothing that it names."""

    def find_class(self, module: str, name: str) -> Any:
        return _Anything


class _Anything:
    def _ignore(self, *arguments: object, **keywords: object) -> None:
        pass

    __init__ = __call__ = __setstate__ = __setitem__ = append = extend = add = _ignore
