"""One row's numbers, from whichever columns the plant keeps. Columns that say the same thing must agree."""

from fractions import Fraction

from bufferopt.tables.lines.body.values import Value, Values
from bufferopt.tables.lines.fields import DOWNTIME, RATES, SPEED, UPTIME
from bufferopt.tables.lines.header.finding import AVAILABILITY_ALONE


def agreed(values: Values, row: int, field: str) -> Value | None:
    """A count or a cost, which several columns must give alike."""
    found = [v for column in values.header.having(field) if (v := values.value(row, column))]
    for other in found[1:]:
        if other.number != found[0].number:
            raise values.error(
                row, other.column, f"{_shown(values, row, other)} contradicts {_cited(values, row, found[0])}"
            )
    return found[0] if found else None


def speed_of(values: Values, row: int) -> float:
    speed = _quantity(values, row, *SPEED)
    if speed is None:
        column = values.header.having(*SPEED)[0]
        raise values.error(
            row, column, f"the cell is blank, and every station needs a {column.field.replace('_', ' ')}"
        )
    return float(speed.number)


def failures_of(values: Values, row: int) -> tuple[float | None, float | None]:
    """The mtbf and mttr, from any two of them and availability."""
    shares = [v for column in values.header.having("availability") if (v := values.value(row, column))]
    share = _first_if_alike(values, row, shares)
    rates = [v for column in values.header.having("failure_rate") if (v := values.value(row, column))]
    if never := next((rate for rate in rates if not rate.number), None):
        others = [
            v for column in values.header.having(*UPTIME) if (v := values.value(row, column)) and v.number
        ]
        if against := others or [v for v in shares if v.number < 1]:
            raise values.error(row, never.column, f"0 contradicts {_cited(values, row, against[0])}")
        return None, None
    if share and share.number == 1 and not _has_both_times(values, row):
        return None, None
    up, down = _quantity(values, row, *UPTIME), _quantity(values, row, *DOWNTIME)
    if up and down:
        if share:
            _check_availability(values, row, up, down, share)
        return float(up.number), float(down.number)
    if share and share.number < 1:
        odds = share.number / (1 - share.number)
        if down:
            return float(down.number * odds), float(down.number)
        if up:
            return float(up.number), float(up.number / odds)
        raise values.error(
            row, values.header.having(*DOWNTIME, *UPTIME)[0], f"the cell is blank, and {AVAILABILITY_ALONE}"
        )
    if given := up or down:
        column = values.header.having(*(DOWNTIME if up else UPTIME), "availability")[0]
        raise values.error(
            row,
            column,
            f"the cell is blank, though {given.column.title!r} is given. Give both, or neither for machines "
            "that never fail",
        )
    return None, None


def _has_both_times(values: Values, row: int) -> bool:
    return all(
        any(values.bare_number(row, column) for column in values.header.having(*group))
        for group in (UPTIME, DOWNTIME)
    )


def _quantity(values: Values, row: int, field: str, inverse: str) -> Value | None:
    found = []
    for column in values.header.having(field, inverse):
        if (value := values.value(row, column)) is None:
            continue
        if not value.number:
            raise values.error(
                row,
                column,
                f"{column.field.replace('_', ' ')} must be above 0, not 0. Leave both cells blank for "
                "machines that never fail",
            )
        if column.field == inverse:
            value = Value(1 / value.number, value.slack / value.number**2, column)
        found.append(value)
    return _first_if_alike(values, row, found)


def _first_if_alike(values: Values, row: int, found: list[Value]) -> Value | None:
    for other in found[1:]:
        if abs(other.number - found[0].number) > other.slack + found[0].slack:
            raise values.error(
                row,
                other.column,
                f"{_shown(values, row, other)} contradicts {_cited(values, row, found[0])}: it makes the "
                f"{found[0].column.field.replace('_', ' ')} {_as_in(other, found[0]):.4g}"
                f"{_unit_of(values, found[0])}. Correct one, or remove its column",
            )
    return found[0] if found else None


def _as_in(value: Value, model: Value) -> float:
    is_inverse = model.column.field in (SPEED[1], UPTIME[1], DOWNTIME[1])
    return float(1 / value.number if is_inverse else value.number)


def _unit_of(values: Values, value: Value) -> str:
    if values.time_unit is None or value.column.field == "availability":
        return ""
    return f"/{values.time_unit}" if value.column.field in RATES else f" {values.time_unit}"


def _check_availability(values: Values, row: int, up: Value, down: Value, share: Value) -> None:
    def availability(sign: int) -> Fraction:
        longer = up.number + sign * up.slack
        return longer / (longer + down.number - sign * down.slack)

    if not availability(-1) - share.slack <= share.number <= availability(1) + share.slack:
        raise values.error(
            row,
            share.column,
            f"{_shown(values, row, share)} contradicts {_cited(values, row, up)} and "
            f"{_cited(values, row, down)}, which give {float(availability(0)):.2%}. Correct one, or "
            "remove its column",
        )


def _shown(values: Values, row: int, value: Value) -> str:
    return values.grid.text(row, value.column.index)


def _cited(values: Values, row: int, value: Value) -> str:
    return f"{_shown(values, row, value)} in column {value.column.title!r}"
