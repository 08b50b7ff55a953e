"""`size` with doubtful data and with periods, against sampling theory and plain simulations."""

import re
import shlex
from dataclasses import replace

import numpy as np
import optuna
import pytest
from scipy import stats

import bufferopt as bo
from bufferopt.cli.app import run
from studies.truths import twin_throughput

QUICK = {"precision": 0.002, "cache": False}
LONE = bo.Line([bo.Station(name="A", speed=1, mtbf=90, mttr=10, stops_seen=20)])
PAIR = bo.Line(
    [
        bo.Station(name="A", speed=1, mtbf=100, mttr=10, stops_seen=30),
        bo.Station(name="B", speed=1, mtbf=100, mttr=10, stops_seen=300),
    ],
    [20],
    name="pair",
    time_unit="min",
)


def words(result):
    return " ".join(str(result).split())


def probability_of(rate, seen=20):
    """That LONE really makes this."""
    return stats.f(2 * seen, 2 * seen).cdf(9 * (1 / rate - 1))


@pytest.fixture(scope="module")
def sure():
    return bo.size(PAIR, target=0.85, confidence=0.9, cache=False)


def test_a_design_says_how_likely_it_is_to_make_its_target():
    design = bo.size(LONE, target=0.88, **QUICK)
    assert design.confidence == pytest.approx(probability_of(0.88), abs=0.03)
    assert probability_of(design.doubt.p05) == pytest.approx(0.95, abs=0.015)
    assert "--confidence 0.9" in words(design)
    assert design.without_margin is None


def test_exact_figures_have_no_confidence_and_a_budget_has_only_the_doubt():
    exact = bo.Line([replace(LONE.stations[0], stops_seen=None)])
    assert bo.size(exact, target=0.88, **QUICK).to_dict()["confidence"] is None
    design = bo.size(PAIR, budget=20, period="8h", **QUICK)
    assert (design.confidence, design.period.chance) == (None, None)
    assert design.doubt.p05 < twin_throughput(100, 10, 20) < design.doubt.p95
    assert "The data of A matter most" in words(design)


def test_a_design_for_a_confidence_makes_its_target_in_that_share_of_the_possible_lines(sure):
    rng, made = np.random.default_rng(0), []
    for _ in range(400):
        errors = [rng.gamma(s.stops_seen, 1 / s.stops_seen, 2) for s in PAIR.stations]
        stations = [bo.Station(speed=1, mtbf=100 / up, mttr=10 / down) for up, down in errors]
        made.append(bo.evaluate(bo.Line(stations, sure.buffers), cache=False).throughput >= 0.85)
    assert 0.87 <= np.mean(made) <= 0.95
    assert 0.9 <= sure.confidence <= 0.925
    assert sure.verified


def test_it_is_a_design_of_the_line_as_stated(sure):
    assert sure.line == replace(PAIR, buffers=sure.buffers)
    assert (sure.target, sure.drawn) == (0.85, PAIR)
    for figures, size in ((sure, sure.buffers[0]), (sure.evaluation, sure.buffers[0]), (sure.as_drawn, 20)):
        assert figures.throughput == pytest.approx(twin_throughput(100, 10, size), rel=0.001)
    plain = next(size for size in range(99) if twin_throughput(100, 10, size) >= 0.85)
    assert sure.without_margin.cost == pytest.approx(plain, abs=1)
    assert f"The margin costs {sure.cost - sure.without_margin.cost:g}." in words(sure)
    assert "What the line may really make" in sure.to_html()


def test_its_command_repeats_it(sure, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    bo.write_line(PAIR, "pair.csv")
    assert "--no-verify" not in sure.command
    assert run(shlex.split(sure.command)[1:]) == 0
    assert " ".join(capsys.readouterr().out.split()).startswith(words(sure)[:300])


def test_a_confidence_that_the_data_do_not_support_is_refused_with_the_most_that_they_do():
    with pytest.raises(bo.OutOfReachError, match="rest on 20 stops") as caught:
        bo.size(LONE, target=0.88, confidence=0.9, **QUICK)
    most, rate = re.search(r"at most (\d+)%.* below (\d\.\d+)", str(caught.value)).groups()
    assert int(most) / 100 == pytest.approx(probability_of(0.88), abs=0.03)
    assert probability_of(float(rate)) == pytest.approx(0.9, abs=0.015)


def test_a_confidence_buys_another_machine_where_buffers_cannot_give_it():
    free = bo.Line([replace(LONE.stations[0], max_servers=3, server_cost=10)])
    design = bo.size(free, target=0.88, confidence=0.9, **QUICK)
    assert (design.servers, design.without_margin.cost, design.verified) == ((2,), 10, True)


def test_a_bound_that_leaves_no_room_for_the_margin_is_refused(sure):
    with pytest.raises(bo.OutOfReachError, match="The surest design found"):
        bo.size(PAIR, target=0.85, confidence=0.9, max_places=sure.buffers[0] // 2 + 5, **QUICK)


def test_limits_hold_on_the_line_as_stated(sure):
    design = bo.size(PAIR, target=0.85, confidence=0.9, max_wip=1.15 * sure.wip, step=2, **QUICK)
    assert (design.verified, design.wip < 1.15 * sure.wip, design.buffers[0] % 2) == (True, True, 0)


def uptimes(rng, machines, length):
    """Of machines like LONE's in consecutive periods, for each of many plants."""
    spells = rng.exponential(np.tile([90, 10], 600), (machines * 40, 1200))
    edges = length * np.arange(1, 100)
    up = [np.interp(edges, own.cumsum(), (own * np.tile([1, 0], 600)).cumsum()) for own in spells]
    return np.diff(up).reshape(machines, -1).sum(0)


def test_a_design_for_a_chance_has_the_fewest_machines_that_meet_the_target_so_often():
    station = replace(LONE.stations[0], stops_seen=None, max_servers=9, server_cost=1)
    design = bo.size(bo.Line([station], time_unit="min"), target=3.5, period="8h", chance=0.9, **QUICK)
    rng = np.random.default_rng(0)
    outputs = {machines: uptimes(rng, machines, 480) for machines in (4, 5)}
    assert (design.servers, design.without_margin.cost) == ((5,), 4)
    assert design.without_margin.chance == pytest.approx((outputs[4] >= 3.5 * 480).mean(), abs=0.025)
    assert design.period.std == pytest.approx(outputs[5].std(), rel=0.05)
    assert design.to_dict()["period"]["chance"] >= 0.9


def test_a_chance_is_met_by_buffers_with_little_to_spare_and_a_confidence_adds_to_them():
    design = bo.size(PAIR, target=0.79, period="8h", chance=0.9, **QUICK)
    shifts = bo.evaluate(design.line, period="8h", seed=5, **QUICK).period
    assert np.mean(np.array(shifts.outputs) >= 0.79 * 480) == pytest.approx(0.91, abs=0.015)
    both = bo.size(PAIR, target=0.79, period="8h", chance=0.9, confidence=0.7, **QUICK)
    assert (both.cost > design.cost, both.confidence >= 0.7) == (True, True)
    assert "in 90% of periods is" in words(both)


def test_a_chance_that_no_buffer_gives_is_refused():
    with pytest.raises(bo.OutOfReachError, match="out of reach in 90% of periods"):
        bo.size(PAIR, target=0.87, period="8h", chance=0.9, **QUICK)


def test_the_study_holds_the_design(tmp_path):
    path = tmp_path / "study.db"
    for _ in range(2):
        design = bo.size(PAIR, target=0.85, confidence=0.8, study=path, **QUICK)
    (name,) = optuna.get_all_study_names(f"sqlite:///{path}")
    assert optuna.load_study(study_name=name, storage=f"sqlite:///{path}").best_value == design.cost
    with pytest.raises(bo.InputError, match="confidence"):
        bo.size(PAIR, target=0.85, confidence=0.9, study=path, **QUICK)


@pytest.mark.parametrize("weighings", [1, 2])
def test_an_interrupt_gives_the_best_so_far_and_does_not_call_it_verified(weighings):
    starts = []

    def progress(label, fraction):
        if label == "Checking the design" and fraction == 1:
            starts.append(label)
        if label.startswith("Weighing") and len(starts) >= weighings:
            raise KeyboardInterrupt

    design = bo.size(PAIR, target=0.85, confidence=0.9, progress=progress, **QUICK)
    assert (design.stopped, design.verified, design.target) == ("interrupt", False, 0.85)
    assert design.line.stations == PAIR.stations
    assert "Not verified" in words(design)


@pytest.mark.parametrize(
    ("line", "asked", "cause"),
    [
        (PAIR, {"target": 0.8, "confidence": 90}, "such as 0.9"),
        (PAIR, {"target": 0.8, "confidence": 0}, "above 0"),
        (PAIR, {"target": 0.8, "period": "8h", "chance": 1}, "at most 0.999"),
        (PAIR, {"target": 0.8, "chance": 0.9}, "period"),
        (PAIR, {"target": 0.8, "period": 0}, "above 0"),
        (PAIR, {"budget": 9, "confidence": 0.9}, "not a budget"),
        (bo.example("appliance"), {"target": 20, "confidence": 0.9}, "stops_seen"),
    ],
)
def test_a_risk_that_makes_no_sense_is_refused(line, asked, cause):
    with pytest.raises(bo.InputError, match=cause):
        bo.size(line, **asked)


def test_a_fluid_design_too_small_for_single_parts_says_so():
    cell = bo.Station(speed=1, servers=2, cycle_cv=1)
    design = bo.size(bo.Line([cell, cell]), target=1.9, flow="fluid", **QUICK)
    (note,) = (note for note in design.notes if note.subject == "flow")
    # With no places, a chain of five states has two exponential machines at each station make 3/4 of 2.
    assert float(re.search(r"would make (\S+)", note)[1]) == pytest.approx(1.5, rel=0.01)
    assert "--flow parts" in note
