import pytest
from rich.cells import cell_len

from bufferopt.report.terminal import as_text
from tests.bufferopt.results import samples
from tests.bufferopt.results.samples import KINDS, build


@pytest.mark.parametrize("names", [samples.plain(50), samples.long(6), samples.HOSTILE])
@pytest.mark.parametrize("kind", KINDS)
def test_every_answer_fits_80_columns_and_names_its_unit(kind, names):
    text = str(build(kind, names))
    assert max(map(cell_len, text.splitlines())) <= 80
    assert "parts/min" in text
    assert "…" not in text


def test_names_are_neither_markup_nor_escape_codes():
    text = str(build("evaluation", samples.HOSTILE))
    assert all(name in text for name in samples.HOSTILE[:-1])
    assert "\x1b" not in text


def test_a_narrow_terminal_never_cuts_a_number():
    text = as_text(build("frontier").describe(), width=30)
    assert "23.259 ± 0.010" in text
    assert "10,488" in text


def test_a_table_stays_aligned_in_ascii():
    text = as_text(build("frontier").describe(), encoding="ascii")
    header, rule, first = text[text.index("Point    Cost") :].splitlines()[:3]
    assert text.isascii()
    assert set(rule) == {"-"}
    assert header.index("Throughput") + len("Throughput") == first.index("+/- 0.010") + len("+/- 0.010")


def test_a_long_list_is_cut_and_says_so_but_a_design_is_always_whole():
    assert "The first 30 of 200 rows" in str(build("sensitivity", samples.plain(50)))
    assert "W200" in str(build("design", samples.plain(200)))
