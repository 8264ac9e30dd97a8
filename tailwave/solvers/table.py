"""`kind = "table"`: each round is written as a CSV file, and solved elsewhere."""

from tailwave.campaign.model import Campaign
from tailwave.solvers.settings import Settings, settings_of
from tailwave.solvers.solver import Solver


class TableSettings(Settings):
    """The solves come back through `tailwave import`."""


def build(campaign: Campaign) -> Solver:
    return Solver(settings_of(campaign, TableSettings), campaign.output, None)
