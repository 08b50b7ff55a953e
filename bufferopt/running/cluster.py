"""Evaluations on a Dask cluster. Jobs and results travel through the scheduler, so no disk is shared."""

import time
import uuid
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from queue import Empty, SimpleQueue
from typing import Any

from bufferopt.errors import InputError
from bufferopt.running.executor import TICK_SECONDS, Job, Tick
from bufferopt.version import __version__
from evaluator.performance import Performance

try:
    import distributed
except ImportError as missing:
    raise InputError(
        "a scheduler needs Dask, which is not installed. Install bufferopt with its extra `cluster`, "
        "or run: pip install 'dask[distributed]'"
    ) from missing

CONNECT_SECONDS = 4.0
"""For the scheduler to answer, and again for a first worker to join."""
DESERTED_SECONDS = 60.0
"""How long a run waits for new workers once it has lost them all."""
_CHECK_SECONDS = 1.0
_SAME_INSTALL = "Install the same version of bufferopt for the scheduler and every worker"


class ClusterExecutor:
    """Dask gives the jobs of a lost worker to the others."""

    def __init__(self, address: str) -> None:
        if not isinstance(address, str) or not address.strip():  # Dask would start a cluster of its own
            raise InputError(f"scheduler must be an address such as tcp://127.0.0.1:8786, not {address!r}")
        self._address = address
        try:
            self._client = distributed.Client(
                address, timeout=CONNECT_SECONDS, set_as_default=False, direct_to_workers=False
            )
        except Exception as error:  # a malformed address fails in many ways
            raise InputError(
                f"cannot reach a Dask scheduler at {address} ({error or type(error).__name__}). "
                "Check the address, and that `dask scheduler` is running there"
            ) from error
        try:
            with self._as_input_error():
                give_up = time.monotonic() + CONNECT_SECONDS
                while not (threads := self._threads()):
                    if time.monotonic() > give_up:
                        raise self._no_workers()
                    time.sleep(TICK_SECONDS)
        except BaseException:
            self.close()
            raise
        self.workers = threads

    def run(self, jobs: Sequence[Job], tick: Tick) -> Generator[tuple[int, Performance], None, None]:
        batch = uuid.uuid4().hex
        indices = {f"bufferopt-{batch}-{index}": index for index in range(len(jobs))}
        versions = [(__version__, job.oracle.version) for job in jobs]
        finished: SimpleQueue[distributed.Future[Performance]] = SimpleQueue()
        with self._as_input_error():
            futures = self._client.map(_evaluate, jobs, versions, key=list(indices))
        try:
            for future in futures:
                future.add_done_callback(finished.put)
            while indices:
                ready = self._next_ready(finished, tick)
                with self._as_input_error():
                    results = self._client.gather(ready)
                for future, performance in zip(ready, results, strict=True):
                    yield indices.pop(str(future.key)), performance
        finally:
            for future in futures:  # the scheduler drops a task that nobody wants
                future.release()

    def close(self) -> None:
        with suppress(OSError):
            self._client.close(timeout=CONNECT_SECONDS)

    def _next_ready(self, finished: SimpleQueue[Any], tick: Tick) -> list[Any]:
        """Waits for one future, and takes along all others that are done."""
        checked = staffed = time.monotonic()
        while True:
            with suppress(Empty):
                return [
                    finished.get(timeout=TICK_SECONDS),
                    *(finished.get() for _ in range(finished.qsize())),
                ]
            tick(0.0)
            if time.monotonic() > checked + _CHECK_SECONDS:
                checked = time.monotonic()
                with self._as_input_error():
                    if self._threads():
                        staffed = checked
                if checked > staffed + DESERTED_SECONDS:
                    raise self._no_workers()

    def _threads(self) -> int:
        return int(sum(self._client.nthreads(callback_timeout=DESERTED_SECONDS).values()))

    def _no_workers(self) -> InputError:
        return InputError(
            f"the Dask scheduler at {self._address} has no workers. "
            f"Start some with: dask worker {self._address}"
        )

    @contextmanager
    def _as_input_error(self) -> Iterator[None]:
        where = f"the Dask cluster at {self._address}"
        try:
            yield
        except distributed.KilledWorker as error:
            raise InputError(f"one evaluation ended several workers of {where}: see their logs") from error
        except Exception as error:
            if isinstance(error, OSError | CancelledError) or self._client.status != "running":
                raise InputError(f"the connection to {where} was lost") from error
            if isinstance(error, ImportError) or "deserializ" in str(error):
                raise InputError(f"{where} cannot load bufferopt. {_SAME_INSTALL}") from error
            raise


def _evaluate(job: Job, versions: tuple[str, int]) -> Performance:
    """Runs on a worker. Other numerics there would put wrong answers into the driver's cache."""
    if versions != (own := (__version__, job.oracle.version)):
        raise InputError(
            "a worker has bufferopt {} with numerics {}, but this is {} with numerics {}. {}".format(
                *own, *versions, _SAME_INSTALL
            )
        )
    worker = distributed.get_worker()
    key = worker.get_current_task()

    def watch(_: float) -> None:
        task = worker.state.tasks.get(key)
        if task is None or task.state == "cancelled":
            raise CancelledError

    return job.oracle.evaluate(job.line, watch=watch)
