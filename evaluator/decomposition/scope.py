"""What the decompositions leave out of a line."""

from evaluator.line import Line


def single_part_effects(line: Line) -> str | None:
    """What only single parts show, in words that can follow "it leaves out"."""
    effects = {
        "the variation of cycle times": any(station.cycle_cv for station in line.stations),
        "the time on conveyors": any(buffer.is_conveyor for buffer in line.buffers),
    }
    return " and ".join(effect for effect, present in effects.items() if present) or None


def left_out(line: Line, method: str, *, means_alone: bool) -> str | None:
    """The sentences for an oracle's ``simplification``."""
    sentences = []
    if means_alone and not all(station.is_memoryless for station in line.stations):
        sentences.append(
            f"The method {method} used the means alone: it took each station's stops as one kind, "
            "with exponential lives and repairs."
        )
    if effects := single_part_effects(line):
        sentences.append(f"The method {method} leaves out {effects}, so its throughput is likely too high.")
    return " ".join(sentences) or None
