"""What a word or a remark says of a unit."""

import re
from enum import IntEnum
from functools import lru_cache

import numpy as np

from tailwave.core.arrays import Array
from tailwave.readers.tables.ticks import CROSSES, TICKS
from tailwave.readers.tables.vocabulary import CEILING, FAILED, NOT, PASSED, SURVIVED
from tailwave.readers.tables.words import Words, fold


class Said(IntEnum):
    NOTHING = 0
    PASS = 1
    """Which may also be a verdict against a requirement."""
    SURVIVED = 2
    FAILED = 3
    FAILED_AT_ONCE = 4
    """At the first level, so the threshold lies below it."""
    UNCLEAR = 5


# "No damage" and "no error after the reset" are said of units that did fail.
DAMAGE = Words(
    "issue*, problem*, damag*, destr*, dead, burn*, permanent, latch*, schaden, schäden, bleibend*"
)
_ELSEWHERE = Words(
    "after*, before, previous*, earlier, retest*, but, then, except, below, recover*, post, once,"
    "nach, vor, aber, après, avant, mais, después, antes, pero, dopo"
)
_FIRST_LEVEL = Words(
    "first level, first step, lowest level, lowest step, start level, starting level, min level,"
    "minimum level, erste stufe, erster stufe, premier niveau, premier palier, primer nivel"
)
_REACH = 3  # words from "no" to what it denies, as in "did not ever fail"
_LETTERS = {"p": Said.PASS, "s": Said.SURVIVED, "nf": Said.SURVIVED, "f": Said.FAILED}


def _denials(text: str) -> tuple[list[str], list[str]]:
    """The words of a text that a "no" in their clause denies, and the others."""
    denied: list[str] = []
    stated: list[str] = []
    for clause in re.split(r"[,;:()]|\. | - ", text):
        since = _REACH
        for word in fold(clause).split():
            if NOT.are(word):
                since = 0
            else:
                (denied if since < _REACH else stated).append(word)
                since += 1
    return denied, stated


@lru_cache(maxsize=1024)
def meaning(text: str) -> Said:
    """Of a cell or a header."""
    if text in TICKS or text in CROSSES:
        return Said.PASS if text in TICKS else Said.FAILED
    if FAILED.are(text) or fold(text) in ("n i o", "n io", "n ok", "n g"):
        return Said.FAILED
    if SURVIVED.are(text):
        return Said.SURVIVED
    explicit = SURVIVED.within(text)
    denied, stated = map(" ".join, _denials(text))
    if explicit and not SURVIVED.within(f"{denied} | {stated}"):
        denied, stated = "", SURVIVED.removed(text)  # Its "no" is its own: "not reached".
    if SURVIVED.within(CEILING.removed(denied)) and not FAILED.within(denied):
        return Said.FAILED
    spared = explicit or FAILED.within(DAMAGE.removed(denied))
    failed = FAILED.within(SURVIVED.removed(stated))
    if failed and not FAILED.within(denied) and not SURVIVED.within(CEILING.removed(text)):
        spared = False  # It failed at the highest level.
    if spared:
        return Said.UNCLEAR if failed or _ELSEWHERE.within(text) else Said.SURVIVED
    if failed and _FIRST_LEVEL.within(text):
        return Said.UNCLEAR if _ELSEWHERE.within(text) else Said.FAILED_AT_ONCE
    if failed or PASSED.within(denied):
        return Said.FAILED
    if FAILED.within(denied):
        return Said.UNCLEAR
    return Said.PASS if PASSED.start(text) and not _ELSEWHERE.within(text) else Said.NOTHING


def verdict(text: str) -> Said:
    """Of a cell in a column of outcomes, where a letter may stand for the word."""
    return _LETTERS.get(fold(text).replace(" ", "")) or meaning(text)


def are_spared(said: Array) -> Array:
    """Which of the `Said` tell of no failure."""
    return np.isin(said, [Said.PASS, Said.SURVIVED])


def survived(text: str) -> bool:
    return meaning(text) in (Said.PASS, Said.SURVIVED)
