import numpy as np
import pytest

from evaluator.checks import InputError
from evaluator.line import Line, Station
from evaluator.simulation import Simulator

LONE = Line((Station(speed=2, mtbf=90, mttr=10),), ())


def exact_spread(period):
    """Of a machine that is up or down as a Markov chain, from its autocovariance."""
    forgetting = 1 / 90 + 1 / 10
    return 2 * np.sqrt(2 * 0.9 * 0.1 * (period / forgetting + np.expm1(-forgetting * period) / forgetting**2))


@pytest.mark.parametrize("period", [0.5, 60, 480, 1e4])
def test_the_spread_of_one_machine_matches_the_closed_form(period):
    outputs = np.array(Simulator(precision=1e-3, period=period).evaluate(LONE).period_outputs)
    assert outputs.mean() == pytest.approx(1.8 * period, rel=2e-3)
    assert outputs.std() == pytest.approx(exact_spread(period), rel=0.03)
    assert np.all(np.diff(outputs) >= 0)
    assert 0 <= outputs[0] < outputs[-1] <= 2 * period * (1 + 1e-9)


def test_a_period_too_long_to_simulate_whole_is_put_together_from_pieces():
    outputs = np.array(Simulator(precision=1e-3, period=2e6).evaluate(LONE).period_outputs)
    assert outputs.std() == pytest.approx(exact_spread(2e6), rel=0.04)


def test_a_period_leaves_the_long_run_figures_as_they_are():
    plain, with_period = (Simulator(precision=1e-3, period=period).evaluate(LONE) for period in (None, 480))
    assert (plain.throughput, plain.period_outputs) == (with_period.throughput, ())


def test_a_line_that_never_stops_makes_the_same_in_every_period():
    run = Simulator(period=480).evaluate(Line((Station(speed=3), Station(speed=2)), (5,)))
    assert run.period_outputs == pytest.approx((960,) * len(run.period_outputs))


def test_a_period_that_no_run_could_cover_is_refused():
    with pytest.raises(InputError, match="too long to simulate"):
        Simulator(period=1e12).evaluate(LONE)
