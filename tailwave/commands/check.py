"""`tailwave check`."""

import math
import re
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tailwave.commands.common import say
from tailwave.errors import TailwaveError

if TYPE_CHECKING:
    from tailwave.core.outcome import Outcome
    from tailwave.engine.study import ActiveStudy

_CAMPAIGN = re.compile(r"^[ \t]*(?:\[ *(?:inputs|solver|analysis)\b|inputs *[=.])", re.MULTILINE)
_HEAD = 100_000


def _solve_nominal(study: "ActiveStudy") -> "Outcome":
    from tailwave.campaign.subject import nominal_point
    from tailwave.core.points import CoarsePoint
    from tailwave.engine.coarse import as_real
    from tailwave.engine.failures import explain
    from tailwave.engine.study import note_units
    from tailwave.report.wording import duration, number, plural

    campaign, point = study.campaign, nominal_point(study.campaign)
    say("The nominal point:")
    for name, entry in campaign.inputs.items():
        if entry.field is not None:
            value, along = (
                f"{entry.centre(entry.marginal):g}",
                f" at each of {entry.field.points} points",
            )
        else:
            value, along = point[name] if isinstance(point[name], str) else f"{point[name]:g}", ""
        say(f"  {name} = {value} {entry.unit or ''}".rstrip() + along)
    (outcome,) = study.solver.solve([point])
    if outcome.error is not None:
        raise TailwaveError(f"the nominal solve failed: {explain(outcome)}")
    note_units(study, [outcome])
    (level,), output = study.criterion.assess([outcome]).stress, study.store.heading["output"]
    say(f"It gives {output['name']} = {number(level, output['unit'], 6)}.")
    if len(outcome.outputs) > 1:
        say(f"The solver's outputs: {', '.join(outcome.outputs)}.")
    for sentence in study.criterion.reduction(outcome):
        say(sentence)
    for reason in outcome.suspect:
        say(f"Warning: the solve is suspect: {reason}")
    budget, workers = campaign.analysis.budget, campaign.execution.at_a_time
    at_a_time = min(workers, study.solver.seats or workers)
    total = outcome.seconds * math.ceil(budget / at_a_time)
    say(
        f"One solve took {duration(outcome.seconds)}. The expected duration of "
        f"{plural(budget, 'solve')}, {at_a_time} at a time, is {duration(total)}, plus about a "
        "minute of tailwave's own."
    )
    nominal = outcome
    if campaign.coarse and study.solver.coarse and not study.solver.coarse.handed_off:
        (outcome,) = study.solver.solve([CoarsePoint({**point, **campaign.coarse.inputs})])
        if (outcome := as_real(outcome, study.units)).error is not None:
            raise TailwaveError(f"the nominal solve of the coarse model failed: {explain(outcome)}")
        (level,), budget = study.criterion.assess([outcome]).stress, campaign.coarse.budget
        say(
            f"The coarse model gives {number(level, output['unit'], 6)} in "
            f"{duration(outcome.seconds)}. Its {plural(budget, 'solve')} add "
            f"{duration(outcome.seconds * math.ceil(budget / at_a_time))}."
        )
    return nominal


def _is_campaign(file: Path) -> bool:
    """By its suffix, or else by a table that a campaign has."""
    from tailwave.readers.text import decode

    if file.suffix.lower() == ".toml" or not file.is_file():
        return True
    with suppress(OSError), file.open("rb") as stream:
        return _CAMPAIGN.search(decode(stream.read(_HEAD))) is not None
    return True


def command(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A campaign file, or a solver's result.")
    ],
) -> None:
    """Validate a campaign, solve its nominal point once, and tell how long it will take.

    Of a result file, tell its format, and its outputs with their units and axes.
    """
    if _is_campaign(file):
        _check_campaign(file)
    else:
        from tailwave.report.result_file import findings

        say("\n".join(findings(file)))


def _check_campaign(file: Path) -> None:
    import numpy as np

    from tailwave.cluster.job_script import job_script
    from tailwave.engine.study import new_study
    from tailwave.measurement.coverage import covered
    from tailwave.report.wording import told_apart
    from tailwave.results.provisos import provisos, readings

    study = new_study(file)
    script, analysis = job_script(study.campaign), study.campaign.analysis
    say(f"{file} is valid: a {analysis.kind} analysis by {analysis.method_name}.")
    for warning in analysis.forewarnings(study.campaign):
        say(f"Warning: {warning}")
    if script is not None:
        say(f"Each worker is submitted with this job script:\n\n{script}")
    if study.solver.handed_off:
        say("Its solves are made elsewhere: `tailwave run` writes the first table of points.")
    solved = [] if study.solver.handed_off else [_solve_nominal(study)]
    # Last, since the nominal solve may be what tells the output's unit.
    every, bench = np.ones(len(solved), bool), study.problem.susceptibility
    assessment = covered(study.criterion.assess(solved), every, every)
    warnings, doubts = told_apart(bench.warnings if bench else (), provisos(study, assessment))
    for line in (*readings(study, assessment), *warnings, *doubts):
        say(line)
