"""The line as a flow of stations and buffers, broken into rows like text."""

import math

from matplotlib.axes import Axes
from matplotlib.patches import FancyBboxPatch, PathPatch
from matplotlib.path import Path

from bufferopt.report.charts import Diagram, Stop
from bufferopt.report.figures.bars import rectangles
from bufferopt.report.figures.lettering import SIZE, line_height, shorten, width_of, wrap
from bufferopt.report.figures.sheet import BLUE, GREY, INK, PALE_BLUE, SOFT, VERMILION, Sheet
from bufferopt.report.wording import count

_NARROWEST, _WIDEST = 0.97, 1.9
"""Inches for a station and its buffer."""
_BOX = 0.5
_MOST_SQUARES = 12
_SMALL = 8.0


def draw_diagram(chart: Diagram, sheet: Sheet) -> None:
    stops = chart.stops
    needed = max(_NARROWEST, *(_BOX + 0.22 + width_of(stop.buffer or "") for stop in stops))
    row_count = math.ceil(len(stops) / max(1, int((sheet.width - 0.35) // needed)))
    across = math.ceil(len(stops) / row_count)
    # A row that continues ends in a buffer, which hangs over its last cell.
    cell = min(_WIDEST, (sheet.width - (0.38 if row_count > 1 else 0.0)) / across)
    rows = [stops[start : start + across] for start in range(0, len(stops), across)]
    labels = [[_label(stop, cell - 0.08) for stop in row] for row in rows]
    heights = [_BOX + 0.24 + line_height() * max(map(len, row)) for row in labels]

    axes = sheet.axes(sum(heights))
    axes.set(xlim=(0, sheet.width), ylim=(sum(heights), 0))
    axes.set_axis_off()
    arrows: list[Path] = []
    squares: list[tuple[float, float, float, float]] = []
    for number, row in enumerate(rows):
        y = sum(heights[:number]) + 0.08 + _BOX / 2
        for place, stop in enumerate(row):
            x = (place + 0.5) * cell
            if place == 0:
                arrows.append(_arrow(max(0.0, x - 0.55), x - _BOX / 2, y))
            reach = (
                cell - _BOX / 2 if place + 1 < len(row) else 0.55 if stop.buffer is None else cell / 2 + 0.38
            )
            arrows.append(_arrow(x + _BOX / 2, x + reach, y))
            squares += _station(axes, stop, x, y)
            if stop.buffer is not None:
                _buffer(axes, stop.buffer, x + cell / 2 - 0.03, y, cell - _BOX - 0.16)
            for index, (words, size, colour, weight) in enumerate(labels[number][place]):
                down = y + _BOX / 2 + 0.04 + line_height() * (index + 1)
                axes.text(x, down, words, size=size, color=colour, weight=weight, ha="center")
    axes.add_artist(PathPatch(Path.make_compound_path(*arrows), fill=False, color=GREY, lw=1, zorder=0))
    axes.add_artist(rectangles(squares, BLUE))


def _label(stop: Stop, width: float) -> list[tuple[str, float, str, str]]:
    """Its lines, each with a size, colour and weight."""
    lines = [(words, SIZE, INK, "normal") for words in wrap(stop.name, width, most=3)]
    machines = f"{stop.machines} × {stop.option}" if stop.option else count(stop.machines, "machine")
    lines.append((shorten(machines, width, _SMALL), _SMALL, SOFT, "normal"))
    return [*lines, ("bottleneck", _SMALL, VERMILION, "bold")] if stop.bottleneck else lines


def _station(axes: Axes, stop: Stop, x: float, y: float) -> list[tuple[float, float, float, float]]:
    """Draws the frame, and gives a square for each machine."""
    edge, face, weight = (VERMILION, "#fdeee3", 2.2) if stop.bottleneck else (GREY, "white", 1.0)
    corner = x - _BOX / 2, y - _BOX / 2
    axes.add_artist(FancyBboxPatch(corner, _BOX, _BOX, _rounded(0.05), ec=edge, fc=face, lw=weight))
    if stop.machines > _MOST_SQUARES:
        axes.text(x, y + 0.045, f"×{stop.machines}", ha="center", color=BLUE, weight="bold")
        return []
    columns = math.ceil(stop.machines / 3) if stop.machines != 4 else 2
    rows = math.ceil(stop.machines / columns)
    pitch = 0.13 if columns < 4 else 0.105
    side = pitch - 0.03
    left, top = x - (columns * pitch - 0.03) / 2, y - (rows * pitch - 0.03) / 2
    return [(left + i // rows * pitch, top + i % rows * pitch, side, side) for i in range(stop.machines)]


def _buffer(axes: Axes, places: str, x: float, y: float, room: float) -> None:
    size = min(SIZE, SIZE * (room - 0.04) / width_of(places))
    width, height = max(0.3, min(room, width_of(places) + 0.14)), 0.26
    face = "white" if places == "0" else PALE_BLUE
    corner = x - width / 2, y - height / 2
    axes.add_artist(FancyBboxPatch(corner, width, height, _rounded(height / 2), fc=face, ec=PALE_BLUE))
    axes.text(x, y + size / 200, places, ha="center", size=size)


def _rounded(radius: float) -> str:
    return f"round,pad=0,rounding_size={radius}"


def _arrow(start: float, end: float, y: float) -> Path:
    tip = end - 0.02
    points = [(start, y), (tip, y), (tip - 0.05, y - 0.035), (tip, y), (tip - 0.05, y + 0.035)]
    return Path(points, [Path.MOVETO, Path.LINETO, Path.MOVETO, Path.LINETO, Path.LINETO])
