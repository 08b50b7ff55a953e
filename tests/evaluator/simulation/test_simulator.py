import numpy as np
import pytest
from scipy import stats

from evaluator.compiling import subkernel
from evaluator.line import Line, Station
from evaluator.simulation import Simulator, paired_difference
from evaluator.simulation.draws import exponential, uniform
from evaluator.simulation.intervals import half_width
from evaluator.simulation.lanes import LANES, load, store
from studies.lines import appliance_line, uneven_line
from studies.truths import twin_line, twin_throughput


def resized(line, index, change):
    return Line(line.stations, tuple(b + change * (i == index) for i, b in enumerate(line.sizes)))


def test_draws_are_uniform_and_the_logarithm_is_libms():
    import numba

    draw = subkernel()(lambda words, row: (uniform(load(words, row, 0)), exponential(load(words, row, 0))))

    @numba.njit
    def fill(words, out):
        for row in range(len(words)):
            flat, waiting = draw(words, row)
            store(out, row, 0, flat)
            store(out, row, 1, waiting)

    words = (np.arange(5000 * LANES, dtype=np.uint64) * np.uint64(1024)).reshape(-1, 1, LANES)
    out = np.empty((len(words), 2, LANES))
    fill(words, out)
    flat = out[:, 0].ravel()
    assert stats.kstest(flat, "uniform").pvalue > 0.01
    assert abs(np.corrcoef(flat[1:], flat[:-1])[0, 1]) < 0.02
    np.testing.assert_allclose(out[:, 1].ravel(), -np.log(flat), atol=1e-11)


def test_the_interval_is_a_tenth_wider_than_students():
    samples = np.random.default_rng(0).normal(size=32)
    assert half_width(samples) == pytest.approx(1.1 * stats.t.ppf(0.975, 31) * stats.sem(samples), rel=1e-4)


@pytest.mark.parametrize(
    ("mtbf", "mttr", "size", "precision"),
    [(100, 10, 10, 2e-3), (100, 10, 600, 1e-3), (1e5, 1e3, 50, 1e-3)],
    ids=["ordinary", "slow mixing", "rare long failures"],
)
def test_intervals_cover_the_closed_form(mtbf, mttr, size, precision):
    truth, line = twin_throughput(mtbf, mttr, size), twin_line(mtbf, mttr, size)
    runs = [Simulator(seed=seed, precision=precision).evaluate(line) for seed in range(100)]
    assert all(run.converged and run.throughput_ci95 <= precision * run.throughput for run in runs)
    assert np.mean([abs(run.throughput - truth) <= run.throughput_ci95 for run in runs]) >= 0.93


def test_a_failure_too_rare_to_be_seen_still_widens_the_interval():
    line = Line((Station(speed=1, mtbf=10, mttr=1), Station(speed=1, mtbf=1e9, mttr=1e4)), (0,))
    truth = 1 / (1 + 0.1 + 1e-5)
    run = Simulator(precision=1e-3).evaluate(line)
    assert abs(run.throughput - truth) <= run.throughput_ci95 < 1e-3


def test_the_answer_does_not_depend_on_the_threads_but_on_the_seed():
    line, simulator = appliance_line(), Simulator(precision=5e-4, slopes=True)
    assert simulator.evaluate(line, threads=1) == simulator.evaluate(line, threads=3)
    answers = {
        Simulator(precision=1e-3, **other).evaluate(line).throughput
        for other in ({}, {"seed": 1}, {"stream": 1})
    }
    assert len(answers) == 3


def test_controls_cut_the_events_needed_and_leave_the_answer():
    line = appliance_line()
    controlled, plain = (Simulator(precision=6e-4, controls=on).evaluate(line) for on in (True, False))
    assert plain.effort > 10 * controlled.effort
    assert abs(plain.throughput - controlled.throughput) < 1.5 * np.hypot(
        plain.throughput_ci95, controlled.throughput_ci95
    )


def test_the_slope_is_at_most_a_tenth_above_the_closed_form():
    slope = (twin_throughput(100, 10, 20.01) - twin_throughput(100, 10, 19.99)) / 0.02
    run = Simulator(slopes=True).evaluate(twin_line(100, 10, 20))
    assert slope < run.throughput_slopes[0] < 1.1 * slope  # it ignores the effect on the failure clock
    assert run.wip_slopes[0] == pytest.approx(0.5, abs=0.04)  # by symmetry it is half full at any size


def test_slopes_match_finite_differences_on_every_buffer():
    line = appliance_line()
    run = Simulator(slopes=True).evaluate(line)
    for i in range(len(line.sizes)):
        less, more = (Simulator().evaluate(resized(line, i, change)) for change in (-8, 8))
        assert run.throughput_slopes[i] == pytest.approx((more.throughput - less.throughput) / 16, rel=0.15)
        assert run.wip_slopes[i] == pytest.approx((more.wip - less.wip) / 16, abs=0.06)


def test_common_random_numbers_sharpen_a_difference():
    less, more = twin_line(100, 10, 20), twin_line(100, 10, 21)
    first, second = (Simulator(precision=1e-3).evaluate(line) for line in (less, more))
    difference, interval = paired_difference(first, second)
    assert abs(difference - (twin_throughput(100, 10, 21) - twin_throughput(100, 10, 20))) < 1.5 * interval
    apart = paired_difference(first, Simulator(precision=1e-3, stream=1).evaluate(more))[1]
    assert interval < apart / 2


def test_a_station_keeps_its_random_numbers_when_another_is_inserted():
    line = uneven_line(np.random.default_rng(3), 3)
    longer = Line((Station(speed=1000), *line.stations), (0, *line.sizes))
    first = Simulator(precision=1e-3).evaluate(line)
    matched, unmatched = (
        paired_difference(first, Simulator(precision=1e-3, station_streams=streams).evaluate(longer))[1]
        for streams in ((9, 0, 1, 2), None)
    )
    assert matched < unmatched / 2


def test_a_run_that_runs_out_of_events_stops_and_says_so():
    run = Simulator(precision=1e-6, max_events=10**6).evaluate(appliance_line())
    assert not run.converged
    assert run.effort < 3e5  # it is hopeless long before the limit
    assert abs(run.throughput - 21.945) < 2 * run.throughput_ci95


def test_a_line_that_cannot_mix_within_the_limit_says_so():
    run = Simulator(precision=1e-2, max_events=10**6).evaluate(twin_line(100, 10, 1e7))
    assert not run.converged


def test_a_huge_buffer_that_starts_at_the_wrong_end_is_moved():
    # Alone the last station is the slowest, but the rigidly coupled first two are slower together.
    pair, last = Station(speed=1, mtbf=100, mttr=10), Station(speed=0.95, mtbf=100, mttr=10)
    run = Simulator(precision=1e-3).evaluate(Line((pair, pair, last), (0, 1e7)))
    assert run.converged
    assert run.throughput == pytest.approx(1 / 1.2, rel=2e-3)
    assert run.mean_content[1] < 200


def test_the_watch_can_abandon_a_run():
    seen = []

    def watch(done):
        seen.append(done)
        if len(seen) == 3:
            raise TimeoutError

    with pytest.raises(TimeoutError):
        Simulator(precision=1e-6).evaluate(appliance_line(), watch=watch)
    assert seen == sorted(seen)
