"""`[execution]`: where the solves run."""

from pydantic import PositiveInt

from tailwave.campaign.section import Section


class Execution(Section):
    """Where the solves run. It never changes the answer."""

    workers: PositiveInt | None = None
    """Solves at a time."""
