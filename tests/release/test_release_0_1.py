"""What was written against release 0.1, or stored with it, keeps working. Never rewrite its fixtures."""

import json
import shutil
from dataclasses import asdict
from pathlib import Path

import optuna
import pandas as pd
import pytest
from optuna.storages.journal import JournalFileBackend

import bufferopt as bo
from tests.release import users_program

FIXTURES = Path(__file__).parents[1] / "fixtures" / "release-0.1"
THEN = json.loads((FIXTURES / "seen.json").read_text())
LINES = json.loads((FIXTURES / "lines.json").read_text())


@pytest.fixture(scope="module")
def now(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("user"))
        patch.setenv("BUFFEROPT_CACHE", "default-cache")
        return json.loads(json.dumps(users_program.everything()))


@pytest.fixture
def stored(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(FIXTURES, tmp_path / "stored"))


def fields(value, path=""):
    """The path to each value in a JSON object, with its kind."""
    if isinstance(value, dict):
        inner = {pair for key, item in value.items() for pair in fields(item, f"{path}.{key}")}
        return {(path, "present")} | inner
    if isinstance(value, list):
        return {(path, "list")} | {pair for item in value for pair in fields(item, f"{path}[]")}
    kind = "number" if type(value) in (int, float) else type(value).__name__
    return {(path, "present")} | (set() if value is None else {(path, kind)})


def test_every_name_is_still_offered(now):
    assert set(THEN["names"]) <= set(now["names"])
    assert all(getattr(bo, name) for name in THEN["names"])


@pytest.mark.parametrize("name", THEN["signatures"])
def test_every_argument_keeps_its_place_and_its_default(now, name):
    then, today = dict(THEN["signatures"][name]), now["signatures"][name]
    if name == "sensitivity":  # its default suits the line, and is still 25 on the lines of that release
        assert today["places"][0] == then.pop("places")[0]
        changes = bo.sensitivity(bo.example("appliance"), verify=False).changes
        assert {change.cost for change in changes if change.change == "buffer"} == {25}
    assert {key: today.get(key) for key in then} == then
    positional = [key for key, (kind, _) in then.items() if kind != "KEYWORD_ONLY"]
    assert list(today)[: len(positional)] == positional


@pytest.mark.parametrize("part", ["flags", "attributes", "columns"])
def test_every_flag_attribute_and_column_is_still_there(now, part):
    missing = {name: set(then) - set(now[part][name]) for name, then in THEN[part].items()}
    assert {name: lost for name, lost in missing.items() if lost} == {}


@pytest.mark.parametrize(
    ("part", "name"), [(part, name) for part in ("json", "dicts") for name in THEN[part]]
)
def test_every_json_field_keeps_its_kind_and_the_answer_its_value(now, part, name):
    then, today = THEN[part][name], now[part][name]
    lost = fields(then) - fields(today)
    assert {(path, kind) for path, kind in lost if not path.endswith("notes[]")} == set()
    if "throughput" in then and "stopped" not in then:
        assert today["throughput"] == pytest.approx(then["throughput"], rel=1e-4, abs=then["throughput_ci95"])
    if then.get("target") and "cost" in then:
        assert today["cost"] <= 1.01 * then["cost"]


@pytest.mark.parametrize("name", LINES)
def test_a_line_file_means_what_it_meant(name):
    def as_then(station, then):
        others = [as_then(*pair) for pair in zip(station["alternatives"], then["alternatives"], strict=True)]
        return {key: station[key] for key in then} | {"alternatives": others}

    line, then = bo.read_line(FIXTURES / "lines" / name), LINES[name]
    stations = [as_then(asdict(s), old) for s, old in zip(line.stations, then["stations"], strict=True)]
    assert {"time_unit": line.time_unit, "buffers": list(line.buffers), "stations": stations} == then


@pytest.mark.usefixtures("stored")
def test_the_cache_still_answers_and_keeps_its_rows():
    before = pd.read_parquet("cache")
    for row in before.itertuples():
        result = bo.evaluate("lines/appliance.csv", method=row.method, precision=0.002, cache="cache")
        assert (result.cache_hits, result.evaluations, result.throughput) == (1, 0, row.throughput)
    bo.evaluate("lines/cell.csv", cache="cache")
    assert set(before.throughput) < set(pd.read_parquet("cache").throughput)


@pytest.mark.usefixtures("stored")
@pytest.mark.parametrize(
    "words",
    [
        "size lines/cell.csv --target 10.5 --precision 0.004 --study size.journal",
        "search lines/cell.csv --from 10 --to 10.8 --points 2 --step 5 --no-verify --study search.journal",
        "size lines/row.csv --budget 60 --sampler tpe --trials 9 --precision 0.004 --study tpe.journal",
    ],
)
def test_a_study_resumes_with_all_its_trials(words):
    def trials():
        storage = optuna.storages.JournalStorage(JournalFileBackend(words.split()[-1]))
        return [
            (t.params, t.values) for t in optuna.load_study(study_name="bufferopt", storage=storage).trials
        ]

    before = trials()
    status, _, errors = users_program.command(words)
    assert status == 0, errors
    assert len(before) >= 4
    assert trials()[: len(before)] == before
