"""What must hold for a table as a whole: one unit of time, one currency, one decimal mark."""

from bufferopt import units
from bufferopt.notes import Note
from bufferopt.tables.cells.numbers import is_ambiguous
from bufferopt.tables.lines.body.values import Values
from bufferopt.tables.lines.fields import COSTS, DOWNTIME, RATES, TIMED, UPTIME
from bufferopt.tables.lines.header.columns import Column
from bufferopt.tables.lines.header.context import total_in
from bufferopt.tables.lines.header.options import say_so

_BY_RANK = [f for f in dict.fromkeys(("speed", *UPTIME, *DOWNTIME, "cycle_time", *TIMED)) if f in TIMED]
"""The first that states a unit gives the line's."""
_LONGEST_MEAN_STOP = 8
"""In hours. Where most machines' "downtime" is longer, it is that of a week or a month."""


def settle_table(values: Values, rows: list[int]) -> None:
    _settle_time_unit(values, rows)
    _check_currency(values, rows)
    _check_uptime_is_a_time(values, rows)
    _check_means_are_not_totals(values, rows)
    if values.is_decimal_implied and values.decimal:
        for row, column in ((row, column) for row in rows for column in values.header.numeric):
            if is_ambiguous(cell := values.grid.cell(row, column.index)) and "," in str(cell):
                values.notes.append(
                    f"{values.grid.at(row)}, column {column.title!r}: the comma in "
                    f"{values.shown(row, column)} was read as a thousands separator; if it is a decimal "
                    "comma, give --decimal ,"
                )
                break


def _settle_time_unit(values: Values, rows: list[int]) -> None:
    stated: list[tuple[int, Column, str]] = []
    bare: list[tuple[int, Column]] = []
    for column in values.header.having(*_BY_RANK):
        for row in rows:
            if (found := values.amount(row, column)) is None:
                continue
            unit, noun = values.unit(row, column, amount := found[0])
            if unit:
                stated.append((row, column, (column.meaning.unit or "min") if amount.is_clock else unit))
            elif amount.value and not (noun and not column.field.startswith("cycle_time")):
                bare.append((row, column))
    if not stated:
        return
    row, first, unit = stated[0]
    if bare:
        example = (
            "" if first.meaning.unit else f"{values.shown(row, first)} in "
        ) + f"column {first.title!r}"
        row, column = bare[0]
        usual = "parts/min" if column.field == "speed" else "1/min" if column.field in RATES else "min"
        raise values.error(
            row,
            column,
            f"this has no unit, but {example} has one, so it is ambiguous. Give every time and speed a unit, "
            f"as in '{column.title} ({usual})', or give none",
        )
    seen, name = {unit for *_, unit in stated}, values.grid.name
    is_too_long = unit == "week" or (unit == "d" and first.field != "speed" and len(seen) > 1)
    values.time_unit = unit = "h" if is_too_long else "s" if unit == "ms" else unit
    if seen != {unit}:
        used = f"Results, and options without a unit, are in {unit} and parts/{unit}."
        values.notes.append(Note("units", f"{name} mixes units of time. {used}"))
    if seen & {"d", "week"} and len(seen) > 1:
        values.notes.append(f"{name}: a day was taken as 24 hours of production, and a week as 7 days.")


def _check_currency(values: Values, rows: list[int]) -> None:
    seen: dict[str, None] = {}
    for column in values.header.having(*COSTS):
        for row in rows:
            if values.bare_number(row, column) and (value := values.value(row, column)):
                seen |= dict.fromkeys(filter(None, (value.unit, column.meaning.unit)))
                if len(seen) > 1:
                    raise values.error(row, column, f"costs are in both {' and '.join(seen)}. Use one unit")


def _check_uptime_is_a_time(values: Values, rows: list[int]) -> None:
    """Plants also say uptime for a share of the time."""
    for up in values.header.having("mtbf", "total_uptime"):
        if values.time_unit or "up" not in up.title.lower() or up.meaning.is_stated:
            continue
        for down in values.header.having("mttr", "total_downtime"):
            both = ((values.bare_number(row, up), values.bare_number(row, down)) for row in rows)
            pairs = {(a, b) for a, b in both if a and b}
            add_up = len(pairs) > 1 and {a + b for a, b in pairs} in ({1}, {100})
            if add_up or (pairs and all(0.5 <= a <= 1 < b for a, b in pairs)):
                raise values.error(
                    values.header.row,
                    up,
                    "these look like shares of the time, which is ambiguous. Name the column 'mtbf' if it "
                    "holds mean times between failures, or 'availability' if it holds shares",
                )
            if pairs and all(50 <= a <= 100 for a, _ in pairs):
                values.note(up, "this was read as a time; if it is a percentage, name it 'availability'")


def _check_means_are_not_totals(values: Values, rows: list[int]) -> None:
    """With no count of stops, "Downtime" is a mean. Totals give themselves away by their size or sum."""
    for down in filter(total_in, values.header.having("mttr")):
        lengths = {row: value.number for row in rows if (value := values.value(row, down)) and not value.noun}
        hours = [length * units.ratio(values.time_unit, "h") for length in lengths.values()]
        are_long = values.time_unit and 2 * sum(length > _LONGEST_MEAN_STOP for length in hours) > len(hours)
        ups = (up for up in values.given(lengths, "mtbf") if total_in(up.column))
        periods = {up.number: up.number + lengths[up.row] for up in ups}
        if are_long or (len(periods) > 2 and len(set(periods.values())) == 1):
            message = (
                "these look like totals, which say nothing of how long one stop lasts. Add a column with the "
                f"number of stops. {say_so(down.title, 'mttr')}"
            )
            raise values.error(values.header.row, down, message)
        values.note(
            down, "this was read as the mean length of one stop; if it is a total, add a column 'Stops'"
        )
