"""The page from top to bottom: bring in a line, edit it, and ask."""

from functools import partial
from importlib.resources import files

from nicegui import app, ui

from bufferopt.app.views.editor import Editor
from bufferopt.app.views.loading import loading_bar, open_example
from bufferopt.app.views.questions import question_tabs
from bufferopt.app.views.widgets import button, follow
from bufferopt.app.workspace import Workspace

# The page's only script. It passes on what a browser tells scripts alone: drops, pastes and Ctrl+Z.
# A long text goes as an upload, since the websocket takes short messages only.
_EVENTS = """<script>
const uploader = () => getElement(Number(document.querySelector(".uploads").dataset.element)).$refs.qRef;
const isTyping = (event) => event.target.closest?.("input, textarea");
addEventListener("dragover", (event) => event.preventDefault());
addEventListener("drop", (event) => {
  event.preventDefault();
  uploader().addFiles(event.dataTransfer.files);
});
addEventListener("paste", (event) => {
  const text = event.clipboardData.getData("text");
  if (text.length > 100000) { event.preventDefault(); uploader().addFiles([new File([text], "pasted.tsv")]); }
  else if (!isTyping(event)) emitEvent("pasted", text);
});
addEventListener("keydown", (event) => {
  if ((event.ctrlKey || event.metaKey) && event.key === "z" && !isTyping(event)) emitEvent("undo");
});
</script>"""


async def show_page(start: Workspace) -> None:
    ui.add_head_html(_EVENTS)
    ui.colors(primary="#0072b2", negative="#b3400a")
    ui.add_css(files("bufferopt.app.views").joinpath("app.css").read_text(encoding="utf-8"))
    await ui.context.client.connected()
    if not ui.context.client.has_socket_connection:  # it was fetched by something other than a browser
        return
    workspace = _own_workspace(start)
    with ui.element("header").classes("top"):
        ui.label("bufferopt").classes("brand").props("role=heading aria-level=1")
        loading_bar(workspace)
    with ui.element().classes("cards"):
        with ui.element("section").classes("welcome") as welcome:
            ui.label("How many buffer places does your line need, and where?").classes("question")
            ui.label(
                "Copy its table in Excel and press Ctrl+V, or drop a line file or a downtime log here. Five "
                "columns are enough: station, speed, MTBF, MTTR and buffer. Nothing leaves this computer."
            )
            button("Try a bottling line", partial(open_example, workspace, "bottling"), main=True)
            button("Try a downtime log", partial(open_example, workspace, "drinks-log"))
        Editor(workspace)
        with ui.element("section").classes("questions") as questions:
            question_tabs(workspace)

    def show_either() -> None:
        questions.visible = bool(workspace.sheet or workspace.logs)
        welcome.visible = not questions.visible

    follow(lambda: bool(workspace.sheet or workspace.logs), show_either)


def _own_workspace(start: Workspace) -> Workspace:
    """A duplicated tab inherits the storage of the first, and must not share its workspace."""
    tab = ui.context.client.tab_id
    owner, workspace = app.storage.tab.get("workspace", (None, start))
    if owner != tab:
        workspace = workspace.copy()
        app.storage.tab["workspace"] = tab, workspace
    own: Workspace = workspace
    return own
