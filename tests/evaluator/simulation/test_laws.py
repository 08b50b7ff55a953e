import numba
import numpy as np
import pytest
from scipy import stats

from evaluator.simulation.draws import time_from
from evaluator.simulation.lanes import LANES, load, store
from evaluator.simulation.laws import expectation, table

LAWS = [(cv, name) for cv in (0.01, 0.3, 1, 3, 20) for name in ("gamma", "lognormal")]


def scipys(cv, name):
    if name == "gamma":
        return stats.gamma(cv**-2, scale=cv**2)
    return stats.lognorm(np.sqrt(np.log1p(cv**2)), scale=(1 + cv**2) ** -0.5)


@numba.njit
def drawn(laws, law, counters):
    vectors, scalars = np.empty(counters.shape), np.empty(len(counters))
    for row in range(len(counters)):
        store(vectors, row, 0, time_from(laws, law, load(counters, row, 0)))
        scalars[row] = time_from(laws, law, counters[row, 0, 0])
    return vectors, scalars


@pytest.mark.parametrize(("cv", "name"), LAWS)
def test_draws_follow_scipys_distribution(cv, name):
    counters = np.arange(20_000 * LANES, dtype=np.uint64).reshape(-1, 1, LANES)
    vectors, scalars = drawn(np.array([table(0), table(cv, name)]), np.uint64(1), counters)
    chances = np.array([0.2, 0.5, 0.9, 0.99, 0.999]) if cv < 20 else np.array([0.9, 0.99, 0.999])
    shares = [(vectors <= quantile).mean() for quantile in scipys(cv, name).ppf(chances)]
    assert np.all(np.abs(shares - chances) < 4 * np.sqrt(chances * (1 - chances) / vectors.size))
    np.testing.assert_array_equal(scalars, vectors[:, 0, 0])


@pytest.mark.parametrize(("cv", "name"), LAWS)
def test_a_table_has_the_mean_and_the_spread_asked_for(cv, name):
    times = table(cv, name)
    assert expectation(times) == pytest.approx(1, abs=1e-12)
    spread = np.sqrt(expectation(times, lambda time: (time - 1) ** 2))
    assert spread == pytest.approx(cv, rel=5e-3 if (cv, name) == (20, "lognormal") else 3e-4)


def test_no_spread_is_a_fixed_time():
    assert set(table(0)) == set(table(0, "lognormal")) == {1.0}
