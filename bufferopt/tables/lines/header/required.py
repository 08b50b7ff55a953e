"""The columns that no line can do without."""

from bufferopt.errors import InputError
from bufferopt.tables.cells.laws import holds_number
from bufferopt.tables.formats.grid import Grid, quoted
from bufferopt.tables.lines.fields import DOWNTIME, POSITION_NUMBERS, SPEED, UPTIME
from bufferopt.tables.lines.header.columns import Header, cell_error
from bufferopt.tables.lines.header.options import Reading, shell
from bufferopt.tables.lines.header.titles import meaning_of, words_of

AVAILABILITY_ALONE = (
    "availability alone cannot size a buffer, because the length of the stops matters: one minute down in "
    "ten needs far less buffer than ten in a hundred"
)
SWEEP_IT = 'To see how much it matters, run `bufferopt sweep` with --vary "*.mttr=2min,5min,15min"'


def require_columns(grid: Grid, header: Header, reading: Reading) -> None:
    if not header.having(*SPEED):
        if capacity := header.having("capacity"):
            raise _missing(grid, header, "column 'speed' is missing", "speed (parts/min)", capacity[0].title)
        raise _missing(grid, header, "column 'speed' is missing (or 'cycle time')", "cycle time (s)")
    _require_stops(grid, header, reading)
    if (before := header.having("buffer_before")) and (after := header.having(*POSITION_NUMBERS, "feeds")):
        raise cell_error(
            grid,
            header.row,
            before[0].title,
            f"this is about the buffer before a station, and {after[0].title!r} about the one after it. Give "
            "every buffer on the row of the station before it, under 'buffer'",
        )


def _require_stops(grid: Grid, header: Header, reading: Reading) -> None:
    up, down, share = header.having(*UPTIME), header.having(*DOWNTIME), header.having("availability")
    if sum(map(bool, (up, down, share))) >= 2 or (share and not reading.needs_mttr):
        return
    if share and reading.needs_stops:
        advice = (
            SWEEP_IT if any(c.meaning.unit for c in header.having(*SPEED)) else SWEEP_IT.replace("min", "")
        )
        message = f"{AVAILABILITY_ALONE}. Add a column 'mttr'. {advice}"
        raise cell_error(grid, header.row, share[0].title, message, "mttr")
    if not (up or down or reading.needs_stops):
        return
    for title in (each.header for each in header.readings if each.status not in ("read", "ignored")):
        if "oee" in words_of(title) or words_of(title)[:2] == ["overall", "equipment"]:
            message = (
                "OEE is not an availability. It also counts slow running and scrap, which no buffer wins "
                "back, and often the waiting that buffers remove. Give its parts: the stops as 'mttr' with "
                "'mtbf' or 'availability', the speed at which the machine really runs, and 'scrap'"
            )
            raise cell_error(grid, header.row, title, message, "mtbf")
        if (
            (meaning := meaning_of(title))
            and meaning.field.startswith("total_")
            and not header.having("stops_seen")
        ):
            message = "a total says nothing of how long one stop lasts. Add a column with the number of stops"
            raise cell_error(grid, header.row, title, message, "stops_seen")
    if up or down:
        missing = "mttr" if up else "mtbf"
        raise _missing(grid, header, f"column {missing!r} is missing (or 'availability')", f"{missing} (min)")
    if not header.having("cycle_cv", "cycle_time_std", "cycle_time_least", "changeover_time"):
        problem = (
            "columns 'mtbf' and 'mttr' are missing. Leave their cells blank for machines that never fail"
        )
        raise _missing(grid, header, problem, "mtbf (min)")


def _missing(grid: Grid, header: Header, problem: str, meaning: str, title: str | None = None) -> InputError:
    unread = {each.header for each in header.readings if each.status not in ("read", "ignored")}
    others = [
        t
        for i, t in enumerate(header.titles)
        if t in unread and any(map(holds_number, header.values(grid, i)))
    ]
    example = title or (others[0] if len(others) == 1 and meaning.startswith("cycle") else "HEADER")
    return InputError(
        f"{grid.at(header.row)}: {problem}. The header has "
        f"{', '.join(quoted(t) for t in header.titles[:20] if t)}. If it is there under another name, say "
        f"so, as in --column {shell(f'{example}={meaning}')}",
        column=meaning.partition(" (")[0].replace("cycle time", "speed"),
        row=header.row + 1,
    )
