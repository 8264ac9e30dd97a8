"""A campaign whose solver keeps a ledger, and can be held in the middle of a solve."""

import os
import signal
import subprocess
import sys
import time
import uuid

import tomli_w

import tailwave
from benchmarks.faults import marked
from tailwave.storage.atomic import write_atomically

MARK = "TAILWAVE_TEST"
HOLD_AFTER = 10
MODEL = """
import os, subprocess, time
from pathlib import Path

def stress(a):
    folder = Path({folder!r})
    with open(folder / "ledger", "a") as ledger:
        ledger.write(f"{{os.getpid()}} {{a!r}} {{os.environ.get('SLURM_JOB_ID')}}\\n")
    time.sleep(0.02)
    if (folder / "hold").exists() and len((folder / "ledger").read_text().splitlines()) > {after}:
        subprocess.run("sleep 3600 &", shell=True, start_new_session=True)
        (folder / f"held-{{os.getpid()}}").touch()
        while (folder / "hold").exists():
            time.sleep(0.05)
    return a**3
"""


def wait_for(condition, patience=600):
    deadline = time.monotonic() + patience
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(1)
    return value


class Bench:
    def __init__(self, folder):
        self.folder, self.out, self.file = folder, folder / "out", folder / "campaign.toml"
        self.name = f"test-{uuid.uuid4().hex[:8]}"
        self._started = []
        (folder / "model.py").write_text(MODEL.format(folder=str(folder), after=HOLD_AFTER))
        (folder / "ledger").touch()
        self.write()

    def write(self, budget=30, susceptibility=None, **execution):
        self.campaign = {
            "name": self.name,
            "inputs": {"a": {"distribution": "normal", "mean": 0, "std": 1}},
            "solver": {"kind": "python", "function": "model.py:stress"},
            "analysis": {
                "kind": "quantile",
                "probability": 0.5,
                "budget": budget,
                "method": "monte-carlo",
            },
            "execution": {"workers": 1} | execution,
        }
        if susceptibility:
            self.campaign["susceptibility"] = susceptibility
        # Whole or not at all, for a schedule may be reading it.
        write_atomically(self.file, tomli_w.dumps(self.campaign).encode())

    def expected(self):
        """The result of an undisturbed campaign."""
        solver = {"kind": "python", "function": lambda a: a**3}
        return tailwave.estimate(self.campaign | {"solver": solver}).to_dict()

    def ledger(self):
        """The process, the point and the Slurm job of each solve that was begun."""
        return [line.split() for line in (self.folder / "ledger").read_text().splitlines()]

    def start(self, *arguments):
        process = subprocess.Popen(
            [sys.executable, "-m", "tailwave", *arguments, str(self.file), "--out", str(self.out)],
            env=os.environ | {MARK: self.name},
            stdin=subprocess.DEVNULL,
            stdout=(log := (self.folder / "log").open("w")),
            stderr=subprocess.STDOUT,
            start_new_session=True,
            # A shell's background job inherits a deaf ear for Ctrl-C.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        log.close()
        self._started.append(process)
        return process

    def start_and_hold(self, workers=1):
        """Starts `tailwave run`, and returns once every worker is stuck in a solve."""
        (self.folder / "hold").touch()
        driver = self.start("run")
        wait_for(
            lambda: len(list(self.folder.glob("held-*"))) >= workers or driver.poll() is not None
        )
        assert driver.poll() is None, self.log()
        return driver

    def release(self):
        (self.folder / "hold").unlink()

    def log(self):
        return (self.folder / "log").read_text()

    def processes(self):
        return marked(MARK, self.name)

    def close(self):
        for process in self._started:
            process.kill()
            process.wait()
