"""A step on the way from what a solver gave to the levels that are judged."""

from abc import ABC, abstractmethod
from collections.abc import Mapping

from tailwave.core.response import Response
from tailwave.errors import InputError

Units = Mapping[str, str]
"""The solver's outputs, each with its unit over the whole campaign, which may be empty."""


class MisfitError(InputError):
    """One solve lacks what is asked of it. That is the campaign's fault only if all do."""


class Refuted(str):
    """An assumption that the values themselves speak against. It stops a run, but a campaign that
    an earlier release has stored still opens."""


class Transform(ABC):
    """A pure function of one response. It runs after the store, so a change needs no new solve."""

    @abstractmethod
    def __call__(self, response: Response) -> Response: ...

    def unit(self, given: str | None) -> str | None:
        """Of what it gives, as far as that is known before a solve."""
        return given
