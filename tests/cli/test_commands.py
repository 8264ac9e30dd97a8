import subprocess
import sys
from importlib.metadata import version

import pytest

import tailwave
from tailwave.cli import COMMANDS

HEAVY = {"numpy", "scipy", "prefect", "dask", "pydantic", "h5py", "matplotlib"}


@pytest.mark.parametrize("flag", ["--help", "--version"])
def test_help_and_version_import_nothing_heavy(flag):
    command = [sys.executable, "-X", "importtime", "-m", "tailwave", flag]
    ran = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in ran.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & HEAVY
    expected = [*COMMANDS, "--install-completion"] if flag == "--help" else [version("tailwave")]
    assert all(word in ran.stdout for word in expected)


def test_the_package_gives_its_names_on_demand():
    for name in tailwave.__all__:
        assert getattr(tailwave, name).__name__ == name
    with pytest.raises(AttributeError):
        _ = tailwave.estimat


def test_a_new_user_copies_an_example_and_checks_it(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "RLC" in cli("init").out
    assert "tailwave check 'my rlc/campaign.toml'" in cli("init", "rlc", "my rlc").out
    ran = cli("check", "my rlc/campaign.toml")
    # At 500 MHz the reactance is 0.149 ohm, against 100 ohm of resistance and line.
    assert (ran.status, ran.err) == (0, "")
    assert "reflection = 0.00149" in ran.out
    assert "expected duration" in ran.out


def test_init_overwrites_nothing(cli, tmp_path):
    (tmp_path / "campaign.toml").write_text("mine")
    assert cli("init", "rlc", tmp_path).status == 2
    assert (tmp_path / "campaign.toml").read_text() == "mine"
    assert "Did you mean 'rlc'?" in cli("init", "rlcc").err


def test_check_shows_a_failed_nominal_solve_as_plain_text(cli, campaign_file, tmp_path):
    (tmp_path / "m.py").write_text("def f(x):\n    raise OSError('no [red]licence\\x1b[2J')\n")
    campaign = {
        "inputs": {"x": {"distribution": "normal", "mean": 0, "std": 1}},
        "solver": {"kind": "python", "function": "m.py:f"},
        "analysis": {"probability": 0.9, "budget": 50},
    }
    ran = cli("check", campaign_file(campaign))
    assert ran.status == 1
    assert "no [red]licence" in ran.err
    assert "\x1b" not in ran.err


@pytest.mark.parametrize("arguments", [["status"], ["export", "a.csv"], ["import", "a.csv"]])
def test_a_folder_with_no_campaign_is_named_and_not_made(cli, tmp_path, arguments):
    ran = cli(arguments[0], tmp_path / "typo", *arguments[1:])
    assert ran.status == 2
    assert "typo holds no campaign.h5" in ran.err
    assert not (tmp_path / "typo").exists()
