"""The kinds of stop, against the distributions that made them."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from bufferopt.logs.fitting.lengths import Law
from bufferopt.questions.fit import fit

RNG = np.random.default_rng


def kinds(lengths, reasons="", lives=None):
    lives = RNG(9).exponential(100, len(lengths)) + 0.01 if lives is None else lives
    ends = np.cumsum(lives + lengths)
    log = pd.DataFrame({"start (min)": ends - lengths, "end (min)": ends, "reason": reasons})
    return fit(log).stations[0].stops


@pytest.mark.parametrize(
    ("law", "reference"),
    [
        (Law(6, 0.5), stats.gamma(4, scale=1.5)),
        (Law(np.exp(0.5), np.sqrt(np.e - 1), "lognormal"), stats.lognorm(1)),
    ],
)
def test_the_time_beyond_a_length_is_the_integral_of_the_tail(law, reference):
    points = np.array([0.1, 2, 9])
    assert law.beyond(points) == pytest.approx([integrate.quad(reference.sf, x, np.inf)[0] for x in points])


@pytest.mark.parametrize(
    ("lengths", "cv", "distribution"),
    [
        (RNG(1).exponential(5, 3000), 1, "gamma"),
        (RNG(2).gamma(9, 1, 3000), 1 / 3, "gamma"),
        (RNG(3).lognormal(1, 0.8, 3000), np.sqrt(np.expm1(0.64)), "lognormal"),
        (np.full(50, 20.0), 0, "gamma"),
    ],
)
def test_one_distribution_gives_one_kind(lengths, cv, distribution):
    (stop,) = kinds(lengths)
    assert (stop.mttr_distribution, stop.mtbf_cv, stop.stops_seen) == (distribution, 1, len(lengths))
    assert stop.mttr_cv == pytest.approx(cv, abs=0.06)
    assert stop.mttr == pytest.approx(lengths.mean(), rel=1e-4)


def test_jams_and_breakdowns_are_split_by_length_and_keep_their_tail():
    rng = RNG(4)
    lengths = rng.permutation([*rng.exponential(0.5, 5000), *rng.gamma(4, 15, 150)])
    found = kinds(lengths)
    assert [found[0].name, found[-1].name] == ["short stop", "long stop"]
    for length in (0, 2, 20, 60):
        fitted = sum(
            k.stops_seen * Law(k.mttr, k.mttr_cv, k.mttr_distribution).beyond(np.array(length)) for k in found
        )
        assert fitted == pytest.approx(np.maximum(lengths - length, 0).sum(), abs=0.015 * lengths.sum())


def test_small_reasons_are_pooled():
    reasons = ["Jam"] * 300 + ["jam "] * 20 + ["Motor"] * 40 + [f"odd {i}" for i in range(30)] + [""] * 10
    found = kinds(RNG(5).gamma(2, 2, 400), RNG(6).permutation(reasons))
    assert {stop.name: stop.stops_seen for stop in found} == {"Jam": 320, "Motor": 40, "other": 40}


def test_many_reasons_of_mixed_lengths_still_give_few_kinds():
    rng = RNG(7)
    lengths = np.where(rng.random(9000) < 0.97, rng.exponential(0.2, 9000), rng.gamma(9, 3, 9000))
    found = kinds(lengths, rng.choice(list("ABCDEFG"), 9000))
    assert 4 <= len(found) <= 8
    assert sum(stop.stops_seen * stop.mttr for stop in found) == pytest.approx(lengths.sum(), rel=1e-4)


def test_a_stop_that_comes_like_clockwork_has_steady_lives():
    (stop,) = kinds(np.full(40, 20.0), lives=np.full(40, 480.0))
    assert (stop.mtbf_cv, stop.mtbf) == (0, pytest.approx(480, rel=0.03))


def test_a_drift_is_noted_only_where_there_is_one(stops):
    late = stops["start"] > "2026-01-16"
    worse = stops[late | (stops["machine"] != "Labeller") | (stops.index % 3 == 0)]
    noted = [[note for note in fit(log).notes if "second" in note] for log in (stops, worse)]
    assert noted[0] == []
    assert "Labeller (+" in noted[1][0]
