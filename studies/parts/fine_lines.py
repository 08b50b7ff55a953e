"""Made-up lines whose parts can be made fine or coarse, to show when a fluid can stand in for them."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from evaluator.line import Line, Loop, Station, Stop
from studies.random_plants import exponential, mixed, row, tree


def finer(line: Line, factor: float) -> Line:
    """The same fluid, in so many times as many parts."""
    return Line(
        [replace(station, speed=station.speed * factor) for station in line.stations],
        [
            replace(b, size=max(round(b.size * factor), 1), time_per_place=b.time_per_place / factor)
            for b in line.buffers
        ],
        [replace(loop, pallets=max(round(loop.pallets * factor), 1)) for loop in line.loops],
    )


def coarsest(line: Line, accepted: Callable[[Line], bool]) -> Line | None:
    """The hardest case that a rule lets pass, unless that needs over eight times as many parts."""
    return next(filter(accepted, (finer(line, 2 ** (k / 4)) for k in range(-20, 13))), None)


def _plant(rng: Generator, shape: Callable[..., Line] = row) -> Line:
    """3 to 7 stations, in half the lines with up to 30% of spare speed. Buffers last 1 to 80 time units."""
    while len((line := shape(rng, mixed if rng.random() < 0.3 else exponential)).stations) > 7:
        pass
    spare = rng.choice((0.0, 0.3))
    stations = [replace(s, speed=s.speed * (1 + spare * rng.random())) for s in line.stations]
    return Line(stations, line.buffers).with_sizes(np.multiply(line.sizes, rng.uniform(1, 4)).tolist())


def varying(rng: Generator) -> Line:
    """Cycle times with a cv of up to 0.05 to 0.6."""
    line, most = _plant(rng), 0.05 * 12 ** rng.random()
    return Line([replace(s, cycle_cv=most * rng.uniform(0.3, 1)) for s in line.stations], line.buffers)


def assembling(rng: Generator) -> Line:
    """Feeders and scrap."""
    return _plant(rng, tree)


def conveying(rng: Generator) -> Line:
    """Conveyors on which parts in transit take up from a twentieth of the places to nearly all."""
    return _with_conveyors(rng, _plant(rng), rng.uniform(0.1, 1))


def looping(rng: Generator) -> Line:
    """Pallets for a fifth to four fifths of the places, up to a third of them on their way back."""
    line = _plant(rng)
    pallets = sum(line.sizes) * rng.uniform(0.2, 0.8)
    way_back = pallets / line.ceiling * rng.uniform(0, 1 / 3)
    loop = Loop(first=0, last=len(line.buffers), pallets=pallets, return_time=way_back)
    return Line(line.stations, line.buffers, [loop])


def bottling(rng: Generator, rate: float = 25.0) -> Line:
    """A filler with faster machines on both sides, jams and breakdowns, and conveyors for 2 to 8 minutes.

    A real one makes twenty times as many bottles, which only brings it closer to a fluid.
    """
    n = int(rng.integers(4, 8))
    filler, overspeed = rng.integers(1, n - 1), rng.uniform(0.03, 0.12)
    stations = [
        Station(
            speed=rate * (1 + overspeed * abs(i - filler)),
            stops=[
                Stop(name="jam", mtbf=rng.uniform(15, 50), mttr=rng.uniform(0.4, 1.5), mttr_cv=0.7),
                Stop(name="breakdown", mtbf=rng.uniform(200, 600), mttr=rng.uniform(6, 15)),
            ],
        )
        for i in range(n)
    ]
    line = Line(stations, [round(rate * rng.uniform(2, 8)) for _ in range(n - 1)])
    return _with_conveyors(rng, line, rng.uniform(0.1, 0.7))


def _with_conveyors(rng: Generator, line: Line, share: float) -> Line:
    buffers = [
        replace(b, time_per_place=share * rng.uniform(0.5, 1) / (line.ceiling * passages))
        for b, passages in zip(line.buffers, line.passages, strict=True)
    ]
    return Line(line.stations, buffers)


FAMILIES: dict[str, Callable[[Generator], Line]] = {
    family.__name__: family for family in (varying, assembling, conveying, looping, bottling)
}


def fine_line(family: str, seed: int, number: int) -> Line:
    return FAMILIES[family](np.random.default_rng([seed, list(FAMILIES).index(family), number]))
