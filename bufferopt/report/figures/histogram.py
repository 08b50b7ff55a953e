"""How a quantity spreads, such as the output of a shift."""

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, PercentFormatter

from bufferopt.report.charts import Histogram
from bufferopt.report.figures.bars import rectangles
from bufferopt.report.figures.sheet import INK, ORANGE, PALE_BLUE, RULE, SOFT, VERMILION, Sheet, number_axis

_LOOKS = ((VERMILION, "--"), (INK, "-"), (INK, ":"))


def draw_histogram(chart: Histogram, sheet: Sheet) -> None:
    values, left, right = np.array(chart.values), 0.45, 0.25
    edges = _edges(values, chart.levels[0].value, bins=20 if sheet.is_narrow else 36)
    shares = np.histogram(values, edges)[0] / len(values)
    sheet.paragraph(chart.y_axis, color=SOFT)
    sheet.skip(0.04)
    axes = sheet.axes(2.0 if sheet.is_narrow else 2.4, left=left, right=right, below=0.26)
    step = edges[1] - edges[0]
    for colour, chosen in ((ORANGE, np.less), (PALE_BLUE, np.greater_equal)):
        picked = chosen(edges[:-1] + step / 2, chart.levels[0].value)
        bars = zip(edges[:-1][picked], shares[picked], strict=True)
        axes.add_artist(rectangles([(x + 0.04 * step, 0, 0.92 * step, share) for x, share in bars], colour))
    key = []
    for level, (colour, dashes) in zip(chart.levels, _LOOKS, strict=False):
        axes.axvline(level.value, color=colour, ls=dashes, lw=1.2)
        key.append((Line2D([], [], color=colour, ls=dashes, lw=1.2), level.label))
    ends = [edges[0], edges[-1], *(level.value for level in chart.levels)]
    axes.set(xlim=(min(ends) - step, max(ends) + step), ylim=(0, 1.08 * shares.max()))
    width = sheet.width - left - right
    number_axis(axes.xaxis, width)
    axes.xaxis.grid(False)
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.yaxis.grid(True, color=RULE)
    sheet.paragraph(chart.x_axis, centre=left + width / 2, color=SOFT)
    sheet.legend(key)


def _edges(values: np.ndarray, cut: float, bins: int) -> np.ndarray:
    """One edge lies at ``cut``. Whole values get bars of a whole width, or some would hold more of them."""
    step = np.ptp(values) / bins
    if np.all(values == values.round()):
        step, cut = max(1.0, np.ceil(step)), np.ceil(cut) - 0.5
    step = max(step, 1e-4 * abs(values.max())) or 1.0
    first, last = (
        np.floor((values.min() - cut) / step - 1e-9),
        np.floor((values.max() - cut) / step + 1e-9) + 1,
    )
    edges: np.ndarray = cut + step * np.arange(first, last + 1)
    return edges
