from pathlib import Path

import pytest

import bufferopt as bo
from bufferopt.examples import NAMES


@pytest.mark.parametrize("name", NAMES)
def test_an_example_is_written_under_its_name_and_says_so(bufferopt, name):
    assert f"Wrote {name}.csv" in bufferopt("example", name).out
    assert bo.read_line(f"{name}.csv") == bo.example(name)
    assert f"{name}: " in bufferopt("example --help").out


def test_an_example_replaces_other_content_only_when_forced(bufferopt):
    assert [bufferopt("example").status for _ in range(2)] == [0, 0]
    Path("appliance.csv").write_text("mine")
    refused = bufferopt("example")
    assert (refused.status, "--force" in refused.err, Path("appliance.csv").read_text()) == (2, True, "mine")
    assert bufferopt("example --force").status == 0
    assert bo.read_line("appliance.csv") == bo.example()


def test_an_example_can_be_a_workbook(bufferopt):
    assert [bufferopt("example plant --output plant.xlsx").status for _ in range(2)] == [0, 0]
    assert bo.read_line("plant.xlsx") == bo.example("plant")
    assert bufferopt("example --output plant.xlsx").status == 2


def test_an_unknown_example_lists_the_known_ones(bufferopt):
    outcome = bufferopt("example ../nothing")
    assert outcome.status == 2
    assert all(name in outcome.err for name in NAMES)


def test_the_cache_is_counted_merged_and_cleared(bufferopt):
    for file in ("twins.csv", "roomy.csv"):
        bufferopt("evaluate --cache store", file)
    Path("store/mine.txt").write_text("keep")

    def counts(command):
        info = bufferopt(f"cache {command} --cache store --json").json
        return info["evaluations"], info["files"]

    assert counts("info") == (2, 2)
    assert counts("compact") == (2, 1)
    assert "2 evaluations" in bufferopt("cache info --cache store").out
    assert "Removed 2 evaluations" in bufferopt("cache clear --cache store").out
    assert counts("info") == (0, 0)
    assert Path("store/mine.txt").read_text() == "keep"


def test_no_cache_keeps_nothing(bufferopt, private_cache):
    assert [bufferopt("evaluate twins.csv --no-cache --json").json["evaluations"] for _ in range(2)] == [1, 1]
    assert list(private_cache.iterdir()) == []
