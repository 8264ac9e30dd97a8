"""The first screen: the title block, the verdict, the margin and the nominal design."""

import datetime
import hashlib
from dataclasses import fields, replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

import tailwave
from tailwave.core.records.campaign import CampaignResult, Quantity
from tailwave.core.records.estimates import Range
from tailwave.report.margin import bench_span
from tailwave.report.page import html
from tailwave.report.page.headline import TILES, headline
from tailwave.report.result import evidence_of
from tailwave.report.summary import ANSWERS, INSIGHTS
from tests.report.campaigns import Read, finish, plain

SPREAD = 1.25**0.5  # of a + b / 2
FREQUENCY = np.array([1e6, 2e6, 4e6])


def head(result):
    """The text of the first screen, without the cost of its figures."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(html, "CHAPTERS", html.CHAPTERS[-1:])
        return Read(html.page(evidence_of(result)).html)


@pytest.mark.parametrize("fails", ["above", "below"])
@pytest.mark.parametrize(
    ("share", "outcome"), [(0.02, "Passes"), (0.05, "Cannot tell yet"), (0.1, "Fails")]
)
def test_the_verdict_and_the_margin_against_a_threshold(share, outcome, fails):
    level = stats.norm.isf(share) * SPREAD
    threshold = level if fails == "above" else -level
    asked = {"kind": "failure", "threshold": threshold, "fails": fails, "target": 0.05}
    result = tailwave.estimate(plain(**asked, budget=2000) | {"seed": 1})
    assert outcome in head(result).texts
    assert f"Verdict: {outcome.lower()}, against a probability of at most 0.05" in str(result)
    assert result.headroom.low <= level - stats.norm.isf(0.05) * SPREAD <= result.headroom.high
    assert (result.headroom.low >= 0) == (outcome == "Passes")
    assert (result.headroom.high <= 0) == (outcome == "Fails")


@pytest.mark.parametrize(("line", "outcome"), [(2.5, "Passes"), (0.5, "Fails")])
def test_the_verdict_against_a_limit_line_is_for_the_targets_share(line, outcome):
    def sweep(a, b):
        return FREQUENCY, 10 ** ((a + b / 2 - np.array([3, 0, 3])) / 20)

    limit = {"upper": [[1e6, line], [4e6, line]], "unit": "dB"}
    result = tailwave.estimate(
        plain(sweep, kind="failure", target=0.1, budget=200) | {"limit": limit}
    )
    page = head(result)
    assert outcome in page.texts
    assert "90% of units within the campaign's limit line" in page.text
    margin = result.sweep.margin
    assert margin.low <= line - stats.norm.isf(0.1) * SPREAD <= margin.high


def test_with_no_interval_or_no_requirement_nothing_passes():
    page = head(tailwave.estimate(plain(kind="failure", threshold=5, method="form")))
    assert "Cannot tell yet" in page.texts
    assert "gives no interval" in page.text
    assert "There is no verdict" in head(tailwave.estimate(plain(probability=0.9))).text


def test_the_nominal_design_is_solved_within_the_budget_and_trains_nothing():
    def run(at_nominal):
        def level(a, b):
            return at_nominal if a == b == 0 else a + b / 2

        return tailwave.estimate(plain(level, probability=0.9, method="adaptive", budget=40))

    smooth, null = run(0.0), run(-300.0)
    assert (smooth.nominal, null.nominal, null.solves.done) == (0, -300, 40)
    assert null["quantile"] == smooth["quantile"]
    texts = head(null).texts
    assert texts[texts.index("Nominal design") + 1] == "-300"


def test_the_title_block_stays_text_and_changes_with_no_solve(tmp_path):
    (tmp_path / "bench.csv").write_text("threshold\n4\n5\n6\n7\n5.5\n")
    campaign = plain(probability=0.9) | {"susceptibility": {"data": str(tmp_path / "bench.csv")}}
    before = finish(campaign, tmp_path / "run")
    block = {"title": "<b>T</b>", "product": "{{ 7*7 }}", "author": "A & B", "reference": 1042}
    after = finish(
        campaign | {"report": block | {"date": datetime.date(2030, 1, 2)}}, tmp_path / "run"
    )
    assert after.to_dict() == before.to_dict()
    page = head(tailwave.load(tmp_path / "run"))
    assert {*map(str, block.values()), "2030-01-02"} <= set(page.texts)
    assert "b" not in page.tags
    assert hashlib.sha256((tmp_path / "bench.csv").read_bytes()).hexdigest()[:16] in page.texts
    origin = next(text for text in head(before).texts if "fingerprint" in text)
    assert origin in page.texts
    assert origin not in head(tailwave.estimate(campaign | {"seed": 2})).texts


@pytest.mark.parametrize(("unit", "how"), [("dB", "in dB"), (None, "as a fraction of that limit")])
def test_the_excess_over_several_thresholds_is_worded_by_its_unit(unit, how):
    asked = {"kind": "failure", "threshold": {"p": 1, "q": 2}}
    found = evidence_of(tailwave.estimate(plain(lambda a, b: {"p": a, "q": b}, **asked)))
    result = replace(found.result, output=Quantity(name="margin", unit=unit))
    shown = SimpleNamespace(result=result, store=found.store, campaign=found.campaign)
    assert f"the largest excess over a limit, {how}:" in headline(shown).further[-1]


def test_a_benchs_margin_is_rounded_outward_and_may_be_open():
    assert bench_span(Range(low=-0.04, high=-0.01)) == "-0.1 to 0.0 dB"
    assert bench_span(Range(low=2.99, high=np.inf)) == "from 2.9 dB, with no upper bound"


def test_words_and_chapters_stand_under_keys_that_a_result_has():
    keys = {*INSIGHTS, *ANSWERS, *TILES, *(key for key, _, _ in html.CHAPTERS)}
    assert keys <= {field.name for field in fields(CampaignResult)}
