import random
from dataclasses import replace

import pytest

import bufferopt as bo
from bufferopt.model import RoutingError


def station(name, **fields):
    return bo.Station(name=name, **{"speed": 10} | fields)


def names(line):
    return "".join(s.name for s in line.stations)


CAR = bo.Line(
    [station("W", speed=50, scrap=0.2, feeds="A", per_assembly=4), station("B"), station("A", scrap=0.5)],
    [8, 3],
)


def test_scrap_and_assembly_multiply_the_work_upstream():
    assert CAR.visits == pytest.approx((10, 2, 2))
    assert CAR.physics().passages == pytest.approx((8, 2))
    assert CAR.physics().ceiling == pytest.approx(5)
    scaled = CAR.physics().in_finished_parts()
    assert (*scaled.sizes, *(s.speed for s in scaled.stations)) == pytest.approx((1, 1.5, 5, 5, 5))


def test_lead_time_follows_the_route_that_takes_longest():
    # At 4 cars a minute, 32 wheels and 8 bodies a minute pass through the buffers.
    assert CAR.physics().lead_time([8, 1], 4) == pytest.approx(8 / 32)
    assert CAR.physics().lead_time([2, 3], 4) == pytest.approx(3 / 8)
    assert bo.Line([station(n) for n in "ABC"], [9, 9]).physics().lead_time([2, 6], 4) == 2


@pytest.mark.parametrize("seed", range(30))
def test_a_tree_listed_in_any_order_keeps_its_joints_and_buffers(seed):
    rng = random.Random(seed)
    fed = {str(i): str(rng.randint(i + 1, 7)) for i in range(7)}
    rows = rng.sample([*fed, "7"], 8)
    line = bo.Line([station(n, feeds=fed.get(n)) for n in rows], [int(n) for n in rows if n in fed])
    assert all(source < target for source, target in enumerate(line.targets))
    assert {s.name: line.stations[t].name for s, t in zip(line.stations, line.targets, strict=False)} == fed
    assert line.buffers == tuple(map(int, names(line)[:-1]))
    assert replace(line) == line


def test_a_feeder_below_the_end_is_moved_up():
    line = bo.Line([station("A"), station("B"), station("C"), station("F", feeds="b ")], [1, 2, None, 3])
    assert (names(line), line.buffers, line.targets) == ("AFBC", (1, 3, 2), (2, 2, 3))


LOOP = {"returns_to": "A", "pallets": 4}


@pytest.mark.parametrize(
    ("rows", "column", "words"),
    [
        ({"A": {"feeds": "Z"}}, "feeds", "A feeds 'Z'"),
        ({"B": {"feeds": "B"}}, "feeds", "B -> B"),
        ({"B": {"feeds": "A"}}, "feeds", "never reach the end of the line, D"),
        ({"D": {"feeds": "D"}}, "feeds", "D -> D"),
        ({"D": {"feeds": "A"}}, "feeds", "D -> A -> B -> C go round"),
        ({"D": {"per_assembly": 2}}, "per_assembly", "D ends the line"),
        ({"A": {"feeds": "C"}, "B": LOOP}, "returns_to", "B returns its pallets to A"),
        ({"A": LOOP}, "returns_to", "A returns its pallets to A"),
        ({"C": LOOP, "D": LOOP | {"returns_to": "C"}}, "returns_to", "C to D overlaps the loop from A to C"),
        ({"B": {"scrap": 0.1}, "C": LOOP}, "scrap", "B scraps parts inside the loop from A to C"),
        ({"A": {"per_assembly": 2}, "C": LOOP}, "per_assembly", "A lies inside"),
    ],
)
def test_what_cannot_flow_is_refused_by_name(rows, column, words):
    with pytest.raises(RoutingError, match=words) as refusal:
        bo.Line([station(name, **rows.get(name, {})) for name in "ABCD"])
    assert refusal.value.column == column


def test_a_loop_moves_until_its_machines_and_places_are_all_taken():
    def loop(pallets):
        return bo.Line(
            [station("A", servers=2), station("B", returns_to="A", return_buffer=1, pallets=pallets)], [3]
        )

    assert loop(6).physics().loops[0].pallets == 6
    with pytest.raises(bo.InputError, match="7 pallets can never move in the loop from A to B"):
        loop(7).physics()


def test_a_line_costs_its_machines_places_buffers_and_pallets():
    stations = [
        station("A", servers=2, server_cost=100, buffer_cost=2, buffer_fixed_cost=30),
        station("B", buffer_fixed_cost=1000),
        station("C", **LOOP, pallet_cost=0.5),
    ]
    assert bo.Line(stations, [5, 0]).cost == 200 + 10 + 30 + 2


def test_another_unit_converts_every_time():
    stops = [bo.Stop(mtbf=30, mttr=3, mttr_cv=2), bo.Stop(mtbf=120, mttr=6)]
    stations = [
        station("A", stops=stops, transit_time=15, time_per_place=0.6),
        station("B", **LOOP, return_time=30),
    ]
    first, last = bo.Line(stations, time_unit="min").in_unit("h").stations
    figures = (
        first.speed,
        first.stops[0].mtbf,
        first.stops[1].mttr,
        first.transit_time,
        first.time_per_place,
    )
    assert (*figures, last.return_time, first.stops[0].mttr_cv) == pytest.approx(
        (600, 0.5, 0.1, 0.25, 0.01, 0.5, 2)
    )
