from evaluator.decomposition import Fleuren, Refined
from studies import accuracy, methods, random_plants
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


def test_the_study_of_plants_counts_those_left_to_the_simulator(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(accuracy, "KINDS", ["tree", "clockwork"])
    accuracy.main(["--plants", "1", "--precision", "0.005", "--workers", "1", "--cache", str(tmp_path)])
    total = [cell.strip() for cell in capsys.readouterr().out.strip().splitlines()[-1].split("|")]
    assert (total[1], total[2], total[8]) == ("all", "2", "1")


def test_a_random_plant_depends_on_its_kind_seed_and_number_alone():
    first, again, other = (random_plants.random_plant("mixed tree", seed, 3) for seed in (0, 0, 1))
    assert first == again != other
    assert not first.is_series


def test_the_table_of_methods_has_every_known_plant_and_shows_refusals():
    assert sum(len(methods.known_plants(kinds)) for kinds in methods.GROUPS.values()) == 51
    trees = methods.known_plants(["assembly"])
    assert methods.cell(Fleuren(), trees) == "refuses"
    assert methods.cell(Refined(), trees).startswith("0.")
