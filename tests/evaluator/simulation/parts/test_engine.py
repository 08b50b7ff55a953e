"""What must hold for single parts on any line, and the engine's limits."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from evaluator.checks import InputError
from evaluator.line import CLOCKS, Buffer, Line, Loop, Station
from evaluator.simulation import Simulator
from evaluator.simulation.parts import PartsEngine, plant
from evaluator.simulation.parts.engine import MAX_STEPS_PER_PART, MAX_UNDER_WAY
from studies.parts.lines import MANUAL, any_line, exponential

PARTS = Simulator(flow="parts", precision=5e-3)
ONE = Station(speed=1, cycle_cv=0.3)


def _block(line, clock="proportional"):
    generators = [np.random.default_rng(i) for i in range(len(line.stations))]
    return PartsEngine(line, clock, slopes=False).block(generators)


def _totals(line, clock, batches, duration=512):
    """The output and the work in process of each lane."""
    found = _block(line, clock).run(batches, duration / batches)
    return np.array([found.output.sum(0), found.figures[:, 1].sum(0)])


@pytest.mark.parametrize("clock", ["proportional", "time"])
def test_the_same_draws_give_the_same_history_however_time_is_cut(clock):
    """Short batches force the steps into the order of time, which shows any taken out of turn."""
    for seed in range(150):
        line = any_line(np.random.default_rng(seed))
        assert _totals(line, clock, 1) == pytest.approx(_totals(line, clock, 512), rel=1e-9, abs=1e-6), seed


def test_a_long_buffer_loses_nothing_by_keeping_only_its_latest_times(monkeypatch):
    machine = Station(speed=1, cycle_cv=0.5, mtbf=300, mttr=100)
    conveyor = Buffer(source=1, target=2, size=250, transit_time=20)
    line = Line([machine, machine, replace(machine, servers=2, speed=0.5)], [200, conveyor])
    whole = _totals(line, "proportional", 1, 20_000)
    monkeypatch.setattr(plant, "PARTS_PER_WINDOW", 16)
    assert plant.longest_window(line) == 16
    assert _totals(line, "proportional", 1, 20_000) == pytest.approx(whole, rel=1e-9)


@pytest.mark.parametrize("seed", range(15))
def test_the_figures_of_any_line_are_consistent(seed):
    line = any_line(np.random.default_rng([1, seed]))
    found = replace(PARTS, clock=CLOCKS[seed % 3], precision=0.02).evaluate(line)
    shares = np.array([found.working, found.starved, found.blocked, found.down])
    assert 0 < found.throughput <= line.ceiling
    assert shares.sum(0) == pytest.approx(1)
    assert shares.min() >= 0
    assert all(0 <= content <= size for content, size in zip(found.mean_content, line.sizes, strict=True))
    for loop, returning in zip(line.loops, found.returning, strict=True):
        assert returning + sum(found.mean_content[i] for i in line.path(loop)[:-1]) <= loop.pallets


def test_the_answer_does_not_depend_on_the_threads():
    assert PARTS.evaluate(MANUAL, threads=3) == PARTS.evaluate(MANUAL)


def test_memory_does_not_grow_with_the_run():
    block, peaks = _block(MANUAL), []
    for batches in (2, 200):
        tracemalloc.start()
        block.run(batches, 500, merged=True)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


def test_a_billion_places_take_no_longer_than_a_few():
    found = PARTS.evaluate(Line([exponential(1), exponential(2)], [1e9]))
    assert found.converged
    assert (found.throughput, found.wip) == pytest.approx((1, 0.5), rel=0.02)


def test_fractions_of_places_are_left_out_and_it_says_so():
    line = MANUAL.with_sizes([2.9, 3, 2, 1.5, 2])
    assert PARTS.evaluate(line) == PARTS.evaluate(MANUAL)
    assert "whole places" in PARTS.simplification(line)
    assert PARTS.simplification(MANUAL) is None


def test_slopes_are_left_out_where_the_neighbours_would_fill_the_memory():
    machine = Station(speed=1, mtbf=100, mttr=1)
    line = Line([replace(machine, speed=0.1), *[machine] * 9], [5000] * 9)
    assert replace(PARTS, slopes=True, precision=0.1).evaluate(line).throughput_slopes == ()


def _conveying(parts):
    fast = Station(speed=1000)
    return Line([fast, fast], [Buffer(source=0, target=1, size=1e6, transit_time=parts / 1000)])


def _stopping(times):
    return Line([Station(speed=1, mtbf=1 / times, mttr=1e-9)], [])


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        (Line([ONE, ONE], [1], [Loop(first=0, last=1, pallets=4, return_buffer=1)]), "none can move"),
        (
            Line([ONE, ONE], [1], [Loop(first=0, last=1, pallets=1, return_buffer=0, return_time=1)]),
            "one place",
        ),
        (Line([replace(ONE, scrap=0.1), ONE], [1], [Loop(first=0, last=1, pallets=1)]), "on each pallet"),
        (_conveying(MAX_UNDER_WAY + 1), "in transit"),
        (_stopping(MAX_STEPS_PER_PART + 1), "operations and stops"),
        (Line([replace(ONE, scrap=1 - 1e-9), ONE], [1]), "operations and stops"),
    ],
)
def test_a_line_that_cannot_be_followed_is_refused_with_the_reason(line, reason):
    assert reason in PARTS.refusal(line)
    with pytest.raises(InputError, match=reason):
        PARTS.evaluate(line)


def test_a_conveyor_at_the_limit_holds_all_its_parts():
    block = _block(_conveying(MAX_UNDER_WAY - 1))
    found = block.run(2, 500)
    assert found.output[1] == pytest.approx(500_000, abs=2)
    assert found.figures[1, 1] / 500 == pytest.approx(MAX_UNDER_WAY, abs=3)


def test_an_operation_at_the_limit_of_stops_ends():
    assert _totals(_stopping(MAX_STEPS_PER_PART - 2), "proportional", 1, 2.1)[0].min() >= 1
