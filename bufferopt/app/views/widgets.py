"""Small pieces that every part of the page uses."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from nicegui import ui

from bufferopt.errors import InputError

_SECONDS_BETWEEN_LOOKS = 0.1


def follow(watched: Callable[[], object], show: Callable[[], object]) -> None:
    """Calls ``show`` now, and whenever ``watched`` gives something else. Tasks change on other threads."""
    seen = watched()
    show()

    def look() -> None:
        nonlocal seen
        if (now := watched()) != seen:
            seen = now
            show()

    ui.timer(_SECONDS_BETWEEN_LOOKS, look)


def button(
    label: str, action: Callable[..., object] | None, icon: str | None = None, *, main: bool = False
) -> ui.button:
    return ui.button(label, on_click=action, icon=icon).props(f"no-caps {'unelevated' if main else 'flat'}")


def text_field(typed: dict[str, object], name: str, label: str, hint: str = "") -> ui.input:
    field = (
        ui.input(label)
        .props("outlined dense stack-label")
        .classes("field")
        .bind_value(typed, name, strict=False)
    )
    field.props["hint"] = hint
    return field


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def problem(error: Exception, name: str = "") -> None:
    """A message that begins with the table's ``name`` keeps its spelling."""
    text = str(error)
    ui.label(text if name and text.startswith(name) else capitalised(text)).classes("problem").props(
        "role=alert"
    )


@contextmanager
def telling_errors() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        ui.notify(str(error), type="negative", multi_line=True, close_button="Close", timeout=0)
