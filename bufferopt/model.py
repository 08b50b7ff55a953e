"""A line as its designer sees it: the physics, with names, costs, bounds and alternatives."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol

from bufferopt.units import SECONDS
from evaluator import line as physics
from evaluator.checks import InputError, number, whole


@dataclass(frozen=True, kw_only=True)
class Station(physics.Station):
    """One row of a line file. The ``buffer`` fields describe the buffer after the station."""

    name: str = ""
    """Numbered by the line when empty."""
    buffer_cost: float = 1.0
    min_buffer: float = 0.0
    max_buffer: float | None = None
    server_cost: float | None = None
    min_servers: int | None = None
    max_servers: int | None = None
    option: str | None = None
    """Names this kind of machine where the station has ``alternatives``."""
    alternatives: tuple["Station", ...] = ()
    """Other machines that could do the job. Their name and buffer fields are this station's."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("name", str(self.name).strip())
        self._set("option", None if self.option is None else str(self.option).strip() or None)
        self._set("buffer_cost", number("buffer_cost", self.buffer_cost, most=physics.LARGEST))
        self._set("min_buffer", number("min_buffer", self.min_buffer, most=physics.MAX_BUFFER))
        for name in ("max_buffer", "server_cost"):
            if getattr(self, name) is not None:
                self._set(name, number(name, getattr(self, name), most=physics.LARGEST))
        for name in ("min_servers", "max_servers"):
            if getattr(self, name) is not None:
                self._set(name, whole(name, getattr(self, name), most=physics.MAX_SERVERS))
        for kind in ("buffer", "servers"):
            least, most = getattr(self, f"min_{kind}"), getattr(self, f"max_{kind}")
            if least is not None and most is not None and least > most:
                raise InputError(
                    f"min_{kind} ({least:g}) is above max_{kind} ({most:g})", column=f"min_{kind}"
                )
        if self.servers_are_free and self.server_cost is None:
            raise InputError(
                "server_cost is required where min_servers or max_servers leaves the count free",
                column="server_cost",
            )
        shared = {key: getattr(self, key) for key in ("name", "buffer_cost", "min_buffer", "max_buffer")}
        self._set("alternatives", tuple(replace(s, alternatives=(), **shared) for s in self.alternatives))
        options = [station.option for station in (self, *self.alternatives)]
        if self.alternatives and (not all(options) or len(set(options)) < len(options)):
            raise InputError(
                "each alternative for a station needs an option name of its own", column="option"
            )

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)

    @property
    def server_range(self) -> range:
        """The machine counts that a search may choose."""
        if self.min_servers is None and self.max_servers is None:
            return range(self.servers, self.servers + 1)
        return range(self.min_servers or 1, (self.max_servers or physics.MAX_SERVERS) + 1)

    @property
    def servers_are_free(self) -> bool:
        return len(self.server_range) > 1

    @property
    def machine_cost(self) -> float:
        return self.servers * (self.server_cost or 0.0)

    def physics(self) -> physics.Station:
        return physics.Station(servers=self.servers, speed=self.speed, mtbf=self.mtbf, mttr=self.mttr)


class Source(Protocol):
    """The table that a line was read from."""

    @property
    def name(self) -> str:
        """The file as the user named it, with the sheet if there is one."""

    def locate(self, station: Station, column: str) -> str:
        """Such as "line.csv, row 3, column 'buffer'"."""


@dataclass(frozen=True, init=False)
class Line:
    """Stations in flow order. ``buffers[i]`` places follow station i; None is not yet decided."""

    stations: tuple[Station, ...]
    buffers: tuple[float | None, ...]
    name: str = field(compare=False)
    time_unit: str | None
    """The unit of every time and speed: "s", "min", "h" or "d". None where it is not stated."""
    source: Source | None = field(compare=False, repr=False)

    def __init__(
        self,
        stations: Sequence[Station],
        buffers: Sequence[float | None] | None = None,
        *,
        name: str = "line",
        time_unit: str | None = None,
        source: Source | None = None,
    ) -> None:
        sizes = [None] * (len(stations) - 1) if buffers is None else list(buffers)
        physics.check_length(len(stations), len(sizes))
        if time_unit is not None and time_unit not in SECONDS:
            raise InputError(f"time_unit must be one of {', '.join(SECONDS)}, not {time_unit!r}")
        named = tuple(s if s.name else replace(s, name=f"W{i + 1}") for i, s in enumerate(stations))
        names = [station.name for station in named]
        if repeated := [name for name in names if names.count(name) > 1]:
            raise InputError(f"two stations are named {repeated[0]!r}", column="station")
        checked = tuple(b if b is None else number("buffer", b, most=physics.MAX_BUFFER) for b in sizes)
        vars(self).update(stations=named, buffers=checked, name=name, time_unit=time_unit, source=source)

    @property
    def is_drawn(self) -> bool:
        """Whether every buffer has a size."""
        return None not in self.buffers

    @property
    def cost(self) -> float:
        """Of the machines and the buffer places as drawn."""
        places = sum(s.buffer_cost * (b or 0.0) for s, b in zip(self.stations, self.buffers, strict=False))
        return float(places + sum(station.machine_cost for station in self.stations))

    def locate(self, station: Station, column: str) -> str:
        """Where a value stands, for an error message."""
        return self.source.locate(station, column) if self.source else f"station {station.name!r}, {column}"

    def physics(self) -> physics.Line:
        """What an oracle needs. A station with alternatives counts as its first option."""
        sizes = []
        for station, size in zip(self.stations, self.buffers, strict=False):
            if size is None:
                raise InputError(
                    f"{self.locate(station, 'buffer')}: the buffer after {station.name} has no size. "
                    "Give one (0 for none), or let `size` choose it",
                    column="buffer",
                )
            sizes.append(size)
        return physics.Line(tuple(station.physics() for station in self.stations), tuple(sizes))

    def in_unit(self, time_unit: str) -> "Line":
        """The same line with its times and speeds in another unit."""
        if self.time_unit is None:
            raise InputError(f"{self.name} states no unit of time, so it cannot be converted to {time_unit}")
        factor = SECONDS[self.time_unit] / SECONDS[time_unit]

        def convert(station: Station) -> Station:
            return replace(
                station,
                speed=station.speed / factor,
                mtbf=station.mtbf and station.mtbf * factor,
                mttr=station.mttr and station.mttr * factor,
                alternatives=tuple(map(convert, station.alternatives)),
            )

        return replace(self, stations=tuple(map(convert, self.stations)), time_unit=time_unit)
