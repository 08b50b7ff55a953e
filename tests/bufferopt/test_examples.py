import pytest

from bufferopt import InputError, example
from bufferopt.examples import NAMES


def test_the_default_is_the_line_of_the_paper():
    """Fleuren, Bierbooms and Adan (2014), Table 1."""
    line = example()
    assert [(s.servers, s.speed, s.mtbf, s.mttr) for s in line.stations] == [
        (1, 26.8, 169, 9.0),
        (3, 9.4, 143, 11.3),
        (5, 5.0, 221, 11.1),
        (1, 25.9, 257, 7.2),
        (1, 26.8, 757, 24.0),
        (1, 26.8, 227, 4.4),
    ]
    assert (line.name, line.buffers, line.time_unit) == ("appliance", (63, 150, 125, 13, 8), None)


def test_the_priced_appliance_line_is_the_same_line_with_free_counts():
    line = example("appliance-machines")
    assert line.physics() == example().physics()
    assert all(station.servers_are_free for station in line.stations)


@pytest.mark.parametrize("name", NAMES)
def test_every_example_can_be_evaluated_as_drawn(name):
    assert example(name).is_drawn


def test_an_unknown_example_lists_the_known():
    with pytest.raises(InputError, match="appliance, appliance-machines"):
        example("../model")
