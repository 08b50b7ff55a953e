import numpy as np
import pytest

from evaluator.decomposition import Fleuren
from evaluator.line import Line, Station
from evaluator.simulation import Simulator
from studies.lines import uneven_line
from studies.paper import table10, table12


@pytest.mark.parametrize("case", table10() + table12(), ids=lambda case: case.name)
def test_it_reproduces_the_papers_approximations(case):
    found = Fleuren().evaluate(case.line)
    assert found.converged
    assert found.throughput == pytest.approx(case.approximated, rel=5e-4)


def test_a_side_that_is_always_held_is_not_scaled_by_zero_over_zero():
    fast, slow = Station(speed=30), Station(speed=1, mtbf=90, mttr=10)
    found = Fleuren().evaluate(Line((fast, fast, fast, slow), (5, 5, 5)))
    assert found.converged
    assert found.throughput == pytest.approx(0.9, rel=1e-4)


def test_scaling_that_runs_away_leaves_the_unscaled_estimate_and_says_so():
    rng = np.random.default_rng(0)
    line = [uneven_line(rng, int(rng.integers(3, 13))) for _ in range(49)][-1]
    found = Fleuren().evaluate(line)
    assert not found.converged
    assert found.throughput == pytest.approx(Simulator(precision=2e-3).evaluate(line).throughput, rel=0.08)
