import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

import bufferopt as bo
from evaluator.decomposition import Refined
from evaluator.simulation import Simulator
from studies.problems import PROBLEMS
from studies.truths import twin_throughput

APPLIANCE = bo.example("appliance")
TWIN = bo.Line([bo.Station(speed=1, mtbf=100, mttr=10)] * 2)


def everywhere(line, **fields):
    return replace(line, stations=[replace(station, **fields) for station in line.stations])


def fresh_simulation(design, precision=1e-4):
    return Simulator(seed=987, precision=precision).evaluate(design.line.physics())


@pytest.fixture(scope="module")
def appliance():
    return bo.size(APPLIANCE, target=22.5, cache=False)


@pytest.mark.parametrize("name", ["alternating-6", "appliance-machines", "cells-6", "uneven-10"])
def test_the_design_is_within_one_percent_of_the_best_known_and_makes_its_target(name):
    problem = PROBLEMS[name]
    design = bo.size(problem.line, target=problem.target)
    check = fresh_simulation(design, 2e-4)
    assert design.verified
    assert design.cost == design.line.cost <= 1.01 * problem.best_cost + 1
    assert check.throughput + check.throughput_ci95 >= problem.target


def test_the_appliance_line_needs_about_635_places(appliance):
    assert 630 <= appliance.cost == sum(appliance.buffers) <= 1.01 * 635.3 + 1
    assert appliance.verified
    assert appliance.throughput - appliance.throughput_ci95 >= 22.5
    assert appliance.as_drawn.throughput == pytest.approx(21.94, abs=0.03)


def test_the_best_trial_of_the_study_is_the_design(appliance):
    assert appliance.study.best_trial.params == {
        f"W{i + 1}.buffer": b for i, b in enumerate(appliance.buffers)
    }


def test_equal_buffers_of_the_stated_size_just_meet_the_target(appliance):
    equal = appliance.equal_buffers
    made = [
        bo.evaluate(replace(APPLIANCE, buffers=[equal.size + more] * 5), method="simulate")
        for more in (-3, 1)
    ]
    assert made[0].throughput < 22.5 < made[1].throughput
    assert equal.saving == 5 * equal.size - appliance.cost


def test_the_next_percent_costs_what_sizing_for_it_does(appliance):
    ahead = bo.size(APPLIANCE, target=1.01 * appliance.throughput, precision=2e-4)
    assert appliance.next_percent_cost == pytest.approx(ahead.cost - appliance.cost, rel=0.15)


def test_the_budget_of_a_design_buys_its_throughput(appliance):
    design = bo.size(APPLIANCE, budget=appliance.cost)
    assert design.cost == appliance.cost
    assert design.verified
    assert design.throughput == pytest.approx(appliance.throughput, abs=0.008)


def test_the_two_modes_agree_where_machines_are_chosen():
    design = bo.size(PROBLEMS["appliance-machines"].line, budget=6280)
    assert design.cost <= 6280
    assert design.throughput >= 24.5 - 0.01


@pytest.mark.parametrize("target", [0.85, 0.88, 0.9])
@pytest.mark.parametrize("verify", [True, False])
def test_two_stations_get_the_size_of_the_closed_form(target, verify):
    exact = next(size for size in itertools.count() if twin_throughput(100, 10, size) >= target)
    assert bo.size(TWIN, target=target, verify=verify).buffers == (exact,)


def small_problem(seed):
    rng = np.random.default_rng(seed)
    stations = [
        bo.Station(
            speed=round(rng.uniform(0.55, 0.7), 2),
            mtbf=int(rng.integers(8, 30)),
            mttr=int(rng.integers(1, 4)),
            buffer_cost=int(rng.integers(1, 4)),
            max_buffer=6,
            server_cost=int(rng.integers(4, 12)),
            min_servers=2,
            max_servers=2 + (i != seed % 3),
        )
        for i in range(3)
    ]
    designs = [
        bo.Line([replace(s, servers=k) for s, k in zip(stations, counts, strict=True)], buffers)
        for counts in itertools.product(*(station.server_range for station in stations))
        for buffers in itertools.product(range(7), repeat=2)
    ]
    return bo.Line(stations), [(line.cost, Refined().evaluate(line.physics()).throughput) for line in designs]


@pytest.mark.parametrize("seed", range(4))
def test_small_problems_match_exhaustive_enumeration(seed):
    line, designs = small_problem(seed)
    for target in np.quantile([made for _, made in designs], [0.1, 0.45, 0.8]) - 1e-9:
        cheapest = min(cost for cost, made in designs if made >= target)
        assert bo.size(line, target=target, verify=False).cost == cheapest
        most = max(made for cost, made in designs if cost <= cheapest)
        assert bo.size(line, budget=cheapest, verify=False).throughput == pytest.approx(most, rel=1e-9)


def test_a_verified_small_problem_matches_enumeration_by_simulation():
    line, _ = small_problem(0)
    line = everywhere(line, servers=2, min_servers=None, max_servers=None)
    designs = [replace(line, buffers=buffers) for buffers in itertools.product(range(0, 7, 2), repeat=2)]
    figures = sorted((Simulator(seed=5).evaluate(d.physics()).throughput, d.cost) for d in designs)
    for k in (4, 9):
        target = (figures[k][0] + figures[k + 1][0]) / 2
        design = bo.size(line, target=target, step=2)
        assert design.verified
        assert design.cost == min(cost for made, cost in figures if made >= target)


def test_a_budget_is_not_spent_on_places_that_gain_nothing():
    fast, slow = (bo.Station(speed=speed, mtbf=100, mttr=10, buffer_cost=0) for speed in (2, 1))
    design = bo.size(bo.Line([fast, replace(slow, max_buffer=5), slow]), budget=10, precision=1e-3)
    assert design.buffers[0] < 1000
    assert design.throughput == pytest.approx(twin_throughput(100, 10, 5), rel=3e-3)


def test_a_target_that_needs_no_buffer_gets_none():
    design = bo.size(APPLIANCE, target=19)
    assert (design.buffers, design.verified) == ((0,) * 5, True)


def test_steps_and_bounds_are_kept():
    design = bo.size(everywhere(APPLIANCE, min_buffer=15, max_buffer=235), target=22.5, step=10)
    assert design.verified
    assert all(size % 10 == 0 and 20 <= size <= 230 for size in design.buffers)
    assert design.cost <= 660


@pytest.mark.parametrize("limit", [{"max_wip": 290}, {"max_lead_time": 290 / 22.5}])
def test_a_limit_on_work_in_process_is_kept_at_a_small_price(limit):
    design = bo.size(APPLIANCE, target=22.5, precision=2e-4, **limit)
    assert design.verified
    assert 280 < fresh_simulation(design, 2e-4).wip < 290.3
    assert design.cost < 1.07 * 635


def test_a_limit_that_cannot_be_kept_is_out_of_reach():
    with pytest.raises(bo.OutOfReachError, match="max_wip 2"):
        bo.size(TWIN, target=0.88, max_wip=2)


def test_the_cheaper_of_two_options_is_chosen_and_named():
    def line(price):
        slow = bo.Station(option="slow", speed=0.3, mtbf=100, mttr=10, server_cost=price, max_servers=9)
        fast = bo.Station(option="fast", speed=1.2, mtbf=100, mttr=10, server_cost=100, alternatives=(slow,))
        return bo.Line([TWIN.stations[0], fast])

    cheap, dear = (bo.size(line(price), target=0.88) for price in (10, 60))
    assert (cheap.choices, dear.choices) == ((None, "slow"), (None, "fast"))
    assert cheap.line.stations[1].speed == 0.3
    assert cheap.servers[1] >= 4


def test_one_station_gets_just_enough_machines():
    line = bo.Line([bo.Station(speed=2, mtbf=9, mttr=1, server_cost=5, max_servers=9)])
    assert bo.size(line, target=5).servers == (3,)
    assert bo.size(line, budget=23).servers == (4,)


def test_a_line_that_never_fails_needs_no_buffers_even_at_its_ceiling():
    line = bo.Line([bo.Station(speed=2), bo.Station(speed=3), bo.Station(speed=2)])
    assert bo.size(line, target=2).buffers == bo.size(line, budget=20).buffers == (0, 0)


def test_a_target_above_the_ceiling_names_the_station_the_rate_and_the_remedy():
    with pytest.raises(bo.OutOfReachError, match=r"W3 caps the line at 23\.804.*Another machine.*28\.565"):
        bo.size(APPLIANCE, target=24)


def test_bounds_that_rule_the_target_out_are_named():
    with pytest.raises(bo.OutOfReachError, match=r"caps the line at 21\.3.*wider max_buffer.*after W2"):
        bo.size(everywhere(APPLIANCE, max_buffer=50), target=22.5)


def test_machines_make_up_for_tight_bounds():
    design = bo.size(everywhere(PROBLEMS["appliance-machines"].line, max_buffer=20), target=24.5)
    assert design.verified
    assert max(design.buffers) <= 20


def test_a_budget_below_the_cheapest_design_is_out_of_reach():
    with pytest.raises(bo.OutOfReachError, match="costs 3670"):
        bo.size(PROBLEMS["appliance-machines"].line, budget=100)


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({}, "either a target"),
        ({"target": 22, "budget": 5}, "either a target"),
        ({"target": -1}, "target"),
        ({"target": math.nan}, "target"),
        ({"budget": -1}, "budget"),
        ({"target": 22, "step": 2.5}, "step"),
        ({"target": 22, "trials": 0}, "trials"),
        ({"target": 22, "timeout": 0}, "timeout"),
        ({"target": 22, "sampler": "best"}, "sampler"),
        ({"target": 99, "clock": "wall"}, "clock"),
    ],
)
def test_bad_options_are_refused_by_name(options, named):
    with pytest.raises(bo.InputError, match=named):
        bo.size(APPLIANCE, **options)


def test_a_step_that_fits_no_size_is_refused():
    with pytest.raises(bo.InputError, match=r"row 2.*no multiple of 10"):
        bo.size(everywhere(APPLIANCE, min_buffer=11, max_buffer=19), target=20, step=10)


def test_without_verifying_the_answer_is_the_decompositions_estimate():
    design = bo.size(APPLIANCE, target=22.5, verify=False)
    assert (design.verified, design.throughput_ci95) == (False, None)
    assert design.throughput == Refined().evaluate(design.line.physics()).throughput >= 22.5
    assert design.cost == pytest.approx(635, rel=0.05)


@pytest.mark.parametrize("options", [{"method": "fleuren"}, {"sampler": "tpe", "trials": 24}, {"trials": 2}])
def test_the_simulator_sets_the_level_whoever_found_the_shape(options):
    design = bo.size(APPLIANCE, target=22.5, precision=3e-4, **options)
    assert design.verified
    assert 22.5 < design.throughput < 22.54
    assert len(design.study.trials) <= options.get("trials", math.inf)


def test_a_decomposition_that_does_not_converge_is_replaced_by_the_simulator(monkeypatch):
    solve = Refined.evaluate
    monkeypatch.setattr(
        Refined, "evaluate", lambda *a, **k: replace(solve(*a, **k), throughput=1e-3, converged=False)
    )
    design = bo.size(TWIN, target=0.88, verify=False)
    assert design.buffers[0] in (31, 32, 33)
    assert any("did not converge" in note for note in design.notes)


def test_a_timeout_returns_a_design_that_is_not_called_verified():
    design = bo.size(APPLIANCE, target=22.5, timeout=1e-6)
    assert (design.stopped, design.verified) == ("timeout", False)
    assert design.throughput == pytest.approx(fresh_simulation(design, 1e-3).throughput, rel=0.01)


@pytest.mark.parametrize(("stage", "verified"), [("Verifying", False), ("Comparing", True)])
def test_ctrl_c_returns_the_best_so_far_truthfully_marked(stage, verified):
    def interrupt(label, _):
        if label.startswith(stage):
            raise KeyboardInterrupt

    design = bo.size(APPLIANCE, target=22.5, precision=3e-4, progress=interrupt)
    assert (design.stopped, design.verified) == ("interrupt", verified)
    assert design.cost == pytest.approx(640, rel=0.04)


def test_the_answer_depends_on_neither_workers_nor_cache(capfd):
    line = PROBLEMS["cells-6"].line
    first, again = (bo.size(line, target=19.5, workers=workers) for workers in (3, 2))
    alone = bo.size(line, target=19.5, workers=1, cache=False)
    assert (again.evaluations, again.cache_hits) == (0, first.evaluations)
    assert (
        (first.buffers, first.throughput)
        == (again.buffers, again.throughput)
        == (alone.buffers, alone.throughput)
    )
    assert capfd.readouterr() == ("", "")
