import pytest

from bufferopt import InputError, example
from bufferopt.examples import NAMES
from bufferopt.tables import caveats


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


def test_the_plant_examples_show_what_they_are_named_for():
    assert len(example("bottling").stations[1].stops) == 3
    assert example("assembly").targets == (1, 4, 3, 4, 5)
    assert example("pallets").stations[-1].pallets_are_free
    assert all(station.cycle_cv for station in example("manual").stations)
    assert not any(station.stops for station in example("drinks").stations)


@pytest.mark.parametrize("name", NAMES)
def test_no_example_has_a_caveat(name):
    assert not caveats(example(name))
