from collections import Counter

import pytest

from benchmarks.spellings import KINDS, OTHER, SAME, trial

FILES = 60


@pytest.mark.parametrize("kind", KINDS)
def test_a_file_gives_the_clean_answer_or_names_the_cause(kind, tmp_path):
    found = [trial(kind, seed, tmp_path) for seed in range(FILES)]
    assert [words for outcome, words in found if outcome == OTHER] == []
    # To refuse everything would be safe, and of no use.
    assert Counter(outcome for outcome, _ in found)[SAME] > FILES / 2
