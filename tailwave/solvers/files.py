"""The user's files, carried inside the solver so that a worker needs no shared disk."""

import hashlib
import os
import shutil
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING

from tailwave.campaign.origin import folder_of, source_of
from tailwave.core.outcome import SolveError
from tailwave.solvers.settings import refuse

if TYPE_CHECKING:
    from tailwave.campaign.model import Campaign

_LARGEST_CARRIED = 20 * 2**20
"""Bytes. A larger file would weigh on every worker's first future, and is fetched by its path."""


@dataclass(frozen=True)
class File:
    """`name` is its path in a solve's folder. A large file has no `content`, and goes by `path`."""

    name: str
    path: Path
    digest: str
    content: bytes | None
    executable: bool

    def write(self, folder: Path) -> None:
        """Puts a copy into a solve's `folder`."""
        target = folder / self.name
        target.parent.mkdir(parents=True, exist_ok=True)
        if self.content is not None:
            target.write_bytes(self.content)
        elif checksum(Path(shutil.copyfile(self.path, target))) != self.digest:
            raise SolveError(f"{self.path} has changed since the run began")
        if self.executable:
            target.chmod(0o755)

    def in_place(self) -> bool:
        """Whether this machine has the same file at the same path."""
        return self.path.is_file() and checksum(self.path) == self.digest


def load(campaign: "Campaign", key: str, given: str) -> File:
    """The file at `given`. One from outside the campaign's folder keeps only its own name."""
    path = Path(os.path.abspath(folder_of(campaign) / given.replace("\\", "/")))
    try:
        content = path.read_bytes() if path.stat().st_size <= _LARGEST_CARRIED else None
        digest = checksum(path)
    except (OSError, ValueError) as error:
        raise refuse(
            campaign,
            key,
            f"{path} cannot be read ({getattr(error, 'strerror', error)}). "
            "Paths are relative to the campaign file.",
        ) from None
    inside = path.is_relative_to(folder_of(campaign))
    name = path.relative_to(folder_of(campaign)).as_posix() if inside else path.name
    return File(name, path, digest, content, os.access(path, os.X_OK))


def gather(
    campaign: "Campaign", listed: Iterable[str], own: Sequence[File] = ()
) -> tuple[File, ...]:
    """An adapter's `own` files, then those of `solver.files`, each once."""
    found: dict[str, File] = {}
    others = [load(campaign, "solver.files", p) for g in listed for p in _expand(campaign, g)]
    for file in (*own, *others):
        if found.setdefault(file.name, file).path != file.path:
            raise refuse(
                campaign,
                "solver.files",
                f"{file.path} and {found[file.name].path} would have the same name in a solve's "
                "folder. Rename one.",
            )
    return tuple(found.values())


def _expand(campaign: "Campaign", given: str) -> list[str]:
    root = folder_of(campaign)
    matches = [root / given]
    if not matches[0].exists() and "*" in given and not PurePosixPath(given).is_absolute():
        matches = sorted(root.glob(given)) or matches
    paths = [p for m in matches for p in (sorted(m.rglob("*")) if m.is_dir() else [m])]
    # A pattern must not take in what changes as the campaign goes on: its file and its results.
    stores = [p.parent for p in paths if p.name == "campaign.h5"]
    own = Path(source_of(campaign)).resolve()
    return [
        str(p)
        for p in paths
        if not (p.is_dir() or p == own or "__pycache__" in p.parts)
        and not any(map(p.is_relative_to, stores))
    ]


def digest_of(content: bytes) -> str:
    """SHA-256. Git changes a text's line ends between Windows and Linux, so those do not count."""
    text = b"\0" not in content
    return hashlib.sha256(content.replace(b"\r\n", b"\n") if text else content).hexdigest()


def checksum(path: Path) -> str:
    """Of a file, as `digest_of` its content. A large one is taken as it is, without being held."""
    if path.stat().st_size <= _LARGEST_CARRIED:
        return digest_of(path.read_bytes())
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
