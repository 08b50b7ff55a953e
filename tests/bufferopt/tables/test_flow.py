"""The order of the stations, parallel machines, and the buffers between them."""

from dataclasses import replace

import pytest

from bufferopt import InputError
from bufferopt.tables import caveats, reading_notes


def shape(line):
    assert not caveats(line)
    return [s.name for s in line.stations], line.buffers, line.targets


@pytest.mark.parametrize(
    ("header", "first", "second", "name"),
    [
        ("Operation,Machine", "OP20,Mill 1", "OP20,Mill 2", "Mill 1 + Mill 2"),
        ("Seq,Name", "20,L", "20,R", "L + R"),
        ("Process,Machine", "Milling,Mill L", "Milling,Mill R", "Mill L + Mill R"),
        ("Station,Machine", "Mill,L", "Mill,R", "Mill"),
        ("Station,Machine", "Mill,L", ",R", "Mill"),
        ("Step,Notes", "Mill,left", "Mill,right", "Mill"),
    ],
)
def test_rows_that_share_a_step_are_pooled_to_make_as_much(header, first, second, name, read):
    last = "OP30,Pack" if "OP" in first else "30,Pack"
    line = read(f"{header},speed,mtbf,mttr,buffer\n{first},1,90,10,\n{second},1.2,80,20,8\n{last},3,,,\n")
    mills = line.stations[0]
    assert (mills.name, mills.servers, line.buffers) == (name, 2, (8,))
    assert (mills.capacity, mills.standalone_rate) == pytest.approx((2.2, 1 * 0.9 + 1.2 * 0.8))
    assert 10 < mills.mttr < 20
    assert any("pooled" in note for note in reading_notes(line))


def test_parallel_machines_pool_each_kind_of_stop(read):
    rows = "1,A,4,Tip,90,10\n,,,Wire,50,1\n1,B,4,TIP,90,10\n,,,wire,50,1\n2,C,9,,,\n"
    welders = read(f"Step,Machine,speed,stop,mtbf,mttr\n{rows}").stations[0]
    assert [(stop.name, stop.mtbf, stop.mttr) for stop in welders.stops] == [("Tip", 90, 10), ("Wire", 50, 1)]


def test_unlike_machines_in_one_area_stay_in_series_unless_the_user_says_otherwise(read):
    table = "Machine,Stage,speed,mtbf,mttr\nLathe,Machining,1,,\nMill,Machining,1,,\nPack,Finishing,1,,\n"
    assert len(read(table).stations) == 3
    assert '--column "Stage=parallel group"' in reading_notes(read(table))[0]
    assert len(read(table, columns={"Stage": "parallel group"}).stations) == 2


def test_a_quantity_per_unit_is_no_count_of_machines(read):
    wheel = read("speed,mtbf,mttr,Qty per unit\n4,,,4\n1,,,\n").stations[0]
    assert (wheel.servers, wheel.per_assembly) == (1, 4)


def test_parallel_machines_may_differ_by_a_quarter_and_no_more(read, refusal):
    table = "Step,Machine,speed,mtbf,mttr\n1,A,4,,\n1,B,{},,\n2,C,9,,\n"
    assert read(table.format(5)).stations[0].speed == 4.5
    assert "differ by 30%" in refusal(table.format(5.2))
    assert len(read(table.format(5.2), ignore_columns=["Step"]).stations) == 3


@pytest.mark.parametrize("steps", ["Op no:30,10,20", "Position:3,1,2.5", "Operation:OP100,OP9,OP20"])
def test_a_sequence_orders_the_rows_with_their_buffers(steps, read):
    title, _, numbers = steps.partition(":")
    rows = map(",".join, zip(numbers.split(","), ["C,1,,,", "A,1,,,4", "B,1,,,5"], strict=True))
    line = read("\n".join([f"{title},Name,speed,mtbf,mttr,buffer", *rows]))
    assert shape(line) == (["A", "B", "C"], (4, 5), (1, 2))


@pytest.mark.parametrize(
    "table",
    [
        "Name,buffer,Goes to|J,,|A,3,J|B,5,j",
        "ID,Name,buffer,Next station|M1,A,3,M3|M2,B,5,M3|M3,J,,END",
        "Name,buffer,Successor|A,3,J|J,-,-|B,5,J",
        "Name,Type,Capacity,Next|A,Cell,,Q1|B,Cell,,Q2|J,Cell,,|Q1,Queue,3,J|Q2,Queue,5,J",
    ],
)
def test_feeders_are_found_by_any_of_their_names_and_sorted(table, read):
    header, *rows = table.split("|")
    body = [f"{row},{'' if 'Queue' in row else 1},," for row in rows]
    assert shape(read("\n".join([f"{header},speed,mtbf,mttr", *body]))) == (["A", "B", "J"], (3, 5), (2, 2))


@pytest.mark.parametrize(
    "table",
    [
        "Object,Type,speed,Capacity|In,Source,,|A,Station,1,1|B1,Buffer,,10|B,Station,1,1|Out,Drain,,",
        "Name,Kind,speed,Capacity (bottles)|A,Machine,1,|T,Accumulation table,-,10|B,Machine,1,",
        "Element,speed,Size|A,1,|Buffer 1,,10|B,1,",
        "Name,speed,buffer|Infeed belt,,99|A,1,|Belt,,4|Conveyor 2,,6|B,1,|Store,,50",
    ],
)
def test_buffers_may_be_rows_of_their_own(table, read, sized):
    header, *rows = table.split("|")
    line = read("\n".join([f"{header},mtbf,mttr", *(f"{row},," for row in rows)]))
    assert shape(line) == (["A", "B"], (10,), (1,))
    assert sized(line, 37).startswith(header)
    assert read(sized(line, 37)).buffers == (37,)


@pytest.mark.parametrize(
    ("title", "cell"), [("Speed (bpm)", 450), ("Cans per minute", 450), ("Speed", "450 Flaschen/min")]
)
def test_a_part_may_have_any_name(title, cell, read):
    line = read(f"{title},MTBF (h),MTTR (min)\n{cell},1,2\n")
    assert (line.time_unit, line.stations[0].speed) == ("min", 450)


def test_a_change_of_noun_takes_per_assembly(read, refusal, sized):
    table = "speed,mtbf,mttr,per_assembly\n480 preforms/min,,,1\n480 bottles/min,,,{}\n1 case/min,,,\n"
    assert read(sized(read(table.format(24)), 5, 6)).visits == (24, 24, 1)
    assert "per_assembly on the row of W2" in refusal(table.format(""))


BOTTLES = "Speed (bottles/min),mtbf,mttr,{}\n500,,,{}\n400,,,{}\n520,,,{}\n"


@pytest.mark.parametrize(
    ("header", "cells", "places", "measure", "written"),
    [
        ("Accumulation (min)", ("3", "2.5", ""), (1200, 1000), (2.5, "min"), "2.5"),
        ("Buffer \uff08min\uff09", ("3", "2.5", ""), (1200, 1000), (2.5, "min"), "2.5"),
        ("Buffer (s)", ("180", "150", ""), (1200, 1000), (150, "s"), "150"),
        ("Buffer", ("180 s", "1000", ""), (1200, 1000), (150, "s"), "150.00 s"),
        ("Conveyor length (m),Bottle diameter (mm)", ("33,66", "20,", ","), (500, 303), (66, "m"), "66,66"),
        ("Buffer (ft),Pitch (in)", ("10,3", "10,4", ","), (40, 30), (250, "ft"), "250,3"),
    ],
)
def test_buffers_in_time_or_length_are_given_back_so(header, cells, places, measure, written, read, sized):
    line = read(BOTTLES.format(header, *cells))
    assert line.buffers == places
    first = replace(line, buffers=[1000, 7]).buffer_measures[0]
    assert (first.amount, first.unit) == pytest.approx(measure)
    assert sized(line, 1000, 7).splitlines()[1].startswith(f"500,,,{written}")
    for size in (0, 1, 7, 333, 12_345):
        text = sized(line, size, size + 1)
        assert (read(text).buffers, header in text) == ((size, size + 1), True)


def test_minutes_of_flow_count_the_parts_of_that_buffer(read):
    line = read("speed,mtbf,mttr,per_assembly,buffer (minutes)\n600/min,,,24,2\n20/min,,,,3\n30/min,,,,\n")
    assert line.buffers == (2 * 20 * 24, 3 * 20)


def test_a_bound_on_floor_space_may_be_a_length(read):
    line = read(BOTTLES.format("Max buffer (m),Part length (cm)", "5,10", "8,10", ","))
    assert [station.max_buffer for station in line.stations] == [50, 80, None]


def test_capacity_is_read_where_its_unit_settles_it(read):
    station = read("Capacity (units/h),Capacity (machines),mtbf,mttr\n300,1,,\n").stations[0]
    assert (station.speed, station.servers) == (300, 1)


def table(header, *rows):
    return "\n".join([f"speed,mtbf,mttr,station,{header}", *(f"1,,,{row}" for row in rows)])


LOOP = "returns_to,pallets,scrap,buffer"


@pytest.mark.parametrize(
    ("content", "row", "header", "words"),
    [
        (table("Next", "A,Z", "B,"), 2, "Next", "none of the stations: A, B"),
        (table("feeds", "A,", "B,A", "C,"), 3, "feeds", "B -> A -> B"),
        (table("feeds", "A,A", "B,"), 2, "feeds", "A -> A"),
        (table("Next", "A,B; C", "B,D", "C,D", "D,"), 2, "Next", "cannot split"),
        (table("per_assembly", "A,0", "B,"), 2, "per_assembly", "at least 1"),
        (table("per_assembly", "A,", "B,4"), 3, "per_assembly", "ends the line"),
        (table(LOOP, "A,,,,", "B,A,3,,", "C,B,3,,"), 4, "returns_to", "overlaps"),
        (table(LOOP, "A,,,2%,", "B,A,3,,"), 2, "scrap", "inside the loop from A to B"),
        (table(LOOP, "A,B,3,,", "B,,,,"), 2, "returns_to", "not on the way"),
        (table(LOOP, "A,,,,", "B,A,,,"), 3, "pallets", "needs pallets"),
        (table(LOOP, "A,,,,", "B,A,0,,"), 3, "pallets", "at least 1"),
        (table(f"{LOOP},return_buffer", "A,,,,2,", "B,A,9,,,1"), 3, "pallets", "can never move"),
        (table("buffer,transit_time", "A,0,1", "B,,"), 2, "buffer", "at least one place"),
        (table("buffer,transit_time", "A,1,-1", "B,,"), 2, "transit_time", "at least 0"),
        ("Name,Asset no,speed,mtbf,mttr\nA,1,1,,\nA,2,1,,", 3, "Name", "in row 2 too"),
        (table("Sequence", "A,2", "B,", "C,1"), 3, "Sequence", "blank"),
        (table("Step,buffer", "A,1,5", "B,1,6", "C,2,"), 3, "buffer", "share one buffer"),
        (table("Capacity", "A,20", "B,"), 2, "Capacity", '--column "Capacity=buffer"'),
        (table("Type,buffer", "A,Cell,", "C,Conveyor,9", "B,Cell,"), 3, "Type", "no speed or stops"),
        (table("Buffer (m)", "A,5", "B,"), 2, "Buffer (m)", "Part length"),
        (table("Buffer (boxes)", "A,5", "B,"), 2, "Buffer (boxes)", "counts by the box"),
        (BOTTLES.format("Buffer (cases)", 5, 5, ""), 2, "Buffer (cases)", "by the bottle"),
        ("Capacity (pcs/h),servers,mtbf,mttr\n300,2,,", 1, "Capacity (pcs/h)", "one machine or of all"),
        ("speed,Unit,mtbf,mttr\n480,bottles/min,,\n22,cases/min,,", 1, "Unit", "per_assembly"),
    ],
)
def test_a_flow_that_cannot_be_is_refused_at_its_cell(content, row, header, words, read):
    with pytest.raises(InputError) as raised:
        read(content).physics()
    assert (raised.value.row, raised.value.header) == (row, header)
    assert f"row {row}, column {header!r}" in str(raised.value)
    assert words in str(raised.value)
