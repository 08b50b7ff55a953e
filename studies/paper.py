"""The cases and figures of Tables 9 to 12 of Fleuren, Bierbooms and Adan (2014), Stochastic Models 30(4)."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from evaluator.line import Line
from studies.lines import appliance_line, line_of


class Case(NamedTuple):
    name: str
    line: Line
    simulated: float
    approximated: float
    misprint: float | None = None
    """What the paper prints in place of ``approximated``."""
    gain: float | None = None
    """Table 11: the gain over the line as drawn, in %."""


def table10() -> list[Case]:
    """Three stations, of which the middle one varies. Case 1's own error of 1.04% shows its misprint."""

    def line(mtbf: float, servers: int, capacity: float, buffer: float) -> Line:
        return line_of(
            servers=(1, servers, 1),
            speed=(1, capacity / servers, 1),
            mtbf=(100, mtbf, 100),
            mttr=(10, 10, 10),
            buffers=(buffer, buffer),
        )

    return [
        Case("1", line(100, 2, 2, 10), 0.8695, 0.8786, misprint=0.8795),
        Case("2", line(100, 2, 1, 10), 0.8287, 0.8295),
        Case("3", line(8.33, 2, 2, 10), 0.7429, 0.7443),
        Case("4", line(100, 5, 5, 10), 0.8712, 0.8808),
        Case("5", line(100, 5, 1, 10), 0.8339, 0.8345),
        Case("6", line(100, 2, 2, 1), 0.8353, 0.8360),
        Case("7", line(100, 2, 1, 1), 0.7748, 0.7750),
        Case("8", line(8.33, 2, 2, 1), 0.6432, 0.6432),
    ]


def _scaled(field: str, factor: float) -> Callable[[Line, int], Line]:
    def change(line: Line, i: int) -> Line:
        station = replace(line.stations[i], **{field: getattr(line.stations[i], field) * factor})
        return replace(line, stations=(*line.stations[:i], station, *line.stations[i + 1 :]))

    return change


def _enlarged(line: Line, i: int) -> Line:
    return line.with_sizes((*line.sizes[:i], line.sizes[i] + 25, *line.sizes[i + 1 :]))


# For W1 onwards: Table 12's simulated and approximated throughput, and Table 11's gain.
_CHANGES = {
    "uptime × 2": (
        _scaled("mtbf", 2),
        (22.23, 22.16, 22.36, 22.11, 22.20, 22.01),
        (22.31, 22.26, 22.49, 22.22, 22.31, 22.12),
        (1.12, 0.86, 1.94, 0.71, 1.10, 0.22),
    ),
    "downtime / 2": (
        _scaled("mttr", 0.5),
        (22.34, 22.22, 22.37, 22.17, 22.24, 22.05),
        (22.44, 22.32, 22.50, 22.28, 22.34, 22.20),
        (1.67, 0.75, 1.97, 0.98, 1.24, 0.62),
    ),
    "speed + 10%": (
        _scaled("speed", 1.1),
        (22.00, 22.11, 22.87, 21.97, 21.95, 21.95),
        (22.07, 22.24, 23.23, 22.13, 22.07, 22.07),
        (0.03, 0.76, 5.25, 0.27, 0.00, 0.00),
    ),
    "buffer + 25": (
        _enlarged,
        (21.99, 22.00, 22.01, 21.99, 21.98),
        (22.12, 22.14, 22.14, 22.11, 22.09),
        (0.23, 0.33, 0.32, 0.20, 0.10),
    ),
}
_MISPRINTS = {"W2 downtime / 2": 22.23}  # two digits change places, and Table 11's gain follows them


def table12() -> list[Case]:
    """The appliance line as drawn, and then with one improvement at a time."""
    line = appliance_line()
    cases = [Case("as drawn", line, 21.94, 22.07)]
    for what, (change, *columns) in _CHANGES.items():
        for i, (simulated, approximated, gain) in enumerate(zip(*columns, strict=True)):
            name = f"W{i + 1} {what}"
            cases.append(Case(name, change(line, i), simulated, approximated, _MISPRINTS.get(name), gain))
    return cases
