"""Real stops, scrap and trees."""

from dataclasses import replace

import numpy as np
import pytest

from evaluator.decomposition import Fleuren, Refined
from evaluator.line import CLOCKS, Buffer, Line, Station, Stop
from evaluator.simulation import Simulator
from studies import random_plants
from studies.lines import appliance_line
from studies.methods import known_plants

JAM, BREAKDOWN = Stop(name="jam", mtbf=25, mttr=0.8), Stop(name="breakdown", mtbf=300, mttr=15)


def short_row(stops, seed):
    return random_plants.row(np.random.default_rng(seed), stops, (3, 4))


def joined(stations, targets, sizes):
    pairs = enumerate(zip(targets, sizes, strict=True))
    return Line(stations, [Buffer(source=i, target=target, size=size) for i, (target, size) in pairs])


@pytest.mark.parametrize(
    "kind", ["steady", "tailed", "jams", "mixed", "scrap", "assembly", "mixed+scrap+assembly"]
)
def test_it_matches_an_independent_simulator(kind):
    errors = []
    for line, throughput, wip, _ in known_plants([kind]):
        found = Refined().evaluate(line)
        assert found.converged
        assert Refined().reservation(line) is None
        assert found.wip == pytest.approx(wip, rel=0.06)
        errors.append(abs(found.throughput / throughput - 1))
    assert np.mean(errors) < 0.005


@pytest.mark.parametrize("clock", CLOCKS)
def test_two_stations_with_two_exponential_kinds_are_exact(clock):
    stations = (
        Station(servers=2, speed=5.5, stops=[JAM, BREAKDOWN]),
        Station(speed=10, stops=[JAM, BREAKDOWN]),
    )
    line = Line(stations, (40,))
    found, truth = Refined(clock=clock).evaluate(line), Simulator(clock=clock, precision=4e-4).evaluate(line)
    assert found.throughput == pytest.approx(truth.throughput, abs=2 * truth.throughput_ci95)
    assert found.wip == pytest.approx(truth.wip, rel=0.01)


def test_a_kind_of_stop_split_in_two_changes_nothing():
    line = appliance_line()
    halves = [
        Station(servers=s.servers, speed=s.speed, stops=[Stop(mtbf=2 * s.mtbf, mttr=s.mttr)] * 2)
        for s in line.stations
    ]
    whole, split = (Refined().evaluate(each) for each in (line, Line(halves, line.buffers)))
    assert split.throughput == pytest.approx(whole.throughput, rel=1e-6)


@pytest.mark.parametrize("stops", [random_plants.steady, random_plants.tailed, random_plants.harsh])
def test_without_buffers_single_machines_lose_the_sum_of_their_downtimes_whatever_the_spread(stops):
    rng = np.random.default_rng(0)
    line = Line([Station(speed=10, stops=stops(rng, 5, downtime)) for downtime in (0.05, 0.1, 0.08)], (0, 0))
    assert Refined().evaluate(line).throughput == pytest.approx(10 / 1.23, rel=1e-4)


def test_throughput_falls_as_repairs_spread():
    line = appliance_line()
    lines = (
        Line([replace(s, mttr_cv=cv) for s in line.stations], line.buffers) for cv in (0, 0.5, 1, 1.5, 3)
    )
    assert np.diff([Refined().evaluate(each).throughput for each in lines]).max() < 0


@pytest.mark.parametrize("oracle", [Refined, Fleuren])
def test_scrap_and_parts_per_assembly_equal_the_rescaled_line(oracle):
    def station(speed, scrap=0.0):
        return Station(speed=speed, mtbf=60, mttr=4, scrap=scrap)

    # For each good part the last station works 1 / 0.8 times, the second 4 / 0.8, and the first twice that.
    cases = Buffer(source=1, target=2, size=150, per_assembly=4)
    line = Line([station(110, scrap=0.5), station(52), station(12.5, scrap=0.2)], [100, cases])
    rescaled = Line([station(11), station(10.4), station(10)], [20, 30])
    found, plain = oracle(slopes=True).evaluate(line), oracle(slopes=True).evaluate(rescaled)
    assert found.throughput == pytest.approx(plain.throughput, rel=1e-8)
    assert found.working == pytest.approx(plain.working, rel=1e-8)
    assert found.mean_content == pytest.approx(np.multiply(plain.mean_content, 5), rel=1e-6)
    assert found.throughput_slopes == pytest.approx(np.divide(plain.throughput_slopes, 5), rel=1e-3)


@pytest.mark.parametrize("stops", [random_plants.exponential, random_plants.steady, random_plants.jams])
@pytest.mark.parametrize("seed", range(3))
def test_reversing_a_branch_keeps_the_throughput_and_swaps_parts_for_holes(stops, seed):
    """The row a, b, c with its last buffer turned round is b assembling from a and c."""
    row = random_plants.row(np.random.default_rng(seed), stops, (3, 3))
    a, b, c = row.stations
    oracle = Refined(clock=CLOCKS[seed])
    straight, turned = oracle.evaluate(row), oracle.evaluate(joined((a, c, b), (2, 2), row.sizes))
    assert turned.throughput == pytest.approx(straight.throughput, rel=3e-5)
    assert turned.mean_content[1] == pytest.approx(row.sizes[1] - straight.mean_content[1], rel=2e-3)
    assert turned.starving == pytest.approx((straight.starved[1], straight.blocked[1]), abs=1e-4)


@pytest.mark.parametrize("stops", [random_plants.exponential, random_plants.tailed])
def test_a_tree_reversed_to_end_at_another_of_its_leaves_keeps_its_throughput(stops):
    row = random_plants.row(np.random.default_rng(4), stops, (5, 5))
    a, b, c, d, e = row.stations
    ab, bd, cd, de = row.sizes
    towards_e = Refined().evaluate(joined((a, b, c, d, e), (1, 3, 3, 4), (ab, bd, cd, de)))
    towards_a = Refined().evaluate(joined((e, c, d, b, a), (2, 2, 3, 4), (de, cd, bd, ab)))
    assert towards_a.throughput == pytest.approx(towards_e.throughput, rel=1e-4)
    assert towards_a.mean_content[1] == pytest.approx(towards_e.mean_content[2], rel=5e-3)
    assert towards_a.mean_content[3] == pytest.approx(ab - towards_e.mean_content[0], rel=5e-3)


def test_every_figure_of_a_tree_matches_simulation():
    line = known_plants(["assembly"])[1].line
    found, truth = Refined().evaluate(line), Simulator(precision=1e-3).evaluate(line)
    for name in ("working", "starved", "blocked", "down", "starving"):
        assert getattr(found, name) == pytest.approx(getattr(truth, name), abs=0.008), name
    assert found.mean_content == pytest.approx(truth.mean_content, rel=0.06)


@pytest.mark.parametrize("kind", ["steady", "tailed", "assembly", "mixed+scrap+assembly"])
def test_slopes_match_finite_differences(kind):
    line = known_plants([kind])[0].line
    found, sizes = Refined(slopes=True).evaluate(line), np.array(line.sizes)
    differences = []
    for step in np.diag(0.1 * sizes):
        less, more = (Refined().evaluate(line.with_sizes(sizes + way * step)).throughput for way in (-1, 1))
        differences.append((more - less) / (2 * step.sum()))
    np.testing.assert_allclose(found.throughput_slopes, differences, rtol=0.15, atol=0.03 * max(differences))


@pytest.mark.parametrize("seed", range(6))
def test_throughput_climbs_with_the_buffers_to_the_ceiling(seed):
    line = short_row(random_plants.harsh, seed)
    lines = (line.with_sizes(np.multiply(line.sizes, k)) for k in (0, 0.1, 1, 10, 1e6))
    found = np.array([Refined().evaluate(each).throughput for each in lines]) / line.ceiling
    assert np.diff(found).min() > -1e-5
    assert found[-1] == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("kind", ["steady", "tailed", "mixed+scrap+assembly"])
def test_throughput_rises_smoothly_in_a_single_buffer(kind):
    line = known_plants([kind])[0].line
    lines = (line.with_sizes((line.sizes[0] * k, *line.sizes[1:])) for k in np.geomspace(0.5, 2, 8))
    found = np.array([Refined().evaluate(each).throughput for each in lines]) / line.ceiling
    assert np.diff(found).min() > 0
    assert abs(np.diff(found, 5)).max() < 3e-4  # a step of 5e-5 would show as this much


@pytest.mark.parametrize("seed", range(4))
def test_other_units_only_rescale_the_result(seed):
    line = short_row(random_plants.any_kind, seed)
    stations = [replace(s, speed=s.speed * 7 / 60, mtbf=s.mtbf * 60, mttr=s.mttr * 60) for s in line.stations]
    scaled = Refined().evaluate(Line(stations, np.multiply(line.sizes, 7)))
    assert scaled.throughput == pytest.approx(Refined().evaluate(line).throughput * 7 / 60, rel=1e-6)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("servers", [8, 200])
def test_stations_of_many_machines_take_real_stops(servers):
    many = Station(servers=servers, speed=10 / servers, stops=[JAM, replace(BREAKDOWN, mtbf=100)])
    line = Line((many, Station(speed=9.5, stops=[JAM, BREAKDOWN]), Station(speed=9.5, stops=[JAM])), (20, 20))
    truth = Simulator(precision=2e-3).evaluate(line)
    assert Refined().evaluate(line).throughput == pytest.approx(truth.throughput, rel=0.01)
