"""Whether designs for a confidence or a chance keep their promise, and what the margin takes in time."""

import argparse
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

import bufferopt as bo
from bufferopt import Line, Station, Stop
from studies import markdown
from studies.made_up_logs import EXAMPLE, history, on_the_calendar

CONFIDENCE = 0.9


class Known(NamedTuple):
    """A line whose true stops are known."""

    name: str
    line: Line
    minutes: float
    """The length of each log."""
    target: float


def _row(speeds: list[float], stops: list[list[Stop]]) -> Line:
    stations = [Station(speed=speed, stops=own) for speed, own in zip(speeds, stops, strict=True)]
    return Line(stations, [100] * (len(stations) - 1), time_unit="min")


def _plain(*means: tuple[float, float]) -> list[list[Stop]]:
    return [[Stop(name="fault", mtbf=mtbf, mttr=mttr)] for mtbf, mttr in means]


_JAM = Stop(name="jam", mtbf=40, mttr=1, mttr_cv=0.7)
_BREAKDOWN = Stop(name="breakdown", mtbf=400, mttr=14, mttr_cv=1.5, mttr_distribution="lognormal")
_RARELY_LONG = Stop(name="fault", mtbf=100, mttr=5, mttr_cv=2.5, mttr_distribution="lognormal")
KNOWN = [
    Known("One bottleneck of 3", _row([11.5, 10.6, 11.8], _plain((150, 8), (120, 9), (200, 12))), 6000, 9.1),
    Known("Five alike", _row([11] * 5, _plain(*[(140, 8)] * 5)), 7000, 9.4),
    Known("Four with jams and breakdowns", _row([11, 10.8, 11.3, 11], [[_JAM, _BREAKDOWN]] * 4), 12_000, 9.1),
    Known("Four with very long tails", _row([11.5, 11, 11.3, 11.6], [[_RARELY_LONG]] * 4), 8000, 9.4),
    Known("The example's line", EXAMPLE, 9600, 89),
]


def truth(known: Known, design: bo.Design) -> float:
    built = replace(known.line, buffers=design.buffers)
    return bo.evaluate(built, method="simulate", precision=0.001, cache=False, workers=1).throughput


def designs(known: Known, logs: range) -> Iterator[tuple[int, bo.Design | None]]:
    """For each log its stops per station, and the design. None where the confidence is out of reach."""
    bare = replace(known.line, stations=tuple(replace(s, stops=()) for s in known.line.stations))
    for seed in logs:
        log = on_the_calendar(history(known.line, known.minutes, seed)[0])
        fitted = bo.fit(log, line=bare, cache=False, workers=1).line
        assert fitted is not None
        seen = int((log["state"] == "down").sum()) // len(bare.stations)
        try:
            options: dict[str, Any] = {"seed": seed, "cache": False, "workers": 1}
            yield seen, bo.size(fitted, target=known.target, confidence=CONFIDENCE, **options)
        except bo.OutOfReachError:
            yield seen, None


def calibration(logs: range, lines: list[Known]) -> None:
    markdown.header(
        "Line",
        "Stops a station",
        "Logs",
        "Refused",
        "Stated",
        "Made the target",
        "Median cost, with and without the margin",
    )
    for known in lines:
        found = list(designs(known, logs))
        sized = [design for _, design in found if design]
        made = [truth(known, design) >= known.target for design in sized]
        plain = [design.without_margin.cost for design in sized if design.without_margin]
        markdown.row(
            known.name,
            round(np.mean([seen for seen, _ in found])),
            len(found),
            len(found) - len(sized),
            f"{np.mean([design.confidence or 0.0 for design in sized]):.0%}",
            f"{sum(made)} of {len(made)} ({np.mean(made):.0%})",
            f"{np.median([design.cost for design in sized]):.0f} against {np.median(plain):.0f}",
        )


def _seen(line: Line, count: int) -> Line:
    stations = [replace(s, stops=[replace(k, stops_seen=count) for k in s.stops]) for s in line.stations]
    return replace(line, stations=tuple(stations))


def speed(names: list[str]) -> None:
    """Against the same target with no ``stops_seen``, in seconds of one core once the kernels are loaded."""
    markdown.header("Example", "No stops_seen (s)", "With stops_seen", "--confidence 0.9", "--chance 0.9")
    for name in names:
        line = bo.example(name)
        target = 0.97 * bo.evaluate(line, precision=0.01, cache=False).throughput

        def seconds(line: Line, target: float = target, **risk: Any) -> float:
            start = time.process_time()
            with suppress(bo.OutOfReachError):  # saying so is an answer too
                bo.size(line, target=target, cache=False, workers=1, **risk)
            return time.process_time() - start

        seconds(line, precision=0.01)
        plain, seen = seconds(line), _seen(line, 40)
        shift = 480 if line.time_unit is None else "8h"
        others = [seconds(seen), seconds(seen, confidence=0.9), seconds(line, period=shift, chance=0.9)]
        markdown.row(name, f"{plain:.1f}", *(f"{each / plain:.1f} times" for each in others))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["calibration", "speed"])
    parser.add_argument("--logs", type=int, default=60, help="For each known line.")
    parser.add_argument("--examples", nargs="+", default=["appliance", "bottling", "assembly", "manual"])
    arguments = parser.parse_args()
    if arguments.part == "calibration":
        calibration(range(arguments.logs), KNOWN)
    else:
        speed(arguments.examples)


if __name__ == "__main__":
    main()
