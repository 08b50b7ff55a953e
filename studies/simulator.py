"""The simulator's speed and the honesty of its intervals.

python -m studies.simulator speed       with and without controls and threads; memory
python -m studies.simulator simantha    beside Simantha (pip install simantha)
python -m studies.simulator coverage    how often the 95% interval holds the truth
"""

import argparse
import random
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from bufferopt.running.local import usable_cores
from evaluator.decomposition import Refined
from evaluator.line import Line, Station
from evaluator.performance import Performance
from evaluator.simulation import DEFAULT_PRECISION, Simulator
from studies.lines import appliance_line, line_of, table2_lines, uneven_line
from studies.markdown import header, row
from studies.truths import twin_line, twin_throughput


def timed(simulator: Simulator, line: Line, threads: int = 1) -> tuple[float, Performance]:
    start = time.perf_counter()
    performance = simulator.evaluate(line, threads=threads)
    return time.perf_counter() - start, performance


def speed(count: int) -> None:
    rng, cores = np.random.default_rng(0), usable_cores()
    table2 = table2_lines()
    lines = [table2[k] for k in rng.choice(len(table2), count // 2)]
    lines += [uneven_line(rng, int(n)) for n in rng.integers(3, 13, count // 2)]
    Simulator(precision=0.01).evaluate(lines[0])
    settings = {
        "No controls, 1 thread": (Simulator(controls=False), 1),
        f"No controls, {cores} threads": (Simulator(controls=False), cores),
        "Controls, 1 thread": (Simulator(), 1),
        f"Controls, {cores} threads": (Simulator(), cores),
        f"Controls and slopes, {cores} threads": (Simulator(slopes=True), cores),
    }
    runs = [[timed(simulator, line, threads) for simulator, threads in settings.values()] for line in lines]
    seconds = np.array([[taken for taken, _ in each] for each in runs])
    events = np.array([[performance.effort for _, performance in each] for each in runs])
    header(f"To ±0.02%, median of {len(lines)} lines", "Seconds", "Million events", "Times as fast")
    for k, name in enumerate(settings):
        faster = np.median(seconds[:, 0] / seconds[:, k])
        row(name, f"{np.median(seconds[:, k]):.2f}", f"{np.median(events[:, k]) / 1e6:.1f}", f"{faster:.1f}")

    for precision in (1e-4, 2e-5):
        tracemalloc.start()
        millions = Simulator(precision=precision).evaluate(appliance_line()).effort / 1e6
        megabytes = tracemalloc.get_traced_memory()[1] / 1e6
        print(f"\nThe appliance line for {millions:.0f} million events peaks at {megabytes:.1f} MB.")
        tracemalloc.stop()


def beside_simantha(count: int) -> None:
    """Simantha moves whole parts in whole time steps and ages machines always. With stops that are long
    against the cycle time, that is close to our fluid line under the time clock."""
    import simantha  # type: ignore[import-not-found]

    mtbf, mttr, size, stations, duration = 1000, 100, 200, 3, 200_000

    def replicate() -> float:
        ageing = [[1 - 1 / mtbf, 1 / mtbf], [0, 1]]
        chain = [simantha.Source()]
        for i in range(stations):
            repair = {"geometric": 1 / mttr}
            chain.append(simantha.Machine(f"M{i}", 1, degradation_matrix=ageing, cm_distribution=repair))
            chain.append(simantha.Buffer(f"B{i}", capacity=size) if i < stations - 1 else simantha.Sink())
        chain[0].define_routing(downstream=chain[1:2])
        chain[-1].define_routing(upstream=chain[-2:-1])
        for before, this, after in zip(chain, chain[1:], chain[2:], strict=False):
            this.define_routing(upstream=[before], downstream=[after])
        simantha.System(list(chain)).simulate(10_000, duration, verbose=False, collect_data=False)
        return float(chain[-2].parts_made / duration)

    random.seed(0)
    start = time.perf_counter()
    theirs = np.array([replicate() for _ in range(count)])
    their_seconds, their_interval = time.perf_counter() - start, 2 * theirs.std(ddof=1) / np.sqrt(count)
    line = Line((Station(speed=1, mtbf=mtbf, mttr=mttr),) * stations, (size,) * (stations - 1))
    Simulator(precision=0.01).evaluate(line)
    seconds, ours = timed(Simulator(clock="time"), line)
    scaled = their_seconds * (their_interval / theirs.mean() / DEFAULT_PRECISION) ** 2
    header("One thread", "Throughput", "Seconds", "Seconds to ±0.02%")
    row(
        "Simantha",
        f"{theirs.mean():.4f} ± {their_interval:.4f}",
        f"{their_seconds:.0f}",
        f"{scaled:,.0f} (scaled)",
    )
    row("bufferopt", f"{ours.throughput:.4f} ± {ours.throughput_ci95:.4f}", *[f"{seconds:.2f}"] * 2)


def coverage(seeds: int) -> None:
    def pair(buffer: float) -> Line:
        return line_of(servers=(2, 3), speed=(0.6, 0.45), mtbf=(100, 50), mttr=(10, 10), buffers=[buffer])

    def exact(line: Line, simulator: Simulator) -> tuple[Line, Simulator, float]:
        return line, simulator, Refined(clock=simulator.clock).evaluate(line).throughput

    def twin(mtbf: float, mttr: float, size: float, precision: float) -> tuple[Line, Simulator, float]:
        return twin_line(mtbf, mttr, size), Simulator(precision=precision), twin_throughput(mtbf, mttr, size)

    def long_run(line: Line, precision: float) -> tuple[Line, Simulator, float]:
        simulator = Simulator(precision=precision)
        usual = simulator.evaluate(line).throughput_ci95 or 0.0
        finer = Simulator(precision=usual / line.ceiling / 8, stream=1)
        return line, simulator, finer.evaluate(line, threads=usable_cores()).throughput

    rare = Line((Station(speed=1, mtbf=20, mttr=1), Station(speed=1.1, mtbf=20_000, mttr=1000)), (50,))
    wide = line_of(servers=(8, 7), speed=(1, 1.3), mtbf=(100, 50), mttr=(10, 10), buffers=[50])
    triple = Station(servers=3, speed=10 / 3, mtbf=10, mttr=2)
    cases = {
        "Identical machines, buffer 10": twin(100, 10, 10, 5e-4),
        "2 and 3 machines, operating clock": exact(pair(10), Simulator(precision=5e-4)),
        "2 and 3 machines, proportional clock": exact(
            pair(10), Simulator(precision=5e-4, clock="proportional")
        ),
        "2 and 3 machines, buffer 10,000, time clock": exact(pair(1e4), Simulator(clock="time")),
        "8 and 7 machines": exact(wide, Simulator()),
        "Identical machines, buffer 2,000": twin(100, 10, 2000, 2e-4),
        "Identical machines, rare long failures": twin(1e5, 1e3, 500, 2e-4),
        "One machine with rare long failures": exact(rare, Simulator(precision=2e-3)),
        "Four identical machines, buffers of 1,000": long_run(
            Line(twin_line(200, 40, 0).stations * 2, (1000,) * 3), 1e-3
        ),
        "16 identical stations, buffers of 3": long_run(Line((triple,) * 16, (3,) * 15), 1e-3),
        "Appliance line": long_run(appliance_line(), 5e-4),
    }
    header("Line", f"Covered, of {seeds} seeds", "Converged")
    with ThreadPoolExecutor(usable_cores()) as pool:
        for name, (line, simulator, truth) in cases.items():
            runs = list(
                pool.map(
                    Simulator.evaluate, [replace(simulator, seed=s) for s in range(seeds)], [line] * seeds
                )
            )
            covered = np.mean([abs(run.throughput - truth) <= (run.throughput_ci95 or 0.0) for run in runs])
            row(name, f"{covered:.1%}", f"{np.mean([run.converged for run in runs]):.0%}")


def main() -> None:
    parts = {"speed": (speed, 12), "simantha": (beside_simantha, 8), "coverage": (coverage, 500)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("part", choices=parts)
    parser.add_argument("--count", type=int, help="lines, replications or seeds")
    arguments = parser.parse_args()
    run, usual = parts[arguments.part]
    run(arguments.count or usual)


if __name__ == "__main__":
    main()
