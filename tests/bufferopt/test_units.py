import pytest

from bufferopt import InputError
from bufferopt.units import noun_in, parse_duration, parse_rate, rate_unit


@pytest.mark.parametrize(
    "value",
    [
        22.5,
        "22.5",
        "22,5",
        "1350/h",
        " 1350 parts per hour",
        "1,350.0 pcs/hr",
        "1350 JPH",
        "0.375/s",
        "32400/day",
        "2.25e1/min",
    ],
)
def test_a_rate_is_converted_to_the_unit_of_the_line(value):
    assert parse_rate(value, "min") == 22.5


@pytest.mark.parametrize("value", [90, "90", "90min", "1.5 h", "5400 s", "1:30:00"])
def test_a_duration_is_converted_to_the_unit_of_the_line(value):
    assert parse_duration(value, "min", "max_lead_time") == 90


def test_a_unit_is_refused_where_the_line_states_none():
    assert parse_rate("22.5", None) == 22.5
    with pytest.raises(InputError, match="target '1350/h' has a unit, but the line states none"):
        parse_rate("1350/h", None)
    with pytest.raises(InputError, match="states none"):
        parse_duration("2 h", None, "max_lead_time")


@pytest.mark.parametrize(
    "value",
    [
        0,
        -1,
        "-1/h",
        float("nan"),
        "inf",
        "1e999",
        True,
        None,
        "",
        "fast",
        "12 min",
        "9/shift",
        "1,350/h",
        "1,2,3",
        "3 m/min",
    ],
)
def test_a_bad_rate_names_its_option(value):
    with pytest.raises(InputError, match=r"^--to "):
        parse_rate(value, "min", "--to")


@pytest.mark.parametrize("value", [-1, "3/h", "1:30", "2 shifts"])
def test_a_bad_duration_names_its_option(value):
    with pytest.raises(InputError, match=r"^limit "):
        parse_duration(value, "min", "limit")


@pytest.mark.parametrize(
    ("text", "unit", "noun"),
    [
        ("Bottles/h", "h", "bottle"),
        ("boxes per minute", "min", "box"),
        ("pcs/s", "s", "part"),
        ("spm", "min", "cycle"),
        ("bph", "h", None),
        ("kg/h", None, None),
        ("m/min", None, None),
        ("hours/day", None, None),
    ],
)
def test_a_rate_may_count_anything_but_a_measure(text, unit, noun):
    assert (rate_unit(text), noun_in(text)) == (unit, noun)
