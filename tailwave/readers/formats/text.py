"""Text that alternates between lines of titles and lines of numbers."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tailwave.core.arrays import Array
from tailwave.errors import InputError
from tailwave.readers.formats.series import LONGEST_NAME

_TITLE = re.compile(r"^[ \t]*(?:[^-+\d.,;\s]|--).*\n?", re.MULTILINE)
_CONTENT = re.compile(r"[^\s,;]")
# Lines are parsed this many characters at a time, which bounds the memory that they take.
_CHUNK = 1 << 20
# So many lines that end alike show a fixed format, where fewer may do so by chance.
_ALIKE = 8
MOST_TITLES = 200_000
"""Of the lines of titles in a file. Each takes a hundred times the memory of a line of numbers."""


@dataclass(frozen=True)
class TitledNumbers:
    """Lines of `titles`, and the `body` of numbers under them, whose first line is `line`."""

    titles: list[str]
    body: str
    line: int

    def matrix(self, width: int, separator: str | None = None) -> Array:
        """The numbers, of shape (rows, width); complex if some are written like 1+2i."""
        if not self.body:
            raise cut_short(f"line {self.line}: no numbers follow the titles")
        parts, start, line = [], 0, self.line
        while start < len(self.body):
            end = self.body.find("\n", start + _CHUNK) + 1 or len(self.body)
            chunk = self.body[start:end]
            parts.append(_parsed(chunk, width, separator, line))
            start, line = end, line + chunk.count("\n")
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def rows(self, count: int) -> range:
        """The lines of `count` rows."""
        return range(self.line, self.line + count)

    @property
    def first(self) -> str:
        """The first line of numbers."""
        return first_line(self.body)


def first_line(text: str) -> str:
    """Without a copy of the rest."""
    return text[: end if (end := text.find("\n")) >= 0 else len(text)]


def sections(text: str) -> Iterator[TitledNumbers]:
    """The sections of `text`. Only the last may have an empty body."""
    titles: list[str] = []
    at, line = 0, 1
    for count, match in enumerate(_TITLE.finditer(text)):
        if count >= MOST_TITLES:
            raise InputError(f"is over the limit of {MOST_TITLES:,} lines of titles. Split it.")
        if _CONTENT.search(text, at, match.start()):
            yield _section(titles, text, at, match.start(), line)
            titles = []
        titles.append(match[0].strip())
        line += text.count("\n", at, match.end())
        at = match.end()
    if titles or _CONTENT.search(text, at):
        yield _section(titles, text, at, len(text), line)


def _section(titles: list[str], text: str, start: int, end: int, line: int) -> TitledNumbers:
    if not (content := _CONTENT.search(text, start, end)):
        return TitledNumbers(titles, "", line)
    first = max(text.rfind("\n", start, content.start()) + 1, start)
    return TitledNumbers(titles, text[first:end], line + text.count("\n", start, first))


def _parsed(chunk: str, width: int, separator: str | None, line: int) -> Array:
    if separator != ",":
        chunk = chunk.replace(",", ".")
    kind: type = float
    if "i" in (chunk := chunk.replace("Infinity", "INF").replace("inf", "INF")):
        chunk, kind = chunk.replace("i", "j"), complex
    lines = [row.rstrip(" \t,;") for row in chunk.split("\n")]
    if not any(lines):
        return np.empty((0, width))
    try:
        table: Array = np.loadtxt(lines, kind, comments=None, delimiter=separator, ndmin=2)
        if table.shape[1] == width:
            return table
    except ValueError:
        pass
    for number, row in enumerate(lines, line):
        cells = row.split(separator) if row else []
        if 0 < len(cells) < width:
            raise cut_short(f"line {number}: has {len(cells)} of its {width} numbers")
        if len(cells) > width:
            raise InputError(f"line {number}: has {len(cells)} numbers under {width} titles.")
        for cell in cells:
            try:
                kind(cell)
            except ValueError:
                raise InputError(f"line {number}: '{cell[:40]}' is not a number.") from None
    raise InputError(f"line {line} or one below it: holds something that is not a number.")


def cut_short(sign: str) -> InputError:
    """The error for a file that shows this `sign` of an early end."""
    return InputError(
        f"{sign}, so the file was cut short. Check the disk, let the solver finish, and write "
        "the file again."
    )


def check_ending(text: str) -> None:
    """Refuses a text whose last line is unfinished, in a format that finishes every line."""
    if text.rstrip(" \t")[-1:] != "\n":
        raise InputError(
            "its last line has no line end, so the file may have been cut short. Write it again, "
            "or end that line if it is whole."
        )


def check_last_number(text: str) -> None:
    """Refuses a text that ends inside a number, as the fixed format of the lines above shows."""
    *above, last = text[-20 * LONGEST_NAME :].split("\n")[-20:]
    ends = [re.split(r"[\s,;]", row.rstrip())[-1].partition(".")[2] for row in (*above, last)]
    decimals = [end for end in ends[:-1] if end[:1].isdigit()]
    sure = len(decimals) >= _ALIKE or all("e" in end.lower() for end in decimals)
    fixed = sure and len(set(map(len, decimals))) == 1
    if fixed and last.strip()[-1:] in set("0123456789.eE+-") and len(ends[-1]) < len(decimals[0]):
        raise cut_short("its last number has fewer digits than those above it")
