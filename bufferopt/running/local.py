"""Evaluations on this machine's cores. Threads suffice, because the kernels release the interpreter."""

import os
import threading
from collections.abc import Generator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from queue import Empty, SimpleQueue

from bufferopt.running.executor import TICK_SECONDS, Job, Tick
from evaluator.performance import Performance


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class LocalExecutor:
    def __init__(self, workers: int) -> None:
        self.workers = workers
        self._pool = ThreadPoolExecutor(workers, thread_name_prefix="bufferopt")
        self._closed = False

    def run(self, jobs: Sequence[Job], tick: Tick) -> Generator[tuple[int, Performance], None, None]:
        threads = max(1, self.workers // max(len(jobs), 1))
        abandoned = threading.Event()
        fractions: dict[int, float] = {}
        finished: SimpleQueue[Future[tuple[int, Performance]]] = SimpleQueue()

        def evaluate(index: int) -> tuple[int, Performance]:
            def watch(fraction: float) -> None:
                if abandoned.is_set() or self._closed:
                    raise CancelledError
                fractions[index] = fraction

            try:
                watch(0.0)
                return index, jobs[index].oracle.evaluate(jobs[index].line, threads=threads, watch=watch)
            finally:
                fractions.pop(index, None)

        try:
            for index in range(len(jobs)):
                self._pool.submit(evaluate, index).add_done_callback(finished.put)
            left = len(jobs)
            while left:
                try:
                    future = finished.get(timeout=TICK_SECONDS)
                except Empty:
                    tick(sum(list(fractions.values())))
                else:
                    left -= 1
                    yield future.result()
        finally:
            abandoned.set()

    def close(self) -> None:
        self._closed = True
        self._pool.shutdown(cancel_futures=True)
