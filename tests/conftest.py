import os
import shutil
from dataclasses import dataclass

# Tests run side by side, and more threads only slow their small matrices down.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
import tomli_w

from tailwave.methods.adaptive import evidence
from tailwave.results import sections
from tests.invariants import broken

# A surrogate that is all but exact, as on most of these models, calls for a million points. That
# takes seconds and only narrows a tight interval further.
POOL_POWERS, evidence._POOL_POWERS = evidence._POOL_POWERS, (16, 16)


@pytest.fixture
def whole_pool(monkeypatch):
    """For numbers that must equal those of another process, or of the manual."""
    monkeypatch.setattr(evidence, "_POOL_POWERS", POOL_POWERS)


@pytest.fixture(scope="session")
def broken_relations():
    """Those of the results that were finished since the last test, also in wider fixtures."""
    found, finish = [], sections.finish

    def noting(study, answer):
        finish(study, answer)
        found.extend(broken(study.store.result))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sections, "finish", noting)
        yield found


@pytest.fixture(autouse=True)
def _parts_agree(broken_relations):
    yield
    found, broken_relations[:] = [*broken_relations], []
    assert not found


def pytest_configure(config):
    config.addinivalue_line(
        "markers", "needs(program, package=program): runs a program from a Debian package"
    )


def _missing(program, package=None):
    path = os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin"])
    if not shutil.which(program, path=path):
        return f"needs {program}: apt-get install {package or program}"


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    for mark in item.iter_markers("needs"):
        if reason := _missing(*mark.args, **mark.kwargs):
            if os.environ.get("CI"):
                pytest.fail(reason, pytrace=False)
            pytest.skip(reason)


@dataclass(frozen=True)
class Ran:
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Runs the command in this process. An error that would be a traceback fails the test."""
    from tailwave.cli import main

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Ran(stop.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture
def campaign_file(tmp_path):
    """Writes a dict as a campaign file in `tmp_path`."""

    def write(campaign, name="campaign.toml"):
        (tmp_path / name).write_text(tomli_w.dumps(campaign), encoding="utf-8")
        return tmp_path / name

    return write
