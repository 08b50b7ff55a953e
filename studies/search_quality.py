"""How good and how fast the sizing of buffers is.

python -m studies.search_quality seeds       the problems with a best known cost, over five seeds
python -m studies.search_quality others      beside the paper's method alone, and beside equal buffers
python -m studies.search_quality large       long lines, thirty manual stations and a fast bottling line
python -m studies.search_quality ceiling     targets 0.1% under the ceiling

Names after the part choose among its problems. Seconds are those of all cores together.
"""

import argparse
import resource
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

import bufferopt as bo
from studies.markdown import header, row
from studies.problems import (
    LONG,
    LONG_TARGET,
    PLANTS,
    PROBLEMS,
    Problem,
    bottling_problem,
    manual_problem,
    random_problem,
)

Answer = TypeVar("Answer")
_KNOWN = PROBLEMS | PLANTS
_LARGE: dict[str, Callable[[], Problem]] = {
    "bottling": bottling_problem,
    "manual-30": partial(manual_problem, 0, 30),
    **{f"random-{n}": partial(random_problem, 0, n, share=0.85) for n in (50, 200, 500)},
    **{
        name: partial(lambda path: Problem(bo.read_line(path), LONG_TARGET), path)
        for name, path in LONG.items()
    },
}


def timed(question: Callable[..., Answer], line: bo.Line, **options: Any) -> tuple[Answer, float]:
    start = time.process_time()
    answer = question(line, cache=False, **options)
    return answer, time.process_time() - start


def sized(problem: Problem, **options: Any) -> tuple[bo.Design, float]:
    return timed(bo.size, problem.line, target=problem.target, flow=problem.flow, **options)


def surplus(line: bo.Line, problem: Problem) -> float:
    """True throughput over the target, by a simulation on a seed that no search here uses."""
    precision = 2e-4 if len(line.stations) <= 12 else 5e-4
    true = bo.evaluate(
        line, method="simulate", flow=problem.flow, seed=2**40, precision=precision, cache=False
    )
    return true.throughput / problem.target - 1


def gap(cost: float, problem: Problem) -> float:
    return cost / (problem.best_cost or cost) - 1


def seeds(names: list[str], count: int) -> None:
    header("Problem", "Best known", "Cost", "Verified", "Least surplus", "Lower bound", "Seconds")
    for name in names or _KNOWN:
        problem = _KNOWN[name]
        runs = [sized(problem, seed=seed) for seed in range(count)]
        designs = sorted((design for design, _ in runs), key=lambda design: design.cost)
        bounds = [design.lower_bound for design in designs if design.lower_bound]
        row(
            name,
            f"{problem.best_cost:.5g}",
            f"{designs[0].cost:g} to {designs[-1].cost:g}",
            f"{sum(design.verified for design in designs)} of {count}",
            f"{surplus(designs[0].line, problem):+.2%}",
            f"{min(bounds):.0f} to {max(bounds):.0f}" if bounds else "none",
            f"{np.median([seconds for _, seconds in runs]):.1f}",
        )


def others(names: list[str], _: int) -> None:
    print("Each cell: cost over the best known, and true throughput over the target.\n")
    header("Problem", "Ours", "`fleuren` unverified", "Equal buffers")
    for name in names or PROBLEMS:
        problem = PROBLEMS[name]
        ours, papers = (sized(problem, **way)[0] for way in ({}, {"method": "fleuren", "verify": False}))
        equal = ours.equal_buffers.size if ours.equal_buffers else 0
        sizes = tuple(min(equal, station.max_buffer or equal) for station in ours.line.stations[:-1])
        lines = ours.line, papers.line, replace(ours.line, buffers=sizes)
        row(name, *(f"{gap(line.cost, problem):+.1%}, {surplus(line, problem):+.2%}" for line in lines))


def large(names: list[str], _: int) -> None:
    header("Line", "Places", "Verified", "Saving on equal buffers", "Seconds", "Peak memory so far")
    for name in names or _LARGE:
        design, seconds = sized(_LARGE[name]())
        equal = design.equal_buffers
        memory = f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB"
        saving = f"{equal.saving / equal.cost:.0%}" if equal else "unknown"
        row(name, f"{sum(design.buffers):,}", design.verified, saving, f"{seconds:.0f}", memory)


def ceiling(names: list[str], _: int) -> None:
    header("Problem", "Places", "Verified", "Seconds", "What it says")
    for name in names or ["appliance", "balanced-8", "uneven-10", "long-30", "jams", "manual"]:
        problem = _KNOWN[name]
        top = replace(problem.line, buffers=(1,) * (len(problem.line.stations) - 1)).physics().ceiling
        design, seconds = sized(replace(problem, target=0.999 * top))
        said = "" if design.verified else design.notes[-1]
        row(name, f"{sum(design.buffers):,}", design.verified, f"{seconds:.0f}", said)


def main() -> None:
    parts = {"seeds": seeds, "others": others, "large": large, "ceiling": ceiling}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("part", choices=parts)
    parser.add_argument("problems", nargs="*", help=f"of {', '.join([*_KNOWN, *_LARGE])}")
    parser.add_argument("--seeds", type=int, default=5)
    arguments = parser.parse_args()
    bo.size(bo.example(), target=21, precision=0.01, cache=False)  # loads the kernels before any timing
    parts[arguments.part](arguments.problems, arguments.seeds)


if __name__ == "__main__":
    main()
