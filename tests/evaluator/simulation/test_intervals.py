"""Intervals on lines that could mislead a run: long tails, rare stops, and stops like clockwork."""

from dataclasses import replace

import numpy as np
import pytest

from evaluator.line import Line, Station, Stop
from evaluator.simulation import Simulator
from studies.coverage import CASES, FIXED, UNLIKE, machines


@pytest.mark.parametrize(
    "name",
    [
        "Lognormal repairs of cv 3, no buffers, time clock",
        "A rare stop 500 times the usual, no buffers",
        "Two feeders, jams and lognormal repairs",
    ],
)
def test_intervals_cover_the_truth(name):
    line, simulator, truth_of = CASES[name]
    truth = truth_of(line, simulator)
    runs = [replace(simulator, seed=seed).evaluate(line) for seed in range(60)]
    assert all(run.converged for run in runs)
    assert np.mean([abs(run.throughput - truth) <= run.throughput_ci95 for run in runs]) >= 0.93


def test_a_tail_too_heavy_for_the_precision_is_not_converged():
    tailed = Stop(mtbf=100, mttr=10, mttr_cv=20, mttr_distribution="lognormal")
    run = Simulator(max_events=10**7).evaluate(Line(machines(tailed), (0, 0)))
    assert not run.converged
    assert run.throughput == pytest.approx(1 / 1.3, abs=run.throughput_ci95)


def test_fixed_stops_that_keep_their_phases_are_averaged_over_all_of_them():
    run = Simulator(precision=3e-3, clock="time").evaluate(Line(machines(FIXED), (0, 0)))
    assert run.throughput == pytest.approx(1.1**-3, abs=1.5 * run.throughput_ci95)


@pytest.mark.parametrize("precision", [1e-2, 5e-4])
def test_fixed_stops_that_creep_into_step_stay_there(precision):
    # After some hundreds of cycles all three stop together, so the line loses one stop's time in each.
    run = Simulator(precision=precision).evaluate(Line(machines(FIXED, speeds=UNLIKE), (3, 3)))
    assert run.throughput == pytest.approx(1 / 1.1, rel=2e-4)


def test_a_life_that_is_truly_tiny_waits_for_its_machine_to_run():
    bursts = Station(speed=1, stops=[Stop(mtbf=50, mtbf_cv=5, mttr=2), FIXED])
    run = Simulator(precision=3e-3).evaluate(Line((bursts, bursts), (0,)))
    assert run.throughput == pytest.approx(1 / 1.28, abs=1.5 * run.throughput_ci95)
