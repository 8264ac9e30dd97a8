"""Writes stores that later versions must open: `python tests/storage/make_stores.py FOLDER`.

Each campaign file NAME.toml in the folder gives the stores NAME-finished and NAME-interrupted.
"""

import os
import shutil
import sys
from pathlib import Path

from tailwave.api import drive, estimate
from tailwave.engine import stages
from tailwave.engine.study import open_study
from tailwave.storage.journal import JOURNAL
from tailwave.storage.lock import LOCK


def write(campaign):
    finished, interrupted = (Path(f"{campaign.stem}-{end}") for end in ("finished", "interrupted"))
    finished.mkdir()  # Fails on a store that is kept already.
    rounds = estimate(campaign)["rounds"]
    # Killed in the last round, when the method has the most state, halfway through a write.
    with open_study(campaign, finished) as study:
        for number in range(1, rounds + 1):
            stages.draw(study, stages.check(study))
            jobs = list(stages.pending(study).items())
            for key, point in jobs[: len(jobs) // 2 + 1] if number == rounds else jobs:
                stages.record(study, key, *study.solver.solve([point]))
        shutil.copytree(finished, interrupted)
        drive(study)
    journal = interrupted / JOURNAL
    journal.write_bytes(journal.read_bytes()[:-30])
    (interrupted / LOCK).write_text("4242 workstation\n")


if __name__ == "__main__":
    os.chdir(sys.argv[1])
    for campaign in sorted(Path().glob("*.toml")):
        write(campaign)
