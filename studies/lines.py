"""The lines that the studies run on. Paper: Fleuren, Bierbooms and Adan (2014), Stochastic Models 30(4)."""

import itertools
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from evaluator.line import Line, Station


def line_of(
    *,
    servers: Iterable[int],
    speed: Iterable[float],
    mtbf: Iterable[float],
    mttr: Iterable[float],
    buffers: Iterable[float],
) -> Line:
    """A line from its columns. ``speed`` is that of one machine."""
    columns = zip(servers, speed, mtbf, mttr, strict=True)
    return Line(
        tuple(Station(servers=s, speed=v, mtbf=up, mttr=down) for s, v, up, down in columns), tuple(buffers)
    )


def appliance_line() -> Line:
    """The paper's Table 1."""
    return line_of(
        servers=(1, 3, 5, 1, 1, 1),
        speed=(26.8, 9.4, 5.0, 25.9, 26.8, 26.8),
        mtbf=(169, 143, 221, 257, 757, 227),
        mttr=(9.0, 11.3, 11.1, 7.2, 24.0, 4.4),
        buffers=(63, 150, 125, 13, 8),
    )


class Table2Case(NamedTuple):
    """One combination from the paper's Table 2. Pairs alternate along the line."""

    stations: int
    mtbf: tuple[float, float]
    mttr: tuple[float, float]
    servers: tuple[int, int]
    speeds: str
    buffer: float

    @property
    def line(self) -> Line:
        n = self.stations
        falling = np.linspace(15, 10, n // 2)
        capacities = {"equal": [10] * n, "alternating": [15, 10] * (n // 2), "V": [*falling, *falling[::-1]]}
        servers = self.servers * (n // 2)
        return line_of(
            servers=servers,
            speed=np.divide(capacities[self.speeds], servers),
            mtbf=self.mtbf * (n // 2),
            mttr=self.mttr * (n // 2),
            buffers=[self.buffer] * (n - 1),
        )


def table2_cases() -> list[Table2Case]:
    """All 8,640 combinations."""
    combinations = itertools.product(
        (4, 6, 8),
        [(up, up / cut) for up in (5.0, 10.0, 20.0) for cut in (1, 2)],
        [(down, down / cut) for down in (0.5, 1.0, 2.0, 4.0) for cut in (1, 2)],
        [(2, 2), (3, 2), (3, 3), (5, 3), (5, 5)],
        ("equal", "alternating", "V"),
        (1.0, 5.0, 10.0, 25.0),
    )
    return [Table2Case(*combination) for combination in combinations]


def table2_lines() -> list[Line]:
    return [case.line for case in table2_cases()]


def uneven_line(rng: np.random.Generator, n: int) -> Line:
    """``n`` unlike stations that would each make 20 to 25 parts per time unit alone.

    They have 1 to 6 machines, up 80 to 98% of the time, with repairs of 2 to 30. Buffers hold 5 to 500.
    """

    def log_uniform(low: float, high: float, count: int) -> np.ndarray:
        return np.asarray(low * (high / low) ** rng.random(count))

    servers = rng.choice((1, 2, 3, 4, 6), n, p=(3 / 8, 2 / 8, 1 / 8, 1 / 8, 1 / 8))
    availability, mttr = rng.uniform(0.8, 0.98, n), log_uniform(2, 30, n).round(1)
    return line_of(
        servers=servers.tolist(),
        speed=(rng.uniform(20, 25, n) / (availability * servers)).round(2),
        mtbf=(mttr * availability / (1 - availability)).round(1),
        mttr=mttr,
        buffers=log_uniform(5, 500, n - 1).round(),
    )
