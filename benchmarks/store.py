"""What the store and the loop cost, with no Prefect or Dask: `python -m benchmarks.store`."""

import resource
import tempfile
import time
import tomllib
from itertools import pairwise
from pathlib import Path

from tailwave.api import drive
from tailwave.engine.study import load_study, open_study
from tailwave.exchange.export import export
from tailwave.storage.store import STORE, read_store

CAMPAIGN = Path(__file__).parents[1] / "examples" / "rlc" / "campaign.toml"


def row(solves: int) -> str:
    campaign = tomllib.loads(CAMPAIGN.read_text(encoding="utf-8"))
    campaign["analysis"] = {"probability": 0.01, "method": "monte-carlo", "budget": solves}
    with tempfile.TemporaryDirectory() as scratch:
        out, times = Path(scratch, "run"), [time.process_time()]
        with open_study(campaign, out) as study:
            drive(study)
        del study
        times.append(time.process_time())
        store = read_store(out)
        times.append(time.process_time())
        export(load_study(store), Path(scratch, "all.csv"))
        times.append(time.process_time())
        size, files = (out / STORE).stat().st_size, len(list(out.iterdir()))
    run, read, write = (later - earlier for earlier, later in pairwise(times))
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    return (
        f"| {solves:,} | {run:.2f} s | {1e6 * run / solves:.0f} µs | {read:.2f} s | {write:.2f} s "
        f"| {size / 1e6:.1f} MB | {files} | {memory:.0f} MB |"
    )


def main() -> None:
    row(100)  # Pays for the imports.
    print("| Solves | Run | Per solve | Read | Export | campaign.h5 | Files | Peak memory |")
    print("|---" * 8 + "|")
    for solves in (10_000, 100_000):
        print(row(solves))


if __name__ == "__main__":
    main()
