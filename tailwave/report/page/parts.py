"""What a chapter is made of. A plain string is a paragraph, and all text is plain text."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from matplotlib.figure import Figure


@dataclass(frozen=True)
class Picture:
    """`name` is that of its file, and its key in `Result.figures`."""

    name: str
    caption: str
    draw: Callable[[], Figure]


@dataclass(frozen=True)
class PageTable:
    """`align` has < or > for each column.

    With `folded`, it opens from a line with that text. With `led`, its first row stands out.
    """

    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    align: str
    folded: str = ""
    led: bool = False


@dataclass(frozen=True)
class Listing:
    text: str


Part = str | Picture | PageTable | Listing
