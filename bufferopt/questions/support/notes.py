"""The notes that several questions give."""

from collections.abc import Mapping, Sequence

from bufferopt.model import Line
from bufferopt.notes import Note
from bufferopt.report.wording import listed
from bufferopt.tables import caveats, reading_notes
from evaluator.performance import Performance

STOPS = {"interrupt": "The run was interrupted", "timeout": "Time ran out"}


def input_notes(lines: Mapping[str, Line]) -> list[Note]:
    """How the files were read, and what was assumed where they are silent."""
    notes = [note for line in lines.values() for note in reading_notes(line) if note.kind != "caveat"]
    if len({line.time_unit for line in lines.values()}) > 1:
        notes = [note for note in notes if note.kind != "units"]  # each promises results in its own unit
    return notes


def input_caveats(lines: Mapping[str, Line]) -> tuple[Note, ...]:
    return tuple(dict.fromkeys(caveat for line in lines.values() for caveat in caveats(line)))


def stopped_note(stopped: str, consequence: str) -> Note:
    return Note("stopped", f"{STOPS[stopped]}, so {consequence}.")


def first_option_notes(line: Line) -> list[Note]:
    """For a question that takes the line as drawn, and so does not choose."""
    used = [f"{s.option} at {s.name}" for s in line.stations if s.alternatives]
    text = f"Where a station has options, the first was used: {listed(used, len(used))}."
    return [Note("scope", text)] if used else []


def unsettled_notes(method: str, performances: Sequence[Performance]) -> list[Note]:
    count = sum(not performance.converged for performance in performances)
    if not count:
        return []
    where = f" on {count} of the {len(performances)} lines" if len(performances) > 1 else ""
    if method == "simulate":
        text = (
            f"The simulation did not converge{where}: it reached its limit on events first, so the figures "
            "are less sure than was asked."
        )
    else:
        text = (
            f"The decomposition did not converge{where}, so the figures may be off. Check them by simulation."
        )
    return [Note("convergence", text)]
