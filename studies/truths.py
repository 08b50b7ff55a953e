"""Lines whose throughput is known in closed form."""

from evaluator.line import Line, Station


def twin_line(mtbf: float, mttr: float, size: float) -> Line:
    """Two identical single machines of speed 1."""
    return Line((Station(speed=1, mtbf=mtbf, mttr=mttr),) * 2, (size,))


def twin_throughput(mtbf: float, mttr: float, size: float) -> float:
    """Under the operating clock."""
    p, r = 1 / mtbf, 1 / mttr
    return r * (2 + size * (p + r)) / (2 * (r + 2 * p) + size * (p + r) ** 2)
