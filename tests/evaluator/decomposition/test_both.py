"""What holds for both decompositions, beyond the contract of every oracle."""

import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from evaluator.decomposition import Fleuren, Refined
from evaluator.line import CLOCKS, Line, Station
from evaluator.simulation import Simulator
from studies.lines import appliance_line, uneven_line
from studies.truths import twin_line, twin_throughput

# Solved by mfq_ld_solve of line-solver 3.0.8.0.
TWO_STATIONS = list(csv.DictReader(Path(__file__).with_name("two_station.csv").read_text().splitlines()))


@pytest.fixture(params=[Fleuren, Refined])
def oracle(request):
    return request.param


@pytest.mark.parametrize("row", TWO_STATIONS)
def test_two_stations_match_an_independent_exact_solver(oracle, row):
    fields = ("servers", "speed", "mtbf", "mttr")
    stations = tuple(Station(**{name: float(row[f"{name}_{i}"]) for name in fields}) for i in (1, 2))
    found = oracle(clock=row["clock"]).evaluate(Line(stations, (float(row["buffer"]),)))
    assert found.throughput == pytest.approx(float(row["throughput"]), rel=1e-8)
    assert found.wip == pytest.approx(float(row["mean_content"]), rel=1e-7)


@pytest.mark.parametrize("lead", [0, 1e-12, 1e-9])
@pytest.mark.parametrize("size", [0, 1e-3, 10, 1e4, 1e7])
def test_nearly_identical_machines_match_the_closed_form(oracle, lead, size):
    first, second = twin_line(100, 10, size).stations
    found = oracle().evaluate(Line((first, replace(second, speed=1 + lead)), (size,)))
    assert found.throughput == pytest.approx(twin_throughput(100, 10, size), rel=1e-8)


@pytest.mark.parametrize("clock", CLOCKS)
def test_the_shares_of_two_stations_match_simulation(oracle, clock):
    line = Line(
        (Station(servers=3, speed=2, mtbf=20, mttr=8), Station(servers=2, speed=2.8, mtbf=15, mttr=3)), (9,)
    )
    found, truth = oracle(clock=clock).evaluate(line), Simulator(clock=clock, precision=5e-4).evaluate(line)
    for name in ("working", "starved", "blocked", "down", "empty", "full"):
        assert getattr(found, name) == pytest.approx(getattr(truth, name), abs=0.003), name


def differences(oracle, line):
    before, slopes = oracle.evaluate(line), []
    for i, size in enumerate(line.sizes):
        step = 0.03 * size + 0.1
        after = oracle.evaluate(replace(line, buffers=(*line.sizes[:i], size + step, *line.sizes[i + 1 :])))
        slopes.append(((after.throughput - before.throughput) / step, (after.wip - before.wip) / step))
    return np.array(slopes).T


@pytest.mark.parametrize(
    ("oracle", "line"),
    [
        (Fleuren, appliance_line()),
        (Fleuren, twin_line(100, 10, 0)),
        (Refined, appliance_line()),
        (Refined, twin_line(100, 10, 0)),
        (Refined, replace(appliance_line(), buffers=(60, 150, 0, 10, 0))),
        (Refined, Line((Station(speed=1, mtbf=100, mttr=10),) * 9, (20,) * 8)),
        (Refined, uneven_line(np.random.default_rng(2), 6)),
    ],
)
def test_slopes_match_finite_differences(oracle, line):
    found = oracle(slopes=True).evaluate(line)
    throughput, wip = differences(oracle(), line)
    np.testing.assert_allclose(found.throughput_slopes, throughput, rtol=0.1, atol=0.01 * throughput.max())
    np.testing.assert_allclose(found.wip_slopes, wip, atol=0.05 * abs(wip).max())


def test_slopes_take_solves_in_proportion_to_the_length():
    line = Line((Station(speed=1, mtbf=100, mttr=10),) * 40, (20,) * 39)
    assert Refined(slopes=True).evaluate(line).effort - Refined().evaluate(line).effort < 20 * 40


def test_a_watch_sees_progress_and_can_abandon_the_work(oracle):
    seen = []

    def watch(done):
        seen.append(done)
        if len(seen) == 7:
            raise TimeoutError

    with pytest.raises(TimeoutError):
        oracle().evaluate(appliance_line(), watch=watch)
    assert seen == sorted(seen)
    assert 0 <= seen[0] < seen[-1] < 1
