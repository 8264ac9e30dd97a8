"""The package as users get it. The dependencies are borrowed from this environment."""

import json
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-index", "--no-deps", "--no-build-isolation"]


def call(*command, cwd):
    ran = subprocess.run(list(map(str, command)), cwd=cwd, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr
    return ran.stdout


@pytest.fixture
def source(tmp_path):
    """The working tree, which may be ahead of its last commit."""
    copy = tmp_path / "source"
    ignored = shutil.ignore_patterns(".git", ".venv*", ".*_cache", "__pycache__", "runs", "tests")
    shutil.copytree(ROOT, copy, ignore=ignored)
    return copy


def wheel(source):
    call(*PIP, "wheel", *OFFLINE, "--wheel-dir", source.parent, source, cwd=source)
    (made,) = source.parent.glob("tailwave-*-py3-none-any.whl")
    return made


def git_url(source):
    call("git", "init", cwd=source)
    call("git", "add", ".", cwd=source)
    settings = ["user.name=test", "user.email=test@example.invalid", "commit.gpgsign=false"]
    call("git", *(w for s in settings for w in ("-c", s)), "commit", "-m", "test", cwd=source)
    return f"git+{source.as_uri()}"


def install(package, home):
    """Gives the new environment's site-packages."""
    venv.create(home, symlinks=True)
    (site,) = home.glob("lib/python*/site-packages")
    # A folder that is added so has its own .pth files ignored, the checkout's among them.
    (site / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    flags = [*OFFLINE, "--ignore-installed", "--no-compile"]
    call(home / "bin/python", *PIP[1:], "install", *flags, package, cwd=home)
    return site


def contents(folder):
    files = [path for path in folder.rglob("*") if "__pycache__" not in path.parts]
    return {path.relative_to(folder): path.read_bytes() for path in files if path.is_file()}


@pytest.mark.needs("git")
def test_a_wheel_and_a_git_url_install_the_same_files_which_run_the_demo(source, prefect, tmp_path):
    site = install(wheel(source), tmp_path / "wheel")
    cloned = install(git_url(source), tmp_path / "git")
    assert contents(site / "tailwave") == contents(cloned / "tailwave")
    assert contents(site / "tailwave/examples") == contents(source / "examples")
    assert (site / "tailwave/py.typed").exists()
    assert list(site.glob("tailwave-*.dist-info/licenses/LICENSE"))
    shutil.rmtree(source)

    (desk := tmp_path / "desk").mkdir()
    python, command = tmp_path / "wheel/bin/python", tmp_path / "wheel/bin/tailwave"
    found = call(python, "-c", "import tailwave; print(tailwave.__file__)", cwd=desk)
    assert Path(found.strip()).parent == site / "tailwave"
    call(tmp_path / "git/bin/tailwave", "init", "demo", cwd=desk)
    with (desk / "demo/campaign.toml").open("a") as file:
        file.write("\n[execution]\nworkers = 1\n")
    printed = call(command, "run", "demo/campaign.toml", "--out", "run", cwd=desk)
    assert "The share of units that fail the limit is" in printed
    assert json.loads((desk / "run/results.json").read_text())["status"] == "finished"
    page = (desk / "run/report.html").read_text(encoding="utf-8")
    assert '<figure id="sweep">' in page
    assert "could not be shown" not in page
