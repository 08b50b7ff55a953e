"""What runs on a cluster's workers."""

import hashlib
import pickle
from concurrent.futures import CancelledError
from functools import cache
from pathlib import Path

from distributed import get_worker

import evaluator
from bufferopt.errors import InputError
from bufferopt.running.executor import Job
from bufferopt.version import __version__
from evaluator.performance import Performance


@cache
def build() -> str:
    """The release and a digest of its numerics, as two checkouts can differ under one release number."""
    digest = hashlib.sha256()
    for source in sorted(Path(evaluator.__file__).parent.rglob("*.py"), key=Path.as_posix):
        digest.update(source.read_bytes().replace(b"\r\n", b"\n"))
    return f"{__version__} (build {digest.hexdigest()[:8]})"


def mismatch(who: str, theirs: str | None, ours: str) -> InputError:
    has = f"has bufferopt {theirs}" if theirs else "cannot load this bufferopt"
    return InputError(f"{who} {has}: install bufferopt {ours} there, as here, and restart it")


def evaluate(pickled_job: bytes, drivers_build: str) -> Performance:
    """The job comes pickled, which spares Dask a walk through every station."""
    worker = get_worker()
    if build() != drivers_build:  # it joined after the driver had checked the others
        raise mismatch(f"the worker at {worker.address}", build(), drivers_build)
    task = worker.state.tasks.get(worker.get_current_task())

    def watch(_: float) -> None:
        # Dask cannot stop a running task. It only marks it, also when the driver has gone.
        if task is not None and task.state == "cancelled":
            raise CancelledError

    job: Job = pickle.loads(pickled_job)
    return job.oracle.evaluate(job.line, watch=watch)
