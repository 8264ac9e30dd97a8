"""Kills the driver or a worker, again and again, and checks what is left. Linux only.

    python -m benchmarks.faults [--kills 200] [--seed 1] [KIND ...]

The solver notes each start in a ledger, and leaves a detached grandchild, as licence daemons do.
A death in the middle of a write is the kernel's own: it cuts the write short at a file size limit,
and ends the driver with SIGXFSZ, which runs no more of its code than SIGKILL does.
"""

import argparse
import multiprocessing
import os
import random
import resource
import signal
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import psutil

import tailwave
from tailwave.flows.connection import import_prefect, server_unless_given
from tailwave.storage.journal import JOURNAL
from tailwave.storage.store import STORE, read_store

MARK = "TAILWAVE_FAULTS"
FAULTS = ("worker", "driver", "driver in a journal write", "driver in a store write")
PATIENCE = 300
CONTROLS = 1  # a point that worked is solved again, to tell when an outage is over
MODEL = f"""
import math, os, resource, subprocess, time

def stress(a, b, cells=20):
    if ledger := os.environ.get("{MARK}"):
        hard = resource.getrlimit(resource.RLIMIT_FSIZE)[1]
        resource.setrlimit(resource.RLIMIT_FSIZE, (hard, hard))
        if "DAEMON_OF" not in os.environ:
            os.environ["DAEMON_OF"] = str(os.getpid())
            subprocess.run("sleep 3600 &", shell=True, start_new_session=True)
        out = os.path.exists(ledger + ".outage")
        with open(ledger + ".refused" * out, "a") as file:
            file.write(f"{{os.getpid()}} {{a!r}}/{{cells}}\\n")
        if out:
            raise RuntimeError("no licence")
        time.sleep(0.03)
    return a + math.sin(a * b + 1 / cells) + abs(b)

def sweep(a, b, cells):
    level = stress(a, b)
    return [1e6, 2e6, 4e6], [level - 1, level, b]
"""
QUANTILE = {"probability": 0.95, "budget": 120}
KINDS = {
    "default": {"analysis": QUANTILE},
    "outages": {"analysis": QUANTILE, "execution": {"patience": "5 min"}},
    "limit": {
        "analysis": {"kind": "failure", "budget": 120},
        "output": {"unit": "dB"},
        "limit": {"upper": [[1e6, 3], [4e6, 3.5]]},
    },
    "coarse": {
        "analysis": QUANTILE | {"budget": 50},
        "coarse": {"inputs": {"cells": 5}, "budget": 100},
    },
    "design": {
        "analysis": {
            "kind": "design",
            "threshold": 3,
            "target": 0.05,
            "minimize": "-a.mean",
            "budget": 120,
        },
        "design": {"a.mean": {"low": -2, "high": 1}},
    },
    "kcs": {"analysis": QUANTILE | {"method": "kcs"}},
}


def wait_for(condition, what):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        if time.monotonic() > deadline:
            sys.exit(f"FAILED: waited in vain for {what}")
        time.sleep(0.005)


def marked(name, value):
    """The living processes that have this in their environment."""
    found = []
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            if process.environ().get(name) == str(value):
                found.append(process)
    return found


def drive(campaign, out, ledger):
    os.environ[MARK] = str(ledger)
    signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    with open(os.devnull, "w") as sys.stderr:
        tailwave.run(campaign, out)


class Trial:
    """One campaign, driven to its end through every fault."""

    def __init__(self, folder, kind, rng, tally):
        folder.mkdir()
        (folder / "model.py").write_text(MODEL)
        self.rng, self.tally = rng, tally
        self.out, self.ledger = folder / "out", folder / "ledger"
        self.ledger.touch()
        self.kind, self.controls = kind, 0
        normal = {"distribution": "normal", "mean": 0, "std": 1}
        function = "sweep" if kind == "limit" else "stress"
        self.campaign = KINDS[kind] | {
            "seed": rng.randrange(10**6),
            "inputs": {"a": normal, "b": normal, "cells": {"value": 20}},
            "solver": {"kind": "python", "function": f"{folder / 'model.py'}:{function}"},
        }
        self.stored = {}
        """For each point seen in the store, how often it had been started by then."""
        self.in_flight = 0
        self.start()

    def start(self):
        self.workers = self.rng.choice([1, 2])
        execution = self.campaign.get("execution", {}) | {"workers": self.workers}
        campaign = self.campaign | {"execution": execution}
        self.driver = multiprocessing.get_context("fork").Process(
            target=drive, args=(campaign, self.out, self.ledger)
        )
        self.driver.start()

    def starts(self):
        return [line.split() for line in self.ledger.read_text().splitlines()]

    def let_run(self, solves):
        goal = len(self.starts()) + solves
        wait_for(lambda: len(self.starts()) >= goal or not self.driver.is_alive(), "solves")
        time.sleep(self.rng.uniform(0, 0.04))

    def outage(self):
        """Takes the licence away until the driver has found that out, by a point that worked."""
        flag, refused = (self.ledger.with_suffix(end) for end in (".outage", ".refused"))
        refused.write_text("")
        flag.touch()

        def found_out():
            worked = {point for _, point in self.starts()}
            return worked & set(refused.read_text().split()) or not self.driver.is_alive()

        wait_for(found_out, "the driver to notice the outage")
        self.tally["outages"] += self.driver.is_alive()
        self.controls += CONTROLS
        return flag

    def inflict(self, fault):
        """False if the campaign finished first."""
        if self.kind == "outages" and fault == "driver":
            self.let_run(self.rng.randint(4, 12))
            flag = self.outage()
            time.sleep(self.rng.uniform(0, 0.3))
            self.driver.kill()
            self.driver.join()
            flag.unlink()
            return self.restart(fault)
        if fault == "driver" and self.rng.random() < 0.25:
            time.sleep(self.rng.uniform(0, 3))
        else:
            self.let_run(self.rng.randint(2, 12))
        if not self.driver.is_alive():
            return False
        if fault == "worker":
            return self.kill_worker()
        if fault == "driver":
            self.driver.kill()
        else:
            journal = self.out / JOURNAL
            limit = self.rng.randrange(*sorted((8000, (self.out / STORE).stat().st_size)))
            if "journal" in fault:
                limit = self.rng.randrange(1, 400)
                with suppress(FileNotFoundError):
                    limit += journal.stat().st_size
            resource.prlimit(self.driver.pid, resource.RLIMIT_FSIZE, (limit, -1))
        wait_for(lambda: not self.driver.is_alive(), "the driver's end")
        if fault != "driver":
            torn = journal.exists() and journal.stat().st_size == limit
            fault = FAULTS[2] if torn else FAULTS[3]
        return self.restart(fault)

    def restart(self, fault):
        if self.driver.exitcode >= 0:
            return False
        self.tally[fault] += 1
        self.in_flight += self.workers
        self.inspect()
        self.start()
        return True

    def kill_worker(self):
        pid = int(self.starts()[-1][0])
        if pid not in [process.pid for process in marked(MARK, self.ledger)]:
            return self.driver.is_alive()
        with suppress(ProcessLookupError):
            os.kill(pid, signal.SIGKILL)
            self.tally["worker"] += 1
            self.in_flight += 1
        wait_for(lambda: not marked("DAEMON_OF", pid), "the end of a dead worker's daemon")
        return True

    def inspect(self):
        wait_for(lambda: not marked(MARK, self.ledger), "the end of a dead driver's processes")
        if not self.starts() and not (self.out / STORE).exists():
            return
        store = read_store(self.out)
        counts = Counter(point for _, point in self.starts())
        a = store.x()[:, 0].tolist()
        held = {f"{a[key]!r}/{5 if store.is_coarse(key) else 20}" for key in store.outcomes}
        if lost := self.stored.keys() - held:
            sys.exit(f"FAILED: stored solves were lost: {lost}")
        again = [point for point, count in self.stored.items() if counts[point] != count]
        if len(again) > self.controls:
            sys.exit(f"FAILED: stored solves were made again: {again}")
        if counts.total() - len(held) > self.in_flight + self.controls:
            sys.exit("FAILED: more solves were lost than had been in flight")
        self.stored = {point: counts[point] for point in held}

    def finish(self):
        wait_for(lambda: not self.driver.is_alive(), "the campaign's end")
        if self.driver.exitcode:
            sys.exit(f"FAILED: an undisturbed driver ended with status {self.driver.exitcode}")
        self.inspect()
        if tailwave.load(self.out).to_dict() != tailwave.estimate(self.campaign).to_dict():
            sys.exit("FAILED: the result differs from that of an undisturbed campaign")
        self.tally["campaigns"] += 1
        self.tally[f"{self.kind} campaigns"] += 1
        self.tally["solves"] += len(self.stored)
        self.tally["solves repeated"] += len(self.starts()) - len(self.stored)
        self.tally["solves in flight, at most"] += self.in_flight


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", default=list(KINDS), help=", ".join(KINDS))
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    rng, tally = random.Random(options.seed), Counter()

    def kills():
        return sum(tally[fault] for fault in FAULTS)

    with server_unless_given(None) as server, tempfile.TemporaryDirectory() as scratch:
        # Each driver is a fork of this process, which spares it the imports.
        import_prefect()
        import tailwave.flows.campaign
        import tailwave.flows.run
        import tailwave.methods.adaptive.method  # noqa: F401

        if server:
            os.environ["PREFECT_API_URL"] = f"{server.address()}/api"
            os.environ["PREFECT_API_AUTH_STRING"] = server.password
            from prefect.context import refresh_global_settings_context

            refresh_global_settings_context()
        while kills() < options.kills:
            kind = options.kinds[tally["campaigns"] % len(options.kinds)]
            trial = Trial(Path(scratch, str(tally["campaigns"])), kind, rng, tally)
            try:
                while kills() < options.kills:
                    # The rarest so far, so that even a short run has every kind.
                    shares = dict(zip(FAULTS, (4, 3, 1.5, 1.5), strict=True))
                    if not trial.inflict(min(FAULTS, key=lambda f: tally[f] / shares[f])):
                        break
                trial.finish()
            finally:
                trial.driver.kill()
            print(f"{kills()} kills: {dict(tally)}", file=sys.stderr)
    for name in (*FAULTS, *sorted(tally.keys() - set(FAULTS))):
        print(f"{name:28}{tally[name]:6}")
    print(f"{kills()} kills: no solve lost, no unreadable store, no orphan, the same results.")


if __name__ == "__main__":
    main()
