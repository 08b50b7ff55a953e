"""The physics of a line: stations of parallel unreliable machines, with buffers between."""

from dataclasses import dataclass
from typing import Literal, get_args

from evaluator.checks import InputError, number, positive, whole

Clock = Literal["operating", "proportional", "time"]
"""When a machine ages: while its station moves, in proportion to its rate, or always."""
CLOCKS: tuple[Clock, ...] = get_args(Clock)

MAX_STATIONS = 500
MAX_SERVERS = 200
MAX_BUFFER = 1e9
# Speeds and times outside this range overflow once they are squared and multiplied.
SMALLEST, LARGEST = 1e-12, 1e15


@dataclass(frozen=True, kw_only=True)
class Station:
    """Identical parallel machines. ``speed``, ``mtbf`` and ``mttr`` describe one of them.

    With ``mtbf`` and ``mttr`` both None the machines never fail.
    """

    speed: float
    servers: int = 1
    mtbf: float | None = None
    mttr: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "servers", whole("servers", self.servers, most=MAX_SERVERS))
        for name in ("speed", "mtbf", "mttr"):
            if name == "speed" or getattr(self, name) is not None:
                checked = positive(name, getattr(self, name), least=SMALLEST, most=LARGEST)
                object.__setattr__(self, name, checked)
        if (self.mtbf is None) != (self.mttr is None):
            missing = "mtbf" if self.mtbf is None else "mttr"
            raise InputError(
                f"{missing} is missing: give both mtbf and mttr, or neither for machines that never fail",
                column=missing,
            )

    @property
    def failure_rate(self) -> float:
        return 0.0 if self.mtbf is None else 1 / self.mtbf

    @property
    def repair_rate(self) -> float:
        """0 for machines that never fail."""
        return 0.0 if self.mttr is None else 1 / self.mttr

    @property
    def availability(self) -> float:
        return 1.0 if self.mtbf is None or self.mttr is None else self.mtbf / (self.mtbf + self.mttr)

    @property
    def capacity(self) -> float:
        """Parts per time unit with every machine up."""
        return self.servers * self.speed

    @property
    def standalone_rate(self) -> float:
        """Parts per time unit when never starved or blocked."""
        return self.capacity * self.availability

    @property
    def variance_rate(self) -> float:
        """How fast the variance of the standalone output grows with time."""
        if self.mttr is None:
            return 0.0
        up = self.availability
        return 2 * self.servers * self.speed**2 * up**2 * (1 - up) * self.mttr


@dataclass(frozen=True)
class Line:
    """Stations in flow order; ``buffers[i]`` places lie between stations i and i + 1."""

    stations: tuple[Station, ...]
    buffers: tuple[float, ...]

    def __post_init__(self) -> None:
        check_length(len(self.stations), len(self.buffers))
        object.__setattr__(self, "stations", tuple(self.stations))
        object.__setattr__(self, "buffers", tuple(number("buffer", b, most=MAX_BUFFER) for b in self.buffers))

    @property
    def ceiling(self) -> float:
        """The throughput that no buffers can exceed."""
        return min(station.standalone_rate for station in self.stations)


def check_length(stations: int, buffers: int) -> None:
    if not 1 <= stations <= MAX_STATIONS:
        raise InputError(f"a line has 1 to {MAX_STATIONS} stations, not {stations}")
    if buffers != stations - 1:
        raise InputError(
            f"{stations} stations need {stations - 1} buffers between them, not {buffers}", column="buffer"
        )
