"""Sizing problems with the cheapest design known.

The best known costs come from an independent optimiser: a plain simulator written in C, with path
slopes, that equalised slope per price over 90 million failures and repairs for each set of machine counts
up to two above the fewest. Its buffers are not rounded, and its costs are good to about 0.5%.
"""

import csv
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import bufferopt as bo
from studies.lines import uneven_line

_DATA = Path(__file__).with_name("data")


@dataclass(frozen=True)
class Problem:
    line: bo.Line
    target: float
    best_cost: float | None = None


PROBLEMS = {
    row["problem"]: Problem(
        bo.read_line(_DATA / "sizing" / f"{row['problem']}.csv"), float(row["target"]), float(row["cost"])
    )
    for row in csv.DictReader((_DATA / "best_known.csv").read_text().splitlines())
}


def random_problem(seed: int, stations: int, *, free_machines: bool = False) -> Problem:
    """An uneven line with a target of 90% of its ceiling as drawn."""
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
    return Problem(bo.Line(rows), round(0.9 * physics.ceiling, 1))
