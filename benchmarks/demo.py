"""The time and memory of `make demo` after installation: `python -m benchmarks.demo [EXAMPLE]`."""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

EXAMPLE = sys.argv[1] if len(sys.argv) > 1 else "demo"
CAMPAIGN = Path(__file__).parents[1] / "examples" / EXAMPLE / "campaign.toml"
MOST_SECONDS, MOST_GB = 120, 2


def measure(out: str) -> tuple[float, float, float]:
    """Seconds, CPU seconds, and the peak of the resident memory summed over all processes."""
    start, peak, cpu = time.perf_counter(), 0, {}
    driver = psutil.Popen([sys.executable, "-m", "tailwave", "run", CAMPAIGN, "--out", out])
    while driver.poll() is None:
        resident = 0
        with suppress(psutil.Error):
            for process in [driver, *driver.children(recursive=True)]:
                resident += process.memory_info().rss
                cpu[process.pid] = sum(process.cpu_times()[:2])
        peak = max(peak, resident)
        time.sleep(0.1)
    if driver.returncode:
        raise subprocess.CalledProcessError(driver.returncode, driver.args)
    return time.perf_counter() - start, sum(cpu.values()), peak / 1e9


def main() -> None:
    with tempfile.TemporaryDirectory() as out:
        runs = {"first": measure(out), "second, with nothing to solve": measure(out)}
    print("\n| Run | Time | CPU time | Peak memory, all processes |\n|---|---|---|---|")
    for name, (seconds, cpu, memory) in runs.items():
        print(f"| {name} | {seconds:.0f} s | {cpu:.0f} s | {memory:.2f} GB |")
    seconds, _, memory = runs["first"]
    if seconds > MOST_SECONDS or memory > MOST_GB:
        sys.exit(f"Over the target of {MOST_SECONDS} s and {MOST_GB} GB.")


if __name__ == "__main__":
    main()
