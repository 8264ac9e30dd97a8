"""Errors that are shown to the user as a message, with no traceback."""

import difflib
from collections.abc import Iterable


class TailwaveError(Exception):
    """The campaign could not go on."""


class InputError(TailwaveError, ValueError):
    """A mistake in something the user gave: a file, a key, an argument."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """The cure for a name that is not among `choices`, as a sentence."""
    names = list(choices)
    lowered = {name.lower(): name for name in names}
    close = difflib.get_close_matches(word.lower(), lowered, n=1)
    if close:
        return f"Did you mean '{lowered[close[0]]}'?"
    return f"Choose from: {', '.join(names)}." if names else "Remove it."
