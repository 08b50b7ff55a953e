"""What runs on a cluster's workers."""

import pickle
from concurrent.futures import CancelledError

from distributed import get_worker

from bufferopt.errors import InputError
from bufferopt.running.build import BUILD
from bufferopt.running.executor import Job
from evaluator.performance import Performance


def mismatch(who: str, theirs: str | None, ours: str) -> InputError:
    has = f"has bufferopt {theirs}" if theirs else "cannot load this bufferopt"
    return InputError(f"{who} {has}: install bufferopt {ours} there, as here, and restart it")


def evaluate(pickled_job: bytes, drivers_build: str) -> Performance:
    """The job comes pickled, which spares Dask a walk through every station."""
    worker = get_worker()
    if drivers_build != BUILD:  # it joined after the driver had checked the others
        raise mismatch(f"the worker at {worker.address}", BUILD, drivers_build)
    task = worker.state.tasks.get(worker.get_current_task())

    def watch(_: float) -> None:
        # Dask cannot stop a running task. It only marks it, also when the driver has gone.
        if task is not None and task.state == "cancelled":
            raise CancelledError

    job: Job = pickle.loads(pickled_job)
    return job.oracle.evaluate(job.line, watch=watch)
