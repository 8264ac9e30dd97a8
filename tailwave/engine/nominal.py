"""The solve of the nominal design, which the answer shows beside the tail.

It rides at the end of the first round, and the method never sees it: a balanced design often has a
null at its nominal values, which would mislead a surrogate.
"""

from dataclasses import replace

import numpy as np

from tailwave.campaign.model import Campaign
from tailwave.campaign.subject import nominal_row
from tailwave.methods.rounds import Round
from tailwave.storage.store import Store

_MARK = "ends_with_nominal"


def with_nominal_point(campaign: Campaign, drawn: Round) -> Round:
    """The first round of the real model, with the nominal point if the analysis wants it."""
    if not (campaign.analysis.solves_nominal and drawn.charged and drawn.weight is None):
        return drawn
    x = np.vstack([drawn.x, nominal_row(campaign)])
    return replace(drawn, x=x, state={**drawn.state, _MARK: np.ones(1)})


def ends_with_nominal(drawn: Round) -> bool:
    return _MARK in drawn.state


def nominal_keys(store: Store) -> list[int]:
    """The key of the nominal point, if it is in a round."""
    return [store.starts[i + 1] - 1 for i, r in enumerate(store.rounds) if ends_with_nominal(r)]
