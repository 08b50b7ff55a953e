"""Kills, other processes, damaged files and failing disks."""

import errno
import itertools
import multiprocessing
import os
import random
import signal
import sys
from pathlib import Path

import pandas as pd
import pytest

from bufferopt.cache import clear, compact, index, info, merging, store
from bufferopt.cache.folder import Folder
from bufferopt.running import Runner
from tests.bufferopt.cache.runs import run, stored
from tests.bufferopt.running.oracles import answers, jobs

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")


@pytest.fixture
def spawn(request, monkeypatch):
    """Starts a function of this module in a new process, forked from one that has done the imports."""
    monkeypatch.setenv("PYTHONPATH", str(request.config.rootpath))
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([__name__, "filelock", "scipy.linalg"])
    processes = []

    def start(function, *arguments):
        processes.append(context.Process(target=function, args=arguments))
        processes[-1].start()
        return processes[-1]

    yield start
    for process in processes:
        process.kill()
        process.join()


def write_until_killed(folder, written, step):
    """Dies just before its `step`th change to the disk, or halfway through writing a file."""
    merging.MOST_OF_A_SIZE = 3
    steps, sync = itertools.count(), os.fsync

    def before(event, arguments):
        if event in ("os.rename", "os.remove", "os.mkdir", "fcntl.flock") and next(steps) == step:
            os.kill(os.getpid(), signal.SIGKILL)

    def halfway(descriptor):
        if next(steps) == step:
            os.ftruncate(descriptor, os.fstat(descriptor).st_size // 2)
            os.kill(os.getpid(), signal.SIGKILL)
        sync(descriptor)

    os.fsync = halfway
    sys.addaudithook(before)
    cache = store.Store(Folder(folder))
    for count, job in enumerate(jobs(4), 1):
        cache.add(job.oracle, job.line, *answers([job]))
        cache.flush()
        written.write_text(str(count))


@posix_only
def test_a_kill_at_any_step_of_writing_or_merging_loses_no_written_batch(spawn, tmp_path):
    doubled = False
    for step in itertools.count():
        folder, written = tmp_path / str(step), tmp_path / f"{step}.txt"
        written.write_text("0")
        writer = spawn(write_until_killed, folder, written, step)
        writer.join(60)
        if writer.exitcode == 0:
            break
        assert writer.exitcode == -signal.SIGKILL
        count = int(written.read_text())
        after = run(jobs(count), folder)
        assert (after.cache_hits, after.notes) == (count, [])
        run(jobs(4), folder)
        doubled |= len(pd.read_parquet(folder)) > 4
        assert compact(folder).evaluations == len(pd.read_parquet(folder)) == 4
        clear(folder)
        assert list(folder.iterdir()) == []
    assert doubled, "no kill fell inside a merge"


def write_and_read_back(folder, first):
    merging.MOST_OF_A_SIZE = 4
    for size in range(first, first + 25):
        runner = run(jobs(first, size + 1), folder)
        assert (runner.evaluations, runner.notes) == (1, [])


@posix_only
def test_several_processes_write_and_read_while_another_compacts(spawn, tmp_path):
    writers = [spawn(write_and_read_back, tmp_path, first) for first in (0, 25, 50)]
    counts = []
    while any(writer.is_alive() for writer in writers):
        state = compact(tmp_path)
        assert state.notes == ()
        counts.append(state.evaluations)
    assert [writer.exitcode for writer in writers] == [0, 0, 0]
    assert counts == sorted(counts)
    assert any(0 < count < 75 for count in counts)
    assert run(jobs(75), tmp_path).cache_hits == 75


def test_files_that_are_merged_while_they_are_being_listed_are_still_found(monkeypatch):
    run(jobs(5))
    run(jobs(10))
    sizes = Folder._sizes

    def merge_first(folder, names):
        monkeypatch.setattr(Folder, "_sizes", sizes)
        compact(folder.path)
        return sizes(folder, names)

    monkeypatch.setattr(Folder, "_sizes", merge_first)
    assert run(jobs(10)).cache_hits == 10


def test_a_run_follows_its_rows_into_a_compacted_file():
    run(jobs(5))
    run(jobs(10))
    with Runner() as runner:
        runner.evaluate(jobs(1))
        compact()
        assert runner.evaluate(jobs(10)) == answers(jobs(10))
    assert (runner.cache_hits, runner.notes) == (10, [])


def test_a_run_outlasts_the_removal_of_its_cache(private_cache):
    run(jobs(5))
    with Runner() as runner:
        runner.evaluate(jobs(9, 10))
        clear()
        private_cache.rmdir()
        assert runner.evaluate(jobs(5)) == answers(jobs(5))
    assert (info().evaluations, runner.notes) == (6, [])


@pytest.mark.parametrize(
    "damage",
    [
        lambda _: b"",
        lambda whole: whole[: len(whole) // 2],
        lambda _: pd.DataFrame({"key": [1]}).to_parquet(),
    ],
    ids=["emptied", "truncated", "another table"],
)
def test_a_damaged_file_is_set_aside_with_one_warning(damage, private_cache):
    run(jobs(3))
    (file,) = stored(private_cache)
    run(jobs(5))
    file.write_bytes(remains := damage(file.read_bytes()))
    after = run(jobs(5))
    assert (after.cache_hits, len(after.notes)) == (2, 1)
    assert f"{file} is damaged, and was set aside" in after.notes[0]
    assert [aside.read_bytes() for aside in private_cache.glob("_*.damaged")] == [remains]
    assert (run(jobs(5)).notes, len(pd.read_parquet(private_cache))) == ([], 5)


@pytest.mark.parametrize("compacted", [False, True])
def test_no_changed_byte_changes_an_answer(compacted, private_cache):
    batch = jobs(4)
    asked, truths = [(job.oracle, job.line) for job in batch], answers(batch)
    run(batch)
    (file,) = stored(private_cache)
    whole, draw, caught = file.read_bytes(), random.Random(compacted), 0
    for place in draw.sample(range(len(whole)), 200):
        clear()
        file.write_bytes(whole[:place] + bytes([whole[place] ^ draw.randrange(1, 256)]) + whole[place + 1 :])
        if compacted:
            compact()
        found = store.Store(Folder()).find(asked)
        assert all(answer in (None, truth) for answer, truth in zip(found, truths, strict=True))
        caught += found != truths
    assert caught > 50


def test_a_damaged_file_does_not_stop_a_compaction(private_cache):
    run(jobs(3))
    (file,) = stored(private_cache)
    run(jobs(5))
    file.write_bytes(file.read_bytes()[:4] + bytes(60) + file.read_bytes()[64:])  # its footer is whole
    state = compact()
    assert (state.evaluations, len(state.notes), len(stored(private_cache))) == (2, 1, 1)


def test_stray_files_get_a_warning_and_stay_as_they_are(private_cache):
    strays = {"junk.parquet": b"PAR1", "line.csv": b"speed\n1\n"}
    for name, contents in strays.items():
        (private_cache / name).write_bytes(contents)
    run(jobs(2))
    after = run(jobs(2))
    assert (after.cache_hits, len(after.notes)) == (2, 1)
    assert "junk.parquet, line.csv" in after.notes[0]
    assert {name: (private_cache / name).read_bytes() for name in strays} == strays


def run_without_room(folder):
    import resource

    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, resource.RLIM_INFINITY))
    runner = run(jobs(50), folder)
    resource.setrlimit(resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
    assert runner.cache_hits == 2
    assert runner.notes == [f"Evaluations could not be kept in the cache at {folder}: File too large."]


@posix_only
def test_a_disk_that_fills_during_a_write_costs_only_the_caching(spawn, tmp_path):
    run(jobs(2), tmp_path)
    before = list(tmp_path.iterdir())
    process = spawn(run_without_room, tmp_path)
    process.join(60)
    assert (process.exitcode, list(tmp_path.iterdir())) == (0, before)


def test_a_read_only_disk_still_serves_what_it_holds(private_cache, monkeypatch):
    def refuse(*_, **__):
        raise OSError(errno.EROFS, "refused")

    run(jobs(1))
    (damaged,) = stored(private_cache)
    run(jobs(3))
    damaged.write_bytes(b"")
    for change in ("open", "rename", "unlink"):  # permissions would not stop root
        monkeypatch.setattr(Path, change, refuse)
    with Runner() as runner:
        assert runner.evaluate(jobs(5)) == answers(jobs(5))
        notes = runner.notes  # complete already inside the block
    assert runner.cache_hits == 2
    assert notes == [
        f"The cache file {damaged} is damaged, and was not used.",
        f"Evaluations could not be kept in the cache at {private_cache}: {os.strerror(errno.EROFS)}.",
    ]


def test_a_file_that_will_not_open_is_not_taken_for_damaged(private_cache, monkeypatch):
    def refuse(path):
        raise PermissionError(errno.EACCES, "refused")

    run(jobs(2))
    (file,) = stored(private_cache)
    monkeypatch.setattr(index, "Part", refuse)
    assert "could not be read: Permission denied" in run(jobs(2)).notes[0]
    compact()
    assert file.exists()


def test_a_file_in_place_of_the_folder_costs_only_the_caching(tmp_path):
    (tmp_path / "line.csv").write_text("mine")
    for cache in (tmp_path / "line.csv", tmp_path / "line.csv" / "cache"):
        assert "could not be kept" in run(jobs(2), cache).notes[-1]
    assert (tmp_path / "line.csv").read_text() == "mine"
