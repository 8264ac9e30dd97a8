import pytest

import tailwave
from tailwave.campaign.model import load_campaign

RANGE = {"low": 1, "high": 2}


@pytest.mark.parametrize(
    ("design", "cause"),
    [
        (None, r"needs a \[design\] table"),
        ({"R": RANGE}, "INPUT.KEY"),
        ({"Rr.nominal": RANGE}, "Did you mean 'R'"),
        ({"R.nominl": RANGE}, "Did you mean 'nominal'"),
        ({"R.value": RANGE}, "R has no 'value'"),
        ({"gain.nominal": RANGE}, "gain has no 'nominal'"),
        ({"R.nominal": {"low": 2, "high": 2}}, "is empty"),
        ({"R.nominal": {"low": 2}}, "either low and high, or values"),
        ({"R.nominal": {"values": []}}, "needs 2 to"),
        ({"R.nominal": {"values": [1, 1.0]}}, "listed twice"),
        ({"R.nominal": {"values": ["1%", "2%"]}}, "only a tolerance"),
        ({"R.nominal": {"low": "1 V", "high": "2 V"}}, "R.nominal"),
        ({"R.tolerance": {"values": ["1%", 2]}}, "mixes percentages"),
        ({"R.nominal": {"low": 0, "high": 2}}, "R.nominal = 0.0, the distribution is impossible"),
        ({"V.std": {"values": [0.1, -1]}}, "V.std = -1, the distribution is impossible"),
    ],
)
def test_a_design_that_cannot_be_searched(campaign, design, cause):
    del campaign["analysis"]["minimize"]
    with pytest.raises(tailwave.InputError, match=cause):
        load_campaign(campaign | {"design": design})


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"minimize": "R.nominl"}, "Did you mean 'R.nominal'"),
        ({"minimize": "R"}, "'R' is not defined"),
        ({"minimize": "V.mean"}, "names no variable"),
        ({"minimize": "1 / (R.nominal - 80)"}, r"'1 / \(R.nominal - 80\)' has no value"),
        ({"minimize": "__import__('os').getcwd()"}, "not arithmetic"),
        ({"minimize": "R.nominal.real"}, "not arithmetic"),
        ({"minimize": "R.nominal ** 9 ** 9 ** 9"}, "has no value"),
        ({"target": None}, "needs a target"),
        ({"target": 5}, "between 0 and 1"),
        ({"threshold": None}, "threshold"),
        ({"precision": "5%"}, "takes no precision"),
        ({"kind": "failure", "target": None, "minimize": None}, 'belongs to kind = "design"'),
    ],
)
def test_an_analysis_that_cannot_be_answered(campaign, keys, cause):
    with pytest.raises(tailwave.InputError, match=cause):
        load_campaign(campaign | {"analysis": campaign["analysis"] | keys})


def test_a_name_without_quotes_is_the_same_variable(campaign):
    nested = {"R": {key.removeprefix("R."): entry for key, entry in campaign["design"].items()}}
    assert load_campaign(campaign | {"design": nested}).design == load_campaign(campaign).design
