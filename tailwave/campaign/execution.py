"""`[execution]`: where the solves run."""

import os
import re
from typing import Any, Self

from pydantic import Field, PositiveInt, field_validator, model_validator

from tailwave.campaign.schema import Schema
from tailwave.errors import suggest

BATCH_SYSTEMS = ("slurm", "pbs", "sge", "lsf")
_JOB_KEYS = ("queue", "account", "memory", "walltime", "idle", "setup", "directives", "interface")
_ADDRESS = re.compile(r"((tcp|tls)://)?[\w.\-\[\]:]+:\d{1,5}")
_MEMORY = re.compile(r"(\d+(?:\.\d+)?)\s*([MGT])(i?B)?", re.IGNORECASE)
_CLOCK = re.compile(r"(?:(\d+)-)?(\d+):([0-5]\d):([0-5]\d)")
_SPAN = re.compile(r"(\d+(?:\.\d+)?)\s*(s|min|h|d)")
_SECONDS = {"d": 86400, "h": 3600, "min": 60, "s": 1}
_DEFAULT_JOBS = 4


class Execution(Schema):
    """Where the solves run. It never changes the answer."""

    cluster: str = "local"
    """local, slurm, pbs, sge, lsf, or a Dask scheduler's address."""
    workers: PositiveInt | None = Field(None, strict=True)
    """Solves at a time. On a batch system, each has a job of its own."""
    cores: PositiveInt = Field(1, strict=True)
    """Cores for one solve."""
    memory: str = "2 GB"
    """Memory for one solve."""
    walltime: str = "01:00:00"
    """The time limit of a job."""
    idle: str = "10 min"
    """How long a job with no solve is kept for the next round. "0 s" releases it at once."""
    patience: str | None = None
    """How long to wait in an outage: by default as long as the solves have taken, up to 1 h."""
    queue: str | None = None
    """The queue or partition."""
    account: str | None = None
    """The account or project that is charged."""
    setup: tuple[str, ...] = ()
    """Shell lines that a job runs first, such as `module load`."""
    directives: tuple[str, ...] = ()
    """Further options for the batch system, such as `--qos=long`."""
    interface: str | None = None
    """The network interface on which the jobs reach this machine."""

    @field_validator("cluster")
    @classmethod
    def _known_cluster(cls, name: str) -> str:
        if name in ("local", *BATCH_SYSTEMS) or _ADDRESS.fullmatch(name):
            return name
        raise ValueError(
            f"unknown cluster '{name}'. {suggest(name, ['local', *BATCH_SYSTEMS])} "
            "A Dask scheduler's address is written tls://HOST:PORT or tcp://HOST:PORT."
        )

    @field_validator("memory", mode="before")
    @classmethod
    def _size(cls, text: Any) -> Any:
        if not isinstance(text, str) or not _bytes(text):
            raise ValueError(f'{text!r} is no amount of memory. Write it like "8 GB".')
        return text

    @field_validator("walltime", mode="before")
    @classmethod
    def _duration(cls, text: Any) -> Any:
        # TOML reads an unquoted 04:00:00 as a time of day.
        if seconds_in(str(text)) < 60:
            raise ValueError(
                f"'{text}' is no time limit of a minute or more. "
                'Write it like "12:00:00", "2-00:00:00", "90 min" or "12 h".'
            )
        return str(text)

    @field_validator("idle", "patience", mode="before")
    @classmethod
    def _span(cls, given: Any) -> Any:
        if given is None:
            return None
        text = "0 s" if str(given) == "0" else str(given).strip()
        if not (_CLOCK.fullmatch(text) or _SPAN.fullmatch(text)):
            raise ValueError(f'\'{given}\' is no length of time. Write it like "10 min" or "0 s".')
        return text

    @field_validator("queue", "account", "interface")
    @classmethod
    def _word(cls, text: str | None) -> str | None:
        if text is not None and not re.fullmatch(r"[\w.,@:/+=*-]+", text):
            raise ValueError(f"{text!r} is not a name. Write one word, with no spaces or quotes.")
        return text

    @field_validator("setup", "directives", mode="before")
    @classmethod
    def _lines(cls, given: Any) -> Any:
        return given.strip().splitlines() if isinstance(given, str) else given

    @model_validator(mode="after")
    def _jobs_need_a_batch_system(self) -> Self:
        # With an explicit cluster = "local", a user is trying a cluster's campaign at the desk.
        given = self.model_fields_set
        if "cluster" not in given:
            for key in _JOB_KEYS:
                if key in given and getattr(self, key) != type(self).model_fields[key].default:
                    raise ValueError(
                        f"'{key}' describes batch jobs, but no cluster is named. "
                        'Add cluster = "slurm" (or pbs, sge, lsf, local).'
                    )
        return self

    @property
    def batch(self) -> bool:
        return self.cluster in BATCH_SYSTEMS

    @property
    def at_a_time(self) -> int:
        """How many workers to start."""
        if self.workers:
            return self.workers
        return _DEFAULT_JOBS if self.batch else max(1, _processors() // self.cores)

    @property
    def memory_bytes(self) -> int:
        return _bytes(self.memory)

    @property
    def walltime_seconds(self) -> int:
        return seconds_in(self.walltime)

    @property
    def idle_seconds(self) -> int:
        return seconds_in(self.idle)

    @property
    def patience_seconds(self) -> int | None:
        return None if self.patience is None else seconds_in(self.patience)


def _bytes(text: str) -> int:
    """Batch systems count in powers of 1024, whatever the spelling."""
    match = _MEMORY.fullmatch(text.strip())
    return int(float(match[1]) * 1024 ** (2 + "MGT".index(match[2].upper()))) if match else 0


def seconds_in(text: str) -> int:
    """0 for a text that is no length of time."""
    if match := _CLOCK.fullmatch(text.strip()):
        return sum(int(n or 0) * s for n, s in zip(match.groups(), _SECONDS.values(), strict=True))
    match = _SPAN.fullmatch(text.strip())
    return round(float(match[1]) * _SECONDS[match[2]]) if match else 0


def _processors() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
