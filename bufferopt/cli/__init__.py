"""The ``bufferopt`` command: parse, call the library, print."""

import gc
import os
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

INTERRUPTED = 130


def main() -> NoReturn:
    """Prepares the process, which the library may not do, and runs the command."""
    # On matrices this small, BLAS threads cost more than they gain. It is read once, when numpy loads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # The user's own evaluator.py, or anything else in the current folder, must not hide our imports.
    with suppress(OSError):  # the current folder has been removed
        sys.path.sort(key=_may_shadow)
    # Loading the libraries makes many objects that all stay, and the collector need not keep visiting them.
    gc.set_threshold(50_000)
    try:
        from bufferopt.cli.app import run

        status = run(sys.argv[1:])
    except KeyboardInterrupt:
        status = INTERRUPTED
    gc.freeze()  # nor on the way out
    if any(thread.name.startswith("bufferopt_") for thread in threading.enumerate()):
        _exit_without_waiting(status)
    sys.exit(status)


def _exit_without_waiting(status: int) -> NoReturn:
    """Python would wait for a worker that is still compiling for a job that has been abandoned."""
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, ValueError, AttributeError):
            stream.flush()
    os._exit(status)


def _may_shadow(entry: str) -> bool:
    folder = Path(os.path.realpath(entry))
    if folder == Path(__file__).resolve().parents[2]:
        return False
    rivals = (folder / "evaluator.py", folder / "evaluator" / "__init__.py")
    return folder == Path.cwd() or any(map(os.path.isfile, rivals))
