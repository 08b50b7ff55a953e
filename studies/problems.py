"""Sizing problems with the cheapest design known.

The best known costs of ``PROBLEMS`` come from an independent optimiser: a plain simulator written in C, with
path slopes, that equalised slope per price over 90 million failures and repairs for each set of machine
counts up to two above the fewest. Its buffers are not rounded, and its costs are good to about 0.5%.
data/plants/README.md says the same of ``PLANTS``. The lines of ``LONG`` are random uneven ones, and no
best cost is known for them.
"""

import csv
from dataclasses import dataclass
from pathlib import Path
from typing import cast

import numpy as np

import bufferopt as bo
from evaluator.oracle import Flow
from studies.lines import uneven_line

_DATA = Path(__file__).with_name("data")


@dataclass(frozen=True)
class Problem:
    line: bo.Line
    target: float
    best_cost: float | None = None
    flow: Flow | None = None


def _problems(table: Path, lines: Path) -> dict[str, Problem]:
    return {
        row["problem"]: Problem(
            bo.read_line(lines / f"{row['problem']}.csv"),
            float(row["target"]),
            float(row["cost"]),
            cast(Flow | None, row.get("flow")),
        )
        for row in csv.DictReader(table.read_text().splitlines())
    }


PROBLEMS = _problems(_DATA / "best_known.csv", _DATA / "sizing")
PLANTS = _problems(_DATA / "plants" / "sizing.csv", _DATA / "plants" / "sizing")
LONG = {path.stem: path for path in sorted((_DATA / "long").glob("*.csv"))}
LONG_TARGET = 17.0


def bottling_problem() -> Problem:
    """A fast line whose conveyors hold a thousand bottles."""
    return Problem(bo.read_line(_DATA / "fast-bottling.csv"), 500.0)


def manual_problem(seed: int, stations: int) -> Problem:
    """Mostly manual stations, each of which would make 1.1 to 1.2 alone. The others are machines."""
    rng = np.random.default_rng(seed)

    def station() -> bo.Station:
        servers, rate = int(rng.choice([1, 1, 2, 3])), rng.uniform(1.1, 1.2)
        if rng.random() < 0.7:
            return bo.Station(servers=servers, speed=rate / servers, cycle_cv=rng.uniform(0.2, 0.6))
        mttr, up = rng.uniform(1.5, 7), rng.uniform(0.88, 0.96)
        return bo.Station(servers=servers, speed=rate / servers / up, mtbf=mttr * up / (1 - up), mttr=mttr)

    return Problem(bo.Line([station() for _ in range(stations)]), 0.95)


def random_problem(seed: int, stations: int, *, free_machines: bool = False, share: float = 0.9) -> Problem:
    """An uneven line with a target of this share of its ceiling as drawn."""
    rng = np.random.default_rng(seed)
    physics = uneven_line(rng, stations)
    rows = [
        bo.Station(
            **vars(station),
            server_cost=50.0 * int(rng.integers(3, 20)) if free_machines else None,
            max_servers=8 if free_machines else None,
        )
        for station in physics.stations
    ]
    return Problem(bo.Line(rows), round(share * physics.ceiling, 1))
