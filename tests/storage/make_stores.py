"""Writes the stores that later versions must open: `python tests/storage/make_stores.py`."""

import shutil
from pathlib import Path

from tailwave.api import drive, estimate
from tailwave.engine import stages
from tailwave.engine.study import open_study
from tailwave.storage.journal import JOURNAL
from tailwave.storage.lock import LOCK
from tailwave.storage.store import FORMAT

HERE = Path(__file__).parent / "stores" / f"format-{FORMAT}"


def main():
    for name in ("finished", "interrupted", "design"):
        shutil.rmtree(HERE / name, ignore_errors=True)
    with open_study(HERE / "design.toml", HERE / "design") as study:
        drive(study)
    rounds = estimate(HERE / "campaign.toml")["rounds"]
    # Killed in the last round, when the method has the most state, halfway through a write.
    with open_study(HERE / "campaign.toml", HERE / "finished") as study:
        for number in range(1, rounds + 1):
            stages.draw(study, stages.check(study))
            jobs = list(stages.pending(study).items())
            for key, point in jobs[: len(jobs) // 2 + 1] if number == rounds else jobs:
                stages.record(study, key, *study.solver.solve([point]))
        shutil.copytree(HERE / "finished", HERE / "interrupted")
        drive(study)
    journal = HERE / "interrupted" / JOURNAL
    journal.write_bytes(journal.read_bytes()[:-30])
    (HERE / "interrupted" / LOCK).write_text("4242 workstation\n")


if __name__ == "__main__":
    main()
