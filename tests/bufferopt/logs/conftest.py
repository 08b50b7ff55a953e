import pytest

from bufferopt import InputError
from bufferopt.questions.fit import fit
from studies.made_up_logs import EXAMPLE, history, on_the_calendar, stops_alone


@pytest.fixture(scope="session")
def spells():
    """Three weeks of the example line, in working minutes."""
    return history(EXAMPLE, 30_000, seed=3)[0]


@pytest.fixture
def states(spells):
    return on_the_calendar(spells)


@pytest.fixture
def stops(states):
    return stops_alone(states).reset_index(drop=True)


@pytest.fixture
def truth(stops):
    """Each machine's stops and minutes down."""
    minutes = (stops["end"] - stops["start"]).dt.total_seconds() / 60
    return {
        name: (len(own), pytest.approx(own.sum(), rel=1e-3))
        for name, own in minutes.groupby(stops["machine"])
    }


@pytest.fixture
def totals():
    """The same from a fit, which must account for every row."""

    def totals(result):
        assert result.rows_read == result.rows_used + sum(each.count for each in result.skipped)
        return {s.name: (s.stops_seen, sum(k.stops_seen * k.mttr for k in s.stops)) for s in result.stations}

    return totals


@pytest.fixture
def fit_text(tmp_path):
    def fit_text(content, name="log.csv", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return fit(tmp_path / name, **options)

    return fit_text


@pytest.fixture
def refusal(fit_text):
    def refusal(content, **options):
        with pytest.raises(InputError) as raised:
            fit_text(content, **options)
        return str(raised.value)

    return refusal
