"""The signs of a diagram: stations, buffers, conveyors and arrows. Lengths are inches, and y runs down."""

import math
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.patches import FancyBboxPatch
from matplotlib.path import Path

from bufferopt.report.charts import Node
from bufferopt.report.figures.lettering import SIZE, width_of
from bufferopt.report.figures.sheet import BLUE, GREY, PALE_BLUE, SOFT, VERMILION

BOX = 0.5
SMALL = 8.0
_MOST_SQUARES = 12

Square = tuple[float, float, float, float]


def station(axes: Axes, node: Node, x: float, y: float) -> list[Square]:
    """Draws the frame, and gives a square for each machine."""
    edge, face, weight = (VERMILION, "#fdeee3", 2.2) if node.bottleneck else (GREY, "white", 1.0)
    corner = x - BOX / 2, y - BOX / 2
    axes.add_artist(FancyBboxPatch(corner, BOX, BOX, rounded(0.05), ec=edge, fc=face, lw=weight))
    if node.machines > _MOST_SQUARES:
        axes.text(x, y + 0.045, f"×{node.machines}", ha="center", color=BLUE, weight="bold")
        return []
    columns = math.ceil(node.machines / 3) if node.machines != 4 else 2
    rows = math.ceil(node.machines / columns)
    pitch = 0.13 if columns < 4 else 0.105
    side = pitch - 0.03
    left, top = x - (columns * pitch - 0.03) / 2, y - (rows * pitch - 0.03) / 2
    return [(left + i // rows * pitch, top + i % rows * pitch, side, side) for i in range(node.machines)]


def buffer(axes: Axes, node: Node, x: float, y: float, room: float) -> list[Path]:
    """Draws the buffer after a station, and gives the rollers of a conveyor."""
    places = node.buffer or ""
    size = min(SIZE, SIZE * (room - 0.04) / width_of(places))
    width, height = max(0.3, min(room, 0.62 if node.conveyor else width_of(places) + 0.14)), 0.24
    face = "white" if places == "0" else PALE_BLUE
    corner, radius = (x - width / 2, y - height / 2), 0.01 if node.conveyor else height / 2
    axes.add_artist(FancyBboxPatch(corner, width, height, rounded(radius), fc=face, ec=PALE_BLUE))
    axes.text(x, y + size / 200, places, ha="center", size=size)
    if node.per_assembly > 1:
        axes.text(x, y - height / 2 - 0.05, f"×{node.per_assembly}", ha="center", size=SMALL, color=SOFT)
    rollers = int(width / 0.095) if node.conveyor else 0
    return [
        Path.circle((x + (k - (rollers - 1) / 2) * width / rollers, y + height / 2 + 0.042), 0.032)
        for k in range(rollers)
    ]


def rounded(radius: float) -> str:
    return f"round,pad=0,rounding_size={radius}"


def arrow_head(way: Sequence[tuple[float, float]]) -> Path:
    """For a way whose last stretch is level or upright."""
    (x0, y0), (x, y) = way[-2:]
    length = math.hypot(x - x0, y - y0)
    dx, dy = (x - x0) / length, (y - y0) / length
    left, right = ((x - 0.05 * dx + side * dy, y - 0.05 * dy + side * dx) for side in (-0.035, 0.035))
    return Path([left, (x, y), right])
