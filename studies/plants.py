"""The made-up plants in data/plants, with the answers of an independent simulator in C."""

import csv
from pathlib import Path
from typing import NamedTuple

from bufferopt import read_line
from evaluator.line import Line
from evaluator.oracle import Flow

_PLANTS = Path(__file__).with_name("data") / "plants"


class Known(NamedTuple):
    line: Line
    throughput: float
    standard_error: float
    wip: float


def plant_lines(flow: Flow) -> dict[str, Known]:
    with (_PLANTS / "lines.csv").open(encoding="utf-8") as table:
        rows = [row for row in csv.DictReader(table) if row["flow"] == flow]
    return {
        row["line"]: Known(
            read_line(_PLANTS / "lines" / f"{row['line']}.csv").physics(),
            *(float(row[name]) for name in ("throughput", "standard_error", "wip")),
        )
        for row in rows
    }
