"""What the solvers that run the user's own program or script share."""

import json
import re
import shutil
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from tailwave.campaign.model import Campaign
from tailwave.core.arrays import plain
from tailwave.core.points import Point
from tailwave.solvers.files import File
from tailwave.solvers.process import LOG
from tailwave.solvers.python.sources import with_imports
from tailwave.solvers.settings import find_program, refuse
from tailwave.solvers.templates import Template, check_all_used, used_inputs

INPUTS = "inputs.json"

_SHELLS = {"sh", "bash", "dash", "zsh", "ksh", "csh", "tcsh", "fish", "cmd", "powershell", "pwsh"}
_SHELL_SCRIPTS = {".sh", ".bat", ".cmd", ".ps1"}
_HARMLESS = re.compile(r"[\w.+/-]+")
_MOST_REASONS = 3


@dataclass(frozen=True)
class Filling:
    """Puts a point into a solve's folder: in the templates, and as inputs.json."""

    templates: tuple[Template, ...]

    def write(self, point: Point, folder: Path) -> None:
        (folder / INPUTS).write_text(json.dumps(plain(point), indent=1))
        for template in self.templates:
            template.write(point, folder)


def filling(
    campaign: Campaign,
    templates: Sequence[Template],
    arguments: Sequence[Template],
    files: Sequence[File],
) -> Filling:
    """Refuses a faulty template, an input that reaches nothing, and a text unsafe for a shell."""
    used = used_inputs(campaign, "solver", [*templates, *arguments])
    names = {template.name for template in templates}
    if INPUTS not in names and any(file.name == INPUTS for file in files):
        fault = f"{INPUTS} is written for each solve. Rename your file, or make it a template."
        raise refuse(campaign, "solver", fault)
    contents = [file.content or b"" for file in files] + [a.text.encode() for a in arguments]
    if INPUTS in names or not any(INPUTS.encode() in content for content in contents):
        check_all_used(campaign, used, f"Write {{{{ NAME }}}} in a template, or read {INPUTS}")
    words = [Path(word.lower()) for word in (*names, *(a.text for a in arguments))]
    shell = any(w.name.removesuffix(".exe") in _SHELLS or w.suffix in _SHELL_SCRIPTS for w in words)
    if shell or any(template.text.startswith("#!") for template in templates):
        for name in sorted(used & set(campaign.inputs)):
            entry = campaign.inputs[name]
            for text in (entry.value, *(entry.labels or ())):
                if isinstance(text, str) and not _HARMLESS.fullmatch(text):
                    fault = f"{text!r} would be filled in where a shell reads it. Keep to letters, "
                    cure = f"digits and _.+-/ or read it from {INPUTS}."
                    raise refuse(campaign, f"inputs.{name}", fault + cure)
    return Filling(tuple(templates))


def with_modules(campaign: Campaign, files: Sequence[File]) -> list[File]:
    """`files`, and the modules that the Python ones import from beside them."""
    return [m for f in files for m in (with_imports(campaign, f) if f.name[-3:] == ".py" else [f])]


def program_of(campaign: Campaign, key: str, given: str) -> str:
    """`python` is the one that runs tailwave, where the search path has none."""
    if given == "python" and not shutil.which(given):
        return sys.executable
    return find_program(campaign, key, given, "Install it, or give its path.")


def logged(folder: Path, patterns: Sequence[str]) -> tuple[str, ...]:
    """The first few lines of a solve's log that match any of `patterns`."""
    lines = (folder / LOG).read_text(errors="replace").splitlines() if patterns else []
    found = (" ".join(s.split())[:200] for s in lines if any(re.search(p, s) for p in patterns))
    return tuple(dict.fromkeys(found))[:_MOST_REASONS]
