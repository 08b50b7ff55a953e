"""How well `fit` recovers a line from its log, and how it scales with the rows."""

import argparse
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv as arrow_csv

import bufferopt as bo
from bufferopt.questions.fit import fit
from studies import markdown
from studies.made_up_logs import EXAMPLE, TWO_SHIFTS, history, on_the_calendar, stops_alone

PLANTS = Path(__file__).with_name("data") / "plants" / "lines"
KINDS = ("steady", "tailed", "jams", "mixed")
MINUTES = 200_000

_MEASURED = """
import sys, time
from bufferopt.questions.fit import fit
rows = fit(sys.argv[1]).rows_read
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM")).split()[1]
print(rows, time.process_time(), int(peak) / 1e6)
"""


def errors(line: bo.Line, seed: int) -> Iterator[tuple[str, float]]:
    """Of the fitted line's throughput against what the logged line made, for each form of its log."""
    spells, made = history(line, MINUTES, seed)
    bare = replace(line, stations=tuple(replace(station, stops=()) for station in line.stations))
    states, shifted = on_the_calendar(spells), stops_alone(on_the_calendar(spells, two_shifts=True))
    forms = {
        "Every state": fit(states, line=bare),
        "Stops alone": fit(stops_alone(states), line=bare),
        "Stops alone, without reasons": fit(stops_alone(states).drop(columns="reason"), line=bare),
        "Stops on two shifts, with `--shifts`": fit(shifted, line=bare, shifts=TWO_SHIFTS),
        "Stops on two shifts, without it": fit(shifted, line=bare),
        "Stops alone, were waiting taken for running": fit(stops_alone(states), line=bare, clock="time"),
    }
    for form, result in forms.items():
        assert result.line is not None
        yield form, bo.evaluate(result.line, method="simulate", precision=0.0005).throughput / made - 1


def accuracy(lines_per_kind: int) -> None:
    found: dict[str, list[float]] = {}
    names = [f"{kind}-{number + 1}" for kind in KINDS for number in range(lines_per_kind)]
    for seed, name in enumerate(names):
        line = bo.read_line(PLANTS / f"{name}.csv")
        single = tuple(replace(s, servers=1, speed=s.speed * s.servers) for s in line.stations)
        for form, error in errors(replace(line, stations=single), seed):
            found.setdefault(form, []).append(error)
    rows = [(form, f"{np.mean(np.abs(e)):.2%}", f"{max(e, key=abs):+.2%}") for form, e in found.items()]
    print(markdown.table((f"Log of {len(names)} lines", "Mean error", "Worst"), rows))


def _save(log: pd.DataFrame, path: Path) -> None:
    if path.suffix == ".csv":  # pandas takes minutes over ten million rows
        log = log.astype({"start": "datetime64[s]", "end": "datetime64[s]"})
        arrow_csv.write_csv(pa.Table.from_pandas(log, preserve_index=False), path)
    elif path.suffix == ".xlsx":
        log.to_excel(path, index=False)
    else:
        log.to_parquet(path, index=False)


def speed(sizes: list[int], suffix: str) -> None:
    """Each in a process of its own, with its start-up."""
    spells = history(EXAMPLE, MINUTES)[0]
    markdown.header("Rows", "CPU seconds", "Peak GB")
    for size in sizes:
        copies = np.arange(size) // len(spells)
        log = spells.iloc[np.arange(size) % len(spells)]
        log = log.assign(
            machine=log["machine"] + pd.Series(copies // 10, log.index).map(" {}".format).to_numpy(),
            **{name: log[name] + copies % 10 * MINUTES for name in ("start", "end")},
        )
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, f"log.{suffix}")
            _save(on_the_calendar(log), path)
            said = subprocess.run([sys.executable, "-c", _MEASURED, path], stdout=subprocess.PIPE, check=True)
        rows, seconds, gigabytes = map(float, said.stdout.split())
        markdown.row(f"{rows:,.0f}", f"{seconds:.1f}", f"{gigabytes:.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["accuracy", "speed"])
    parser.add_argument("--lines", type=int, default=1, choices=[1, 2, 3], help="of each of the four kinds")
    parser.add_argument("--rows", type=int, nargs="+", default=[100_000, 1_000_000])
    parser.add_argument("--format", default="csv", choices=["csv", "parquet", "xlsx"])
    options = parser.parse_args()
    if options.what == "accuracy":
        accuracy(options.lines)
    else:
        speed(options.rows, options.format)


if __name__ == "__main__":
    main()
