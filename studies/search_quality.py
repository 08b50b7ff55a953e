"""How good and how fast the search is, beside other ways of sizing a line.

python -m studies.search_quality sizing      every approach on the sizing problems
python -m studies.search_quality seeds       our sampler over five seeds
python -m studies.search_quality frontier    reading off the frontier, and hypervolume at equal time
python -m studies.search_quality scale       long lines, and machine counts all free
"""

import argparse
import resource
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

import bufferopt as bo
from bufferopt.running.local import usable_cores
from evaluator.simulation import Simulator
from studies.markdown import header, row
from studies.problems import PROBLEMS, Problem, random_problem

Answer = TypeVar("Answer")
_STOCK_TRIALS = 300


def timed(question: Callable[..., Answer], line: bo.Line, **options: Any) -> tuple[Answer, float]:
    start = time.perf_counter()
    answer = question(line, cache=False, **options)
    return answer, time.perf_counter() - start


def surplus(line: bo.Line, target: float) -> float:
    """True throughput over the target, by a simulation on a seed that no search here uses."""
    precision = 1e-4 if len(line.stations) <= 12 else 3e-4
    return (
        Simulator(seed=2**40, precision=precision).evaluate(line.physics(), threads=usable_cores()).throughput
        / target
        - 1
    )


def gap(cost: float, problem: Problem) -> float:
    return cost / (problem.best_cost or cost) - 1


def sizing(names: list[str]) -> None:
    approaches: dict[str, dict[str, Any]] = {
        "Ours": {},
        "TPE": {"sampler": "tpe", "trials": _STOCK_TRIALS},
        "NSGA-II": {"sampler": "nsga2", "trials": _STOCK_TRIALS},
        "`fleuren` unverified": {"method": "fleuren", "verify": False},
    }
    print("Each cell: cost over the best known, true throughput over the target, seconds.\n")
    header("Problem", *approaches, "Equal buffers")
    for name in names:
        problem = PROBLEMS[name]
        runs = [timed(bo.size, problem.line, target=problem.target, **way) for way in approaches.values()]
        cells = [f"{verdict(design.line, problem)}, {seconds:.0f} s" for design, seconds in runs]
        ours = runs[0][0]
        equal = ours.equal_buffers.size if ours.equal_buffers else 0
        sizes = tuple(min(equal, station.max_buffer or equal) for station in ours.line.stations[:-1])
        row(name, *cells, verdict(replace(ours.line, buffers=sizes), problem))


def verdict(line: bo.Line, problem: Problem) -> str:
    return f"{gap(line.cost, problem):+.1%}, {surplus(line, problem.target):+.2%}"


def seeds(names: list[str]) -> None:
    header("Problem", "Cost over the best known", "Least throughput over the target", "Verified", "Seconds")
    for name in names:
        problem = PROBLEMS[name]
        runs = [timed(bo.size, problem.line, target=problem.target, seed=seed) for seed in range(5)]
        gaps = [gap(design.cost, problem) for design, _ in runs]
        row(
            name,
            f"{min(gaps):+.2%} to {max(gaps):+.2%}",
            f"{min(surplus(line, problem.target) for line in {design.line for design, _ in runs}):+.3%}",
            f"{sum(design.verified for design, _ in runs)} of 5",
            f"{np.median([seconds for _, seconds in runs]):.1f}",
        )


def hypervolume(found: bo.Frontier, ours: bo.Frontier) -> float:
    """The share of the box round our frontier that the designs dominate."""
    first, last = ours.frontier[0], ours.frontier[-1]
    costs = np.clip([*(point.cost for point in found.frontier), last.cost], first.cost, last.cost)
    made = np.clip([point.throughput for point in found.frontier], first.throughput, last.throughput)
    box = (last.cost - first.cost) * (last.throughput - first.throughput)
    return float(np.diff(costs) @ (np.maximum.accumulate(made) - first.throughput) / box)


def in_time(line: bo.Line, sampler: str, seconds: float) -> bo.Frontier:
    """All that a stock sampler finds in that time, with the figures it saw, which may flatter it."""
    return timed(bo.search, line, sampler=sampler, trials=10**6, timeout=seconds, points=1000)[0]


def frontier(names: list[str]) -> None:
    header("Problem", "Points", "Seconds", "Read off, over the best known", "Ours", "NSGA-II", "TPE")
    for name in names:
        problem = PROBLEMS[name]
        ours, seconds = timed(bo.search, problem.line)
        read = np.interp(
            problem.target, [p.throughput for p in ours.frontier], [p.cost for p in ours.frontier]
        )
        rivals = [in_time(problem.line, sampler, seconds) for sampler in ("nsga2", "tpe")]
        volumes = [f"{hypervolume(found, ours):.3f}" for found in (ours, *rivals)]
        row(name, len(ours.frontier), f"{seconds:.0f}", f"{gap(float(read), problem):+.1%}", *volumes)


def scale(_: list[str]) -> None:
    header("Line", "Seconds", "Peak memory so far", "Verified", "Throughput over the target")
    for name, problem in {
        "20 stations, every machine count free": random_problem(0, 20, free_machines=True),
        "50 stations": random_problem(0, 50),
    }.items():
        design, seconds = timed(bo.size, problem.line, target=problem.target)
        memory = f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB"
        row(name, f"{seconds:.0f}", memory, design.verified, f"{surplus(design.line, problem.target):+.3%}")


def main() -> None:
    parts = {"sizing": sizing, "seeds": seeds, "frontier": frontier, "scale": scale}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("part", choices=parts)
    parser.add_argument("problems", nargs="*", help=f"of {', '.join(PROBLEMS)}; by default all")
    arguments = parser.parse_args()
    bo.size(bo.example(), target=21, precision=0.01, cache=False)  # loads the kernels before any timing
    parts[arguments.part](arguments.problems or list(PROBLEMS))


if __name__ == "__main__":
    main()
