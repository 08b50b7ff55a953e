"""The cells of .xlsx, .xls and .ods files, as other programs than ours write them."""

import io
import zipfile
from datetime import datetime

import pandas as pd
import pytest
import xlsxwriter
import xlwt

from bufferopt import InputError
from bufferopt.tables.formats.grid import Unreadable
from bufferopt.tables.formats.limits import MEGABYTE, Limits
from bufferopt.tables.formats.opening import File, open_workbook
from bufferopt.tables.formats.sniffing import looks_like_log

LIMITS = Limits("a test", MEGABYTE, MEGABYTE, MEGABYTE, rows=100, columns=20, cells=1000)


def grid(data, position=0):
    book = open_workbook(File("upload", data), LIMITS)
    return book.grid(book.sheets[position])


def texts(data, position=0):
    sheet = grid(data, position)
    return [[sheet.text(r, c) for c in range(len(row))] for r, row in enumerate(sheet.rows)]


def xlsx(fill, **options):
    saved = io.BytesIO()
    with xlsxwriter.Workbook(saved, options) as book:
        fill(book, book.add_worksheet())
    return saved.getvalue()


def edited(data, old, new):
    saved = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as before, zipfile.ZipFile(saved, "w") as after:
        assert any(old in before.read(part) for part in before.namelist())
        for part in before.namelist():
            after.writestr(part, before.read(part).replace(old, new))
    return saved.getvalue()


def ods(*tables):
    spaces = " ".join(
        f'xmlns:{name}="urn:{name}"' for name in ("office", "table", "text", "style", "calcext")
    )
    hidden = '<style:style style:name="off"><style:table-properties table:display="false"/></style:style>'
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w") as archive:
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr("content.xml", f"<office:body {spaces}>{hidden}{''.join(tables)}</office:body>")
    return saved.getvalue()


def ods_table(*rows, extra=""):
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    return f'<table:table table:name="A" {extra}>{body}</table:table>'


def ods_cell(attributes, shown=None):
    content = "" if shown is None else f"<text:p>{shown}</text:p>"
    return f"<table:table-cell {attributes}>{content}</table:table-cell>"


@pytest.mark.parametrize("mode", ["auto", "manual"])
def test_a_formula_that_xlsxwriter_saved_as_zero_has_no_value(mode):
    def fill(book, sheet):
        book.set_calc_mode(mode)
        sheet.write_formula("A1", "=2*10")
        sheet.write_array_formula("B1:C2", "{=D1:E2*2}")
        sheet.write_formula("D1", "=2*10", None, 20)
        sheet.write("A2", 0)

    (plain, *spilled, calculated), (zero, *spilled_below) = grid(xlsx(fill)).rows
    assert all(isinstance(cell, Unreadable) for cell in (plain, *spilled, *spilled_below))
    assert (plain.text, calculated, zero) == ("=2*10", 20, 0)


def test_a_zero_that_was_calculated_is_zero():
    data = xlsx(lambda _, sheet: sheet.write_formula("A1", "=5-5"))
    assert grid(edited(data, b' fullCalcOnLoad="1"', b"")).rows == [[0]]


@pytest.mark.parametrize("number", [*range(27, 37), *range(50, 59), *range(71, 82)])
def test_a_built_in_date_or_time_is_never_a_plain_number(number):
    is_time = number in (32, 33, 75, 76, 78, 79, 80)
    data = xlsx(
        lambda _, sheet: sheet.write("A1", 0.25 if is_time else 45391, _.add_format({"num_format": 14}))
    )
    data = edited(data, b'numFmtId="14"', b'numFmtId="%d"' % number)
    assert texts(data) == [["6:00:00" if is_time else "2024-04-09"]]


@pytest.mark.parametrize(
    ("stored", "text"),
    [
        ("2024-04-09T06:30:00Z", "2024-04-09 06:30:00"),
        ("2024-04-09", "2024-04-09"),
        ("00:11:18.000", "0:11:18"),
        ("1899-12-31T00:11:18", "0:11:18"),
        ("PT26H30M", "26:30:00"),
    ],
)
def test_a_strict_workbook_stores_dates_and_times_as_text(stored, text):
    data = xlsx(lambda _, sheet: sheet.write("A1", 7))
    assert texts(edited(data, b"><v>7</v>", b' t="d"><v>%s</v>' % stored.encode())) == [[text]]


def test_dates_may_count_from_1904():
    def fill(book, sheet):
        sheet.write("A1", datetime(2024, 4, 9, 6), book.add_format({"num_format": 22}))

    assert texts(xlsx(fill, date_1904=True)) == [["2024-04-09 06:00:00"]]


def test_the_texts_of_another_sheet_do_not_count_against_this_one():
    def fill(book, sheet):
        sheet.write_column("A1", [f"{i} {'x' * 1000}" for i in range(3000)])
        book.add_worksheet().write_row("A1", ["Saw", 4])

    assert texts(xlsx(fill), 1) == [["Saw", "4"]]


def test_an_xls_file_keeps_formats_errors_merges_and_hidden_rows():
    book, saved = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("A")
    sheet.write_merge(0, 1, 0, 0, "Säge")
    for column, (value, code) in enumerate([(0.02, "0%"), (678 / 86400, "mm:ss"), (12.5, "General")], 1):
        sheet.write(0, column, value, xlwt.easyxf(num_format_str=code))
    sheet.write(1, 1, xlwt.Formula("2*10"))
    sheet.row(1).set_cell_error(2, "#REF!")
    sheet.row(1).hidden = True
    book.save(saved)
    assert texts(saved.getvalue()) == [["Säge", "2%", "0:11:18", "12.5"], ["Säge", "=...", "#REF!"]]
    assert grid(saved.getvalue()).hidden_rows == {1}
    with pytest.raises(InputError, match="damaged"):
        grid(saved.getvalue()[:700])


@pytest.mark.parametrize(
    ("attributes", "shown", "text"),
    [
        ('office:value-type="float" office:value="12.54"', "12,5", "12.54"),
        ('office:value-type="float" office:value="11.3"', "11.3 min", "11.3 min"),
        ('office:value-type="percentage" office:value="0.02"', "2 %", "2%"),
        ('office:value-type="time" office:time-value="PT00H11M18S"', "00:11:18", "0:11:18"),
        ('office:value-type="date" office:date-value="2024-04-09"', "9.4.24", "2024-04-09"),
        ('office:value-type="string"', "Mill<text:s/><text:span>2</text:span>", "Mill 2"),
        ('table:formula="of:=2*10" office:value-type="float" office:value="20"', "20", "20"),
        ('table:formula="of:=2*10" office:value-type="float" office:value="0"', None, "=2*10"),
        ('table:formula="of:=1/0" office:value-type="float" office:value="0"', "#DIV/0!", "#DIV/0!"),
        ('office:value-type="string" calcext:value-type="error"', "Err:502", "#Err:502"),
    ],
)
def test_an_ods_cell_keeps_its_meaning(attributes, shown, text):
    assert texts(ods(ods_table(ods_cell(attributes, shown)))) == [[text]]


def test_ods_runs_are_spread_only_where_they_hold_something():
    blanks = ods_cell('table:number-columns-repeated="16000"')
    twice = ods_cell('table:number-columns-repeated="2" table:number-rows-spanned="2"', "a")
    hidden = ods_table(ods_cell("", "old"), extra='table:style-name="off"')
    data = ods(hidden, ods_table(twice + blanks, "<table:covered-table-cell/>" + ods_cell("", "b")))
    assert [sheet.is_hidden for sheet in open_workbook(File("", data), LIMITS).sheets] == [True, False]
    assert texts(data, 1) == [["a", "a"], ["a", "b"]]
    with pytest.raises(InputError, match="too large for a test: the limit is 20 columns"):
        grid(ods(ods_table(ods_cell('table:number-columns-repeated="999999999"', "a"))))


def test_a_log_is_told_from_a_line_in_every_format(text, tmp_path):
    log = pd.DataFrame({"Anlage": "Säge", "Von": pd.date_range("2026-01-05", periods=2000, freq="h")})
    for frame, is_log in ((log, True), (pd.read_csv(io.StringIO(text)), False)):
        frame.to_csv(tmp_path / "a.csv", sep=";", encoding="utf-16", date_format="%d.%m.%y %H:%M")
        frame.to_excel(tmp_path / "a.xlsx")
        saved = (tmp_path / "a.csv").read_bytes(), (tmp_path / "a.xlsx").read_bytes(), frame.to_parquet()
        assert [looks_like_log(File("upload", data)) for data in saved] == [is_log] * 3
    assert not looks_like_log(File("upload", b"PK\3\4"))
