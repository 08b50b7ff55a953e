"""What every oracle must do. A new oracle joins by adding its name to evaluator.oracle.METHODS."""

import dataclasses
import json
import pickle

import numpy as np
import pytest

from evaluator.checks import InputError
from evaluator.line import CLOCKS, Line, Station
from evaluator.methods import make_oracle
from evaluator.oracle import METHODS
from studies.lines import appliance_line, uneven_line
from studies.truths import twin_line, twin_throughput

FRAIL = Station(servers=2, speed=3, mtbf=40, mttr=10)
AWKWARD = {
    "one station": Line((FRAIL,), ()),
    "no buffers": Line(appliance_line().stations, (0,) * 5),
    "nothing fails": Line(
        (Station(speed=3), Station(speed=2), Station(speed=2), Station(speed=5)), (4, 6, 8)
    ),
    "one never fails": Line((FRAIL, Station(speed=5.5), FRAIL), (10, 0)),
    "huge buffers": Line(appliance_line().stations, (1e7,) * 5),
    "uneven": uneven_line(np.random.default_rng(1), 5),
}


@pytest.fixture(params=METHODS)
def method(request):
    return request.param


def evaluate(method, line, **settings):
    return make_oracle(method, precision=1e-3, **settings).evaluate(line)


def tolerance(performance):
    return 2 * (performance.throughput_ci95 or 0) + 1e-7 * performance.throughput


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("line", AWKWARD.values(), ids=AWKWARD)
def test_the_figures_hang_together(method, clock, line):
    p = evaluate(method, line, clock=clock)
    shares = np.array([p.working, p.starved, p.blocked, p.down])
    assert p.converged
    assert 0 < p.throughput <= line.ceiling * (1 + 1e-12)
    assert shares.shape == (4, len(line.stations))
    assert shares.min() >= 0
    np.testing.assert_allclose(shares.sum(0), 1, atol=1e-9)
    np.testing.assert_allclose(shares[0] * [s.capacity for s in line.stations], p.throughput)
    assert p.starved[0] == pytest.approx(0, abs=1e-9)
    assert p.blocked[-1] == pytest.approx(0, abs=1e-9)
    for size, content, empty, full in zip(line.sizes, p.mean_content, p.empty, p.full, strict=True):
        assert 0 <= content <= size
        assert min(empty, full) >= 0
        assert empty + full <= 1 + 1e-3
    assert (p.throughput_ci95 is None) == (method != "simulate")
    assert json.loads(json.dumps(dataclasses.asdict(p), allow_nan=False))["effort"] == p.effort


def test_one_station_makes_its_standalone_rate(method):
    p = evaluate(method, AWKWARD["one station"])
    assert p.throughput == pytest.approx(4.8, abs=tolerance(p))
    assert p.down[0] == pytest.approx(0.2, abs=1e-3)
    assert (p.wip, p.lead_time, p.bottleneck) == (0, 0, 0)


def test_a_line_that_never_fails_runs_at_its_slowest_station(method):
    p = evaluate(method, AWKWARD["nothing fails"])
    assert p.throughput == pytest.approx(2)
    assert (p.mean_content[0], p.mean_content[2]) == pytest.approx((4, 0))
    assert (p.blocked[0], p.starved[3], p.bottleneck) == pytest.approx((1 / 3, 0.6, 1))


@pytest.mark.parametrize("size", [0, 3, 200])
def test_two_identical_machines_match_the_closed_form(method, size):
    p = evaluate(method, twin_line(100, 10, size))
    assert p.throughput == pytest.approx(twin_throughput(100, 10, size), abs=tolerance(p))
    assert p.wip == pytest.approx(size / 2, abs=2 * (p.wip_ci95 or 1e-6))
    assert p.down[0] == pytest.approx(p.throughput / 10, rel=0.01)


@pytest.mark.parametrize(("clock", "expected"), [("operating", 1 / 1.45), ("time", 1 / 1.1 / 1.25 / 1.1)])
def test_rigidly_coupled_machines_match_the_textbook(method, clock, expected):
    stations = tuple(Station(speed=1, mtbf=mtbf, mttr=mttr) for mtbf, mttr in ((100, 10), (20, 5), (50, 5)))
    assert evaluate(method, Line(stations, (0, 0)), clock=clock).throughput == pytest.approx(
        expected, rel=0.012
    )


def test_the_appliance_line_is_held_back_by_its_third_station(method):
    p = evaluate(method, appliance_line())
    assert p.bottleneck == 2
    assert p.throughput == pytest.approx(21.94, rel=0.007)  # the paper's simulation
    assert p.lead_time == pytest.approx(p.wip / p.throughput)


def test_slopes_come_only_when_asked_and_leave_the_answer(method):
    plain, sloped = (evaluate(method, appliance_line(), slopes=on) for on in (False, True))
    assert plain.throughput_slopes == plain.wip_slopes == ()
    assert len(sloped.throughput_slopes) == len(sloped.wip_slopes) == 5
    assert min(sloped.throughput_slopes) > 0
    assert sloped.throughput == pytest.approx(plain.throughput, abs=tolerance(plain) + 1e-4)


def test_the_same_line_gives_the_same_answer_on_any_worker(method):
    oracle, line = make_oracle(method, precision=1e-3), AWKWARD["uneven"]
    first = oracle.evaluate(line)
    oracle.evaluate(appliance_line())
    assert pickle.loads(pickle.dumps(oracle)).evaluate(line, threads=2) == first


@pytest.mark.parametrize(
    "settings",
    [{"clock": "wall"}, {"precision": 0}, {"precision": 1e-9}, {"precision": float("nan")}, {"seed": -1}],
)
def test_bad_settings_are_refused_by_name(method, settings):
    with pytest.raises(InputError, match=next(iter(settings))):
        make_oracle(method, **settings)
