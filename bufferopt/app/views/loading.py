"""The ways to bring in a line or a log: paste it, open or drop a file, or pick an example."""

from functools import partial
from pathlib import PureWindowsPath

from nicegui import events, run, ui

from bufferopt.app.views.widgets import button, capitalised, telling_errors
from bufferopt.app.workspace import Workspace
from bufferopt.examples import DESCRIPTIONS, NAMES, example_text
from bufferopt.logs.reading.options import LIMITS
from bufferopt.tables.formats.opening import File

MOST_UPLOAD_BYTES = max(LIMITS.file_bytes, LIMITS.workbook_bytes)
"""A log's, which is the larger. Each reader then applies its own."""
_LOG, _ITS_LINE = "drinks-log", "drinks"


def loading_bar(workspace: Workspace) -> None:
    async def open_files(event: events.MultiUploadEventArguments) -> None:
        # The name is only ever a label, so a folder in it means nothing.
        files = [File(PureWindowsPath(file.name).name, await file.read()) for file in event.files]
        upload.reset()
        pasting.close()
        with telling_errors():
            await run.io_bound(workspace.open, files)

    def refuse() -> None:
        ui.notify(f"Files may have {MOST_UPLOAD_BYTES // 10**6:,} MB in all.", type="negative")

    with ui.element().classes("uploads") as hidden:
        upload = ui.upload(
            multiple=True,
            auto_upload=True,
            max_total_size=MOST_UPLOAD_BYTES,
            on_multi_upload=open_files,
            on_rejected=refuse,
        )
    hidden.props["data-element"] = upload.id
    pasting = _paste_dialog(workspace)
    button("Paste a table", pasting.open, "content_paste")
    button("Open a file", None, "folder_open").on("click", js_handler="() => uploader().pickFiles()")
    with button("Examples", None, "factory"), ui.menu():
        for name in (*NAMES, _LOG):
            with ui.menu_item(on_click=partial(open_example, workspace, name)), ui.item_section():
                ui.item_label(name)
                ui.item_label(capitalised(DESCRIPTIONS[name].replace("`", ""))).props("caption")


def open_example(workspace: Workspace, name: str) -> None:
    names = (_ITS_LINE, _LOG) if name == _LOG else (name,)
    workspace.open([File(f"{each}.csv", example_text(each).encode()) for each in names])


def open_text(workspace: Workspace, text: str) -> None:
    workspace.open([File("pasted.tsv", text.encode(errors="replace"))])


def _paste_dialog(workspace: Workspace) -> ui.dialog:
    def use() -> None:
        with telling_errors():
            open_text(workspace, text.value)
            text.value = ""
            dialog.close()

    with ui.dialog() as dialog, ui.card().classes("dialog"):
        ui.label("In Excel, copy the table with its header row. Then paste it here.")
        text = ui.textarea("The table").props("outlined autofocus rows=10 wrap=off").classes("whole-width")
        with ui.row():
            button("Use this table", use, main=True)
            button("Close", dialog.close)
    return dialog
