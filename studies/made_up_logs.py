"""The log that a line would leave, from a plain event simulation that shares no code with the oracles.

It takes single machines in series, as a fluid, and a machine ages only while it runs. Run it to write the
example's log anew.
"""

import argparse
import math
import random
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from bufferopt import Line, Station, Stop

FIRST_MONDAY = pd.Timestamp("2026-01-05")
TWO_SHIFTS = "Mon-Fri 06:00-22:00"

EXAMPLE = Line(
    [
        Station(
            name="Filler",
            speed=102,
            stops=[
                Stop(name="Bottle jam", mtbf=70, mttr=1.4, mttr_cv=0.7),
                Stop(name="Valve fault", mtbf=800, mttr=24, mttr_cv=1.2, mttr_distribution="lognormal"),
            ],
        ),
        Station(
            name="Labeller",
            speed=110,
            stops=[
                Stop(name="Reel change", mtbf=180, mtbf_cv=0.05, mttr=4, mttr_cv=0.2),
                Stop(name="Label misfeed", mtbf=90, mttr=2, mttr_cv=0.8),
            ],
        ),
        Station(
            name="Packer",
            speed=108,
            stops=[
                Stop(name="Carton jam", mtbf=110, mttr=2.5, mttr_cv=0.9),
                Stop(name="Glue unit", mtbf=700, mttr=18, mttr_cv=1.1, mttr_distribution="lognormal"),
            ],
        ),
    ],
    [200, 150],
    time_unit="min",
)


@dataclass
class _Machine:
    station: Station
    rng: random.Random
    age: float = 0.0
    stop: Stop | None = None
    mended_at: float = math.inf
    due: dict[Stop, float] = field(default_factory=dict)
    """The age at which each kind of stop comes next."""

    def __post_init__(self) -> None:
        self.due = {stop: self._draw(stop.mtbf, stop.mtbf_cv) for stop in self.station.stops}

    def next_change(self, now: float, is_running: bool) -> float:
        return now + min(self.due.values(), default=math.inf) - self.age if is_running else self.mended_at

    def change(self, now: float) -> None:
        if self.stop:
            self.stop, self.mended_at = None, math.inf
        else:
            self.stop = stop = min(self.due, key=self.due.__getitem__)
            self.due[stop] += self._draw(stop.mtbf, stop.mtbf_cv)
            self.mended_at = now + self._draw(stop.mttr, stop.mttr_cv, stop.mttr_distribution)

    def _draw(self, mean: float, cv: float, distribution: str = "gamma") -> float:
        if not cv:
            return mean
        if distribution == "gamma":
            return self.rng.gammavariate(cv**-2, mean * cv**2)
        return self.rng.lognormvariate(math.log(mean / math.hypot(1, cv)), math.sqrt(math.log1p(cv**2)))


def history(line: Line, minutes: float, seed: int = 0) -> tuple[pd.DataFrame, float]:
    """A row for each spell, with its times in working minutes, and the throughput over all of them."""
    rng = random.Random(seed)
    machines = [_Machine(station, rng) for station in line.stations]
    sizes = [size or 0.0 for size in line.buffers]
    contents = [0.0] * len(sizes)
    spells: list[list[tuple[float, str, str]]] = [[] for _ in machines]
    now = made = 0.0
    while now < minutes:
        speeds = [0.0 if machine.stop else machine.station.speed for machine in machines]
        fed = _held_back(speeds, [content <= 0 for content in contents])
        is_full = [content >= size for content, size in zip(contents, sizes, strict=True)]
        rates = list(map(min, fed, reversed(_held_back(speeds[::-1], is_full[::-1]))))
        for machine, own, rate, supply in zip(machines, spells, rates, fed, strict=True):
            state = "down" if machine.stop else "running" if rate else "blocked" if supply else "starved"
            if not own or own[-1][1] != state:
                own.append((now, state, machine.stop.name if machine.stop else ""))
        drifts = [rates[i] - rates[i + 1] for i in range(len(sizes))]
        changes = [machine.next_change(now, rate > 0) for machine, rate in zip(machines, rates, strict=True)]
        limits = [
            now + (size * (drift > 0) - content) / drift if drift else math.inf
            for size, content, drift in zip(sizes, contents, drifts, strict=True)
        ]
        then = min(minutes, *changes, *limits)
        for i, drift in enumerate(drifts):
            contents[i] = sizes[i] * (drift > 0) if limits[i] <= then else contents[i] + drift * (then - now)
        for machine, rate, change in zip(machines, rates, changes, strict=True):
            machine.age += (then - now) * (rate > 0)
            if change <= then:
                machine.change(then)
        now, made = then, made + rates[-1] * (then - now)
    rows = [
        (station.name, start, end, state, reason)
        for station, own in zip(line.stations, spells, strict=True)
        for (start, state, reason), end in zip(own, [*(spell[0] for spell in own[1:]), minutes], strict=True)
    ]
    log = pd.DataFrame(rows, columns=["machine", "start", "end", "state", "reason"])
    return log.sort_values("start", kind="stable", ignore_index=True), made / minutes


def _held_back(speeds: list[float], is_tied: list[bool]) -> list[float]:
    """Each machine's rate, were it held back only by those before it to which it is tied."""
    rates = speeds[:1]
    for speed, tied in zip(speeds[1:], is_tied, strict=True):
        rates.append(min(speed, rates[-1]) if tied else speed)
    return rates


def on_the_calendar(log: pd.DataFrame, *, two_shifts: bool = False) -> pd.DataFrame:
    """With dates to the second, round the clock or in TWO_SHIFTS."""

    def dated(minutes: "pd.Series[float]") -> "pd.Series[pd.Timestamp]":
        seconds = (minutes * 60).round().astype(np.int64)
        if two_shifts:
            days = seconds // (16 * 3600)
            seconds += (6 + 8 * days + 48 * (days // 5)) * 3600
        return FIRST_MONDAY + pd.to_timedelta(seconds, unit="s")

    return log.assign(start=dated(log["start"]), end=dated(log["end"]))


def stops_alone(log: pd.DataFrame) -> pd.DataFrame:
    return log[log["state"] == "down"].drop(columns="state")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path", type=Path)
    log = stops_alone(on_the_calendar(history(EXAMPLE, 6 * 5 * 16 * 60)[0], two_shifts=True))
    title = "A made-up log of stops: six weeks of a simulated line on two shifts\n"
    rows = log.rename(columns=str.title).to_csv(index=False, lineterminator="\n")
    parser.parse_args().path.write_text(title + rows, encoding="utf-8")


if __name__ == "__main__":
    main()
