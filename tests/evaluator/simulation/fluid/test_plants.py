"""Real stops, scrap, trees and loops, against closed forms and against what must hold between two lines."""

from dataclasses import replace

import numpy as np
import pytest

from evaluator.checks import InputError
from evaluator.line import CLOCKS, Buffer, Line, Loop, Station, Stop
from evaluator.simulation import Simulator
from studies.plants import plant_lines
from studies.truths import rigid_throughput, twin_line, twin_throughput

QUICK = Simulator(precision=1e-3)
JAM = Stop(name="jam", mtbf=20, mttr=1, mttr_cv=0.7)
BREAKDOWN = Stop(name="breakdown", mtbf=200, mttr=10, mttr_cv=1.5, mttr_distribution="lognormal")
WEAR = Stop(name="wear", mtbf=80, mtbf_cv=0.4, mttr=4, mttr_cv=0)
A = Station(speed=1.0, stops=[JAM, WEAR])
B = Station(speed=0.55, servers=2, stops=[BREAKDOWN])
C = Station(speed=1.1, mtbf=50, mttr=6)
FLUID_PLANTS = plant_lines("fluid")


def assert_same_throughput(one, other):
    allowed = 1.5 * np.hypot(one.throughput_ci95, other.throughput_ci95)
    assert one.throughput == pytest.approx(other.throughput, abs=allowed)


@pytest.mark.parametrize("name", FLUID_PLANTS)
def test_a_plant_agrees_with_an_independent_simulator(name):
    plant = FLUID_PLANTS[name]
    run = Simulator(precision=2e-3).evaluate(plant.line)
    noise = np.hypot(plant.standard_error, run.throughput_ci95 / 2)
    assert run.converged
    assert run.throughput == pytest.approx(plant.throughput, abs=3.5 * noise)
    assert run.wip == pytest.approx(plant.wip, abs=1.5 * run.wip_ci95 + 0.01 * plant.wip)


@pytest.mark.parametrize("clock", CLOCKS)
def test_machines_without_buffers_match_the_closed_form_whatever_their_stops(clock):
    bursts = Stop(mtbf=60, mtbf_cv=2, mttr=3, mttr_cv=2)
    line = Line([Station(speed=2, stops=stops) for stops in ([JAM, WEAR], [BREAKDOWN], [bursts])], (0, 0))
    run = replace(QUICK, clock=clock).evaluate(line)
    assert run.throughput == pytest.approx(rigid_throughput(line, clock), abs=1.5 * run.throughput_ci95)


def test_one_exponential_stop_split_into_two_kinds_matches_the_closed_form():
    halves = Station(speed=1, stops=[Stop(mtbf=300, mttr=10), Stop(mtbf=150, mttr=10)])
    run = QUICK.evaluate(Line((halves, halves), (20,)))
    assert run.throughput == pytest.approx(twin_throughput(100, 10, 20), abs=1.5 * run.throughput_ci95)


def test_a_buffer_that_outlasts_a_fixed_repair_hides_it_wholly():
    quick = Station(speed=2, mtbf=30, mtbf_cv=0, mttr=10, mttr_cv=0)
    hidden, short = (QUICK.evaluate(Line((quick, Station(speed=1)), (size,))) for size in (10, 6))
    assert hidden.throughput == pytest.approx(1)
    assert short.throughput == pytest.approx(36 / 40, abs=1.5 * short.throughput_ci95)


def test_a_tree_reversed_makes_the_same_and_holds_the_holes():
    # Turning a feeder's buffer round swaps its parts for its free places. Two feeders then form a row.
    tree = QUICK.evaluate(Line((A, B, C), (Buffer(source=0, target=2, size=8), 15)))
    row = QUICK.evaluate(Line((A, C, B), (8, 15)))
    assert_same_throughput(tree, row)
    assert tree.mean_content == pytest.approx((row.mean_content[0], 15 - row.mean_content[1]), abs=0.2)
    assert tree.starving == pytest.approx((row.starved[1], row.blocked[1]), abs=0.004)


def test_a_loop_with_ample_pallets_and_room_is_the_open_line():
    looped = QUICK.evaluate(Line((A, B, C), (8, 15), [Loop(first=0, last=2, pallets=100)]))
    open_line = QUICK.evaluate(Line((A, B, C), (8, 15)))
    assert_same_throughput(looped, open_line)
    assert looped.mean_content == pytest.approx(open_line.mean_content, abs=0.2)
    assert looped.wip + looped.returning[0] == pytest.approx(100, abs=0.01)


@pytest.mark.parametrize(("pallets", "usable"), [(4, 4), (15, 10), (26, 4)])
def test_two_machines_in_a_loop_have_the_buffer_that_the_pallets_leave_free(pallets, usable):
    loop = Loop(first=0, last=1, pallets=pallets, return_buffer=20)
    run = QUICK.evaluate(Line(twin_line(100, 10, 0).stations, (10,), [loop]))
    assert run.throughput == pytest.approx(twin_throughput(100, 10, usable), abs=1.5 * run.throughput_ci95)


def test_more_pallets_than_places_are_refused():
    line = Line((A, C), (5,), [Loop(first=0, last=1, pallets=11, return_buffer=5)])
    with pytest.raises(InputError, match="11 pallets do not fit into the 10 places"):
        QUICK.evaluate(line)


def test_scrap_and_parts_per_assembly_are_a_change_of_units():
    stations = replace(A, speed=1 * 4 / 0.8 / 0.9, scrap=0.1), replace(C, speed=1.1 / 0.8, scrap=0.2)
    scrapping = QUICK.evaluate(Line(stations, (Buffer(source=0, target=1, size=8 * 5, per_assembly=4),)))
    rescaled = QUICK.evaluate(Line((A, C), (8,)))
    assert_same_throughput(scrapping, rescaled)
    assert scrapping.wip == pytest.approx(5 * rescaled.wip, rel=0.02)


def test_a_short_conveyor_passes_its_places_once_in_each_crossing():
    line = Line((Station(speed=10),) * 2, (Buffer(source=0, target=1, size=12, transit_time=3),))
    run = QUICK.evaluate(line)
    assert (run.throughput, run.wip) == pytest.approx((4, 12))


def with_more(line, row, change):
    """Places in a buffer, or in the row after the last buffer, pallets."""
    if row < len(line.buffers):
        return line.with_sizes([size + change * (i == row) for i, size in enumerate(line.sizes)])
    return replace(line, loops=[replace(line.loops[0], pallets=line.loops[0].pallets + change)])


@pytest.mark.parametrize(
    "line",
    [
        Line(
            (replace(A, speed=2.2, scrap=0.1), B, C), (Buffer(source=0, target=2, size=16, per_assembly=2), 8)
        ),
        Line((A, B, C), (8, 9), [Loop(first=0, last=2, pallets=12, return_buffer=20)]),
        Line((A, B, C), (8, 9), [Loop(first=0, last=2, pallets=20, return_buffer=6)]),
    ],
    ids=["tree", "few pallets", "too many pallets"],
)
def test_slopes_match_finite_differences_where_the_clock_has_no_say(line):
    simulator = Simulator(precision=5e-4, clock="time")
    run = replace(simulator, slopes=True).evaluate(line)
    slopes = run.throughput_slopes + run.pallet_slopes
    for row, slope in enumerate(slopes):
        less, more = (simulator.evaluate(with_more(line, row, change)) for change in (-0.9, 0.9))
        difference = (more.throughput - less.throughput) / 1.8
        assert slope == pytest.approx(difference, abs=0.07 * max(np.abs(slopes)))
        if row < len(line.buffers):
            assert run.wip_slopes[row] == pytest.approx((more.wip - less.wip) / 1.8, abs=0.06)


def wild_line(rng):
    """At and near the limits of what a line may hold."""

    def stop():
        mttr = 10 ** rng.uniform(-2, 3)
        spreads = {name: rng.choice((0, 0.01, 0.5, 1, 1, 4, 20)) for name in ("mtbf_cv", "mttr_cv")}
        law = rng.choice(("gamma", "lognormal"))
        return Stop(mtbf=mttr * 10 ** rng.uniform(0, 3), mttr=mttr, mttr_distribution=law, **spreads)

    n, branches = rng.choice((1, 2, 3, 6, 33, 70)), rng.choice((0, 0.3))
    stations = [
        Station(
            speed=10 ** rng.uniform(-1, 2),
            servers=rng.choice((1, 1, 2, 30)),
            stops=[stop() for _ in range(rng.choice((0, 1, 1, 3)))],
        )
        for _ in range(n)
    ]
    targets = [rng.integers(i + 1, n) if rng.random() < branches else i + 1 for i in range(n - 1)]
    sizes = rng.choice((0, 1e-3, 5, 3000, 3000, 1e9), n)
    buffers = [Buffer(source=i, target=int(target), size=sizes[i]) for i, target in enumerate(targets)]
    loops = [Loop(first=0, last=int(targets[0]), pallets=7)] if n > 1 and rng.random() < branches else []
    return Line(stations, buffers, loops)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(30))
def test_the_figures_of_a_wild_line_are_finite_and_in_range(seed):
    line = wild_line(np.random.default_rng(seed))
    run = Simulator(precision=0.02, max_events=10**5, slopes=True, clock=CLOCKS[seed % 3]).evaluate(line)
    shares = np.array([run.working, run.starved, run.blocked, run.down])
    assert 0 < run.throughput <= line.ceiling
    assert np.isfinite([run.throughput_ci95, run.wip_ci95, *run.throughput_slopes, *run.wip_slopes]).all()
    assert shares.min() >= -1e-12
    np.testing.assert_allclose(shares.sum(0), 1)
    assert all(0 <= content <= size for content, size in zip(run.mean_content, line.sizes, strict=True))
    assert run.effort < 2 * 10**6
