"""Lines of single parts: small enough to solve, and drawn at random."""

from dataclasses import replace
from typing import Any

from numpy.random import Generator

from evaluator.line import Buffer, Clock, Line, Loop, Station, Stop


def exponential(speed: float, **others: Any) -> Station:
    return Station(speed=speed, cycle_cv=1, **others)


_TWO_KINDS = [Stop(mtbf=8, mttr=0.5), Stop(mtbf=60, mttr=9)]
_FEEDERS = [Buffer(source=0, target=2, size=1, per_assembly=3), Buffer(source=1, target=2, size=1)]

SMALL: dict[str, tuple[Line, Clock]] = {
    "No places": (Line([exponential(1), exponential(1.2), exponential(0.9)], [0, 0]), "operating"),
    "Parallel machines that fail": (
        Line([exponential(0.4, servers=3, mtbf=20, mttr=4), exponential(0.6, servers=2)], [2]),
        "operating",
    ),
    "Two kinds of stop": (Line([exponential(1, stops=_TWO_KINDS), exponential(1.1)], [3]), "operating"),
    "Rare long stops": (
        Line([exponential(1, mtbf=5000, mttr=500), exponential(1, mtbf=30, mttr=2)], [4]),
        "operating",
    ),
    "The time clock": (
        Line([exponential(1.5, stops=_TWO_KINDS), exponential(0.5, servers=2, mtbf=6, mttr=3)], [1]),
        "time",
    ),
    "Scrap at parallel machines": (
        Line([exponential(2), exponential(0.7, servers=3, scrap=0.4), exponential(1, scrap=0.1)], [1, 0]),
        "operating",
    ),
    "Assembly": (
        Line([exponential(3), exponential(1.3, scrap=0.2), exponential(0.6, servers=2)], _FEEDERS),
        "operating",
    ),
    "Fewer pallets than machines": (
        Line(
            [exponential(0.5, servers=3), exponential(0.4, servers=3, scrap=0.2), exponential(0.8)],
            [1, 1],
            [Loop(first=0, last=1, pallets=3)],
        ),
        "operating",
    ),
    "A loop that is nearly full": (
        Line(
            [exponential(1.5), exponential(1), exponential(0.6, servers=2), exponential(1.2)],
            [1, 1, 0],
            [Loop(first=1, last=2, pallets=4, return_buffer=1)],
        ),
        "operating",
    ),
    "Rejects behind a blocked part": (
        Line(
            [exponential(4, servers=2), exponential(3, servers=3, scrap=0.6), exponential(0.6, servers=2)],
            [2, 0],
        ),
        "operating",
    ),
    "Two machines that load at once": (
        Line(
            [exponential(0.8), exponential(2, servers=2, scrap=0.3), exponential(0.7, servers=2)],
            [Buffer(source=0, target=2, size=1), Buffer(source=1, target=2, size=0, per_assembly=3)],
            [Loop(first=0, last=2, pallets=1)],
        ),
        "operating",
    ),
    "Two loops of few pallets": (
        Line(
            [exponential(1, servers=2), exponential(0.7, servers=2), *[exponential(1, servers=2)] * 2],
            [0, 0, 0],
            [Loop(first=0, last=1, pallets=2), Loop(first=2, last=3, pallets=2)],
        ),
        "operating",
    ),
}
"""Their Markov chains are small enough to solve."""

MANUAL = Line(
    [
        Station(speed=1.1, cycle_cv=0.4),
        Station(speed=0.55, servers=2, cycle_cv=0.6),
        Station(speed=1.05, cycle_cv=0.3),
        Station(speed=1.15, cycle_cv=0.5),
        Station(speed=0.38, servers=3, cycle_cv=0.4),
        Station(speed=1.1, cycle_cv=0.3),
    ],
    [2, 3, 2, 1, 2],
)
"""Made up, and within reach of any queueing simulator."""


def lengthened(line: Line, count: int) -> Line:
    """A row that repeats the stations and buffers of another."""
    buffers = [replace(line.buffers[i % len(line.buffers)], source=i, target=i + 1) for i in range(count - 1)]
    return Line([line.stations[i % len(line.stations)] for i in range(count)], buffers)


def any_line(rng: Generator) -> Line:
    """Up to six stations, with every feature of the model in any mix, and many buffers of 0 to 3 places."""

    def among(*values: Any) -> Any:
        return values[rng.integers(len(values))]

    n = int(rng.integers(2, 7))
    targets = [among(i + 1, i + 1, int(rng.integers(i + 1, n))) for i in range(n - 1)]
    path = [int(rng.integers(n - 1))]
    while path[-1] < n - 1 and rng.random() < 0.6:
        path.append(targets[path[-1]])
    inside = path[:-1]
    buffers = [
        Buffer(
            source=i,
            target=target,
            size=(size := among(0, 0, 1, 2, 3, 7, 20)),
            per_assembly=1 if i in inside else among(1, 1, 2, 5),
            transit_time=among(0, 0, 0.5) if size else 0,
            time_per_place=among(0, 0, 0.3) if size else 0,
        )
        for i, target in enumerate(targets)
    ]
    stations = [
        Station(
            speed=1,
            servers=among(1, 2, 3, 6),
            cycle_cv=among(0.1, 0.3, 1),
            scrap=0 if i in inside else among(0, 0.1, 0.5),
            stops=[
                Stop(mtbf=among(5, 30), mttr=among(0.3, 3), mtbf_cv=among(1, 0.4), mttr_cv=among(0, 1, 1.5))
                for _ in range(among(0, 1, 2))
            ],
        )
        for i in range(n)
    ]
    visits = Line(stations, buffers).visits
    stations = [
        replace(s, speed=rng.uniform(1, 1.4) * count / s.servers)
        for s, count in zip(stations, visits, strict=True)
    ]
    if not inside:
        return Line(stations, buffers)
    way_back = among(0, 1, 30)
    loop = Loop(first=path[0], last=path[-1], pallets=1, return_buffer=way_back)
    room = int(Line(stations, buffers).room(loop, on_machines=True))
    loop = replace(loop, pallets=int(rng.integers(1, room)), return_time=among(0, 2) if way_back else 0)
    return Line(stations, buffers, [loop])
