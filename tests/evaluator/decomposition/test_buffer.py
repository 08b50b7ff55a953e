import mpmath
import numpy as np
import pytest

from evaluator.decomposition.buffer import Boundary, solve_buffer

SIZES = [0, 1e-9, 1e-3, 1, 37, 1e3, 1e5, 1e7]


def two_machines(failure, repair, lead, size):
    """Phases (first up?, second up?) in binary order. Returns the second's share of time at work."""
    one = np.array([[0, repair], [failure, 0]])
    rates = np.kron(one, np.eye(2)) + np.kron(np.eye(2), one)
    starved, blocked = rates.copy(), rates.copy()
    starved[1, 0] = blocked[2, 0] = 0
    net = np.array([0, -1, 1 + lead, lead])
    state = solve_buffer(
        net, rates, size, empty=Boundary(starved, np.eye(4)), full=Boundary(blocked, np.eye(4))
    )
    return (state.inside + state.full)[[1, 3]].sum() + state.empty[3], state


def random_chain(seed, n, spread=0):
    rng = np.random.default_rng(seed)
    rates = rng.random((n, n)) * 10 ** rng.uniform(-spread, 0, (n, 1))
    np.fill_diagonal(rates, 0)
    return rng.uniform(0.2, 2, n) * (-1) ** np.arange(n), rates


def by_eigenvectors(net, rates, size):
    """The textbook spectral solution in 60 digits, for distribution functions F with F' R = F Q."""
    n = len(net)
    with mpmath.workdps(60):
        generator = mpmath.matrix(rates.tolist())
        for i in range(n):
            generator[i, i] = -sum(generator[i, :])
        values, vectors = mpmath.eig((generator * mpmath.diag([1 / mpmath.mpf(r) for r in net])).T)
        still = min(range(n), key=lambda k: abs(values[k]))
        shares = vectors[:, still] / sum(vectors[:, still])
        anchors = [size if mpmath.re(z) > 0 else 0 for z in values]

        def modes(i, level):
            return [vectors[i, k] * mpmath.exp(values[k] * (level - anchors[k])) for k in range(n)]

        ends = mpmath.matrix([modes(i, 0 if net[i] > 0 else size) for i in range(n)])
        weights = mpmath.lu_solve(ends, mpmath.matrix([0 if net[i] > 0 else shares[i] for i in range(n)]))
        empty = [mpmath.fdot(modes(i, 0), weights) for i in range(n)]
        full = [shares[i] - mpmath.fdot(modes(i, size), weights) for i in range(n)]
        area = sum(
            weights[k]
            * (vectors[i, k] * size if k == still else (modes(i, size)[k] - modes(i, 0)[k]) / values[k])
            for i in range(n)
            for k in range(n)
        )
        return [np.array([float(mpmath.re(x)) for x in part]) for part in (empty, full, [size - area])]


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("lead", [0, 1e-12, -1e-12, 1e-9, -1e-9])
@pytest.mark.parametrize(("p", "r"), [(0.01, 0.1), (1e-6, 1.0), (5.0, 0.2)])
def test_identical_machines_match_the_closed_form(p, r, lead, size):
    exact = r * (2 + size * (p + r)) / (2 * (r + 2 * p) + size * (p + r) ** 2)
    assert two_machines(p, r, lead, size)[0] == pytest.approx(exact, rel=1e-8)


@pytest.mark.parametrize("size", SIZES)
def test_identical_machines_keep_the_buffer_half_full(size):
    assert two_machines(0.01, 0.1, 0, size)[1].mean_content == pytest.approx(size / 2, rel=1e-8)


@pytest.mark.parametrize(
    ("seed", "n", "spread", "size"), [(0, 3, 0, 2), (1, 6, 0, 0.1), (2, 9, 6, 50), (3, 5, 6, 1e7)]
)
def test_any_chain_matches_its_spectral_solution_in_high_precision(seed, n, spread, size):
    net, rates = random_chain(seed, n, spread)
    empty, full, content = by_eigenvectors(net, rates, size)
    state = solve_buffer(net, rates, size)
    np.testing.assert_allclose(state.empty, empty, atol=1e-9)
    np.testing.assert_allclose(state.full, full, atol=1e-9)
    assert state.mean_content == pytest.approx(content[0], rel=1e-7)


@pytest.mark.parametrize("size", [0, 3, 1e9])
def test_each_phase_keeps_its_share_of_time_and_nothing_is_lost(size):
    net, rates = random_chain(4, 41)
    net[::5] = 0
    state = solve_buffer(net, rates, size)
    shares = state.empty + state.inside + state.full
    assert shares.sum() == pytest.approx(1)
    np.testing.assert_allclose(shares @ rates, shares * rates.sum(axis=1), rtol=1e-7)
    assert state.inside @ net == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("size", [1e3, 1e6, 1e9])
def test_few_doublings_let_nothing_leak_across_a_huge_buffer(size):
    # Unbounded, it is empty a quarter of the time, and otherwise exponential with mean 2.
    state = solve_buffer(np.array([1.0, -2.0]), np.array([[0.0, 1.0], [1.0, 0.0]]), size, doublings=5)
    assert state.empty[1] == pytest.approx(1 / 4, rel=1e-4)
    assert state.mean_content == pytest.approx(3 / 2, rel=0.02)


def test_a_phase_jumps_on_meeting_a_boundary():
    # It rises for a time of 1 and falls for 1, on average; at empty it turns into a pause of 4.
    rates = np.array([[0, 1, 0], [1, 0, 0], [0.25, 0, 0]])
    jumps = np.array([[1.0, 0, 0], [0, 0, 1], [0, 0, 1]])
    state = solve_buffer(np.array([1.0, -1, 0]), rates, 0, empty=Boundary(rates, jumps))
    np.testing.assert_allclose([state.empty, state.full], [[0, 0, 0.8], [0.2, 0, 0]], atol=1e-12)
    np.testing.assert_allclose(state.arrivals, [0.2, 0.2, 0], atol=1e-12)


@pytest.mark.parametrize(("net", "content"), [(1.0, 7), (-1.0, 0), (0.0, 3.5)])
def test_a_chain_that_never_changes_ends_where_its_drift_leads(net, content):
    assert solve_buffer(np.array([net]), np.zeros((1, 1)), 7).mean_content == pytest.approx(content)
