import json
import tomllib
from pathlib import Path

import jsonschema
import pytest

import tailwave

EXAMPLES = sorted(Path(__file__).parents[2].glob("examples/*/*.toml"))
GOOD = """\
[inputs]
f = { distribution = "uniform", low = 100, high = 900, unit = "MHz" }
R = { distribution = "normal", mean = 50, std = 2, unit = "ohm" }
L = { value = 0.0675, unit = "µH" }

[solver]
kind = "model"
name = "rlc"

[analysis]
probability = 0.01
method = "monte-carlo"
budget = 400
"""
SOLVER = 'kind = "model"\nname = "rlc"'
MISTAKES = [
    ("budget", "budgte", "analysis", "Did you mean 'budget'?"),
    ("[solver]", "[solvers]", "solvers", "Did you mean 'solver'?"),
    ("std = 2", "sd = 2", "inputs.R", "Did you mean 'std'?"),
    ("std = 2", "std = -2", "inputs.R: std", "above 0"),
    ("std = 2", "std = nan", "inputs.R.std", "finite"),
    ("std = 2, ", "", "inputs.R", "takes mean, std"),
    ("low = 100", "low = 1000", "inputs.f: low (1000)", "Swap"),
    ("mean = 50", "mean = 50, low = 500", "inputs.R", "cut away the whole distribution"),
    ('"normal"', '"norml"', "inputs.R", "Did you mean 'normal'?"),
    ('"MHz"', '"mm"', "inputs.f.unit", "one dimension"),
    ('"MHz"', '"Mhertzz"', "inputs.f.unit", "Write it like"),
    ('{ value = 0.0675, unit = "µH" }', "67.5", "inputs", "L = { value = 67.5 }"),
    ("R = ", "Rs = ", "inputs.Rs", "Did you mean 'R'?"),
    ('"rlc"', '"rcl"', "solver.name", "rlc"),
    ('"model"', '"modle"', "solver.kind", "Did you mean 'model'?"),
    (SOLVER, 'kind = "python"\nfunction = "gone.py:f"', "solver.function", "gone.py"),
    (SOLVER, 'kind = "nec"\ndeck = "gone.nec"', "solver.deck", "gone.nec"),
    (
        SOLVER,
        'kind = "command"\ncommand = ["no-such", "{{f}}{{R}}{{L}}"]\nread = {pattern = "(.)"}',
        "solver.command",
        "no-such",
    ),
    ("400", "19", "analysis.budget", "20 or more"),
    ("400", '"many"', "analysis.budget", "'many'"),
    ("budget = 400", "", "analysis.budget", "is missing"),
    ("0.01", "99", "analysis.probability", "write 0.99"),
    ("probability = 0.01", 'kind = "failure"', "analysis", "threshold or a [susceptibility]"),
    ("400", '400\nprecision = "tight"', "analysis.precision", "tight"),
    ("400", '400\n[output]\nunit = "V"', "output.unit", "one dimension"),
    ("400", '400\n[susceptibility]\ndata = "gone.csv"', "gone.csv", "Check the path"),
    ("[inputs]", "seed = -1\n[inputs]", "seed", "-1"),
    ("[inputs]", "seed = true\n[inputs]", "seed", "true"),
    ("[inputs]", "[inputs", "not valid TOML", "line 1"),
    ('"rlc"', r'"C:\models\rlc"', "not valid TOML", "single quotes"),
]


@pytest.mark.parametrize(("old", "new", "key", "cure"), MISTAKES)
def test_a_mistake_names_its_key_and_its_cure_before_any_solve(cli, tmp_path, old, new, key, cure):
    file = tmp_path / "mine.toml"
    file.write_text(GOOD.replace(old, new), encoding="utf-8")
    ran = cli("run", file, "--out", tmp_path / "out")
    assert ran.status == 2
    assert key in ran.err
    assert cure in ran.err
    assert "mine.toml" in ran.err or "gone.csv" in ran.err
    assert not (tmp_path / "out").exists()


def test_a_missing_file_is_named(cli, tmp_path):
    for path in (tmp_path / "gone.toml", tmp_path):
        ran = cli("check", path)
        assert ran.status == 2
        assert str(path) in ran.err


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_a_dict_and_a_campaign_give_one_result(tmp_path, encoding):
    file, table = tmp_path / "campaign.toml", tomllib.loads(GOOD)
    file.write_text(GOOD, encoding=encoding, newline="\r\n")
    results = [tailwave.estimate(c) for c in (file, str(file), table, tailwave.Campaign(**table))]
    assert all(result.to_dict() == results[0].to_dict() for result in results)


def test_a_budget_that_is_merely_small_runs_with_a_warning():
    result = tailwave.estimate(tomllib.loads(GOOD.replace("400", "20")))
    assert (result.status, result["quantile"]["low"]) == ("finished", None)
    assert "Raise the budget" in result.warnings[0]


def test_the_schema_takes_every_example_and_finds_mistakes(cli):
    schema = json.loads(cli("schema").out)
    jsonschema.Draft202012Validator.check_schema(schema)
    validator = jsonschema.Draft202012Validator(schema)
    assert EXAMPLES
    for example in EXAMPLES:
        validator.validate(tomllib.loads(example.read_text(encoding="utf-8")))
    for old, new in [("std", "sd"), ("name", "nmae"), ("monte-carlo", "x"), ("normal", "x")]:
        assert not validator.is_valid(tomllib.loads(GOOD.replace(old, new)))
