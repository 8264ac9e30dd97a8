"""Errors that are shown to the user as a message, with no traceback."""

import difflib
from collections.abc import Iterable, Sequence


class TailwaveError(Exception):
    """The campaign could not go on."""


class InputError(TailwaveError, ValueError):
    """A mistake in something the user gave: a file, a key, an argument."""


def rows_named(rows: Sequence[int]) -> str:
    """Such as "rows 3, 4, 9, 10, 12 and 7 more"."""
    more = f" and {len(rows) - 5} more" if len(rows) > 5 else ""
    return f"row{'s' * (len(rows) > 1)} {', '.join(map(str, rows[:5]))}{more}"


def suggest(word: str, choices: Iterable[str]) -> str:
    """The cure for a name that is not among `choices`, as a sentence."""
    names = list(choices)
    lowered = {name.lower(): name for name in names}
    close = difflib.get_close_matches(word.lower(), lowered, n=1)
    if close:
        return f"Did you mean '{lowered[close[0]]}'?"
    return f"Choose from: {', '.join(names)}." if names else "Remove it."
