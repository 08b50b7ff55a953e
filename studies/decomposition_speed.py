"""How fast the decompositions are. Times are processor time on one core.

python -m studies.decomposition_speed lines       beside each other and the simulator
python -m studies.decomposition_speed length      the cost of a sweep at 10, 100 and 200 stations
python -m studies.decomposition_speed machines    stations of 5 to 200 machines
python -m studies.decomposition_speed buffer      one buffer, beside line-solver (pip install line-solver)
"""

import argparse
import importlib
import math
import time
from collections.abc import Callable
from functools import partial
from typing import TypeVar

import numpy as np

from evaluator.blas import single_threaded_blas
from evaluator.decomposition import Fleuren, Refined, is_practical
from evaluator.decomposition.buffer import Floats, solve_buffer
from evaluator.decomposition.refined import speed_class_model
from evaluator.decomposition.sides.joints import ARRIVAL, DEPARTURE
from evaluator.decomposition.sweep.network import Network
from evaluator.line import Line, Station
from evaluator.oracle import Oracle
from evaluator.simulation import Simulator
from studies.lines import appliance_line, table2_cases, uneven_line
from studies.markdown import table

Result = TypeVar("Result")


def timed(work: Callable[[], Result], repeats: int = 1) -> tuple[float, Result]:
    """The mean time, and the result."""
    start = time.process_time()
    for _ in range(repeats):
        result = work()
    return (time.process_time() - start) / repeats, result


def lines(count: int = 30) -> str:
    rng, cases = np.random.default_rng(0), table2_cases()
    kinds = {
        "Table 2": [cases[i].line for i in rng.choice(len(cases), count, replace=False)],
        "uneven": [uneven_line(rng, int(rng.integers(3, 13))) for _ in range(count)],
    }
    oracles: dict[str, Oracle] = {
        "refined": Refined(),
        "refined with slopes": Refined(slopes=True),
        "fleuren": Fleuren(),
        "simulate to ±0.02%": Simulator(),
    }
    for oracle in oracles.values():
        oracle.evaluate(appliance_line())
    rows = []
    for kind, sample in kinds.items():
        times = [[timed(partial(oracle.evaluate, line))[0] for oracle in oracles.values()] for line in sample]
        medians = np.median(times, axis=0)
        rows.append((kind, *(f"{1e3 * median:.0f} ms ({median / medians[0]:.1f}×)" for median in medians)))
    return table(("Lines", *oracles), rows)


def length() -> str:
    rows = []
    for n in (10, 100, 200):
        line = Line((Station(servers=2, speed=5, mtbf=45, mttr=5),) * n, (20.0,) * (n - 1))
        network = Network(speed_class_model(line), "operating")
        sweeps = [timed(partial(network.sweep, way))[0] for way in (ARRIVAL, DEPARTURE) * 3]
        sweep = sum(sweeps[2:]) / 2  # the first has sides that are not yet held
        whole, found = timed(partial(Refined().evaluate, line))
        rows.append((n, f"{1e3 * sweep:.1f}", f"{1e3 * sweep / (n - 2):.2f}", f"{whole:.2f}", found.effort))
    return table(("Stations", "Sweep, ms", "Per inner station, ms", "Evaluation, s", "Solves"), rows)


def machines() -> str:
    rows = []
    for s in (5, 20, 50, 200):
        for mtbf in (45, 5):
            stations = [Station(servers=k, speed=10 / k, mtbf=mtbf, mttr=5) for k in (s, s - 1, s, s - 1)]
            line = Line(tuple(stations), (10.0,) * 3)
            ours, found = timed(partial(Refined().evaluate, line))
            theirs, truth = timed(partial(Simulator().evaluate, line))
            error = f"{100 * (found.throughput / truth.throughput - 1):+.2f}"
            default = "refined" if is_practical(line) else "simulate"
            rows.append(
                (s, f"{stations[0].availability:.0%}", f"{ours:.2f}", f"{theirs:.2f}", error, default)
            )
    return table(("Machines", "Availability", "refined, s", "simulate, s", "Error %", "Default"), rows)


def _two_stations(s: int, second_speed: float) -> tuple[Floats, Floats]:
    """The net rates and the generator of two stations of ``s`` machines that age all the time."""
    up = np.arange(s + 1.0)
    one = np.diag(0.1 * (s - up[:-1]), 1) + np.diag(0.01 * up[1:], -1)
    one -= np.diag(one.sum(axis=1))
    same = np.eye(s + 1)
    return np.subtract.outer(up, second_speed * up).ravel(), np.kron(one, same) + np.kron(same, one)


def buffer() -> str:
    peer = importlib.import_module("line_solver.api.mam.mfq")
    rows = []
    for s, speed, size in (
        (1, 1.1, 10),
        (3, 1.1, 10),
        (7, 1.1, 50),
        (12, 1.1, 50),
        (3, 1.1, 1e7),
        (3, 1.0, 10),
    ):
        net, rates = _two_stations(s, speed)
        ours, state = timed(partial(solve_buffer, net, rates, size), 20)
        try:
            theirs, parts = timed(partial(peer.mfq_ld_solve, [rates], [np.diag(net)], [0 * rates], [size]), 5)
            empty = float(np.sum(parts[0][0]))
        except (np.linalg.LinAlgError, ValueError):
            theirs = empty = math.nan
        ratio, difference = f"{theirs / ours:.0f}", f"{abs(empty - state.empty.sum()):.0e}"
        beside = ("fails", "", "") if math.isnan(empty) else (f"{1e3 * theirs:.1f}", ratio, difference)
        rows.append((len(net), speed, f"{size:g}", f"{1e3 * ours:.2f}", *beside))
    return table(
        ("Phases", "Speed ratio", "Size", "Ours, ms", "mfq_ld_solve, ms", "Ratio", "Time empty differs by"),
        rows,
    )


def main() -> None:
    parts: dict[str, Callable[[], str]] = {part.__name__: part for part in (lines, length, machines, buffer)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("part", choices=parts, nargs="?", help="all of them by default")
    chosen = parser.parse_args().part
    Refined().evaluate(appliance_line())  # compiles
    with single_threaded_blas():
        for name in [chosen] if chosen else parts:
            try:
                print(parts[name](), end="\n\n", flush=True)
            except ModuleNotFoundError as missing:
                print(f"Skipped {name}, which needs line-solver: {missing}")


if __name__ == "__main__":
    main()
