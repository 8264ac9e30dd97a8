import math
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, stats

from tailwave.methods.susceptibility import Susceptibility
from tailwave.methods.susceptibility.bench import Bench
from tailwave.methods.susceptibility.description import describe
from tailwave.methods.susceptibility.families import FAMILIES
from tailwave.methods.susceptibility.fit import fit, fixes_curve
from tailwave.methods.susceptibility.goodness import anderson_darling
from tailwave.methods.susceptibility.posterior import Posterior
from tailwave.methods.susceptibility.prior import Prior
from tailwave.methods.susceptibility.turnbull import turnbull
from tailwave.readers.bench import read_thresholds

INF = math.inf
SCIPY = {"normal": stats.norm, "lognormal": stats.lognorm, "weibull": stats.weibull_min}
# Computed independently: the two parameters and the log-likelihood, then the lognormal 5% level.
SUPPLIES = {
    "a": {
        "normal": (8.64096, 2.77357, -23.22435),
        "lognormal": (2.10767, 0.31806, -22.47102),
        "weibull": (9.63121, 3.26509, -23.22422),
    },
    "b": {
        "normal": (7.46072, 4.54045, -42.58802),
        "lognormal": (1.81408, 0.63713, -39.45324),
        "weibull": (8.40398, 1.72635, -39.98553),
    },
}
LEVEL_5 = {"a": (4.877, 2.96, 6.03), "b": (2.151, 1.12, 3.06)}


def supplies(name):
    found = read_thresholds(Path(__file__).with_name(f"supplies-{name}.csv"))
    return found.passed, found.failed


def bench(*pairs):
    return Bench.of(*np.array(pairs, dtype=float).T)


def ends(interval):
    return interval.estimate, interval.low, interval.high


def mixed(seed, size=30):
    """Exact, stepped, left- and right-censored thresholds."""
    exact = np.random.default_rng(seed).lognormal(2, 0.4, size)
    passed = np.where(np.arange(size) % 2, exact, np.floor(exact))
    failed = np.where(np.arange(size) % 2, exact, np.ceil(exact))
    return (
        np.select([exact < 5, exact > 11], [-INF, 11], passed),
        np.select([exact < 5, exact > 11], [5, INF], failed),
    )


@pytest.mark.parametrize("name", "ab")
def test_the_measured_supplies_give_the_reference_fits(name):
    section = describe(Susceptibility.fitted(*supplies(name)))
    for family, expected in SUPPLIES[name].items():
        found = section["families"][family]
        assert (*found["parameters"].values(), found["log_likelihood"]) == pytest.approx(
            expected, abs=2e-5
        )
        assert found["bic"] == pytest.approx(
            2 * math.log(section["units_tested"]) - 2 * expected[2]
        )
    level = section["families"]["lognormal"]["level_5"]
    assert (level["estimate"], level["low"], level["high"]) == pytest.approx(
        LEVEL_5[name], abs=0.007
    )
    assert section["family"] == "lognormal"
    assert section["log_likelihood"] == pytest.approx(SUPPLIES[name]["lognormal"][2])
    assert section["level_5"]["low"] < level["low"]
    assert section["warnings"] == []


@pytest.mark.parametrize("family", FAMILIES)
def test_mixed_censoring_gives_scipys_fit(family):
    passed, failed = mixed(1)
    data = stats.CensoredData.interval_censored(passed, failed)

    def tight(function, start, args=(), disp=0):
        return optimize.fmin(function, start, args, xtol=1e-7, ftol=1e-9, disp=disp)

    fixed = {} if family == "normal" else {"floc": 0}
    distribution = SCIPY[family](*SCIPY[family].fit(data, optimizer=tight, **fixed))
    found = Susceptibility.fitted(passed, failed, family)
    levels, exact = np.array([3.0, 7.0, 12.0]), passed == failed
    assert found.central(levels) == pytest.approx(distribution.cdf(levels), rel=1e-4)
    mass = distribution.cdf(failed[~exact]) - distribution.cdf(passed[~exact])
    expected = distribution.logpdf(passed[exact]).sum() + np.log(mass).sum()
    assert found.belief.best.log_likelihood == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("size", [2, 3, 10, 1000])
def test_exact_normal_thresholds_give_the_noncentral_t_interval(size):
    x = np.random.default_rng(size).normal(50, 3, size)
    found = Susceptibility.fitted(x, x, "normal")
    level = found.belief.level(0.05)
    factors = stats.nct.ppf([0.975, 0.025], size - 1, stats.norm.isf(0.05) * size**0.5) / size**0.5
    assert (x.mean() - np.array([level.low, level.high])) / x.std(ddof=1) == pytest.approx(
        factors, rel=0.01, abs=0.01
    )
    assert found.pessimistic(np.array([level.low])) == pytest.approx(0.05, rel=0.15)


def test_a_weibull_posterior_matches_a_plain_fine_grid():
    passed, failed = mixed(2, 14)
    scale, shape = np.meshgrid(np.geomspace(3, 25, 300), np.geomspace(0.3, 15, 300))
    distribution, weight = stats.weibull_min(shape, scale=scale), 1.0
    for low, high in zip(passed, failed, strict=True):
        weight = weight * (
            distribution.pdf(low) if low == high else distribution.sf(low) - distribution.sf(high)
        )
    expected = np.quantile(
        distribution.ppf(0.05), [0.025, 0.975], weights=weight, method="inverted_cdf"
    )
    level = Susceptibility.fitted(passed, failed, "weibull").belief.level(0.05)
    assert (level.low, level.high) == pytest.approx(expected, rel=0.005)


@pytest.mark.parametrize("factor", [1e-12, 1e9])
def test_the_unit_does_not_matter(factor):
    passed, failed = mixed(3)
    plain = Susceptibility.fitted(passed, failed).belief.level(0.05)
    scaled = Susceptibility.fitted(factor * passed, factor * failed).belief.level(0.05)
    assert np.array(ends(scaled)) / factor == pytest.approx(ends(plain), rel=1e-4)


def test_the_average_has_no_unit_fail_under_no_stress():
    found = Susceptibility.fitted(*supplies("a"))
    levels = np.array([[-1.0, 0.0], [1e-3, 1e3]])
    assert found.central(levels)[0].tolist() == found.pessimistic(levels)[0].tolist() == [0, 0]
    assert 0 < found.pessimistic(levels)[1, 0] < 1e-4
    assert found.central(levels)[1, 1] == pytest.approx(1)


@pytest.mark.parametrize(
    ("pairs", "fixed"),
    [
        ([(5, 5)], False),
        ([(5, 5), (5, 5)], False),
        ([(5, 5), (4, 6), (3, INF)], False),
        ([(4, 6)] * 9, False),
        ([(20, INF), (10, INF)], False),
        ([(-INF, 4)] * 3, False),
        ([(-INF, 4), (4, INF)] * 5, False),
        ([(-INF, 4), (8, INF)] * 5, False),
        ([(4, 6), (6, INF)], False),
        ([(4, 6), (6, 8)], True),
        ([(5, 5), (6, 6)], True),
        ([(4, 6), (9, INF)], True),
        ([(2, INF), (-INF, 4), (6, INF), (-INF, 8)], True),
    ],
)
def test_the_edge_of_the_grid_never_sets_an_interval(pairs, fixed):
    assert fixes_curve(bench(*pairs), Prior()) == fixed
    for family in FAMILIES.values() if fixed else ():
        grid = fit(bench(*pairs), family, Prior()).grid
        rows = np.exp(grid.log_density - grid.log_density.max()) * np.ptp(grid.a, axis=1)[:, None]
        assert max(rows[[0, -1]].max(), rows[:, [0, -1]].max()) < 1e-3 * rows.max()


def test_a_known_spread_gives_one_unit_the_normal_interval():
    prior = Prior(spread=(0.299, 0.301))
    level = Posterior((fit(bench((10, 10)), FAMILIES["lognormal"], prior),)).level(0.5)
    assert ends(level) == pytest.approx(10 * np.exp([0, -0.588, 0.588]), rel=0.003)


@pytest.mark.parametrize("pairs", [[(9.99, 10.01)], [(-INF, 11), (9, INF)]])
def test_a_prior_on_the_spread_gives_the_families_like_intervals(pairs):
    normal, lognormal = (
        Posterior((fit(bench(*pairs), FAMILIES[name], Prior(spread=(0.05, 0.2))),)).level(0.5)
        for name in ("normal", "lognormal")
    )
    assert ends(normal) == pytest.approx(ends(lognormal), rel=0.06)


def test_a_prior_on_the_median_combines_as_normal_distributions_do():
    x = np.exp([1.9, 2.0, 2.3, 2.2])
    prior = Prior(tuple(np.exp([1.5 - 0.392, 1.5 + 0.392])), (0.399, 0.401))
    level = Posterior((fit(Bench.of(x, x), FAMILIES["lognormal"], prior),)).level(0.5)
    # The prior and the four units each have a deviation of 0.2, about 1.5 and 2.1.
    assert np.log(ends(level)) == pytest.approx(
        1.8 + 1.96 * 0.02**0.5 * np.array([0, -1, 1]), abs=2e-3
    )


@pytest.mark.parametrize("family", FAMILIES)
def test_a_prior_means_the_same_in_every_family(family):
    idle = bench((0.001, 1e4))
    level = Posterior((fit(idle, FAMILIES[family], Prior((6, 12), (0.05, 0.1))),)).level(0.5)
    assert ends(level) == pytest.approx((72**0.5, 6, 12), rel=0.01)


def test_turnbull_is_kaplan_meier_for_survivors():
    rng = np.random.default_rng(0)
    true, stop = rng.lognormal(2, 0.5, (2, 40))
    passed, failed = np.minimum(true, stop), np.where(true < stop, true, INF)
    _, stops, heights = turnbull(Bench.of(passed, failed))
    expected = stats.ecdf(stats.CensoredData.right_censored(passed, true > stop)).cdf
    finite = np.isfinite(stops)
    assert stops[finite] == pytest.approx(np.sort(true[true < stop]))
    assert heights[finite] == pytest.approx(expected.evaluate(stops[finite]), abs=1e-5)


def test_turnbull_is_the_isotonic_share_for_single_levels():
    rng = np.random.default_rng(1)
    levels = np.arange(1.0, 31)
    broke = rng.uniform(0, 30, 30) < levels
    starts, stops, heights = turnbull(
        Bench.of(np.where(broke, -INF, levels), np.where(broke, levels, INF))
    )
    found = np.append(0, heights)[np.searchsorted(stops, levels, "right")]
    assert found == pytest.approx(optimize.isotonic_regression(broke).x, abs=2e-3)
    assert (starts < stops).all()


@pytest.mark.parametrize(
    ("family", "distribution"), [("lognormal", stats.norm), ("weibull", stats.gumbel_l)]
)
def test_the_statistic_of_exact_thresholds_is_anderson_darlings(family, distribution):
    x = np.random.default_rng(4).lognormal(2, 0.4, 40)
    found = fit(Bench.of(x, x), FAMILIES[family], Prior())
    u = np.sort(distribution.cdf(np.log(x), *distribution.fit(np.log(x))))
    expected = -40 - np.mean(np.arange(1, 80, 2) * np.log(u * (1 - u[::-1])))
    statistic, p_value = anderson_darling(found, np.random.default_rng(0))
    assert statistic == pytest.approx(expected, rel=1e-5)
    # Stephens's 5% points.
    assert (p_value < 0.05) == (statistic > {"lognormal": 0.738, "weibull": 0.734}[family])


def test_coarse_steps_pass_the_test_of_fit_and_two_batches_do_not():
    rng = np.random.default_rng(5)
    one = rng.lognormal(2, 0.4, 120)
    two = np.append(rng.lognormal(1.5, 0.15, 60), rng.lognormal(2.8, 0.15, 60))
    good, bad = (
        describe(Susceptibility.fitted(1.5 ** np.floor(step), 1.5 ** np.ceil(step)))
        for step in np.log([one, two]) / np.log(1.5)
    )
    assert good["families"]["lognormal"]["p_value"] > 0.1
    assert not good["warnings"]
    assert "two batches" in bad["warnings"][0]
