"""Does what each page says, in a fresh folder. A run solves in this process, with no Prefect."""

import os
import re
import shlex
import shutil
import sys
import tomllib
from contextlib import nullcontext, suppress
from pathlib import Path
from unittest.mock import patch

import pytest
import tomli_w
import typer
from pydantic import TypeAdapter

import tailwave
from tailwave.api import drive
from tailwave.campaign.analyses import ANALYSES
from tailwave.campaign.model import Campaign
from tailwave.cli import app
from tailwave.commands.schema import solver_settings
from tailwave.engine.study import new_study, open_study
from tailwave.flows import connection
from tailwave.flows import run as flows_run
from tailwave.measurement import channel
from tailwave.report.summary import INSIGHTS
from tailwave.results import sections
from tests.docs.pages import PAGES, ROOT, blocks
from tests.docs.printed import assert_printed

FROM_NOTHING = ("README.md", "tutorial.md")
NOT_RUN = {"pip", "git", "python", "python3", "sbatch", "export", "source", ".", "prefect"}
NOT_RUN |= {"docker", "podman", "ssh", "sudo", "bash", "dask"}
# What the reference pages take the reader to have, with the inputs that they speak of.
CAMPAIGN = {
    "inputs": {
        "R": {"distribution": "uniform", "nominal": 50, "tolerance": "10%"},
        "C": {"distribution": "normal", "mean": 2, "std": 0.1},
        "h": {"distribution": "normal", "mean": 2, "std": 1, "low": 0},
        "cable": {"distribution": "discrete", "values": ["coax", "pair"]},
    },
    "solver": {"kind": "python", "function": "model.py:stress"},
    "analysis": {"probability": 0.9, "budget": 300, "method": "monte-carlo"},
}


def pages_with(*languages):
    chosen = [page for page in PAGES if any(b.language in languages for b in blocks(page))]
    return pytest.mark.parametrize("page", chosen, ids=lambda page: page.name)


@pytest.fixture(scope="module")
def furnished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reader")
    shutil.copytree(ROOT / "examples", folder / "examples")
    (folder / "model.py").write_text("def stress(R, C, h, cable):\n    return R * C + h\n")
    (folder / "campaign.toml").write_text(tomli_w.dumps(CAMPAIGN))
    with open_study(folder / "campaign.toml", folder / "runs/a") as study:
        drive(study)
    shutil.copytree(folder / "runs/a", folder / "runs/demo")
    return folder


@pytest.fixture
def desk(page, furnished, tmp_path, monkeypatch, request):
    if page.name in FROM_NOTHING:
        request.getfixturevalue("whole_pool")
        shutil.copytree(ROOT / "examples", tmp_path / "examples")
    else:
        shutil.copytree(furnished, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.setattr(flows_run, "_run_flow", lambda study, *_: drive(study))
    for module in (flows_run, connection):
        monkeypatch.setattr(module, "server_unless_given", lambda _: nullcontext())


def commands(block):
    lines = block.text.replace("\\\n", " ").splitlines()
    if block.language == "console":
        lines = [line[2:] for line in lines if line.startswith("$ ")]
    for line in lines:
        for command in line.split("&&"):
            words = shlex.split(command, comments=True)
            while words and re.match(r"[A-Z_]+=", words[0]):
                del words[0]
            if words:
                yield words


def obey(words, cli):
    """Gives what the command printed. One that would not end, or would install, is only read."""
    program, *arguments = words
    name = Path(program).name
    if name == "tailwave" and ("--ui" in arguments or arguments[0] == "serve"):
        command = typer.main.get_command(app).commands[arguments[0]]
        command.make_context(arguments[0], arguments[1:])
    elif name == "tailwave":
        ran = cli(*arguments)
        assert ran.status == 0, f"{words}: {ran.err}"
        assert "could not be shown" not in ran.err
        return ran.out
    elif name == "cd":
        # A clone is not made, and the folder stands for it.
        with suppress(FileNotFoundError) if arguments == ["tailwave"] else nullcontext():
            os.chdir(*arguments)
    elif name == "make":
        targets = re.findall(r"^(\w+):", (ROOT / "Makefile").read_text(), re.MULTILINE)
        assert {word for word in arguments if "=" not in word} <= set(targets)
        if "demo" in arguments:
            return cli("run", "examples/demo/campaign.toml", "--out", "runs/demo").out
    else:
        assert program in NOT_RUN or name in NOT_RUN or (ROOT / program).exists(), words
    return ""


@pages_with("sh", "bash", "console", "python")
@patch.dict(ANALYSES)
@patch.dict(INSIGHTS)
def test_commands_and_code_run(page, desk, cli, monkeypatch):
    # The architecture's page adds to these.
    monkeypatch.setattr(channel, "TRANSFORMS", [*channel.TRANSFORMS])
    monkeypatch.setattr(sections, "SECTIONS", [*sections.SECTIONS])
    printed, names = "", {}
    for block in blocks(page):
        if "title" in block.options:
            mode = "a" if "append" in block.options else "w"
            with open(block.options["title"], mode, encoding="utf-8") as file:
                file.write(block.text)
        elif "output" in block.options:
            assert_printed(block.text, printed)
        elif block.language == "python":
            exec(compile(block.text, page.name, "exec"), names := {"tailwave": tailwave, **names})
        elif block.language in ("sh", "bash", "console"):
            printed = "".join(obey(words, cli) for words in commands(block))


def validate_fragment(tables):
    """Each table alone, with whatever it must have but does not show."""
    for name, table in tables.items():
        model = Campaign.model_fields[name].annotation
        if name == "solver":
            table = table if "kind" in table else {"kind": "command", "command": ["a"], **table}
            model = solver_settings()[table["kind"]]
        if name == "analysis":
            kind = table.get("kind", "failure" if "threshold" in table else "quantile")
            asked = {"probability": 0.99} if kind == "quantile" else {}
            table = {"kind": kind, "budget": 100, **asked, **table}
            model = ANALYSES[kind]
        TypeAdapter(model).validate_python(table)


@pages_with("toml")
def test_campaign_files_are_valid(page):
    for block in blocks(page):
        if block.language == "toml":
            tables = tomllib.loads(block.text)
            validate_fragment(tables)
            if {"inputs", "solver", "analysis"} <= tables.keys():
                campaign = Campaign.model_validate(tables)
                if tables["solver"]["kind"] == "model":
                    new_study(campaign)
