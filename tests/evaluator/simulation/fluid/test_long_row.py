from dataclasses import replace

import numpy as np
import pytest

from evaluator.line import CLOCKS, Line, Station
from evaluator.simulation import Simulator
from evaluator.simulation.fluid import FluidEngine
from evaluator.simulation.fluid.block import LongRowBlock
from studies.lines import uneven_line
from studies.random_plants import mixed
from studies.truths import twin_line, twin_throughput


def awkward_row(seed):
    """Some stations have real stops, scrap or no stops, and some buffers have no places."""
    rng = np.random.default_rng(seed)
    line = uneven_line(rng, 70)
    stations = [
        [
            s,
            Station(speed=s.speed, servers=s.servers, stops=mixed(rng, 5, 0.1), scrap=0.002),
            Station(speed=30),
        ][k]
        for s, k in zip(line.stations, rng.choice(3, 70, p=(0.6, 0.3, 0.1)), strict=True)
    ]
    return Line(stations, np.array(line.sizes) * (rng.random(69) > 0.15))


@pytest.mark.parametrize(("seed", "clock"), list(enumerate(CLOCKS)))
def test_updating_only_what_an_event_reaches_gives_the_same_history(seed, clock):
    engine = FluidEngine(awkward_row(seed), clock, slopes=True)
    blocks = []
    for engine.step_work in (70, 1):
        blocks.append(engine.block([np.random.default_rng(i) for i in range(70)]))
    assert [isinstance(block, LongRowBlock) for block in blocks] == [False, True]
    whole, local = (block.run(3, 100.0) for block in blocks)
    np.testing.assert_allclose(local.figures, whole.figures, rtol=1e-6, atol=1e-6)
    np.testing.assert_allclose(blocks[1].throughput_gains, blocks[0].throughput_gains, atol=1e-9)
    np.testing.assert_allclose(blocks[1].wip_gains, blocks[0].wip_gains, atol=1e-9)


def test_two_machines_amid_a_long_row_of_quick_ones_match_the_closed_form():
    quick = (Station(speed=5),) * 50
    line = Line((*quick, *twin_line(100, 10, 0).stations, *quick), (30,) * 50 + (20,) + (30,) * 50)
    run = Simulator(precision=1e-3).evaluate(line)
    assert run.throughput == pytest.approx(twin_throughput(100, 10, 20), abs=1.5 * run.throughput_ci95)
    assert run.mean_content[50] == pytest.approx(10, abs=0.3)


def test_pooled_controls_narrow_the_interval_of_a_long_row_and_leave_the_answer():
    line = uneven_line(np.random.default_rng(0), 80).with_sizes([150] * 79)
    simulator = Simulator(precision=0.1)
    controlled, plain = (replace(simulator, controls=on).evaluate(line) for on in (True, False))
    assert controlled.effort == plain.effort
    assert controlled.throughput_ci95 < plain.throughput_ci95 / 2
    assert controlled.throughput == pytest.approx(plain.throughput, abs=1.5 * plain.throughput_ci95)


def test_a_long_row_may_take_more_events_only_where_they_are_cheap():
    line = uneven_line(np.random.default_rng(0), 200)
    roomy, rigid = (Simulator().event_limit(line.with_sizes([size] * 199)) for size in (300, 0))
    assert roomy > 3 * rigid
