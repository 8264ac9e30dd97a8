from collections import Counter

import pytest

from benchmarks.spellings import KINDS, OTHER, SAME, trial
from tailwave.readers.tables import read_table

FILES = 70


@pytest.mark.parametrize("kind", KINDS)
def test_a_file_gives_the_clean_answer_or_names_the_cause(kind, tmp_path):
    found = [trial(kind, seed, tmp_path) for seed in range(FILES)]
    assert [words for outcome, words in found if outcome == OTHER] == []
    # To refuse everything would be safe, and of no use.
    assert Counter(outcome for outcome, _ in found)[SAME] > FILES / 2


@pytest.mark.parametrize("level", ["-68.5", "-68,5"])
def test_a_unit_after_a_comma_belongs_to_the_only_column(tmp_path, level):
    (tmp_path / "a.csv").write_text(f"threshold, dBV/m\n{level}\n-66\n")
    (column,) = read_table(tmp_path / "a.csv").columns
    assert (column.name, column.numbers("dBuV/m").tolist()) == ("threshold", [51.5, 54])


def test_a_first_column_of_notes_starts_no_footer(tmp_path):
    rows = "".join(f"{['', 'checked', 'see plan'][k % 3]};{k}\n" for k in range(40))
    (tmp_path / "a.csv").write_text("Notes;E\n" + rows)
    table = read_table(tmp_path / "a.csv")
    assert len(table.records(table.columns[1]).rows) == 40


def test_a_count_after_a_comma_is_a_column(tmp_path):
    (tmp_path / "a.csv").write_text("threshold, count\n5,3\n6,1\n")
    assert [column.name for column in read_table(tmp_path / "a.csv").columns] == [
        "threshold",
        "count",
    ]
