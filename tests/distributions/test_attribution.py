import math

import numpy as np
import pytest
from scipy import stats

import tailwave
from benchmarks.fallout import relative_errors
from tailwave.campaign.model import load_campaign
from tailwave.campaign.subject import fitted_of, space_of
from tailwave.methods.baselines.monte_carlo import step
from tailwave.methods.distributions.fitted.attribution import with_table_uncertainty
from tailwave.methods.goal import Quantiles, Threshold
from tailwave.methods.rounds import Problem, drive


@pytest.fixture
def campaign(tmp_path):
    def make(rows, distribution="normal", learn="gaussian"):
        path = tmp_path / "parts.csv"
        np.savetxt(path, rows, delimiter=",", header="a,b", comments="")
        return {
            "inputs": {name: {"data": str(path), "distribution": distribution} for name in "ab"},
            "dependence": {"learn": learn},
            "solver": {"kind": "python", "function": lambda a, b: a + b, "vectorized": True},
            "analysis": {
                "probability": 0.99,
                "budget": 200,
                "method": "monte-carlo",
                "relearn": 50,
            },
        }

    return make


def normals(size, correlation=0.0):
    matrix = [[1, correlation], [correlation, 1]]
    return np.random.default_rng(0).multivariate_normal([0, 0], matrix, size)


def assessed(given, function, distributions=100, **asked):
    campaign = load_campaign(given)
    problem = Problem(space_of(campaign), 100_000, options={"relearn": distributions}, **asked)
    answer = with_table_uncertainty(problem, fitted_of(campaign), drive(step, problem, function)[0])
    return answer.sections["learned"]["uncertainty"], answer.warnings


@pytest.mark.parametrize("probability", [0.01, 0.95])
def test_the_spread_of_a_normal_quantile_is_the_textbooks(campaign, probability):
    rows = normals(400)
    found, warnings = assessed(
        campaign(rows), lambda x: x[:, 1], 300, goal=Quantiles((probability,))
    )
    error = rows[:, 1].std() * math.sqrt((1 + stats.norm.ppf(probability) ** 2 / 2) / len(rows))
    assert found["spread"]["high"] - found["spread"]["low"] == pytest.approx(3.92 * error, rel=0.15)
    assert found["overall"]["low"] < found["spread"]["low"]
    assert found["marginals"]["b"]["total"]["estimate"] > 0.9
    assert found["marginals"]["b"]["first"]["estimate"] > 0.9
    assert found["copula"]["total"]["estimate"] < 0.05
    assert "measure b on more parts than the present 400" in found["advice"]
    assert not any("effective" in warning for warning in warnings)


def test_the_uncertainty_is_attributed_to_the_column_with_few_values(campaign):
    rows = normals(1000)
    rows[25:, 0] = np.nan
    given = campaign(rows, learn="independent")
    found, _ = assessed(given, lambda x: x.sum(axis=1), goal=Threshold(3.0))
    assert found["marginals"]["a"]["total"]["estimate"] > 0.85
    assert found["copula"] is None
    assert found["spread"]["high"] > 3 * found["spread"]["low"] > 0


def test_it_is_attributed_to_the_copula_where_few_parts_have_both_inputs(campaign):
    rows = normals(2000, 0.3)
    rows[25:1000, 0] = rows[1000:, 1] = np.nan
    found, _ = assessed(campaign(rows), lambda x: x.sum(axis=1), goal=Quantiles((0.99,)))
    assert found["copula"]["total"]["estimate"] > 0.75
    assert found["advice"].startswith("How the inputs vary together")


def test_a_few_solves_in_the_tail_bring_a_warning(campaign):
    result = tailwave.estimate(campaign(normals(40, 0.5), "kernel", "auto"))
    assert result["learned"]["uncertainty"]["effective_size"] < 5
    assert "The effective sample size" in str(result)
    assert result["learned"]["uncertainty"]["advice"] in str(result)


def test_every_estimate_leads_with_the_interval_that_counts_the_table(campaign):
    rows = normals(100)
    given = campaign(rows) | {"susceptibility": {"distribution": "normal", "mean": 4, "std": 0.5}}
    given["analysis"] |= {"probability": [0.9, 0.5], "budget": 20_000, "relearn": 200}
    result = tailwave.estimate(given)
    doubt, median = result.learned.uncertainty, result.quantiles[1]
    assert (result.quantile.low, result.quantile.high) == (doubt.overall.low, doubt.overall.high)
    assert doubt.overall.low < doubt.spread.low < doubt.exact_laws.low
    # The median is the sum of two means.
    assert 1 < (median.high - median.low) / (3.92 * math.sqrt(rows.var(axis=0).sum() / 100)) < 1.5
    assert result.failure.high > 4 * result.failure.low
    assert "interval counts the table's size" in str(result)
    changed = tailwave.what_if(result, {"a": {"spread": 0.9}})
    assert changed["before"]["quantile"] == result["quantile"]
    width = changed["quantile"]["high"] - changed["quantile"]["low"]
    assert width == pytest.approx(doubt.overall.high - doubt.overall.low, rel=0.1)


def test_one_sample_serves_the_refitted_distributions(tmp_path):
    errors = np.array([relative_errors(tmp_path, seed, 30) for seed in (101, 102, 103)])
    assert np.sqrt(np.mean(errors**2)) < 0.05
