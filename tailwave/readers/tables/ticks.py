"""Ticks, crosses, yes and no."""

from tailwave.readers.tables.column import Column
from tailwave.readers.tables.vocabulary import NO, YES

TICKS = frozenset("✓✔☑✅√○◯〇🗸")
CROSSES = frozenset("✗✘×❌✕✖")
BLANKS = frozenset(["", "-", "–", "—", "☐"])
_STROKES = frozenset("xX*•●☒")


def ticks_of(column: Column) -> list[str]:
    """The texts, without the selector that asks for a coloured symbol."""
    return [text.replace("\ufe0f", "") for text in column.texts()]


def flags(column: Column) -> list[bool] | None:
    """Whether each cell says yes to the header; None if the column is not of yes and no.

    An x says yes among empty cells, and no among ticks.
    """
    texts = ticks_of(column)
    kinds = set(texts)
    if len(kinds) > 12:
        return None
    yes = {text for text in kinds if text in TICKS or text in ("1", "1.0") or YES.are(text)}
    no = {text for text in kinds if text in BLANKS or text in ("0", "0.0") or NO.are(text)}
    if not kinds - yes - no <= _STROKES | CROSSES:
        return None
    said = yes or kinds - no
    return [text in said for text in texts]
