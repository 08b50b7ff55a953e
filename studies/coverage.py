"""How often the fluid simulator's 95% interval holds the truth.

python -m studies.coverage [--seeds 200] [WORD]     only the lines with WORD in their name
"""

import argparse
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from bufferopt.running.local import usable_cores
from evaluator.decomposition import Refined
from evaluator.line import Buffer, Line, Loop, Station, Stop
from evaluator.simulation import Simulator
from studies.lines import appliance_line, line_of, uneven_line
from studies.markdown import header, row
from studies.truths import rigid_throughput, twin_line, twin_throughput

Truth = Callable[[Line, Simulator], float]


def two_stations(line: Line, simulator: Simulator) -> float:
    """The decomposition is exact for two stations with one exponential stop each."""
    return Refined(clock=simulator.clock).evaluate(line).throughput


def twins(line: Line, _: Simulator) -> float:
    (stop,) = line.stations[0].stops
    return twin_throughput(stop.mtbf, stop.mttr, line.sizes[0])


def rigid(line: Line, simulator: Simulator) -> float:
    return rigid_throughput(line, simulator.clock)


def in_step(line: Line, _: Simulator) -> float:
    """Once all its machines stop together, a line makes what its slowest does."""
    return line.ceiling


def long_run(line: Line, simulator: Simulator) -> float:
    """Eight times as precise, on other random numbers."""
    usual = simulator.evaluate(line)
    finer = replace(simulator, precision=(usual.throughput_ci95 or 0.0) / usual.throughput / 8, stream=1)
    return finer.evaluate(line, threads=usable_cores()).throughput


def machines(*stops: Stop, speeds: tuple[float, ...] = (1.0, 1.0, 1.0)) -> list[Station]:
    return [Station(speed=speed, stops=stops) for speed in speeds]


def pair(buffer: float) -> Line:
    return line_of(servers=(2, 3), speed=(0.6, 0.45), mtbf=(100, 50), mttr=(10, 10), buffers=[buffer])


JAM = Stop(name="jam", mtbf=20, mttr=1)
TAILED = Stop(mtbf=100, mttr=10, mttr_cv=3, mttr_distribution="lognormal")
RARE = Stop(name="rare", mtbf=50_000, mttr=500)
FIXED = Stop(name="changeover", mtbf=100, mttr=10, mtbf_cv=0, mttr_cv=0)
UNLIKE = (1.0, 1.1, 1.05)
FEEDERS: list[Buffer | float] = [Buffer(source=0, target=2, size=20), 20.0]

# Each has a line, the precision and other settings of its runs, and its truth.
CASES: dict[str, tuple[Line, Simulator, Truth]] = {
    "Identical machines, buffer 10": (twin_line(100, 10, 10), Simulator(precision=5e-4), twins),
    "Identical machines, buffer 2,000": (twin_line(100, 10, 2000), Simulator(), twins),
    "Identical machines, buffer 5,000": (twin_line(100, 10, 5000), Simulator(precision=1e-3), twins),
    "Identical machines, rare long failures": (twin_line(1e5, 1e3, 500), Simulator(), twins),
    "2 and 3 machines, operating clock": (pair(10), Simulator(precision=5e-4), two_stations),
    "2 and 3 machines, proportional clock": (
        pair(10), Simulator(precision=5e-4, clock="proportional"), two_stations
    ),
    "2 and 3 machines, buffer 10,000, time clock": (pair(1e4), Simulator(clock="time"), two_stations),
    "8 and 7 machines": (
        line_of(servers=(8, 7), speed=(1, 1.3), mtbf=(100, 50), mttr=(10, 10), buffers=[50]),
        Simulator(precision=5e-4),
        two_stations,
    ),
    "Four identical machines, buffers of 1,000": (
        Line(twin_line(200, 40, 0).stations * 2, (1000,) * 3), Simulator(precision=1e-3), long_run
    ),
    "16 identical stations, buffers of 3": (
        Line((Station(servers=3, speed=10 / 3, mtbf=10, mttr=2),) * 16, (3,) * 15),
        Simulator(precision=2e-3),
        long_run,
    ),
    "Appliance line": (appliance_line(), Simulator(precision=1e-3), long_run),
    "70 uneven stations": (uneven_line(np.random.default_rng(0), 70), Simulator(precision=1e-2), long_run),
    "Lognormal repairs of cv 3, no buffers": (
        Line(machines(TAILED), (0, 0)), Simulator(precision=2e-3), rigid
    ),
    "Lognormal repairs of cv 3, no buffers, time clock": (
        Line(machines(TAILED), (0, 0)), Simulator(precision=2e-3, clock="time"), rigid
    ),
    "Lognormal repairs of cv 3, buffers of 50": (
        Line(machines(TAILED, speeds=UNLIKE), (50, 50)), Simulator(precision=3e-3), long_run
    ),
    "A rare stop 500 times the usual, no buffers": (
        Line(machines(JAM, RARE), (0, 0)), Simulator(precision=2e-3), rigid
    ),
    "A rare stop 500 times the usual, buffers of 20": (
        Line(machines(JAM, RARE, speeds=UNLIKE), (20, 20)), Simulator(precision=3e-3), long_run
    ),
    "Fixed times, no buffers, time clock": (
        Line(machines(FIXED), (0, 0)), Simulator(precision=2e-3, clock="time"), rigid
    ),
    "Fixed times and jams, buffers of 5": (
        Line(machines(FIXED, JAM), (5, 5)), Simulator(precision=2e-3), long_run
    ),
    "Fixed times and jams, unlike speeds": (
        Line(machines(FIXED, JAM, speeds=UNLIKE), (5, 5)), Simulator(precision=2e-3), long_run
    ),
    "Fixed times alone, unlike speeds": (
        Line(machines(FIXED, speeds=UNLIKE), (3, 3)), Simulator(precision=2e-3), in_step
    ),
    "Two feeders, jams and lognormal repairs": (
        Line(machines(JAM, TAILED), FEEDERS), Simulator(precision=3e-3), long_run
    ),
    "A loop of 15 pallets": (
        Line(machines(JAM), (10, 10), [Loop(first=0, last=2, pallets=15, return_buffer=10)]),
        Simulator(precision=5e-4),
        long_run,
    ),
}  # fmt: skip


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("word", nargs="?", default="")
    parser.add_argument("--seeds", type=int, default=200)
    arguments = parser.parse_args()
    header("Line", "Asked for", f"Covered, of {arguments.seeds} seeds", "Converged")
    with ThreadPoolExecutor(usable_cores()) as pool:
        for name, (line, simulator, truth_of) in CASES.items():
            if arguments.word not in name:
                continue
            truth, seeded = (
                truth_of(line, simulator),
                [replace(simulator, seed=s) for s in range(arguments.seeds)],
            )
            runs = list(pool.map(Simulator.evaluate, seeded, [line] * len(seeded)))
            covered = np.mean([abs(run.throughput - truth) <= (run.throughput_ci95 or 0.0) for run in runs])
            converged = np.mean([run.converged for run in runs])
            row(name, f"±{100 * simulator.precision:g}%", f"{covered:.1%}", f"{converged:.0%}")


if __name__ == "__main__":
    main()
