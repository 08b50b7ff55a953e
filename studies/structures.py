"""How well the search chooses machines, buffers and pallets, and traces a frontier.

python -m studies.structures samplers    ours beside Optuna's stock samplers
python -m studies.structures subsets     which buffers to build, against sizing every subset
python -m studies.structures pallets     the number of pallets, against sizing for every count
python -m studies.structures frontier    reading off the frontier, and its time in runs of `size`
"""

import argparse
import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

import bufferopt as bo
from studies.markdown import header, row
from studies.problems import PROBLEMS
from studies.search_quality import gap, timed

_SAMPLERS = {"Ours": None, "TPE": "tpe", "NSGA-II": "nsga2"}
_PATIENCE = 10.0  # seconds for one subset or count; one that takes longer needs huge buffers


def samplers(names: list[str]) -> None:
    header("Problem", *_SAMPLERS)
    for name in names or ["appliance-machines", "cells-6"]:
        problem = PROBLEMS[name]
        runs = [timed(bo.size, problem.line, target=problem.target, sampler=s) for s in _SAMPLERS.values()]
        row(name, *(f"{gap(d.cost, problem):+.1%}, {len(d.study.trials)} trials, {s:.1f} s" for d, s in runs))


def site_problem(seed: int, stations: int) -> tuple[bo.Line, float, int | None]:
    """A line, a target and max_buffers. Even seeds have fixed costs in place of that limit."""
    rng = np.random.default_rng(seed)

    def station() -> bo.Station:
        servers, mttr, up = int(rng.choice([1, 1, 2, 3])), rng.uniform(3, 12), rng.uniform(0.92, 0.98)
        return bo.Station(
            servers=servers,
            speed=round(rng.uniform(20, 23) / up / servers, 2),
            mtbf=round(mttr * up / (1 - up)),
            mttr=round(mttr, 1),
            buffer_cost=float(rng.choice([1, 1, 2])),
            buffer_fixed_cost=float(rng.choice([30, 80, 200])) * (seed % 2 == 0),
        )

    line = bo.Line([station() for _ in range(stations)])
    coupled = bo.evaluate(replace(line, buffers=(0,) * (stations - 1)), cache=False).throughput
    target = round(coupled + rng.uniform(0.3, 0.55) * (min(line.standalone_rates) - coupled), 2)
    return line, target, stations // 3 + 1 if seed % 2 else None


def every_subset(line: bo.Line, most: int | None, dearest: float = math.inf) -> Iterable[bo.Line]:
    """As lines without that decision. Those whose fixed costs alone pass ``dearest`` are left out."""
    sites = range(len(line.buffers))
    for built in (
        each for count in ([most] if most else range(len(sites) + 1)) for each in combinations(sites, count)
    ):
        if sum(line.stations[i].buffer_fixed_cost for i in built) <= dearest:
            stations = enumerate(line.stations)
            yield bo.Line(
                [replace(s, buffer_fixed_cost=0, max_buffer=None if i in built else 0) for i, s in stations]
            )


def every_count(line: bo.Line, counts: Iterable[int]) -> Iterable[bo.Line]:
    """Of the pallets of a loop that ends at the last station."""
    *others, last = line.stations
    return (bo.Line([*others, replace(last, min_pallets=n, max_pallets=n, pallets=n)]) for n in counts)


def designs_of(lines: Iterable[bo.Line], target: float, **options: Any) -> list[bo.Design]:
    """Those that make the target."""
    designs = []
    for line in lines:
        with suppress(bo.OutOfReachError):
            designs.append(bo.size(line, target=target, cache=False, **options))
    return [d for d in designs if d.verified or (d.throughput_ci95 is None and d.throughput >= target)]


def subsets(seeds: list[str]) -> None:
    header("Stations", "Decision", "Cost", "Over the best subset", "Trials", "Processor seconds")
    for seed in map(int, seeds or range(6)):
        line, target, most = site_problem(seed, (5, 6, 8)[seed // 2 % 3])
        design, seconds = timed(bo.size, line, target=target, max_buffers=most)
        rivals = designs_of(every_subset(line, most, design.cost), target, timeout=_PATIENCE)
        best = min(replace(line, buffers=rival.buffers).cost for rival in rivals)
        decision = f"at most {most} buffers" if most else "fixed costs"
        figures = (
            f"{design.cost:g}",
            f"{design.cost / best - 1:+.1%}",
            len(design.study.trials),
            f"{seconds:.1f}",
        )
        row(len(line.stations), decision, *figures)


def loop_problem(seed: int) -> tuple[bo.Line, float]:
    """Manual stations in a loop with a short way back, which too many pallets jam."""
    rng = np.random.default_rng(seed)
    stations = [
        bo.Station(name=f"S{i}", speed=round(rng.uniform(1, 1.2), 2), cycle_cv=round(rng.uniform(0.4, 1), 1))
        for i in range(3 + seed % 2)
    ]
    loop: dict[str, Any] = {
        "returns_to": "S0",
        "return_buffer": 3,
        "pallet_cost": float(rng.choice([0.5, 1, 3])),
    }
    line = bo.Line([*stations[:-1], replace(stations[-1], **loop)])
    return line, round(rng.uniform(0.78, 0.86) * min(line.standalone_rates), 3)


def pallets(seeds: list[str]) -> None:
    header("Stations", "Pallets", "Cost", "Best of every count", "Trials", "Processor seconds")
    for seed in map(int, seeds or range(4)):
        line, target = loop_problem(seed)
        design, seconds = timed(bo.size, line, target=target)
        rivals = designs_of(every_count(line, range(1, 2 * design.pallets[0] + 1)), target, timeout=_PATIENCE)
        best = min(rival.cost for rival in rivals)
        row(
            len(line.stations),
            *design.pallets,
            f"{design.cost:g}",
            f"{best:g}",
            len(design.study.trials),
            f"{seconds:.1f}",
        )


def frontier(names: list[str]) -> None:
    header("Problem", "Points", "Read off, over the best known", "Processor seconds", "Runs of `size`")
    for name in names or PROBLEMS:
        problem = PROBLEMS[name]
        found, seconds = timed(bo.search, problem.line)
        once = timed(bo.size, problem.line, target=problem.target)[1]
        points = found.frontier
        read = float(np.interp(problem.target, [p.throughput for p in points], [p.cost for p in points]))
        row(name, len(points), f"{gap(read, problem):+.1%}", f"{seconds:.1f}", f"{seconds / once:.1f}")


def main() -> None:
    parts = {part.__name__: part for part in (samplers, subsets, pallets, frontier)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("part", choices=parts)
    parser.add_argument("cases", nargs="*", help="names of problems, or seeds of made-up ones")
    arguments = parser.parse_args()
    bo.size(bo.example(), target=21, precision=0.01, cache=False)  # loads the kernels before any timing
    parts[arguments.part](arguments.cases)


if __name__ == "__main__":
    main()
