"""A design goes into its own workbook, and everything else stays."""

import io
import zipfile
from dataclasses import replace

import pytest
import xlsxwriter
from openpyxl import load_workbook

from bufferopt import InputError, read_line, write_line


def parts(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def rewrite(path, part, *changes):
    contents = parts(path)
    for old, new in changes:
        assert old in contents[part]
        contents[part] = contents[part].replace(old, new)
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in contents.items():
            archive.writestr(name, content)


def cells(path, **options):
    return {
        (sheet.title, cell.coordinate): (cell.value, cell.font.b, cell.fill.fgColor.rgb, cell.number_format)
        for sheet in load_workbook(path, **options)
        for row in sheet
        for cell in row
    }


@pytest.fixture
def plant(tmp_path, rows):
    with xlsxwriter.Workbook(tmp_path / "plant.xlsx") as book:
        data, sheet = book.add_worksheet("Data"), book.add_worksheet("Line")
        data.write_row(0, 0, ["Parts in 2 minutes", 25])
        for number, row in enumerate(rows, 1):
            sheet.write_row(number, 0, row, book.add_format({"bold": True, "bg_color": "#FFFF00"}))
        sheet.write_formula("C3", "=Data!B1/2", None, 12.5)
        sheet.write("A6", "Total")
        sheet.write_formula("F6", "=SUM(F3:F5)", None, 1240)
        chart = book.add_chart({"type": "column"})
        chart.add_series({"values": "=Line!$F$3:$F$4"})
        data.insert_chart("D2", chart)
    return tmp_path / "plant.xlsx"


@pytest.mark.parametrize("name", ["plant.xlsx", "sized.xlsx"])
def test_only_the_cells_of_the_design_change(name, plant, tmp_path):
    line, before, old_parts = read_line(plant), cells(plant), parts(plant)
    saw, mill, pack = line.stations
    design = replace(line, stations=[saw, replace(mill, servers=4), pack], buffers=[40, 75])
    write_line(design, tmp_path / name)
    after = cells(tmp_path / name)
    assert {key: now for key, now in after.items() if now != before[key]} == {
        ("Line", "B4"): (4, *before["Line", "B4"][1:]),
        ("Line", "F4"): (75, *before["Line", "F4"][1:]),
    }
    new_parts = parts(tmp_path / name)
    changed = {part for part in old_parts if new_parts[part] != old_parts[part]}
    assert changed == {"xl/worksheets/sheet2.xml", "xl/workbook.xml"}
    assert read_line(tmp_path / name) == design


def test_a_missing_column_is_added_beyond_what_stands_beside_the_table(workbook, rows):
    table = [row[:5] for row in rows]
    table[1].append("ask about this")
    path = workbook(A=table, Notes=[["keep me"]])
    write_line(replace(read_line(path), buffers=[7, 8]), path)
    book = load_workbook(path, read_only=True)
    assert [row[5:] for row in book["A"].values] == [
        (None, "buffer"),
        ("ask about this", 7),
        (None, 8),
        (None, None),
    ]
    assert book["Notes"]["A1"].value == "keep me"


def test_the_options_that_were_not_chosen_are_emptied(workbook, tmp_path):
    header = ["station", "option", "speed", "mtbf", "mttr", "max_buffer"]
    path = workbook(
        A=[header, ["Mill", "fast", 6, 9, 1, 80], [None, "slow", 2, 9, 1], ["Pack", None, 5]], B=[[1]]
    )
    line = read_line(path)
    write_line(
        replace(line, stations=[line.stations[0].alternatives[0], line.stations[1]]), tmp_path / "out.xlsx"
    )
    book = load_workbook(tmp_path / "out.xlsx")
    assert list(book["A"].values)[1:3] == [(None,) * 6, ("Mill", "slow", 2, 9, 1, 80)]
    assert book.sheetnames == ["A", "B"]


def test_formulas_filled_down_from_a_changed_cell_survive(plant):
    rewrite(
        plant,
        "xl/worksheets/sheet2.xml",
        (b"<v>40</v>", b'<f t="shared" ref="F3:F4" si="0">B3*E3</f><v>40</v>'),
        (b"<v>1200</v>", b'<f t="shared" si="0"/><v>1200</v>'),
    )
    link = (
        b'<Relationship Id="c" Type="http://example.org/calcChain" Target="calcChain.xml"/></Relationships>'
    )
    rewrite(plant, "xl/_rels/workbook.xml.rels", (b"</Relationships>", link))
    with zipfile.ZipFile(plant, "a") as archive:
        archive.writestr("xl/calcChain.xml", '<calcChain><c r="F3" i="2"/></calcChain>')
    write_line(replace(read_line(plant), buffers=[9, 1200]), plant)
    sheet = load_workbook(plant)["Line"]
    assert (sheet["F3"].value, sheet["F4"].value) == (9, "=B4*E4")
    assert not [name for name, content in parts(plant).items() if b"calcChain" in content]


def test_stated_columns_keep_their_headers(workbook, rows):
    rows[0][5] = "Puffer"
    path, stated = workbook(A=rows, B=[[1]]), {"Puffer": "buffer"}
    write_line(replace(read_line(path, columns=stated), buffers=[7, 8]), path)
    assert [cell.value for cell in load_workbook(path)["A"]["F"]] == ["Puffer", 7, 8, None]


@pytest.mark.parametrize("column", ["buffer", "scrap", "mttr_cv", "transit_time", "max_buffer", "Next"])
def test_a_formula_that_was_saved_as_0_is_refused_in_any_column(column, read):
    saved = io.BytesIO()
    with xlsxwriter.Workbook(saved) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate([["speed", "mtbf", "mttr", column], [1, 9, 1, "=2*10"], [1, 9, 1]]):
            sheet.write_row(number, 0, row)
    with pytest.raises(InputError, match=rf"row 2, column '{column}'.*=2\*10"):
        read(saved.getvalue())
