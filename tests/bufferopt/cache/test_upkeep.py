import os
import shutil

import pandas as pd
import pytest

from bufferopt.cache import CacheInfo, clear, compact, info, upkeep
from bufferopt.cache.folder import Folder
from bufferopt.cache.merging import merge_lock
from bufferopt.errors import InputError
from tests.bufferopt.cache.runs import run, stored
from tests.bufferopt.running.oracles import jobs


def test_info_counts_each_evaluation_once_and_compact_drops_the_doubles(private_cache, tmp_path):
    run(jobs(6))
    run(jobs(0, 10, 2), tmp_path)
    shutil.copytree(tmp_path, private_cache, dirs_exist_ok=True)
    size = sum(file.stat().st_size for file in private_cache.iterdir())
    assert info() == CacheInfo(str(private_cache), 8, 2, size, ())
    state = compact()
    assert (state.evaluations, state.files, len(pd.read_parquet(private_cache))) == (8, 1, 8)
    assert run(jobs(10)).cache_hits == 8


def test_clear_removes_our_files_of_every_kind_and_no_others(private_cache):
    run(jobs(3))
    (file,) = stored(private_cache)
    (private_cache / "old").mkdir()
    theirs = ["results.parquet", "bufferopt-results.parquet", f"{file.name}.bak", f"old/{file.name}"]
    theirs += [".results.parquet.0123456789ab.tmp", "_mine.damaged"]
    ours = [f"_{file.stem}.damaged", f".{file.name}.0123456789ab.tmp", file.name.replace("-v2-", "-v9-")]
    contents = file.read_bytes()
    for name in theirs + ours:
        (private_cache / name).write_bytes(contents)
    compact()
    assert all((private_cache / name).exists() for name in ours)
    removed = clear()
    assert (removed.evaluations, removed.files) == (3, 4)
    left = {path: path.read_bytes() for path in private_cache.rglob("*") if path.is_file()}
    assert left == {private_cache / name: contents for name in theirs}
    assert run(jobs(3)).cache_hits == 0


def test_compact_removes_what_a_killed_writer_left_long_ago(private_cache):
    leftover = private_cache / f".{Folder().new_file().name}.0123456789ab.tmp"
    leftover.touch()
    os.utime(leftover, (0, 0))
    assert compact().files == 0


@pytest.mark.parametrize("action", [info, compact, clear])
def test_a_missing_folder_is_an_empty_cache_and_is_not_made(action, tmp_path):
    assert action(tmp_path / "none") == CacheInfo(str(tmp_path / "none"), 0, 0, 0, ())
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("action", [info, compact, clear])
def test_a_file_in_place_of_the_folder_is_refused(action, tmp_path):
    (tmp_path / "line.csv").touch()
    with pytest.raises(InputError, match=r"the cache at .*line\.csv: "):
        action(tmp_path / "line.csv")


def test_a_merge_elsewhere_holds_up_no_run_and_compact_says_why_it_gives_up(monkeypatch):
    monkeypatch.setattr(upkeep, "_LONGEST_WAIT", 0.1)
    with merge_lock(Folder(), 0):
        assert all(run(jobs(size)).notes == [] for size in range(1, 18))
        with pytest.raises(InputError, match="another process is merging"):
            compact()
    assert info().files == 17
