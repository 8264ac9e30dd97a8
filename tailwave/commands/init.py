"""`tailwave init`."""

import shutil
from pathlib import Path
from typing import Annotated

import typer

from tailwave.commands.common import say
from tailwave.errors import InputError, suggest

_CAMPAIGN = "campaign.toml"


def _examples() -> dict[str, Path]:
    # A wheel has them inside the package, and a checkout beside it.
    package = Path(__file__).parents[1]
    root = package / "examples" if (package / "examples").is_dir() else package.parent / "examples"
    return {file.parent.name: file.parent for file in sorted(root.glob(f"*/{_CAMPAIGN}"))}


def _names() -> list[str]:
    return list(_examples())


def command(
    example: Annotated[
        str | None, typer.Argument(help="Leave it out to list them.", autocompletion=_names)
    ] = None,
    folder: Annotated[
        Path | None, typer.Argument(metavar="[DIR]", help="By default, the example's name.")
    ] = None,
) -> None:
    """Copy a commented example to start from."""
    examples = _examples()
    if example is None:
        say("Copy one of these with: tailwave init EXAMPLE [DIR]\n")
        for name, source in examples.items():
            title = (source / _CAMPAIGN).read_text(encoding="utf-8").partition("\n")[0]
            say(f"  {name:{max(map(len, examples))}}  {title.lstrip('# ')}")
        return
    if example not in examples:
        raise InputError(f"there is no example '{example}'. {suggest(example, examples)}")
    folder = folder or Path(example)
    if folder.is_file():
        raise InputError(f"{folder} is a file. Name a folder.")
    files = [file for file in sorted(examples[example].iterdir()) if file.name != "__pycache__"]
    if taken := [file.name for file in files if (folder / file.name).exists()]:
        raise InputError(f"{folder} already holds {', '.join(taken)}. Name another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    for file in files:
        (shutil.copytree if file.is_dir() else shutil.copy)(file, folder / file.name)
    from tailwave.report.wording import quoted

    campaign, out = quoted(folder / _CAMPAIGN), quoted(folder / "run")
    say(f"Copied {', '.join(file.name for file in files)} to {folder}. Next:")
    say(f"  tailwave check {campaign}\n  tailwave run {campaign} --out {out}")
