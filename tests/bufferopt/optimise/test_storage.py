import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import optuna
import pytest
from optuna.trial import TrialState

import bufferopt as bo

LINE = bo.Line(bo.example("appliance").stations[:3])
QUICK = {"precision": 1e-3, "cache": False}
FIXTURE = Path(__file__).parents[2] / "fixtures" / "study-1.journal"

KILLED_SEARCH = """
import os, signal, sys
import bufferopt as bo

def die_midway(label, done):
    if label.startswith("Searching") and done > 0.2:
        os.kill(os.getpid(), signal.SIGKILL)

line = bo.Line(bo.example("appliance").stations[:3])
bo.search(line, points=8, precision=1e-3, cache=False, study=sys.argv[1], progress=die_midway)
"""


def finished_trials(path):
    storage = optuna.storages.JournalStorage(optuna.storages.journal.JournalFileBackend(str(path)))
    return optuna.load_study(study_name=None, storage=storage).get_trials(states=[TrialState.COMPLETE])


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
def test_a_killed_search_resumes_with_no_trial_lost_or_computed_again(tmp_path):
    path = tmp_path / "search.journal"
    assert subprocess.run([sys.executable, "-c", KILLED_SEARCH, path], check=False).returncode == -9
    before = finished_trials(path)
    with path.open("ab") as journal:
        journal.write(b'{"op_code":5,"worker_id":"torn')

    resumed = bo.search(LINE, points=8, study=path, **QUICK)
    unbroken = bo.search(LINE, points=8, **QUICK)
    assert 0 < len(before) < unbroken.evaluations
    assert resumed.frontier == unbroken.frontier
    assert resumed.evaluations == unbroken.evaluations - len(before)
    assert [t.values for t in finished_trials(path)[: len(before)]] == [t.values for t in before]
    assert not resumed.study.get_trials(states=[TrialState.RUNNING])


@pytest.mark.parametrize("where", ["{}/study.log", "{}/study.db", "sqlite:///{}/study"])
def test_a_finished_study_answers_again_without_computing(tmp_path, where):
    line = replace(LINE, buffers=[10, 10])
    first, again = (bo.size(line, target=22.5, study=where.format(tmp_path), **QUICK) for _ in range(2))
    assert first.evaluations > 0 == again.evaluations
    assert (again.buffers, again.throughput, again.verified) == (first.buffers, first.throughput, True)


def test_more_trials_continue_a_stock_samplers_study(tmp_path):
    options = {"sampler": "random", "verify": False, "study": tmp_path / "s.log", "cache": False}
    first = [t.params for t in bo.search(LINE, trials=8, **options).study.trials]
    later = [t.params for t in bo.search(LINE, trials=16, **options).study.trials]
    assert (len(later), later[:8]) == (16, first)
    assert later[8:] != first


def test_parameters_are_named_after_stations():
    design = bo.size(bo.example("appliance-machines"), target=24.5, trials=1, **QUICK)
    assert list(design.study.trials[0].params)[:3] == ["W1.servers", "W1.buffer", "W2.servers"]


@pytest.mark.parametrize(
    ("other", "named"),
    [
        (lambda **kept: bo.size(LINE, target=22.6, **kept), "target"),
        (lambda **kept: bo.size(LINE, target=22.5, clock="time", **kept), "clock"),
        (lambda **kept: bo.size(bo.Line(LINE.stations[::-1]), target=22.5, **kept), "stations"),
        (lambda **kept: bo.search(LINE, **kept), "question"),
    ],
)
def test_a_study_of_another_problem_is_refused_and_left_alone(tmp_path, other, named):
    path = tmp_path / "study.log"
    count = len(bo.size(LINE, target=22.5, study=path, trials=2, **QUICK).study.trials)
    with pytest.raises(bo.InputError, match=f"different problem.*{named}"):
        other(study=path)
    assert len(finished_trials(path)) == count


@pytest.mark.parametrize("name", ["line.csv", "line.db"])
def test_a_file_that_is_no_study_is_refused_and_left_alone(tmp_path, name):
    path = tmp_path / name
    path.write_text(text := "station,speed\n" * 20 + "no end of line")
    with pytest.raises(bo.InputError, match=name):
        bo.size(LINE, target=22.5, study=path)
    assert path.read_text() == text


def test_a_password_stays_out_of_the_message():
    with pytest.raises(bo.InputError) as refusal:
        bo.size(LINE, target=22.5, study="nosuchdatabase://me:secret@/db")
    assert "secret" not in str(refusal.value)


def test_two_searches_cannot_share_a_journal_at_once(tmp_path):
    def second_search(*_):
        bo.size(LINE, target=22.5, study=tmp_path / "s.log")

    with pytest.raises(bo.InputError, match="in use"):
        bo.size(LINE, target=22.5, study=tmp_path / "s.log", progress=second_search)


def test_a_study_written_by_the_first_release_still_opens_whole(tmp_path):
    """The fixture is never written again. It is the study of the call below, stopped after 4 trials."""
    path = Path(shutil.copy(FIXTURE, tmp_path))
    stored = [(t.params, t.values) for t in finished_trials(path)]
    design = bo.size(LINE, target=22.5, study=path, **QUICK)
    assert len(stored) == 4
    assert [(t.params, t.values) for t in design.study.trials[:4]] == stored
    assert design.verified
