"""Evaluations on this machine's cores. Threads suffice, because the kernels release the interpreter."""

import os
import threading
from collections.abc import Generator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait

from bufferopt.running.executor import Job, Tick, as_finished
from evaluator.performance import Performance

_GRACE = 0.5
"""Seconds. A job notices sooner that it is abandoned, unless it is compiling, which cannot be stopped."""


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class LocalExecutor:
    def __init__(self, workers: int) -> None:
        self.workers = workers
        self._pool = ThreadPoolExecutor(workers, thread_name_prefix="bufferopt")
        self._closed = False
        self._unfinished: set[Future[Performance]] = set()

    def run(self, jobs: Sequence[Job], tick: Tick) -> Generator[tuple[int, Performance], None, None]:
        threads = max(1, self.workers // max(len(jobs), 1))
        abandoned = threading.Event()
        fractions: dict[int, float] = {}

        def evaluate(index: int) -> Performance:
            def watch(fraction: float) -> None:
                if abandoned.is_set() or self._closed:
                    raise CancelledError
                fractions[index] = fraction

            try:
                watch(0.0)
                return jobs[index].oracle.evaluate(jobs[index].line, threads=threads, watch=watch)
            finally:
                fractions.pop(index, None)

        try:
            futures = [self._pool.submit(evaluate, index) for index in range(len(jobs))]
            self._unfinished = {*futures, *(f for f in self._unfinished if not f.done())}
            yield from as_finished(futures, lambda: tick(sum(list(fractions.values()))))
        finally:
            abandoned.set()

    def close(self) -> None:
        self._closed = True  # a traceback can keep a half-read batch alive, and its jobs running
        self._pool.shutdown(wait=False, cancel_futures=True)
        if not wait([future for future in self._unfinished if not future.done()], timeout=_GRACE).not_done:
            self._pool.shutdown()
