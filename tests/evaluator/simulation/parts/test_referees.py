"""Single parts against answers that come from elsewhere."""

import math
from dataclasses import replace

import numpy as np
import pytest

from evaluator.line import Buffer, Line, Loop, Station
from evaluator.simulation import Simulator
from studies.parts.chain import Chain
from studies.parts.lines import MANUAL, SMALL, exponential
from studies.parts.peers import in_ciw, throughput
from studies.plants import plant_lines

PARTS = Simulator(flow="parts", precision=1e-3)
PLANTS = plant_lines("parts")


def _row(speeds, sizes, *loops):
    return Line([exponential(speed) for speed in speeds], sizes, loops)


@pytest.mark.parametrize("name", SMALL)
def test_every_figure_agrees_with_the_markov_chain(name):
    line, clock = SMALL[name]
    exact, found = Chain(line, clock).solve(), replace(PARTS, clock=clock).evaluate(line)
    assert found.converged
    assert found.throughput == pytest.approx(exact["throughput"], abs=2 * found.throughput_ci95)
    for figure in ("working", "starved", "blocked", "down", "mean_content", "returning"):
        assert getattr(found, figure) == pytest.approx(exact[figure], abs=0.004), figure
    for i in np.flatnonzero(line.sizes):
        assert (found.empty[i], found.full[i]) == pytest.approx(
            (exact["empty"][i], exact["full"][i]), abs=0.01
        )


# The open lines are classic test problems of buffer allocation, and the loops are examples of Akyildiz.
@pytest.mark.parametrize(
    ("line", "exact"),
    [
        (_row([6, 7, 7], [11, 7]), 5.77612175),
        (_row([15, 15, 15], [21, 22]), 14.14985916),
        (_row([2 / 3, 0.5, 1], [4, 4], Loop(first=0, last=2, pallets=10, return_buffer=3)), 0.468531),
        (_row([1, 2, 3], [9, 13], Loop(first=0, last=2, pallets=27, return_buffer=11)), 0.999689),
    ],
)
def test_the_simulator_and_the_chain_agree_with_published_exact_lines(line, exact):
    found = replace(PARTS, precision=3e-4).evaluate(line)
    assert found.throughput == pytest.approx(exact, abs=2 * found.throughput_ci95)
    assert Chain(line).solve()["throughput"] == pytest.approx(exact, abs=1e-6)


@pytest.mark.parametrize("name", PLANTS)
def test_a_plant_agrees_with_an_independent_simulator(name):
    known = PLANTS[name]
    found = replace(PARTS, precision=2e-3).evaluate(known.line)
    error = math.hypot(known.standard_error, found.throughput_ci95 / 2)
    assert found.throughput == pytest.approx(known.throughput, abs=4 * error)
    assert found.wip == pytest.approx(known.wip, rel=0.015, abs=2 * found.wip_ci95)


def test_a_manual_line_with_a_short_conveyor_agrees_with_ciw():
    conveyor = Buffer(source=2, target=3, size=2, transit_time=1.2, time_per_place=0.3)
    line = Line(MANUAL.stations, [2, 3, conveyor, 1, 2])
    mean, error = throughput(in_ciw(line, 8000, seed=1), 8000)
    assert PARTS.evaluate(line).throughput == pytest.approx(mean, abs=3.5 * error)
    assert PARTS.evaluate(MANUAL).throughput > mean + 10 * error


@pytest.mark.parametrize(("places", "rate"), [(3, 3 / 7), (10, 10 / 14), (100, 100 / 104)])
def test_a_conveyor_passes_its_places_once_in_each_crossing(places, rate):
    conveyor = Buffer(source=0, target=1, size=places, transit_time=4, time_per_place=1)
    found = PARTS.evaluate(Line([Station(speed=2), Station(speed=3)], [conveyor]))
    assert found.throughput == pytest.approx(rate, abs=1.5 * found.throughput_ci95 + 1e-9)
    assert found.wip == pytest.approx(places)


def test_few_pallets_go_round_once_in_each_lap():
    loop = Loop(first=0, last=1, pallets=3, return_time=8.5)
    found = PARTS.evaluate(Line([Station(speed=1), Station(speed=2)], [2], [loop]))
    assert (found.throughput, *found.returning) == pytest.approx((3 / 10, 3 * 0.85), rel=2e-3)


def test_the_slopes_are_the_exact_gains_of_one_more_place_or_pallet():
    line = _row([1, 0.9, 1.1], [1, 2], Loop(first=0, last=2, pallets=4))
    neighbours = [line.with_sizes([2, 2]), line.with_sizes([1, 3])]
    neighbours.append(replace(line, loops=[replace(line.loops[0], pallets=5)]))
    own, *others = (Chain(each).solve() for each in (line, *neighbours))
    found = replace(PARTS, slopes=True).evaluate(line)
    gains = [other["throughput"] - own["throughput"] for other in others]
    more_stock = [sum(other["mean_content"]) - sum(own["mean_content"]) for other in others[:2]]
    assert (*found.throughput_slopes, *found.pallet_slopes) == pytest.approx(gains, abs=0.001)
    assert found.wip_slopes == pytest.approx(more_stock, abs=0.01)


def test_the_good_parts_of_exponential_work_in_a_period_are_poisson():
    station = exponential(1, servers=3, scrap=0.25)
    outputs = replace(PARTS, period=40).evaluate(Line([station], [])).period_outputs
    assert (np.mean(outputs), np.var(outputs)) == pytest.approx((90, 90), rel=0.03)


@pytest.mark.parametrize("name", ["Parallel machines that fail", "Assembly"])
def test_the_interval_covers_the_exact_answer(name):
    line, _ = SMALL[name]
    exact = Chain(line).solve()["throughput"]
    runs = [replace(PARTS, precision=5e-3, seed=seed).evaluate(line) for seed in range(100)]
    assert sum(abs(run.throughput - exact) <= run.throughput_ci95 for run in runs) >= 93
