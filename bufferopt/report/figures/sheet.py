"""A figure that grows downwards, laid out in inches so that type keeps its size however much is drawn."""

import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from matplotlib.ticker import FuncFormatter, MaxNLocator
from matplotlib.transforms import Affine2D

from bufferopt.report.figures.lettering import SIZE, line_height, shorten, width_of, wrap
from bufferopt.report.wording import decimals

INK, SOFT, RULE, GREY = "#1c2530", "#56616e", "#dfe3e8", "#7d8793"
# The palette of Okabe and Ito, made for colour-blind readers, and a tint of its blue.
BLUE, SKY, ORANGE, VERMILION = "#0072b2", "#56b4e9", "#e69f00", "#d55e00"
GREEN, PURPLE, YELLOW, PALE_BLUE = "#009e73", "#cc79a7", "#f0e442", "#b9dcf2"

_EAST_ASIAN_FONTS = ("Noto Sans CJK JP", "Microsoft YaHei", "Malgun Gothic", "Arial Unicode MS")
_STYLE = {
    "font.size": SIZE,
    "text.color": INK,
    "text.parse_math": False,  # a station may be called $x$
    "axes.labelcolor": SOFT,
    "axes.edgecolor": GREY,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": RULE,
    "svg.fonttype": "none",  # small, searchable, and the browser has letters that our font lacks
    "svg.hashsalt": "bufferopt",
}
_DRAWING = threading.RLock()  # matplotlib's settings are those of the whole process


@contextmanager
def house_style() -> Iterator[None]:
    installed = fontManager.get_font_names()
    fonts = {"font.family": ["DejaVu Sans", *(name for name in _EAST_ASIAN_FONTS if name in installed)]}
    with _DRAWING, matplotlib.style.context(["default", _STYLE, fonts]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font|Matplotlib currently does not support")
        yield


class Sheet:
    def __init__(self, figure: Figure, width: float, *, margin: float) -> None:
        self.width = width
        self._figure, self._margin = figure, margin
        self._depth = 0.0
        self._boxes: list[tuple[Axes, float, float, float, float]] = []
        self._origin = Affine2D()  # the top left corner, which is known once the height is
        self._inches = self._origin + figure.dpi_scale_trans

    @property
    def is_narrow(self) -> bool:
        return self.width < 5

    def skip(self, height: float) -> None:
        self._depth += height

    def axes(self, height: float, *, left: float = 0.0, right: float = 0.0, below: float = 0.0) -> Axes:
        """The next ``height`` inches, with room left around them for labels."""
        axes = self._figure.add_axes((0, 0, 1, 1), facecolor="none")
        axes.tick_params(length=0, pad=5, labelsize=SIZE, labelcolor=SOFT)
        self._boxes.append((axes, left, self._depth + height, self.width - left - right, height))
        self.skip(height + below)
        return axes

    def indent(self, by: float) -> None:
        """Makes more room to the left of the latest axes."""
        axes, left, bottom, across, down = self._boxes[-1]
        self._boxes[-1] = axes, left + by, bottom, across - by, down

    def paragraph(self, words: str, *, size: float = SIZE, centre: float | None = None, **style: Any) -> None:
        """Set left, or about ``centre`` inches from the left as far as it fits there."""
        lines = wrap(words, self.width, size=size, bold="weight" in style, most=4)
        for line in lines:
            half = width_of(line, size) / 2
            x = 0.0 if centre is None else min(max(centre, half), self.width - half)
            align = "left" if centre is None else "center"
            self.skip(line_height(size))
            self._figure.text(
                x, 0.04 - self._depth, line, size=size, ha=align, transform=self._inches, **style
            )
        self.skip(0.06 if lines else 0.0)

    def legend(self, entries: Sequence[tuple[Artist, str]]) -> None:
        handle = 0.42
        labels = [shorten(label, self.width - handle) for _, label in entries]
        widths = [width_of(label) + handle for label in labels]
        for rows in range(1, len(labels) + 1):
            columns = -(-len(labels) // rows)
            if sum(column.max() for column in np.array_split(widths, columns)) <= self.width + 0.2:
                break
        self._figure.legend(
            [artist for artist, _ in entries],
            labels,
            loc="upper left",
            bbox_to_anchor=(0, -self._depth - 0.03),
            bbox_transform=self._inches,
            ncols=columns,
            frameon=False,
            borderpad=0,
            borderaxespad=0,
            handlelength=1.4,
            handletextpad=0.5,
            columnspacing=1.2,
        )
        self.skip(0.2 * rows + 0.1)

    def finish(self) -> Figure:
        width, height = self.width + 2 * self._margin, self._depth + 2 * self._margin
        self._figure.set_size_inches(width, height)
        top = height - self._margin
        self._origin.translate(self._margin, top)
        for axes, left, bottom, across, down in self._boxes:
            box = (self._margin + left) / width, (top - bottom) / height, across / width, down / height
            axes.set_position(box)
        return self._figure


def number_axis(axis: Axis, length: float, *, whole: bool = False) -> float:
    """Plain numbers, as many as fit in ``length`` inches. Gives the width of the widest."""

    def tick(value: float, _: object = None) -> str:
        first, second = axis.get_majorticklocs()[:2]
        return f"{value:z,.{decimals(second - first, 1)}f}"

    axis.set_major_formatter(FuncFormatter(tick))
    for bins in range(min(8, max(2, int(length / 0.3))), 1, -1):
        axis.set_major_locator(MaxNLocator(bins, steps=[1, 2, 5, 10], integer=whole))
        widest = max(width_of(tick(value)) for value in axis.get_majorticklocs())
        if bins * (widest + 0.15) <= length:
            break
    axis.grid(True, color=RULE)
    return widest
