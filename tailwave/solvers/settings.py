"""The keys of `[solver]` that several kinds share."""

import json
import os
import shutil
from typing import TYPE_CHECKING, Annotated, ClassVar, TypeVar

from pydantic import Field, PositiveFloat, PositiveInt

from tailwave.campaign.origin import folder_of, source_of
from tailwave.campaign.schema import Schema, given_in, validate
from tailwave.core.units import convert
from tailwave.errors import InputError

if TYPE_CHECKING:
    from tailwave.campaign.model import Campaign


class Settings(Schema):
    kind: str

    free: ClassVar[frozenset[str]] = frozenset()
    """The keys that change no result, and so may change within a campaign."""

    def identity(self) -> dict[str, str]:
        # Without the defaults, a key that a later version adds leaves old campaigns resumable.
        given = self.model_dump(mode="json", exclude=set(self.free), exclude_defaults=True)
        return {
            key: value if isinstance(value, str) else json.dumps(value, sort_keys=True)
            for key, value in given.items()
        }


class RunSettings(Settings):
    """Of a solver that runs the user's code or a program."""

    files: list[str] = Field(default_factory=list)
    """Other files, folders or patterns that a solve needs."""
    timeout: Annotated[PositiveFloat | None, given_in("s")] = None
    """The longest that a solve may take: seconds, or a text such as "20 min"."""
    retries: int = Field(1, ge=0, le=100)
    """Further attempts at a solve that fails."""
    seats: PositiveInt | None = None
    """The most solves at a time, whatever the number of workers."""
    keep: bool = False
    """Keeps the folders of good solves too."""

    free = frozenset({"files", "timeout", "retries", "seats", "keep"})


S = TypeVar("S", bound=Settings)


def settings_of(campaign: "Campaign", kind: type[S]) -> S:
    """The campaign's `[solver]`, checked against the keys of its `kind`."""
    return validate(kind, campaign.solver, source_of(campaign), "solver")


def refuse(campaign: "Campaign", key: str, message: object) -> InputError:
    """The error for a mistake at `key` of the campaign file."""
    return InputError(": ".join(filter(None, [source_of(campaign), key, str(message)])))


def check_number(
    campaign: "Campaign", name: str, unit: str | None = None, field: bool = False
) -> None:
    """Refuses an input that is a text, or whose own unit cannot be converted to `unit`.

    A random field is refused too, unless the solver takes a `field` there.
    """
    entry = campaign.inputs[name]
    if isinstance(entry.value, str) or entry.labels is not None:
        raise refuse(campaign, f"inputs.{name}", "this solver takes numbers only. Remove the text.")
    if entry.field is not None and not field:
        fault = (
            f"is a field, and one number is needed here. In a template, write {{{{ {name}[0] }}}}."
        )
        raise refuse(campaign, f"inputs.{name}", fault)
    if unit is not None and entry.unit is not None:
        try:
            convert(1.0, entry.unit, unit)
        except InputError as error:
            raise refuse(campaign, f"inputs.{name}.unit", error) from None


def find_program(campaign: "Campaign", key: str, given: str, cure: str) -> str:
    """What to start for `given`. A cluster's workers may have programs that this machine lacks."""
    program = str(folder_of(campaign) / given) if "/" in given or "\\" in given else given
    if campaign.execution.cluster != "local":
        return program
    # Before Python 3.12, `which` tries the suffixes of Windows for a bare name only.
    for suffix in ("", *os.environ.get("PATHEXT", "").split(";")):
        if found := shutil.which(program + suffix):
            return os.path.abspath(found)
    raise refuse(campaign, key, f"the program '{given}' was not found. {cure}")
