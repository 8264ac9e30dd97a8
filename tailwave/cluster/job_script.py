"""The script of a worker's job. dask-jobqueue writes its directives."""

import math
import re
import shlex
import signal
import sys
from importlib import import_module
from pathlib import Path
from typing import Any

import dask

from tailwave.campaign.execution import Execution
from tailwave.campaign.model import Campaign
from tailwave.campaign.origin import folder_of
from tailwave.cluster.settings import JOB_START, THREAD_LIMITS, worker_command
from tailwave.solvers import reaper
from tailwave.solvers.settings import refuse

_LONGEST_NAME = 40
"""Of the campaign's name within a job's, so that a listing of the queue stays readable."""


def job_script(campaign: Campaign) -> str | None:
    """What each worker's job looks like; None where there is no batch system."""
    if not campaign.execution.batch:
        return None
    return script(campaign, "tls://HOST:PORT", "worker", Path("CREDENTIALS"))


def script(campaign: Campaign, address: str, name: str, credentials: Path) -> str:
    """Starts the worker `name` for the scheduler at `address`, with its output in NAME.log."""
    job, execution = _job(campaign, name), campaign.execution
    worker = worker_command(address, name, credentials)
    lines = [
        job.shebang,
        job.job_header,
        "",
        f"export {JOB_START}=$(date +%s)",
        "export " + " ".join(f"{limit}={execution.cores}" for limit in THREAD_LIMITS),
        f"cd {shlex.quote(str(folder_of(campaign)))}",
        *execution.setup,
        "exec " + shlex.join([*reaper.PYTHON, reaper.__name__, reaper.UNOWNED, *worker]),
    ]
    return "\n".join(lines) + "\n"


def jobqueue(campaign: Campaign) -> Any:
    """dask-jobqueue's module for the campaign's batch system."""
    name = f"dask_jobqueue.{campaign.execution.cluster}"
    if module := sys.modules.get(name):
        return module
    # On import it sets a handler by which Ctrl-C exits with 0, and which only the main thread may
    # set. So it must not get to set one at all.
    set_handler, signal.signal = signal.signal, lambda *_: None
    try:
        return import_module(name)
    except ImportError:
        cure = "Install it with: pip install 'tailwave[hpc]'"
        raise refuse(campaign, "execution.cluster", f"needs dask-jobqueue. {cure}") from None
    finally:
        signal.signal = set_handler


def _job(campaign: Campaign, name: str) -> Any:
    execution, module = campaign.execution, jobqueue(campaign)
    system = execution.cluster
    directives = [f"-o {name}.log"]
    if system == "pbs":
        directives += ["-j oe"]
    elif system == "sge":
        directives += ["-S /bin/bash", *_sge_resources(execution)]
    elif system == "lsf":
        directives += _lsf_reservation(execution, module.lsf_detect_units())
    with dask.config.set({f"jobqueue.{system}": _settings(execution)}):
        return getattr(module, f"{system.upper()}Job")(
            name=name,
            job_name="tw-" + re.sub(r"[^A-Za-z0-9_-]+", "-", campaign.name)[:_LONGEST_NAME],
            cores=execution.cores,
            processes=1,
            memory=execution.memory_bytes,
            walltime=_walltime(execution),
            job_extra_directives=[*directives, *execution.directives],
        )


def _settings(execution: Execution) -> dict[str, Any]:
    """dask-jobqueue's own defaults, in place of the user's configuration of it, whose keys would
    beat the campaign's. Of that, only what the campaign leaves to the site is kept."""
    system = execution.cluster

    def users(key: str) -> Any:
        return dask.config.get(f"jobqueue.{system}.{key}", None)

    settings: dict[str, Any] = dict(dask.config.merge(*dask.config.defaults)["jobqueue"][system])
    charged = execution.account or users("account") or users("project")
    settings["project" if system in ("sge", "lsf") else "account"] = charged
    settings |= {"queue": execution.queue or users("queue"), "lsf-units": users("lsf-units")}
    if re.search(r"\b(ba)?sh\b", users("shebang") or ""):
        settings["shebang"] = users("shebang")
    if "memory" not in execution.model_fields_set:  # Some sites refuse any request for memory.
        skipped = users("job-directives-skip") or users("header-skip") or ()
        settings["job-directives-skip"] = [text for text in skipped if "--mem" in text]
    return settings


def _walltime(execution: Execution) -> str:
    minutes, seconds = divmod(execution.walltime_seconds, 60)
    if execution.cluster == "lsf":
        return "{:02}:{:02}".format(*divmod(minutes + bool(seconds), 60))
    return "{:02}:{:02}:{:02}".format(*divmod(minutes, 60), seconds)


def _sge_resources(execution: Execution) -> list[str]:
    """dask-jobqueue asks SGE for no cores or memory, as sites name them differently.

    These are the usual names, with memory counted per slot. A user's directives replace them.
    """
    given = " ".join(execution.directives)
    megabytes = math.ceil(execution.memory_bytes / execution.cores / 2**20)
    return [
        *([] if execution.cores == 1 or "-pe " in given else [f"-pe smp {execution.cores}"]),
        *([] if "mem" in given else [f"-l h_vmem={megabytes}M"]),
    ]


def _lsf_reservation(execution: Execution, detected: str) -> list[str]:
    """dask-jobqueue's -M is only the limit at which LSF kills a job. This reserves the memory.

    It counts in LSF_UNIT_FOR_LIMITS, and in MB where lsf.conf sets none. dask-jobqueue has then
    `detected` "kb", the default of -M; a unit that it finds, it gives as one letter.
    """
    if re.search(r"rusage\[[^]]*\bmem\s*=", " ".join(execution.directives)):
        return []
    unit = dask.config.get("jobqueue.lsf.lsf-units", None) or {"kb": "m"}.get(detected, detected)
    size = 1024 ** (1 + "kmgtpez".index(unit[0].lower()))
    return [f'-R "rusage[mem={math.ceil(execution.memory_bytes / size)}]"']
