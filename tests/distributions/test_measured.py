import shutil

import numpy as np
import pytest
from scipy import stats

import tailwave
from tailwave.api import drive
from tailwave.campaign.model import load_campaign
from tailwave.campaign.subject import fitted_of, nominal_point, space_of
from tailwave.engine.study import load_study, open_study
from tailwave.errors import InputError
from tailwave.methods.distributions.fitted import column as columns
from tailwave.report.figures.distributions import distributions_figure
from tailwave.storage.store import read_store

A, B = np.random.default_rng(0).multivariate_normal([10, 5], [[1, 0.7], [0.7, 1]], 40).T.tolist()


def total(**inputs):
    return sum(inputs.values())


@pytest.fixture
def measured(tmp_path):
    """Writes a table, and gives a campaign with an input for each of its columns."""

    def make(table, keys=None, learn="auto", **analysis):
        rows = [list(table), *zip(*table.values(), strict=True)]
        text = "".join(f"part {i},{','.join(map(str, row))}\n" for i, row in enumerate(rows))
        (tmp_path / "parts.csv").write_text(text, encoding="utf-8")
        names = [header.split()[0] for header in table]
        return {
            "inputs": {
                name: {"data": str(tmp_path / "parts.csv"), **(keys or {}).get(name, {})}
                for name in names
            },
            "dependence": {"learn": learn},
            "solver": {"kind": "python", "function": total, "vectorized": True},
            "analysis": {
                "probability": 0.9,
                "budget": 500,
                "method": "monte-carlo",
                "relearn": 0,
                **analysis,
            },
        }

    return make


def warnings_of(campaign):
    return " ".join(fitted_of(load_campaign(campaign)).warnings)


def test_a_column_is_converted_to_the_inputs_unit(measured):
    campaign = measured({"a (nF)": A}, {"a": {"unit": "pF", "distribution": "normal"}})
    assert nominal_point(load_campaign(campaign))["a"] == pytest.approx(1000 * np.mean(A))


def test_empty_cells_are_named_and_the_rest_of_their_rows_is_used(measured):
    campaign = measured({"a": ["", *A[1:-1], "n/a"], "b": B})
    fitted = tailwave.estimate(campaign)["learned"]
    assert [fitted["inputs"][name]["rows"] for name in "ab"] == [38, 40]
    assert fitted["copulas"][0]["rows"] == 38
    assert "column 'a' has no value in rows 2, 41" in warnings_of(campaign)
    assert "without the incomplete rows 2, 41" in warnings_of(campaign)


@pytest.mark.parametrize(
    ("table", "keys", "warning"),
    [
        ({"a": np.round(np.multiply(A, 2))}, {}, "has many ties"),
        ({"a": [*A, 1020]}, {}, "far from its other values in row 42 (1020)"),
        ({"a": np.exp(A)}, {"a": {"distribution": "normal"}}, "does not look normal"),
        ({"a": np.round(A), "b": B}, {"a": {"distribution": "discrete"}}, "a and b vary together"),
    ],
)
def test_doubtful_columns_are_named(measured, table, keys, warning):
    assert warning in warnings_of(measured(table, keys))


def test_a_row_of_totals_is_no_part(measured, tmp_path):
    campaign = measured({"a": A})
    with (tmp_path / "parts.csv").open("a") as file:
        file.write(f"Total,{sum(A)}\n")
    assert len(fitted_of(load_campaign(campaign)).columns["a"].values) == 40
    assert "left out row 42" in warnings_of(campaign)


def test_a_clean_table_gives_no_warning(measured):
    assert not warnings_of(measured({"a": A, "b": B}))


@pytest.mark.parametrize(
    ("table", "keys", "message"),
    [
        ({"a": A[:9]}, {}, "parts.csv: column 'a': has 9 values"),
        ({"a": [3.5] * 20}, {}, r"constant. Fix the input with \{ value = 3.5 \}"),
        ({"a": [1, 2] * 20}, {}, "only 2 different values"),
        ({"a": [*A, "open"]}, {}, "row 42, column 'a': 'open' is not a number"),
        ({"a": [*A, -1]}, {"a": {"low": 0}}, "row 42, column 'a': -1 is outside the bounds"),
        ({"a": [*A, -1]}, {"a": {"distribution": "weibull"}}, "every value above 0"),
        ({"a": A}, {"a": {"distribution": "beta"}}, "needs low and high"),
        ({"a": A[:20]}, {"a": {"distribution": "kernel"}}, "needs 30 values"),
        ({"a": A}, {"a": {"column": "aa"}}, "no column 'aa'. Did you mean 'a'"),
        ({"a": A}, {"a": {"std": 1}}, "takes no std"),
        ({"a (nF)": A}, {}, 'Add unit = "nF"'),
        ({"a (nF)": A}, {"a": {"unit": "mm"}}, "different things"),
        ({"a": A, "b": np.exp(A)}, {}, "a and b move as one"),
        ({"a": A[:20] + [""] * 20, "b": [""] * 20 + B[:20]}, {}, "0 rows have all of a, b"),
    ],
)
def test_a_bad_table_is_refused(measured, table, keys, message):
    with pytest.raises(InputError, match=message):
        tailwave.estimate(measured(table, keys))


def test_a_discrete_column_gives_its_frequencies(measured):
    campaign = load_campaign(
        measured({"n": [4] * 30 + [6] * 10}, {"n": {"distribution": "discrete"}})
    )
    assert space_of(campaign).marginals[0].probabilities.tolist() == [0.75, 0.25]
    assert repr(nominal_point(campaign)["n"]) == "4"


@pytest.mark.parametrize("learn", ["gaussian", "independent"])
def test_the_answer_follows_the_fitted_distribution(measured, learn):
    keys = {name: {"distribution": "normal"} for name in "ab"}
    found = tailwave.estimate(measured({"a": A, "b": B}, keys, learn, budget=4000))["quantile"]
    std = np.std(np.add(A, B)) if learn == "gaussian" else np.hypot(np.std(A), np.std(B))
    assert found["estimate"] == pytest.approx(
        stats.norm.ppf(0.9, np.mean(A) + np.mean(B), std), abs=0.12
    )


def run(campaign, out):
    with open_study(campaign, out) as study:
        return drive(study)


@pytest.mark.parametrize("learn", ["clayton", "vine"])
def test_the_distribution_is_stored_and_needs_no_table(measured, tmp_path, learn):
    campaign = measured({"a": A, "b": B}, {"a": {"distribution": "kernel", "low": 0}}, learn)
    u = np.random.default_rng(1).standard_normal((50, 2))
    expected = space_of(load_campaign(campaign)).values(u)
    run(campaign, tmp_path / "out")
    (tmp_path / "parts.csv").unlink()
    stored = load_study(read_store(shutil.move(tmp_path / "out", tmp_path / "moved"))).campaign
    assert np.array_equal(space_of(stored).values(u), expected)
    titles = [axes.get_title() for axes in distributions_figure(stored).axes]
    assert (titles[0], titles[2]) == ("kernel, from 40 values", f"{learn} copula")


def test_a_resumed_campaign_keeps_its_distribution_and_refuses_other_data(
    measured, tmp_path, monkeypatch
):
    first = run(measured({"a": A}), tmp_path / "out")
    monkeypatch.setattr(columns, "FAMILIES", ("gumbel",))
    more = run(measured({"a": A}, budget=600), tmp_path / "out")
    assert (more["learned"], more["solves"]["done"]) == (first["learned"], 600)
    with pytest.raises(InputError, match=r"different campaign.*\n.*\ba\b"):
        run(measured({"a": [*A, 10.5]}, budget=600), tmp_path / "out")
