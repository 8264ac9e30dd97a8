"""Fills `{{ length / 2 }}` into the user's files, and leaves every other byte as it is."""

import codecs
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tailwave.campaign.model import Campaign
from tailwave.campaign.subject import nominal_point
from tailwave.core.arithmetic import evaluate, names_in
from tailwave.core.points import Point
from tailwave.errors import InputError, suggest
from tailwave.solvers.files import File
from tailwave.solvers.settings import refuse

_FIELD = re.compile(r"\{\{(?!\{)(?:([^\r\n]*?)\}\})?")
_QUOTED = re.compile(r'"([^"]*)"')
_FORMAT = re.compile(r"[<>]?[-+ ]?0?\d{0,2}(\.\d{1,2})?[dEefGg]?")


@dataclass(frozen=True)
class Template:
    name: str
    text: str
    encoding: str = "utf-8"

    def fill(self, point: Point) -> str:
        """An InputError names the line at fault."""

        def filled(match: re.Match[str]) -> str:
            try:
                return _fill(match[1], point)
            except InputError as error:
                line = self.text.count("\n", 0, match.start()) + 1
                raise InputError(f"{self.name}, line {line}: {error}") from None

        return _FIELD.sub(filled, self.text)

    def write(self, point: Point, folder: Path) -> None:
        (folder / self.name).write_bytes(self.fill(point).encode(self.encoding, "surrogateescape"))

    def used(self, inputs: Collection[str]) -> set[str]:
        """The inputs that it names, once `fill` has found no fault in it."""
        fields = [field.strip() for field in _FIELD.findall(self.text)]
        texts = [field.partition(":")[0].strip(" \t*") for field in fields if field[0] != '"']
        return {n for text in texts for n in ({text} if text in inputs else names_in(text))}


def template_of(file: File) -> Template:
    content = file.path.read_bytes() if file.content is None else file.content
    marks = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}
    encoding = marks.get(content[:2], "utf-8") if len(content) % 2 == 0 else "utf-8"
    return Template(file.name, content.decode(encoding, "surrogateescape"), encoding)


def used_inputs(campaign: Campaign, key: str, templates: Iterable[Template]) -> set[str]:
    """Refuses a template that cannot be filled at the nominal point."""
    used: set[str] = set()
    for template in templates:
        try:
            template.fill(nominal_point(campaign))
        except InputError as error:
            raise refuse(campaign, key, error) from None
        used |= template.used(campaign.inputs)
    return used


def check_all_used(campaign: Campaign, used: Collection[str], cure: str) -> None:
    """An input that reaches nothing would make the answer look more certain than it is."""
    for name in campaign.inputs:
        if name not in used:
            fault = f"the solver never uses it. {cure.replace('NAME', name)}, or remove it."
            raise refuse(campaign, f"inputs.{name}", fault)


def _fill(field: str | None, point: Point) -> str:
    if field is None:
        raise InputError('"{{" is not closed. For the braces themselves, write {{ "{{" }}.')
    if quoted := _QUOTED.fullmatch(field.strip()):
        return quoted[1]
    text, _, form = (part.strip() for part in field.partition(":"))
    if text.startswith("*") and isinstance(every := point.get(text[1:].strip()), np.ndarray):
        return ", ".join(_formatted(value, text, form) for value in every.tolist())
    if isinstance(point.get(text), np.ndarray):
        raise InputError(
            f"'{text}' is a field. Write {{{{ {text}[0] }}}} for one of its values, or "
            f"{{{{ *{text} }}}} for all of them, with commas between."
        )
    if text not in point:
        for name in sorted(names_in(text) - {*point, "pi"}):
            cure = suggest(name, point)
            raise InputError(f"'{name}' is not an input. Add it to [inputs]. {cure}")
    return _formatted(point[text] if text in point else evaluate(text, point), text, form)


def _formatted(value: object, text: str, form: str) -> str:
    if _FORMAT.fullmatch(form):
        try:
            return format(value, form)
        except ValueError:
            pass
    raise InputError(f"'{form}' is not a format for {value!r}. Write it like {{{{ {text}:.6e }}}}.")
