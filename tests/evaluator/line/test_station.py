import pickle
from dataclasses import asdict, replace

import numpy as np
import pytest

from evaluator.checks import InputError
from evaluator.line import MAX_CV, MAX_STOPS, Station, Stop

JAM = Stop(name="jam", mtbf=25, mttr=1, mttr_cv=0.7)
BREAKDOWN = Stop(name="breakdown", mtbf=100, mttr=16, mtbf_cv=0.5, mttr_cv=1.5, mttr_distribution="lognormal")
FILLER = Station(speed=10, stops=[JAM, BREAKDOWN])


def test_several_kinds_have_overall_means():
    # In 100 minutes of running there are four jams and a breakdown: five stops, and 20 minutes down.
    assert (FILLER.mtbf, FILLER.mttr) == pytest.approx((20, 4))
    assert FILLER.availability == pytest.approx(100 / 120)
    assert FILLER.downtime_shares == pytest.approx((0.2, 0.8))


def test_one_kind_can_be_given_either_way():
    assert Station(speed=1, mtbf=9, mttr=2, mttr_cv=3) == Station(
        speed=1, stops=[Stop(mtbf=9, mttr=2, mttr_cv=3)]
    )


def test_replace_changes_what_was_named_and_keeps_the_rest():
    assert replace(FILLER, servers=2).stops == FILLER.stops
    assert replace(FILLER, stops=[JAM]).mtbf == 25
    assert replace(FILLER, stops=[]).mtbf is None
    assert replace(FILLER, mtbf=None, mttr=None).stops == ()
    assert replace(FILLER, mttr=2).stops == (replace(JAM, mttr=0.5), replace(BREAKDOWN, mttr=8))
    assert replace(Station(speed=1, stops=[JAM]), mtbf=50).stops == (replace(JAM, mtbf=50),)
    assert replace(Station(speed=1, mtbf=9, mttr=1), stops=[JAM, BREAKDOWN], speed=10) == FILLER
    assert replace(Station(speed=1), mtbf=9, mttr=1).availability == 0.9


def test_a_station_survives_copying():
    assert Station(**asdict(FILLER)) == FILLER
    assert replace(pickle.loads(pickle.dumps(FILLER)), stops=[JAM]).mttr == 1


@pytest.mark.parametrize(
    ("fields", "column"),
    [
        ({"mtbf": 9}, "mttr"),
        ({"mttr_cv": 2}, "mttr_cv"),
        ({"mtbf": 9, "mttr": 1, "mttr_cv": -0.1}, "mttr_cv"),
        ({"mtbf": 9, "mttr": 1, "mtbf_cv": MAX_CV + 1}, "mtbf_cv"),
        ({"mtbf": 9, "mttr": 1, "mttr_distribution": "weibull"}, "mttr_distribution"),
        ({"mtbf": 9, "mttr": 1, "stops_seen": 0}, "stops_seen"),
        ({"mtbf": 9, "mttr": 1, "stops": [JAM]}, "mtbf"),
        ({"stops": [JAM, JAM]}, "stop"),
        ({"stops": JAM}, "stop"),
        ({"stops": [Stop(mtbf=9, mttr=1)] * (MAX_STOPS + 1)}, "stop"),
        ({"scrap": 1}, "scrap"),
        ({"cycle_cv": -1}, "cycle_cv"),
    ],
)
def test_bad_figures_name_their_column(fields, column):
    with pytest.raises(InputError) as refusal:
        Station(speed=1, **fields)
    assert refusal.value.column == column


def test_the_variance_rate_is_that_of_drawn_histories():
    rng, runs, operations = np.random.default_rng(0), 4000, 20_000
    working = rng.gamma(operations / 0.8**2, 0.8**2 / 10, runs)
    elapsed = working.copy()
    for stop in FILLER.stops:
        lives = rng.gamma(stop.mtbf_cv**-2, stop.mtbf * stop.mtbf_cv**2, (runs, 200)).cumsum(1)
        stops = (lives < working[:, None]).sum(1)
        elapsed += rng.gamma(stops / stop.mttr_cv**2, stop.mttr * stop.mttr_cv**2)
    rate = operations / elapsed.mean()
    drawn = rate**3 * elapsed.var() / operations
    assert replace(FILLER, cycle_cv=0.8).variance_rate == pytest.approx(drawn, rel=0.06)
