"""How `search` gains from more workers: python -m studies.scaling [--scheduler ADDRESS]

Every run searches the same line with an empty cache. The speed-up needs two idle cores.
"""

import argparse
import heapq
import statistics
import tempfile
import time
from collections.abc import Generator, Sequence
from dataclasses import dataclass
from typing import Any
from unittest.mock import patch

import bufferopt
from bufferopt.examples import NAMES, example
from bufferopt.running.executor import Job, Tick
from bufferopt.running.local import LocalExecutor
from evaluator.performance import Performance


@dataclass(frozen=True)
class Timed:
    result: bufferopt.Frontier
    wall: float
    process: float
    driver: float
    """CPU seconds of the calling thread alone."""


def timed_search(name: str, **options: Any) -> Timed:
    clocks = (time.perf_counter, time.process_time, time.thread_time)
    with tempfile.TemporaryDirectory() as cache:
        starts = [clock() for clock in clocks]
        result = bufferopt.search(example(name), cache=cache, **options)
        return Timed(result, *(clock() - start for clock, start in zip(clocks, starts, strict=True)))


def job_seconds(name: str) -> list[list[float]]:
    """The CPU time of every job of a search, batch by batch."""
    batches: list[list[float]] = []

    def run(_: object, jobs: Sequence[Job], __: Tick) -> Generator[tuple[int, Performance], None, None]:
        batches.append([])
        for index, job in enumerate(jobs):
            start = time.process_time()
            performance = job.oracle.evaluate(job.line)
            batches[-1].append(time.process_time() - start)
            yield index, performance

    with patch.object(LocalExecutor, "run", run):
        timed_search(name, workers=1)
    return batches


def makespan(batch: Sequence[float], workers: int) -> float:
    """When the batch ends if each job goes to the first free worker."""
    free = [0.0] * workers
    for seconds in batch:
        heapq.heapreplace(free, free[0] + seconds)
    return max(free)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--line", choices=NAMES, default="appliance")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--scheduler", help="also measure the driver with Dask's client, on this cluster")
    given = parser.parse_args()

    answer = timed_search(given.line).result  # also compiles and imports
    pairs = [[timed_search(given.line, workers=n) for n in (1, 2)] for _ in range(given.repeats)]
    runs = [run for pair in pairs for run in pair]
    one, two = (statistics.median(run.wall for run in column) for column in zip(*pairs, strict=True))
    print(f"One local worker {one:.2f} s, two {two:.2f} s: {one / two:.2f} times as fast")

    batches = job_seconds(given.line)
    work, sizes, jobs = sum(map(sum, batches)), sorted(map(len, batches)), sum(map(len, batches))
    print(f"{jobs} evaluations, {len(sizes)} batches of {sizes[0]} to {sizes[-1]}")
    print(f"Workers' CPU: {work:.2f} s, {1e3 * work / jobs:.1f} ms each")
    drivers = {"locally": statistics.median(pair[0].driver for pair in pairs)}
    if given.scheduler:
        timed_search(given.line, scheduler=given.scheduler)
        runs.append(timed_search(given.line, scheduler=given.scheduler))
        drivers["with Dask"] = runs[-1].process
        print(f"On the cluster: {runs[-1].wall:.2f} s")
    for where, driver in drivers.items():
        print(
            f"Driver's CPU {where}: {driver:.2f} s, {1e3 * driver / jobs:.1f} ms each,"
            f" so it feeds {work / driver:.1f} workers"
        )
    for workers in (2, 4, 8, 16, 32, 64):
        ends = sum(makespan(batch, workers) for batch in batches)
        print(f"Waiting for each batch allows {workers} workers a speed-up of at most {work / ends:.1f}")
    if any(run.result.frontier != answer.frontier for run in runs):
        raise RuntimeError("the answer depends on the workers")


if __name__ == "__main__":
    main()
