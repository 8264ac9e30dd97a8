import numpy as np
import pytest

from tailwave.core.outcome import Outcome, samples
from tailwave.core.response import Axis
from tailwave.methods.rounds import Round
from tailwave.storage.store import open_store, read_store


@pytest.mark.parametrize("folded", [False, True], ids=["journal", "store"])
def test_axes_come_back_whole(tmp_path, folded):
    given = [
        samples([Axis("frequency", "Hz", [1, 1, 2]), Axis("θ", "deg", [0, 90, 0])], [1j, 2, 3]),
        samples([Axis("pass", "", [1, 2])], [4, 5]),
    ]
    with open_store(tmp_path) as store:
        store.add_round(Round("random", "Two.", np.array([[0.0], [1.0]])))
        store.save()
        for key, value in enumerate(given):
            store.record(key, Outcome({"e": value}, {"e": "V/m"}))
        if folded:
            store.save()
    for value, outcome in zip(given, read_store(tmp_path).outcomes.values(), strict=True):
        found = outcome.outputs["e"]
        np.testing.assert_equal([vars(a) for a in found.axes], [vars(a) for a in value.axes])
        np.testing.assert_equal(found.values, value.values)
