import errno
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

told = []

def die_after_some_trials(label, done):
    if len(told) > 3:
        os.kill(os.getpid(), signal.SIGKILL)

line = bo.example("appliance-machines")
watch = {"progress": die_after_some_trials, "callbacks": [lambda study, trial: told.append(trial)]}
bo.size(line, target=24.5, precision=1e-3, cache=False, study=sys.argv[1], **watch)
"""


def stored(path):
    storage = optuna.storages.JournalStorage(optuna.storages.journal.JournalFileBackend(str(path)))
    return optuna.load_study(study_name=None, storage=storage)


def finished_trials(path):
    return stored(path).get_trials(states=[TrialState.COMPLETE, TrialState.PRUNED])


def best_buffers(study):
    return tuple(size for name, size in study.best_trial.params.items() if name.endswith(".buffer"))


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
def test_a_killed_search_resumes_with_no_trial_lost_or_computed_again(tmp_path):
    path = tmp_path / "search.journal"
    assert subprocess.run([sys.executable, "-c", KILLED_SEARCH, path], check=False).returncode == -9
    before = finished_trials(path)
    with path.open("ab") as journal:
        journal.write(b'{"op_code":5,"worker_id":"torn')

    line = bo.example("appliance-machines")
    resumed, unbroken = (bo.size(line, target=24.5, study=study, **QUICK) for study in (path, None))
    assert len(before) >= 4
    assert (resumed.line, resumed.throughput) == (unbroken.line, unbroken.throughput)
    assert resumed.evaluations <= unbroken.evaluations - len(before)
    assert [(t.params, t.values) for t in finished_trials(path)] == [
        (t.params, t.values) for t in unbroken.study.trials
    ]
    assert not resumed.study.get_trials(states=[TrialState.RUNNING])


def test_a_stopped_frontier_resumes_to_the_same_points(tmp_path):
    def interrupt(study, trial):
        if trial.number == 6:
            raise KeyboardInterrupt

    line, options = bo.example("appliance-machines"), {"points": 5, "verify": False, "cache": False}
    assert bo.search(line, study=tmp_path / "s.log", callbacks=[interrupt], **options).stopped == "interrupt"
    resumed, unbroken = (bo.search(line, study=study, **options) for study in (tmp_path / "s.log", None))
    assert resumed.frontier == unbroken.frontier
    assert resumed.evaluations < unbroken.evaluations


def test_the_best_trial_is_the_design_returned_after_every_kind_of_run(tmp_path):
    """The paper's method is optimistic, so its design is cheaper than those that follow it."""
    path, before = tmp_path / "s.log", []
    for options in ({"timeout": 1e-6}, {"verify": False, "method": "fleuren"}, {}, {"verify": False}, {}):
        design = bo.size(LINE, target=22.5, study=path, **QUICK, **options)
        assert best_buffers(design.study) == best_buffers(stored(path)) == design.buffers
        now = [(t.params, t.values) for t in finished_trials(path)]
        assert now[: len(before)] == before
        before = now


@pytest.mark.parametrize("calls", [1, 2, 3])
def test_a_kill_while_a_study_is_rewritten_loses_nothing(tmp_path, monkeypatch, calls):
    path = tmp_path / "s.log"
    first = bo.size(LINE, target=22.5, study=path, verify=False, method="fleuren")
    left, create = [calls], optuna.storages.JournalStorage.create_new_trial

    def create_or_die(storage, study_id, template_trial=None):
        left[0] -= study_id > 0
        if not left[0]:
            raise SystemExit
        return create(storage, study_id, template_trial)

    with monkeypatch.context() as patch:
        patch.setattr(optuna.storages.JournalStorage, "create_new_trial", create_or_die)
        with pytest.raises(SystemExit):
            bo.size(LINE, target=22.5, study=path, verify=False)
    design = bo.size(LINE, target=22.5, study=path, verify=False)
    assert [t.value for t in finished_trials(path)] == [first.cost, design.cost]
    assert best_buffers(stored(path)) == design.buffers


@pytest.mark.parametrize("where", ["{}/study.log", "{}/what? 100%25.db", "sqlite:///{}/study"])
def test_a_finished_study_answers_again_without_computing(tmp_path, where):
    line = replace(LINE, buffers=[10, 10])
    first, again = (bo.size(line, target=22.5, study=where.format(tmp_path), **QUICK) for _ in range(2))
    assert first.evaluations > 0 == again.evaluations
    assert len(again.study.trials) == 1
    assert [path.name for path in tmp_path.glob("[!.]*")] == [where.rpartition("/")[2]]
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
        (lambda **kept: bo.size(LINE, target=22.5, max_buffers=1, **kept), "max_buffers"),
        (
            lambda **kept: bo.size(
                bo.Line([replace(s, mttr_cv=2) for s in LINE.stations]), target=22.5, **kept
            ),
            "stations",
        ),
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


def test_a_missing_driver_is_named():
    with pytest.raises(bo.InputError, match=r"driver is not installed.*pymssql"):
        bo.size(LINE, target=22.5, study="mssql+pymssql:///db")


def test_a_disk_that_fills_in_mid_search_is_named(tmp_path, monkeypatch):
    def fill_the_disk(*_):
        def append(*_):
            raise OSError(errno.ENOSPC, "No space left on device")

        monkeypatch.setattr(optuna.storages.journal.JournalFileBackend, "append_logs", append)

    with pytest.raises(bo.InputError, match=r"s\.log: cannot keep a study there: No space"):
        bo.size(LINE, target=22.5, study=tmp_path / "s.log", progress=fill_the_disk)


@pytest.mark.parametrize(
    ("first", "second"), [("{}/s.log",) * 2, ("sqlite:///{}/s.db",) * 2, ("sqlite:///{}/s.db", "{}/s.db")]
)
def test_two_searches_cannot_share_a_study_at_once(tmp_path, first, second):
    def second_search(*_):
        bo.size(LINE, target=22.5, study=second.format(tmp_path))

    with pytest.raises(bo.InputError, match="in use"):
        bo.size(LINE, target=22.5, study=first.format(tmp_path), progress=second_search)


def test_a_study_written_by_the_first_release_still_opens_whole(tmp_path):
    """The fixture is never written again. It is the study of the call below, stopped after 4 trials."""
    path = Path(shutil.copy(FIXTURE, tmp_path))
    before = [(t.params, t.values) for t in finished_trials(path)]
    design = bo.size(LINE, target=22.5, study=path, **QUICK)
    assert len(before) == 4
    assert [(t.params, t.values) for t in design.study.trials[:4]] == before
    assert design.verified
    assert best_buffers(stored(path)) == design.buffers


def test_a_study_of_format_2_goes_on_from_its_trials(tmp_path):
    """The fixture is never written again. It is the study of the call below, with trials=3."""
    path = Path(shutil.copy(FIXTURE.with_name("study-2.journal"), tmp_path))
    before = [(t.params, t.values) for t in finished_trials(path)]
    design = bo.size(bo.example("appliance-machines"), target=24.5, verify=False, study=path)
    later = [(t.params, t.values) for t in design.study.trials]
    assert (len(before), later[:3]) == (3, before)
    assert before[0][0] not in [params for params, _ in later[3:]]
    assert best_buffers(stored(path)) == design.buffers
