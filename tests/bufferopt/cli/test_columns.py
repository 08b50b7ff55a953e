"""How the commands show the reading of a file, and what it leaves out."""

import html
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from studies.truths import twin_throughput

CREWS = "station,speed (parts/min),mtbf (min),mttr (min),buffer,Repair crew\nA,2,90,10,20,1\nB,3,80,20,,1\n"
QUESTIONS = [
    "check crews.csv",
    "evaluate crews.csv",
    "size crews.csv --target 1.5 --precision 0.01",
    "search crews.csv --points 2 --no-verify",
    "compare crews.csv crews.csv --no-verify",
    "sensitivity crews.csv --no-verify",
    "sweep crews.csv --vary A.buffer=5",
]


@pytest.fixture(autouse=True)
def crews(folder):
    Path("crews.csv").write_text(CREWS)


def test_check_gives_the_columns_and_the_ceiling_of_a_line_without_buffers(bufferopt):
    Path("bare.csv").write_text(
        "station,cycle time (s),mtbf (min),mttr (min),scrap\nA,30,90,10,\nB,20,80,20,0.5\n"
    )
    answer = bufferopt("check bare.csv --json").json
    per_minute = answer["ceiling"] * {"s": 60, "min": 1}[answer["time_unit"]]
    assert (per_minute, answer["bottleneck"], answer["caveats"]) == (pytest.approx(0.9), "A", [])
    assert answer["columns"][1] == {
        "header": "cycle time (s)",
        "status": "read",
        "meaning": "cycle_time",
        "unit": "s",
        "remark": None,
    }
    assert (
        "cycle time (s) cycle_time s" in bufferopt("check bare.csv --report page.html --output t.csv").words
    )


def test_check_loads_no_kernel_and_no_table_library():
    code = (
        "import sys; from bufferopt.cli.app import run; assert run(['check', 'crews.csv']) == 0;"
        "assert not {'numba', 'optuna', 'pandas', 'matplotlib', 'pyarrow'} & set(sys.modules)"
    )
    root = str(Path(__file__).parents[3])
    subprocess.run([sys.executable, "-c", f"import sys; sys.path.insert(0, {root!r}); {code}"], check=True)


@pytest.mark.parametrize("command", QUESTIONS)
def test_a_column_that_is_left_out_is_in_the_headline_until_it_is_dismissed(bufferopt, command):
    headline = " ".join(bufferopt(command).out.split("\n\n")[1].split())
    assert "without 'Repair crew'" in headline
    assert "Repair crew" in bufferopt(command, "--json").json["caveats"][0]
    dismissed = bufferopt(command, "--ignore-column", "Repair crew", "--show-columns").words
    assert "without 'Repair crew'" not in dismissed
    assert "Repair crew Ignored, as you asked" in dismissed


def test_named_columns_are_read_shown_and_repeated_by_the_reports_command(bufferopt):
    Path("de.csv").write_text("station,Zeit=x,mtbf,mttr,Leute\nA,0.5,90,10,2\n")
    flags = ["--column", "Zeit=x=cycle time", "--ignore-column", "Leute"]
    answer = bufferopt("evaluate de.csv --json --show-columns --report page.html", *flags).json
    assert answer["throughput"] == pytest.approx(1.8)
    assert answer["readings"]["de"][1]["meaning"] == "cycle_time"
    page = Path("page.html").read_text(encoding="utf-8")
    assert "How each column was read" in page
    command = shlex.split(html.unescape(re.sub("</?span>", "", re.search("<code>(.*)</code>", page)[1])))
    assert bufferopt("", *command[1:], "--json").json["throughput"] == answer["throughput"]


@pytest.mark.parametrize("given", ["Taktzeit", "=speed", "speed="])
def test_a_column_without_a_meaning_is_refused(bufferopt, given):
    outcome = bufferopt("check crews.csv --column", given)
    assert (outcome.status, "HEADER=MEANING" in outcome.err) == (2, True)


def test_a_sweep_over_mttr_holds_an_availability_that_is_all_there_is(bufferopt):
    Path("up.csv").write_text("station,speed,availability,buffer\nA,1,0.9,20\nB,1,0.9,\n")
    assert bufferopt("evaluate up.csv").status == 2
    assert "no MTTR for A and B" in bufferopt("sweep up.csv --vary A.speed=1,2").err
    assert "no MTTR for B" in bufferopt("sweep up.csv --vary A.mttr=1,2").err
    answer = bufferopt("sweep up.csv --vary *.mttr=2,10 --json").json
    exact = [twin_throughput(9 * mttr, mttr, 20) for mttr in (2, 10)]
    assert [point["throughput"] for point in answer["points"]] == pytest.approx(exact)
    assert any("keep their availability" in note for note in answer["notes"])


def test_repair_times_need_a_unit_where_only_the_cycle_time_sets_one(bufferopt):
    Path("up.csv").write_text("station,cycle time (s),availability,buffer\nA,1,0.9,20\nB,1,0.9,\n")
    assert "taken in seconds" in bufferopt("sweep up.csv --vary *.mttr=2,10").err
    (point,) = bufferopt("sweep up.csv --vary *.mttr=1min --json").json["points"]
    assert point["throughput"] == pytest.approx(twin_throughput(540, 60, 20))


def test_buffers_that_the_file_gives_in_minutes_are_answered_in_minutes_too(bufferopt):
    Path("timed.csv").write_text(
        "station,speed (parts/min),mtbf (min),mttr (min),buffer (min)\nA,4,100,10,5\nB,4,100,10,\n"
    )
    (buffer,) = bufferopt("evaluate timed.csv --json").json["buffers"]
    assert (buffer["size"], buffer["measure"]) == (20, {"amount": 5, "unit": "min"})
    design = bufferopt("size timed.csv --target 3.5 --no-verify --json").json
    assert design["buffer_measures"] == [{"amount": design["buffers"][0] / 4, "unit": "min"}]
    assert f"{design['buffers'][0] / 4:g} min" in bufferopt("size timed.csv --target 3.5 --no-verify").words
    assert "20 5 min" in bufferopt("check timed.csv").words
