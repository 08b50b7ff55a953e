import subprocess
import sys
from pathlib import Path

import pytest

from evaluator import compiled_files, home

KERNEL = """
from evaluator.compiling import kernel, when_compiling

@kernel()
def double(x):
    return 2 * x

with when_compiling(lambda: print("compiled", end=" ")):
    print(double(21))
"""


def test_a_kernel_whose_files_are_cut_is_compiled_again(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "kept"))
    (tmp_path / "double.py").write_text(KERNEL)

    def run():
        return subprocess.check_output([sys.executable, tmp_path / "double.py"], text=True).strip()

    assert run() == "compiled 42"
    for suffix, share in ((".nbi", 0), (".nbc", 0.5)):
        (file,) = tmp_path.rglob(f"*{suffix}")
        whole = file.read_bytes()
        for length in range(0, len(whole), 97):
            file.write_bytes(whole[:length])
            assert not compiled_files._is_whole(file)
        file.write_bytes(whole[: int(share * len(whole))])
        assert run() == "compiled 42"
    assert run() == "42"


def test_a_kernel_is_keyed_by_all_that_it_imports():
    source = Path(compiled_files.__file__).with_name("methods.py")
    assert {"methods.py", "oracle.py", "stops.py"} <= {
        each.name for each in compiled_files._with_imports(source)
    }


def test_a_full_disk_is_passed_over(tmp_path, monkeypatch):
    (tmp_path / "a.py").touch()
    monkeypatch.setattr(compiled_files, "_roots", lambda: [tmp_path])
    monkeypatch.setattr(compiled_files, "_ROOM_NEEDED", 2**62)
    assert compiled_files.folder_for(tmp_path / "a.py") is None


@pytest.mark.skipif(sys.platform != "linux", reason="the home folder is found in another way")
def test_without_a_home_there_is_no_cache_and_the_answer_says_so(tmp_path, monkeypatch):
    import bufferopt as bo

    def nobody(_):
        raise KeyError

    monkeypatch.setattr("pwd.getpwuid", nobody)
    for name in ("HOME", "XDG_CACHE_HOME", "BUFFEROPT_CACHE"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.chdir(tmp_path)
    assert home.user_cache_folder("bufferopt") is None
    line = bo.Line([bo.Station(speed=3)])
    assert [note for note in bo.evaluate(line).notes if "no home folder" in note]
    assert bo.evaluate(line, cache=False).throughput == pytest.approx(3)
    with pytest.raises(bo.InputError):
        bo.read_line("~/line.csv")
    assert not list(tmp_path.iterdir())
