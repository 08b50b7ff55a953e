from dataclasses import replace

import numpy as np
import pytest

from evaluator.decomposition import Refined, is_practical
from evaluator.decomposition.reading import read_performance
from evaluator.decomposition.refined import speed_class_model
from evaluator.decomposition.sweep import settling
from evaluator.decomposition.sweep.network import Network
from evaluator.line import CLOCKS, Line, Station
from evaluator.simulation import Simulator
from studies.lines import appliance_line, line_of, table2_cases, uneven_line
from studies.methods import known_rows

CASES = table2_cases()


def drawn(seed):
    """A short line of either kind, and a clock."""
    rng = np.random.default_rng(seed)
    line = uneven_line(rng, int(rng.integers(3, 7))) if seed % 2 else CASES[rng.integers(5760)].line
    return line, Refined(clock=CLOCKS[seed % 3])


@pytest.mark.parametrize(("kind", "mean"), [("table2", 0.002), ("uneven", 0.0025)])
def test_it_matches_an_independent_simulator(kind, mean):
    errors = []
    for line, true_throughput, true_wip, _ in known_rows(kind):
        found = Refined().evaluate(line)
        assert found.converged
        errors.append((found.throughput / true_throughput - 1, found.wip / true_wip - 1))
    throughput, content = np.abs(errors).T
    assert throughput.mean() < mean
    assert throughput.max() < 0.015
    assert content.mean() < 0.01


@pytest.mark.parametrize(
    ("kind", "first", "released"),
    [
        ("table2", 0, [9.61556, 9.47775, 9.64217, 6.95046]),
        ("uneven", 2, [16.7379, 18.03152, 17.97654, 17.46742]),
    ],
)
def test_the_answers_of_release_0_1_still_hold_so_its_caches_do(kind, first, released):
    found = [Refined().evaluate(known.line).throughput for known in known_rows(kind)[first::4][:4]]
    assert found == pytest.approx(released, rel=3e-5)


@pytest.mark.parametrize("clock", CLOCKS)
def test_every_figure_of_the_appliance_line_matches_simulation(clock):
    line = appliance_line()
    found, truth = Refined(clock=clock).evaluate(line), Simulator(clock=clock, precision=5e-4).evaluate(line)
    assert found.throughput == pytest.approx(truth.throughput, rel=0.002)
    assert found.mean_content == pytest.approx(truth.mean_content, rel=0.04)
    for name, within in {
        "starved": 0.003,
        "blocked": 0.003,
        "down": 0.003,
        "empty": 0.015,
        "full": 0.015,
    }.items():
        assert getattr(found, name) == pytest.approx(getattr(truth, name), abs=within), name


@pytest.mark.parametrize("seed", range(12))
def test_the_subsystems_agree(seed):
    line, oracle = drawn(seed)
    network = Network(speed_class_model(line), oracle.clock)
    assert settling.settle(network)
    assert np.ptp(network.throughputs) < 3e-4


@pytest.mark.parametrize("seed", range(12))
def test_reversing_a_line_keeps_its_throughput_and_swaps_parts_for_holes(seed):
    line, oracle = drawn(seed)
    forward, backward = oracle.evaluate(line), oracle.evaluate(Line(line.stations[::-1], line.sizes[::-1]))
    assert backward.throughput == pytest.approx(forward.throughput, rel=1e-5)
    assert backward.wip == pytest.approx(sum(line.sizes) - forward.wip, rel=1e-3)
    assert backward.starved[::-1] == pytest.approx(forward.blocked, abs=1e-4)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(("time", "quantity"), [(3600, 1), (1e-5, 7e4)])
def test_other_units_only_rescale_the_result(seed, time, quantity):
    line, oracle = drawn(seed)
    stations = (
        replace(s, speed=s.speed * quantity / time, mtbf=s.mtbf * time, mttr=s.mttr * time)
        for s in line.stations
    )
    given = oracle.evaluate(line)
    scaled = oracle.evaluate(Line(tuple(stations), tuple(size * quantity for size in line.sizes)))
    assert scaled.throughput == pytest.approx(given.throughput * quantity / time, rel=1e-7)
    assert scaled.wip == pytest.approx(given.wip * quantity, rel=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_throughput_climbs_from_the_zero_buffer_value_to_the_ceiling(seed):
    line, oracle = drawn(seed)
    scaled = (replace(line, buffers=tuple(size * k for size in line.sizes)) for k in (0, 0.1, 1, 10, 1e6))
    found = [oracle.evaluate(each).throughput for each in scaled]
    assert np.diff(found).min() > -1e-6 * line.ceiling
    assert found[0] < found[2] <= line.ceiling
    assert found[-1] == pytest.approx(line.ceiling, rel=1e-4)


@pytest.mark.parametrize("seed", range(6))
def test_throughput_rises_smoothly_in_a_single_buffer(seed):
    line, oracle = drawn(seed)
    i = seed % len(line.sizes)
    sizes = line.sizes[i] * np.geomspace(0.3, 3, 12)
    lines = (replace(line, buffers=(*line.sizes[:i], size, *line.sizes[i + 1 :])) for size in sizes)
    found = np.array([oracle.evaluate(each).throughput for each in lines]) / line.ceiling
    assert np.diff(found).min() > -2e-6
    assert abs(np.diff(found, 5)).max() < 1e-4  # a step of 1e-5 would show as this much


def station(servers, capacity, mtbf=None, mttr=None):
    return Station(servers=servers, speed=capacity / servers, mtbf=mtbf, mttr=mttr)


AWKWARD = {
    "equal speeds and no buffers": (
        (station(1, 10, 8, 4), station(1, 29, 8, 4), station(1, 10), station(1, 27, 8, 4)),
        (0, 0, 20),
    ),
    "a station that is always held": ((station(1, 10, 10, 1), station(3, 10), station(1, 10)), (67, 8)),
    "a class that is only passed through": (
        (
            station(1, 29, 40, 4),
            station(3, 10, 8, 4),
            station(1, 12, 8, 4),
            station(5, 13.7),
            station(1, 10, 10, 1),
        ),
        (1.3, 0, 0, 67),
    ),
    "a small buffer beside a huge one": (
        (station(3, 19, 570, 1), station(1, 12, 140, 580), station(2, 10, 6, 1)),
        (0, 1e9),
    ),
    "sweeps that overshoot": (
        (station(2, 12, 8, 4), station(1, 12, 8, 4), station(1, 10), station(1, 10, 2, 1)),
        (0, 0.8, 1e9),
    ),
}


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize(("stations", "buffers"), AWKWARD.values(), ids=AWKWARD)
def test_awkward_lines_converge_to_the_simulated_throughput(stations, buffers, clock):
    found = Refined(clock=clock).evaluate(Line(stations, buffers))
    quick_to_fill = Line(stations, tuple(min(size, 3000) for size in buffers))
    assert found.converged
    truth = Simulator(clock=clock, precision=3e-3).evaluate(quick_to_fill)
    assert found.throughput == pytest.approx(truth.throughput, rel=0.02)


def test_a_balanced_line_loses_nothing_by_ever_larger_buffers():
    stations = (station(5, 10, 20, 0.5), station(3, 10, 20, 0.25)) * 3
    lines = [Line(stations, (size,) * 5) for size in (25, 75, 250, 750, 2500)]
    found = np.array([Refined().evaluate(line).throughput / line.ceiling for line in lines])
    assert np.diff(found).min() > -1e-5
    assert found[-1] > 0.9999


@pytest.mark.parametrize(
    "buffers", [(118, 0, 383, 83, 0, 0, 230, 0, 356, 0, 0), (0, 0, 61, 65, 0, 0, 214, 0, 111, 4, 0)]
)
def test_sweeps_that_would_circle_among_zero_buffers_converge(buffers):
    line = line_of(
        servers=(4, 1, 1, 1, 2, 4, 2, 1, 1, 2, 4, 3),
        speed=(6.3, 30.15, 27.54, 26.4, 12.88, 6.66, 12.86, 24.95, 27.75, 12.14, 6.28, 8.33),
        mtbf=(29.1, 14.1, 28.8, 90, 203.4, 77.9, 33.8, 282.4, 50.9, 139.2, 101.7, 32.3),
        mttr=(5.8, 3.3, 5.1, 8, 22.3, 16.3, 4.7, 24.4, 7.2, 13.1, 2.7, 2.7),
        buffers=buffers,
    )
    found = Refined().evaluate(line)
    assert found.converged
    assert found.throughput == pytest.approx(Simulator(precision=2e-3).evaluate(line).throughput, rel=0.01)


def test_a_long_line_converges():
    assert (
        Refined().evaluate(Line((station(1, 10, 45, 5), station(1, 11, 30, 2)) * 60, (50,) * 119)).converged
    )


@pytest.mark.parametrize("servers", [20, 50])
def test_stations_of_many_machines_match_simulation(servers):
    line = Line(
        (station(servers, 10, 45, 5), station(servers - 3, 10, 30, 4), station(1, 10.5, 60, 5)), (5, 20)
    )
    truth = Simulator(precision=5e-4).evaluate(line)
    assert Refined().evaluate(line).throughput == pytest.approx(truth.throughput, rel=0.003)


def test_a_line_that_has_not_settled_says_so(monkeypatch):
    monkeypatch.setattr(settling, "_MOST_SWEEPS", 2)
    assert not Refined().evaluate(Line((station(1, 10, 45, 5),) * 30, (50,) * 29)).converged


def test_subsystems_that_disagree_are_not_called_converged():
    line = appliance_line()
    network = Network(speed_class_model(line), "operating")
    for i in range(len(network)):
        network.refresh(i)
    assert not read_performance(line, network, settled=True).converged


def test_only_lines_of_many_machines_are_left_to_the_simulator():
    assert is_practical(appliance_line())
    assert is_practical(uneven_line(np.random.default_rng(0), 200))
    assert is_practical(Line((station(1, 10, 45, 5), station(12, 10, 45, 5), station(1, 10, 45, 5)), (9, 9)))
    assert is_practical(Line((station(200, 10, 45, 5),), ()))
    assert not is_practical(Line((station(50, 10, 5, 5),) * 2, (9,)))
    assert not is_practical(Line((station(50, 10, 5, 5), station(47, 10, 5, 5)) * 3, (9,) * 5))
