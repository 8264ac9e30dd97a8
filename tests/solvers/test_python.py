import pickle
import threading
from functools import partial

import numpy as np
import pytest

from tailwave.errors import InputError

SCRIPT = {"kind": "python", "function": "model.py:f"}


def of(function, **keys):
    return {"kind": "python", "function": function, **keys}


def test_named_outputs_and_sweeps(solve):
    outcome = solve(of(lambda x: {"a": np.float32(x), "b": 1j * x, "c": ([2, 1], [x, 0])}))
    assert (outcome.outputs["a"], outcome.outputs["b"]) == (2, 2j)
    swept = outcome.outputs["c"]
    np.testing.assert_equal((swept.frequency, swept.values), ([1, 2], [0, 2]))


def test_vectorized_call_fails_only_at_the_points_at_fault(make):
    def f(x, n):
        assert isinstance(n, int)
        if (x == 3).any():
            raise ValueError("three")
        return np.where(x == 5, np.nan, n * x)

    solver = make(of(f, vectorized=True), {"x": (0, 9), "n": 2})
    outcomes = solver.solve([{"x": float(x), "n": 2} for x in range(7)])
    assert solver.batch > 1
    assert [o.error or o.outputs["output"] for o in outcomes] == [
        0, 2, 4, "ValueError: three", 8, "the solver gave nan for 'output'", 12,
    ]  # fmt: skip


def test_vectorized_sweeps(make):
    solver = make(of(lambda x: ([1, 2, 3], np.outer(x, [1, 2, 3])), vectorized=True))
    assert list(solver.solve([{"x": 1.0}, {"x": 2.0}])[1].outputs["output"].values) == [2, 4, 6]


@pytest.mark.parametrize("returned", [None, "3", [1, 2, 3], {}, ([1, 2], [1, 2, 3])])
def test_return_that_is_no_output(solve, returned):
    assert "should return" in (error := solve(of(lambda x: returned)).error) or "sweep" in error


def test_nan_counts_only_in_the_chosen_output(solve):
    solver = of(lambda x: {"a": x, "b": np.inf})
    assert solve(solver, output={"name": "a"}).error is None
    assert solve(solver, output={"name": "b"}).error == "the solver gave inf for 'b'"


def test_exit_and_crash_are_failures(solve):
    files = {"model.py": "import sys\ndef f(x):\n    sys.exit(3)"}
    assert solve(SCRIPT, files=files).error == "SystemExit: 3"
    files = {"model.py": "import os\ndef f(x):\n    print('bye')\n    os.abort()"}
    outcome = solve({**SCRIPT, "timeout": 60}, files=files)
    assert ("signal 6" in outcome.error, outcome.log) == (True, "bye")


def test_neighbouring_modules_belong_to_their_campaign(make, tmp_path):
    main = "from tailwave_helper import K\ndef f(x):\n    return K * x"
    solvers = [
        make(SCRIPT, files={"model.py": main, "tailwave_helper.py": f"K = {k}"}, folder=folder)
        for k, folder in ((2, "a"), (3, "b"), (4, "a"))
    ]
    assert [s.solve([{"x": 1.0}])[0].outputs["output"] for s in solvers] == [2, 3, 4]
    assert solvers[0].identity != solvers[2].identity


def test_script_and_data_reach_a_worker_that_has_not_loaded_them(make, tmp_path, monkeypatch):
    main = "import pathlib\ndef f(x):\n    return float((HERE / 'data/k').read_text())\n"
    files = {"model.py": main + "HERE = pathlib.Path(__file__).parent", "data/k": "7"}
    solver = make({**SCRIPT, "files": ["data"]}, files=files)
    (tmp_path / "data/k").write_text("8")
    monkeypatch.setattr("tailwave.solvers.python.sources._modules", {})
    assert solver.solve([{"x": 1.0}])[0].outputs == {"output": 7}


def test_identity_of_a_function_object(make):
    def scaled(k, table):
        calls, count = [], 0

        def f(x):
            nonlocal count
            count += 1
            calls.append(x)
            return k * x * table["gain"]

        return f

    def identity(function):
        return make(of(function)).identity

    f = scaled(2, {"gain": 1})
    before = identity(f)
    assert pickle.loads(pickle.dumps(make(of(f)))).solve([{"x": 3.0}])[0].outputs == {"output": 6}
    f(1)
    assert identity(f) == before == identity(scaled(2, {"gain": 1}))
    assert identity(scaled(3, {"gain": 1})) != before != identity(scaled(2, {"gain": 5}))
    assert identity(lambda x: x + 1) != identity(lambda x: x + 2)
    assert identity(partial(_power, n=1)) != identity(partial(_power, n=2))


def test_identity_of_an_object_leaves_out_its_counter(make):
    class Model:
        def __init__(self, k):
            self.k, self.calls = k, 0

        def __call__(self, x):
            self.calls += 1
            return self.k * x

    (used := Model(2))(1)
    assert make(of(used)).identity == make(of(Model(2))).identity != make(of(Model(3))).identity


def _power(x, n):
    return x**n


def test_function_that_cannot_travel(make):
    lock = threading.Lock()
    with pytest.raises(InputError, match="cannot be sent to the workers"):
        pickle.dumps(make(of(lambda x: lock.locked())))


@pytest.mark.parametrize(
    ("function", "source", "message"),
    [
        ("model.py", "", 'like "model.py:field"'),
        ("absent.py:f", "", "absent.py cannot be read"),
        ("model.py:feild", "def field(x): ...", "Did you mean 'field'"),
        ("model.py:f", "x = 1\nimport no_such_module", "line 2.*no_such_module"),
        ("model.py:f", "def f(x:", "SyntaxError"),
        ("model.py:f", "def f(x, y): ...", "needs 'y'"),
        ("no_such.package:f", "", "No module named"),
    ],
)
def test_mistake_is_named(make, function, source, message):
    with pytest.raises(InputError, match=message):
        make(of(function), files={"model.py": source})
