"""The fluid simulator's speed. coverage.py tests its intervals.

python -m studies.simulator speed       with and without controls and threads; memory
python -m studies.simulator plants      real stops, scrap, trees and loops, beside independent answers
python -m studies.simulator long        rows of up to 500 stations
python -m studies.simulator simantha    beside Simantha (pip install simantha)
"""

import argparse
import random
import time
import tracemalloc

import numpy as np

from bufferopt.running.local import usable_cores
from evaluator.line import Line, Station
from evaluator.performance import Performance
from evaluator.simulation import DEFAULT_PRECISION, Simulator
from studies.lines import appliance_line, table2_lines, uneven_line
from studies.markdown import header, row
from studies.plants import plant_lines


def timed(simulator: Simulator, line: Line, threads: int = 1) -> tuple[float, Performance]:
    start = time.perf_counter()
    performance = simulator.evaluate(line, threads=threads)
    return time.perf_counter() - start, performance


def on_one_core(simulator: Simulator, line: Line) -> tuple[float, Performance]:
    """The processor's seconds, without those of loading the line's kernel."""
    Simulator(max_events=10_000).evaluate(line)
    start = time.process_time()
    performance = simulator.evaluate(line)
    return time.process_time() - start, performance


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


def plants(count: int) -> None:
    header(
        "Line", "Throughput", "Independent", "Standard errors apart", "Work in process", "Seconds to ±0.05%"
    )
    for name, known in list(plant_lines("fluid").items())[:count]:
        seconds, run = on_one_core(Simulator(precision=5e-4), known.line)
        noise = np.hypot(known.standard_error, (run.throughput_ci95 or 0.0) / 2.2)
        apart, wip = (run.throughput - known.throughput) / noise, run.wip / known.wip - 1
        row(name, f"{run.throughput:.3f}", known.throughput, f"{apart:+.1f}", f"{wip:+.1%}", f"{seconds:.2f}")


def long_rows(longest: int) -> None:
    header("Stations", "Nanoseconds an event", "Million events", "Seconds", "Reached")
    for n in (count for count in (20, 50, 120, 200, 500) if count <= longest):
        line = uneven_line(np.random.default_rng(n), n).with_sizes([330] * (n - 1))
        seconds, run = on_one_core(Simulator(precision=1e-3), line)
        reached = f"±{(run.throughput_ci95 or 0.0) / run.throughput:.2%}"
        row(n, f"{seconds / run.effort * 1e9:.0f}", f"{run.effort / 1e6:.0f}", f"{seconds:.1f}", reached)


def main() -> None:
    parts = {
        "speed": (speed, 12),
        "plants": (plants, 99),
        "long": (long_rows, 500),
        "simantha": (beside_simantha, 8),
    }
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("part", choices=parts)
    parser.add_argument("--count", type=int, help="lines, stations or replications")
    arguments = parser.parse_args()
    run, usual = parts[arguments.part]
    run(arguments.count or usual)


if __name__ == "__main__":
    main()
