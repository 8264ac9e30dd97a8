"""A random field through the loop. The output is linear in it, so every answer is known."""

import csv

import numpy as np
import pytest
from scipy.stats import norm

import tailwave
from tailwave.campaign.model import load_campaign
from tailwave.campaign.subject import points_of, space_of
from tailwave.errors import InputError
from tailwave.solvers.registry import build
from tailwave.solvers.templates import Template
from tests.intervals import agrees

Z = np.linspace(0, 2, 12)
WEIGHT = np.hanning(12) / np.hanning(12).sum()
COVARIANCE = 4 * np.exp(-np.abs(Z[:, None] - Z) / 0.5)
VARIANCE = WEIGHT @ COVARIANCE @ WEIGHT
DEVIATION = np.sqrt(VARIANCE + 1)
NORMAL = {"distribution": "normal", "mean": 0, "std": 1}
FIELD = {"over": [0, 2], "points": 12, "length": 0.5}
HEIGHT = {"distribution": "normal", "mean": 20, "std": 2, "unit": "mm", "field": FIELD}
QUANTILE = {"probability": 0.99, "method": "monte-carlo", "budget": 30}


def output(a, height, idle):
    return a + height @ WEIGHT


def campaign(analysis=QUANTILE, function=output, **more):
    return {
        "inputs": {"a": NORMAL, "height": HEIGHT, "idle": NORMAL},
        "solver": {"kind": "python", "function": function, "vectorized": True},
        "analysis": analysis,
        **more,
    }


def test_the_default_method_finds_the_quantile_and_counts_the_field_once():
    result = tailwave.estimate(campaign({"probability": 0.99, "budget": 80}))
    exact = 20 + norm.ppf(0.99) * DEVIATION
    assert result.quantile.estimate == pytest.approx(exact, abs=0.02 * (exact - 20))
    assert [d.input for d in result.drivers] == ["height", "a", "idle"]
    assert result.drivers[2].share < 0.01
    # The mean of a normal vector beyond a plane.
    rise = COVARIANCE @ WEIGHT / DEVIATION * norm.pdf(norm.ppf(0.99)) / 0.01
    assert result.drivers[0].tail_mean == pytest.approx(20 + rise, abs=0.4)
    assert (result["units"]["height"], result.fields["height"].share) == ("mm", 1)
    assert "fields" in result.figures()
    table = result.to_pandas()
    heights = table[[f"height[{i}] [mm]" for i in range(12)]].to_numpy()
    solved = output(table["a"].to_numpy(), heights, 0)
    assert table["output"].to_numpy() == pytest.approx(solved)
    assert result.predict(table) == pytest.approx(solved, abs=0.02)
    flat = {"a": [0, 1], "idle": 0, "height": np.full(12, 21.0)}
    assert result.predict(flat) == pytest.approx([21, 22], abs=0.05)
    with pytest.raises(InputError, match="height is a field: give 12 values"):
        result.predict(flat | {"height": [20, 21]})
    with pytest.raises(InputError, match="height is a field"):
        tailwave.what_if(result, {"height": {"std": 1}})


def test_a_plain_function_and_a_study_get_the_arrays_of_a_vectorized_one():
    def plain(a, height, idle):
        assert height.shape == (12,)
        found, height[:] = output(a, height, idle), 0
        return found

    wanted = tailwave.estimate(campaign()).quantile.estimate
    one_by_one = campaign(solver={"kind": "python", "function": plain})
    assert tailwave.estimate(one_by_one).quantile.estimate == pytest.approx(wanted)
    study = tailwave.Study(campaign(solver={"kind": "table"}))
    while (points := study.ask()) is not None:
        assert points["height"].shape == (30, 12)
        study.tell(output(**points))
    assert study.result.quantile.estimate == wanted


@pytest.mark.parametrize(("method", "budget"), [("chaos", 80), ("monte-carlo", 4000)])
def test_a_field_is_one_input_in_sensitivity(method, budget):
    asked = {"kind": "sensitivity", "method": method, "budget": budget}
    found = tailwave.estimate(campaign(asked)).sensitivity
    assert list(found.first) == ["a", "height", "idle"]
    for index in (found.first["height"], found.total["height"]):
        assert agrees(index, VARIANCE / (VARIANCE + 1))
        assert index.high < index.low + 0.25


def test_the_design_point_has_the_shape_that_fails():
    asked = {"kind": "failure", "method": "sorm", "threshold": 20 + 3 * DEVIATION, "budget": 600}
    result = tailwave.estimate(campaign(asked))
    point = result.design_points[0]
    assert point.point["height"] == pytest.approx(20 + 3 * COVARIANCE @ WEIGHT / DEVIATION, 1e-3)
    assert point.importance["height"] == pytest.approx(VARIANCE / (VARIANCE + 1), abs=1e-3)
    assert "mm, a = " in str(result)
    assert "could not be shown" not in result._repr_html_()


def test_an_idle_field_is_seldom_a_driver_and_a_ripple_of_either_sign_is_one():
    def shares(function, seed):
        asked = QUANTILE | {"probability": 0.95, "budget": 1000}
        found = tailwave.estimate(campaign(asked, function, seed=seed)).drivers
        return {driver.input: driver.share for driver in found}

    assert sum(shares(lambda a, **rest: a, seed)["height"] > 0 for seed in range(15)) <= 4
    ripple = shares(lambda height, **rest: np.abs((height - 20) @ np.sin(5 * Z)), 0)
    assert ripple["height"] > 0.8


def test_few_terms_bring_a_warning():
    def warnings(terms):
        inputs = {"a": NORMAL, "height": HEIGHT | {"field": FIELD | terms}, "idle": NORMAL}
        return " ".join(tailwave.estimate(campaign(inputs=inputs)).warnings)

    assert "height: field.terms = 9 keeps 91% of its variance" in warnings({"terms": 9})
    assert "field.terms" not in warnings({"terms": 12}) + warnings({})


def test_failed_solves_are_traced_to_the_field():
    def fragile(a, height, idle):
        return np.where(height.min(axis=1) < 16.5, np.nan, a)

    result = tailwave.estimate(campaign(QUANTILE | {"budget": 100}, fragile))
    assert "100% have the least height at or below 16." in result.warnings[0]


@pytest.mark.parametrize("unit", [{"unit": "mm"}, {}])
@pytest.mark.parametrize("bare", [False, True])
def test_the_hand_off_takes_back_rounded_values(cli, campaign_file, tmp_path, unit, bare):
    height = {key: value for key, value in HEIGHT.items() if key != "unit"} | unit
    inputs, out = {"a": NORMAL, "height": height, "idle": NORMAL}, tmp_path / "out"
    file = campaign_file(campaign(inputs=inputs, solver={"kind": "table"}))
    assert cli("run", file, "--out", out).status == 4
    with (out / "round-1.csv").open(encoding="utf-8-sig") as table:
        titles, *rows = csv.reader(table)
    x = np.array(rows, float)[::-1]
    earlier = np.r_[0, np.full(12, 21.0), 0]
    solved = [[*row.round(4), output(row[0], row[1:13], 0)] for row in (*x, earlier)]
    titles = [title.split(" ")[0] if bare else title for title in titles]
    back = tmp_path / "back.csv"
    np.savetxt(back, solved, "%.10g", ",", header=",".join([*titles, "y"]), comments="")
    assert cli("import", out, back).status == 0
    assert cli("run", file, "--out", out).status == 0
    result = tailwave.load(out)
    assert (result.solves.done, result.solves.imported) == (30, 1)
    assert result.quantile.estimate == pytest.approx(
        tailwave.estimate(campaign()).quantile.estimate
    )
    assert result.to_pandas().iloc[-1, :14].to_numpy(float) == pytest.approx(earlier, abs=1e-3)


@pytest.mark.parametrize(
    ("text", "filled"),
    [
        ("{{ h[1] }} {{ h[-1] }}", "2.5 4.0"),
        ("{{ (h[0] + h[n]) / 1e3:.2e }}", "5.00e-03"),
        ("[{{ *h:.2f }}]", "[1.00, 2.50, 4.00]"),
    ],
)
def test_a_template_takes_one_value_or_all(text, filled):
    template = Template("model", text)
    assert template.fill({"h": np.array([1, 2.5, 4]), "n": 2}) == filled
    assert "h" in template.used(["h", "n"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{{ h }}", r"'h' is a field\. Write {{ h\[0\] }}"),
        ("{{ 2 * h }}", "'h' is a field of 3 values"),
        ("{{ h[3] }}", r"h\[3\] does not exist: its values are h\[0\] to h\[2\]"),
        ("{{ h[0.5] }}", "does not exist"),
        ("{{ n[0] }}", "'n' is not a field"),
        ("{{ h[0][0] }}", "is not a field"),
    ],
)
def test_a_template_that_misuses_a_field_is_refused(text, message):
    with pytest.raises(InputError, match=f"model, line 1: .*{message}"):
        Template("model", text).fill({"h": np.array([1, 2.5, 4]), "n": 2})


def solve(campaign_file, solver, **more):
    given = campaign(inputs={"height": HEIGHT}, solver=solver, **more)
    loaded = load_campaign(campaign_file(given))
    points = points_of(loaded, np.random.default_rng(0).standard_normal((1, 12)))
    assert space_of(loaded).dimension == 12
    return points[0]["height"], build(loaded).solve(points)[0]


def test_a_program_finds_the_field_in_its_inputs(campaign_file):
    code = "import json; print(json.load(open('inputs.json'))['height'][11])"
    solver = {"kind": "command", "command": ["python", "-c", code], "read": {"pattern": "(.+)"}}
    height, outcome = solve(campaign_file, solver)
    assert list(outcome.outputs.values()) == [height[11]]


@pytest.mark.needs("nec2c")
def test_nec_gets_a_wire_of_uneven_height(campaign_file, tmp_path):
    def current(z):
        wires = [
            f"GW {i + 1} 1 {i / 20} 0 {z(i)} {(i + 1) / 20} 0 {z(i + 1)} 1e-3" for i in range(11)
        ]
        cards = ["CE", *wires, "GE 1", "GN 1", "EX 0 6 1 0 1 0", "FR 0 1 0 0 250 0", "EN"]
        (tmp_path / "wire.nec").write_text("\n".join(cards))
        return {"kind": "nec", "deck": "wire.nec"}

    chosen = {"output": {"name": "max_current"}}
    height, filled = solve(campaign_file, current(lambda i: f"{{{{ height[{i}]/1e3 }}}}"), **chosen)
    typed = current(lambda i: height[i] / 1e3) | {"scale": "1 + 0 * height[0]"}
    assert filled.error is None
    wanted = solve(campaign_file, typed, **chosen)[1].outputs["max_current"]
    assert filled.outputs["max_current"] == pytest.approx(wanted)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"dependence": {"correlation": [["a", "height", 0.5]]}}, "height is a field"),
        ({"inputs": {"h": HEIGHT}, "solver": {"kind": "model", "name": "wire"}}, "h: is a field"),
        ({"inputs": {"h": HEIGHT, "h[3]": NORMAL}}, r"'h\[3\]' is a part of the field h"),
    ],
)
def test_what_cannot_take_a_field_says_so(more, message):
    with pytest.raises(InputError, match=message):
        tailwave.estimate(campaign(**more))
