"""One quantity against another: the frontier, and the curves of a sweep."""

import math
from functools import partial

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.transforms import Bbox

from bufferopt.report.charts import Curves
from bufferopt.report.figures.lettering import shorten, width_of
from bufferopt.report.figures.sheet import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    SKY,
    SOFT,
    VERMILION,
    Sheet,
    number_axis,
)

_LOOKS = list(zip((BLUE, ORANGE, GREEN, PURPLE, INK, SKY, VERMILION, GREY), "os^vDPX*", strict=True))
_MOST_MARKERS = 60
_SMALL = 8.0


def draw_curves(chart: Curves, sheet: Sheet) -> None:
    height, right = (2.7 if sheet.is_narrow else 3.3), 0.25
    sheet.paragraph(chart.y_axis, color=SOFT)
    sheet.skip(0.04)
    axes = sheet.axes(height, right=right, below=0.26)
    key = _plot(chart, axes)
    axes.update_datalim([(p.x, 0) for curve in chart.curves for p in curve.points], updatey=False)  # gaps too
    axes.margins(0.04, 0.08)
    axes.autoscale_view()
    left = number_axis(axes.yaxis, 1.5 * height) + 0.1
    sheet.indent(left)
    width = sheet.width - left - right
    number_axis(axes.xaxis, width, whole=all(float(p.x).is_integer() for c in chart.curves for p in c.points))
    _name_flags(chart, axes, width, height)
    sheet.paragraph(chart.x_axis, centre=left + width / 2, color=SOFT)
    if key:
        sheet.legend(key)


def _plot(chart: Curves, axes: Axes) -> list[tuple[Artist, str]]:
    """Gives the entries of the legend."""
    key: list[tuple[Artist, str]] = []
    for curve, (colour, marker) in zip(chart.curves, _LOOKS, strict=False):
        x = [point.x for point in curve.points]
        y = [math.nan if point.y is None else point.y for point in curve.points]
        sparse = len(x) <= _MOST_MARKERS
        (line,) = axes.plot(
            x,
            y,
            color=colour,
            marker=marker if sparse or not chart.joined else "",
            ms=4.5,
            lw=1.5,
            ls="-" if chart.joined else "",
        )
        if sparse and any(point.ci95 for point in curve.points):
            half = [point.ci95 or 0.0 for point in curve.points]
            axes.errorbar(x, y, half, fmt="none", ecolor=colour, elinewidth=1)
        for point in (point for point in curve.points if point.link and point.y is not None):
            axes.plot([point.x], [point.y or 0], "o", ms=11, mew=0, alpha=0, zorder=4, url=point.link)
        if curve.label:
            key.append((line, curve.label))
    if flagged := [(p.x, p.y) for curve in chart.curves for p in curve.points if p.flag]:
        (marks,) = axes.plot(*zip(*flagged, strict=True), "D", ms=6, mfc=ORANGE, mec=INK, mew=0.8, zorder=3)
        key.append((marks, chart.flags))
    if chart.level:
        key.append((axes.axhline(chart.level.value, color=VERMILION, ls="--", lw=1.2), chart.level.label))
    return key


def _name_flags(chart: Curves, axes: Axes, width: float, height: float) -> None:
    """Writes each flag's words beside its point, unless they would cover something or seem another flag's."""
    (x0, x1), (y0, y1) = axes.get_xlim(), axes.get_ylim()
    spots = [
        (point, point.y, (point.x - x0) / (x1 - x0) * width, (point.y - y0) / (y1 - y0) * height)
        for curve in chart.curves
        for point in curve.points
        if point.y is not None
    ]
    taken = [Bbox.from_bounds(x - 0.04, y - 0.04, 0.08, 0.08) for _, _, x, y in spots]
    if chart.level:
        taken.append(Bbox.from_bounds(0, (chart.level.value - y0) / (y1 - y0) * height, width, 0.001))
    flagged = [(x, y) for point, _, x, y in spots if point.flag]
    frame = Bbox.from_bounds(0, 0, width, height)
    for point, value, x, y in spots:
        words = shorten(point.flag, 0.45 * width, _SMALL)
        length = width_of(words, _SMALL)
        for side, rise in ((1, -0.17), (1, -0.06), (-1, 0.06), (-1, -0.06)) if words else ():
            box = Bbox.from_bounds(x + 0.09 if side > 0 else x - 0.09 - length, y + rise, length, 0.12)
            is_free = frame.count_contains(box.corners()) == 4 and not box.count_overlaps(taken)
            if is_free and min(flagged, key=partial(_distance, box)) == (x, y):
                offset, align = (side * 0.09 * 72, (rise + 0.02) * 72), "left" if side > 0 else "right"
                axes.annotate(
                    words, (point.x, value), offset, textcoords="offset points", ha=align, size=_SMALL
                )
                taken.append(box)
                break


def _distance(box: Bbox, spot: tuple[float, float]) -> float:
    x, y = spot
    return math.hypot(max(box.x0 - x, x - box.x1, 0), max(box.y0 - y, y - box.y1, 0))
