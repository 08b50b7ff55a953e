from studies import search_quality


def test_the_table_of_seeds_has_a_row_for_each_problem(capsys):
    search_quality.seeds(["alternating-6"], 1)
    assert "| alternating-6 | 31.1 | 32 to 32 | 1 of 1 |" in capsys.readouterr().out
