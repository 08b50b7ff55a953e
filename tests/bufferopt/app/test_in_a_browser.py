"""The page, tried as a new user would. The figures to match come from the library and the command."""

import re
import shlex
from dataclasses import replace
from pathlib import Path

import pytest

import bufferopt as bo
from bufferopt.cli.app import run

expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=120_000)

EXAMPLES = Path(bo.__file__).parent / "examples"
TABLE = (
    "Station\tSpeed (parts/min)\tMTBF (min)\tMTTR (min)\tBuffer\nSaw\t12\t180\t8\t40\nMill\t12.4\t120\t10\t\n"
)
LINE = bo.Line(
    [
        bo.Station(name="Saw", speed=12, mtbf=180, mttr=8),
        bo.Station(name="Mill", speed=12.4, mtbf=120, mttr=10),
    ],
    [40],
    time_unit="min",
)


@pytest.fixture
def new_tab(chromium, address):
    """Fails the test if a page logs an error, shows an alert, or asks anything of another address."""
    context, faults = chromium.new_context(viewport={"width": 1366, "height": 900}), []
    context.set_default_timeout(120_000)
    context.grant_permissions(["clipboard-read", "clipboard-write"])
    context.on("request", lambda r: r.url.startswith((address, "data:", "blob:")) or faults.append(r.url))
    context.on("console", lambda message: message.type == "error" and faults.append(message.text))
    context.on("weberror", lambda error: faults.append(error.error))
    context.on("dialog", lambda dialog: faults.append(dialog.message))

    def open_tab():
        page = context.new_page()
        page.goto(address)
        expect(page.locator(".welcome")).to_be_visible()
        return page

    yield open_tab
    context.close()
    assert faults == []


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def paste(page, table):
    press(page, "Paste a table")
    page.get_by_label("The table", exact=True).fill(table)
    press(page, "Use this table")
    expect(page.get_by_role("dialog")).to_have_count(0)


def cell(page, row, column):
    return page.locator(f'.ag-row[row-index="{row}"] .ag-cell[col-id="{column}"]')


def type_into(page, row, column, text):
    cell(page, row, column).click()
    page.keyboard.type(text, delay=30)
    page.keyboard.press("Enter")


def expect_estimate(page, line):
    expect(page.locator(".status")).to_contain_text(bo.evaluate(line).describe().answer[0])


def download(page, name, folder):
    with page.expect_download() as started:
        press(page, name)
    started.value.save_as(path := folder / started.value.suggested_filename)
    return path


def test_paste_mend_size_download_and_repeat(new_tab, tmp_path, monkeypatch, capsys):
    page = new_tab()
    paste(page, TABLE.replace("120", "12o"))
    expect(page.locator(".status")).to_contain_text("12o")
    expect(page.locator(".ag-cell.wrong")).to_have_text("12o")
    type_into(page, 2, 2, "120")
    expect_estimate(page, LINE)
    expect(page.locator(".ag-cell.wrong")).to_have_count(0)
    expect(page.locator('.ag-header-cell[col-id="1"]')).to_contain_text("parts/min")
    expect(page.get_by_role("img", name="The line")).to_be_visible()

    page.get_by_role("tab", name="Design").click()
    page.get_by_label("Target throughput").fill("15")
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert")).to_contain_text("out of reach")
    page.get_by_label("Target throughput").fill("660/h")
    page.keyboard.press("Enter")
    answer = page.locator(".result.design .answer strong")
    expect(page.locator(".result.design")).to_contain_text("Verified")
    headline = answer.inner_text()

    assert headline in download(page, "Report", tmp_path).read_text()
    assert bo.read_line(download(page, "Workbook", tmp_path)).buffers == bo.size(LINE, target=11).buffers
    assert bo.read_line(download(page, "pasted.xlsx", tmp_path)) == LINE
    monkeypatch.chdir(tmp_path)
    assert run(shlex.split(download(page, "The command", tmp_path).read_text())[1:]) == 0
    assert headline in " ".join(capsys.readouterr().out.split())

    page.reload()
    expect(answer).to_have_text(headline)
    expect(page.get_by_label("Target throughput")).to_have_value("660/h")
    expect(cell(page, 2, 2)).to_have_text("120")


def test_a_long_search_can_be_cancelled_after_a_reload(new_tab):
    page = new_tab()
    paste(page, "speed\tmtbf\tmttr\n" + "".join(f"{10 + k % 7 / 10}\t100\t5\n" for k in range(60)))
    page.get_by_role("tab", name="Cost curve").click()
    press(page, "Draw the cost curve")
    expect(page.get_by_role("button", name="Cancel")).to_be_visible()
    page.reload()
    press(page, "Cancel")
    expect(page.locator(".result.frontier")).to_contain_text(re.compile("interrupted|Cancelled"))
    expect(page.get_by_role("button", name="Cancel")).to_be_hidden()


def test_a_point_of_the_curve_becomes_a_layout_to_compare(new_tab):
    page = new_tab()
    paste(page, TABLE)
    press(page, "Keep as a layout")
    page.get_by_role("tab", name="Cost curve").click()
    page.get_by_label("Points").fill("3")
    page.get_by_label("From throughput").fill("11")
    press(page, "Draw the cost curve")
    page.locator('a[href="#point-2"]').click()
    dialog = page.get_by_role("dialog")
    expect(dialog).to_contain_text("pasted point 2")
    press(dialog, "Keep as a layout")
    press(dialog, "Close")
    page.get_by_role("tab", name="Layouts").click()
    press(page, "Compare the layouts")
    expect(page.locator(".result.comparison .answer strong")).to_contain_text("pasted point 2")


def test_a_log_is_fitted_and_downloaded(new_tab, tmp_path):
    page, line, log = new_tab(), EXAMPLES / "drinks.csv", EXAMPLES / "drinks-log.csv"
    with page.expect_file_chooser() as chooser:
        press(page, "Open a file")
    chooser.value.set_files([line, log])
    press(page, "Fit the stops")
    expect(page.locator(".result.fit")).to_contain_text("bufferopt fit drinks-log.csv --line drinks.xlsx")
    fitted = bo.fit(log, line=download(page, "drinks.xlsx", tmp_path))
    expect(page.locator(".result.fit")).to_contain_text(fitted.describe().answer[0])
    assert bo.read_line(download(page, "Workbook", tmp_path)).stations == fitted.line.stations
    press(page, "Edit the fitted line")
    expect_estimate(page, fitted.line)


def test_the_other_questions_give_the_numbers_of_the_library(new_tab):
    page = new_tab()
    paste(page, TABLE)
    press(page, "Model")
    page.get_by_label("MTBF counts").click()
    page.get_by_role("option", name="Calendar time").click()
    page.keyboard.press("Escape")
    page.get_by_role("tab", name="What to fix").click()
    press(page, "Rank the improvements")
    expect(page.locator(".result.fixes")).to_contain_text(
        bo.sensitivity(LINE, clock="time").describe().answer[0]
    )
    page.get_by_role("tab", name="What if").click()
    page.get_by_label("Figures to vary").fill("Mill.mttr=5,10")
    press(page, "Try each value")
    swept = bo.sweep(LINE, vary=["Mill.mttr=5,10"], clock="time")
    expect(page.locator(".result.sweep")).to_contain_text(swept.describe().answer[0])
    expect(page.locator(".result.sweep .command")).to_contain_text("--clock time")
    expect(page.locator(".outdated:visible")).to_have_count(0)
    type_into(page, 1, 4, "41")
    expect(page.locator(".outdated:visible")).to_have_count(1)


def test_two_tabs_keep_apart_and_names_stay_text(new_tab):
    name = "<img src=x onerror=alert(1)>${alert(2)}`{{7*7}}"
    first, second = new_tab(), new_tab()
    paste(first, TABLE.replace("Mill", name).replace("Buffer", f"Buffer\t{name}"))
    expect(first.locator(".result.estimate")).to_contain_text(name)
    first.reload()
    expect(cell(first, 2, 0)).to_have_text(name)
    assert first.locator("main img").count() == 0

    second.evaluate(
        """(text) => {
            const dataTransfer = new DataTransfer();
            dataTransfer.items.add(new File([text], "dropped.csv"));
            document.body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));
        }""",
        TABLE.replace("\t", ";"),
    )
    expect(cell(second, 2, 0)).to_have_text("Mill")
    with second.expect_popup() as opened:  # this one inherits the storage of its opener
        second.evaluate("window.open(location.href)")
    type_into(opened.value, 2, 0, "Lathe")
    expect(opened.value.locator(".result.estimate")).to_contain_text("Lathe")
    expect(cell(second, 2, 0)).to_have_text("Mill")
    expect(cell(first, 2, 0)).to_have_text(name)


def test_a_long_paste_and_a_bad_file_leave_the_page_alive(new_tab):
    page = new_tab()
    with page.expect_file_chooser() as chooser:
        press(page, "Open a file")
    chooser.value.set_files({"name": "cut.xlsx", "mimeType": "application/zip", "buffer": b"PK\x03\x04cut"})
    expect(page.get_by_role("alert")).to_contain_text("cut.xlsx")
    log = "machine\tstart\tminutes\n" + "Saw\t2024-03-04 06:00\t5\n" * 60_000
    page.evaluate("(text) => navigator.clipboard.writeText(text)", log)
    page.keyboard.press("Control+V")
    expect(page.get_by_text("The log: pasted.tsv")).to_be_visible()


def test_it_works_from_the_keyboard(new_tab):
    page = new_tab()

    def tab_to(control):
        expect(control).to_be_visible()
        for _ in range(40):
            page.keyboard.press("Tab")
            if control.evaluate("(element) => element.contains(document.activeElement)"):
                return
        raise AssertionError(f"Tab never reaches {control}")

    page.evaluate("(text) => navigator.clipboard.writeText(text)", TABLE.replace("\t40", "\t5"))
    page.keyboard.press("Control+V")
    expect(cell(page, 1, 4)).to_have_text("5")
    tab_to(page.locator(".nicegui-aggrid"))
    for key in ("ArrowDown", *["ArrowRight"] * 5):
        page.keyboard.press(key)
    expect(cell(page, 1, 4)).to_be_focused()
    page.keyboard.type("9\n", delay=30)
    expect_estimate(page, replace(LINE, buffers=[9]))
    page.keyboard.press("Control+z")
    expect(cell(page, 1, 4)).to_have_text("5")
    page.keyboard.press("ArrowUp")
    page.keyboard.type("40\n", delay=30)
    expect_estimate(page, LINE)
    tab_to(page.get_by_role("tablist"))
    page.keyboard.press("ArrowRight")
    page.keyboard.press("Enter")
    tab_to(page.get_by_label("Or a budget"))
    page.keyboard.type("30\n")
    expect(page.locator(".result.design")).to_contain_text("With 30 buffer places")
