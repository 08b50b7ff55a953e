from studies import accuracy
from studies.lines import table2_cases
from studies.paper import table10
from studies.paper_tables import evaluate, throughputs


def test_table_2_has_8640_different_cases():
    assert len(set(table2_cases())) == 8640


def test_the_accuracy_study_resumes_from_the_cache(tmp_path, capsys):
    common = ["--precision", "0.005", "--workers", "1", "--cache", str(tmp_path / "cache")]
    accuracy.main(["--sample", "1", *common])
    accuracy.main(["--sample", "2", "--figure", str(tmp_path / "errors.png"), *common])
    assert "3 evaluations computed, 3 from the cache" in capsys.readouterr().out
    assert (tmp_path / "errors.png").read_bytes().startswith(b"\x89PNG")


def test_the_papers_table_shows_our_figure_beside_its_own():
    first = table10()[:1]
    row = throughputs(first, evaluate(first), digits=4).splitlines()[-1]
    assert [cell.strip() for cell in row.split("|")[2:4]] == ["0.8786 (printed as 0.8795)", "0.8786"]
