"""Finding words in a header or a cell, whatever their letter case, accents and punctuation."""

import re
import unicodedata
from functools import cached_property, lru_cache

# Scripts that put spaces between words. In the others, a word may stand anywhere in a text.
_LETTER = "a-zа-я"
_LONGEST = 300


@lru_cache(maxsize=4096)
def fold(text: str) -> str:
    """Lower-case words without accents, one space apart: "Écart-type:" gives "ecart type"."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text[:_LONGEST])
    text = re.sub("['’]", "", unicodedata.normalize("NFKD", text.casefold()))
    return " ".join(re.findall(r"[^\W_]+", re.sub("[\u0300-\u036f\u3099\u309a]", "", text)))


def key(name: str) -> str:
    """What is left of a name without its letter case and spacing."""
    return re.sub(r"[\s_-]+", " ", unicodedata.normalize("NFKC", name).casefold()).strip(" #:*'\"")


class Words:
    """A list of words and phrases, with commas between. One that ends in * is a stem."""

    def __init__(self, *lists: str) -> None:
        self.listed = ",".join(lists)

    @cached_property
    def _pattern(self) -> re.Pattern[str]:
        entries = sorted((e.strip() for e in self.listed.split(",") if e.strip()), key=len)
        either = "|".join(fold(e) + f"[{_LETTER}]*" * e.endswith("*") for e in reversed(entries))
        edge = f"(?:(?<![{_LETTER}])|(?![{_LETTER}]))"
        return re.compile(f"{edge}(?:{either}){edge}")

    def within(self, text: str) -> bool:
        return self._pattern.search(fold(text)) is not None

    def start(self, text: str) -> bool:
        return self._pattern.match(fold(text)) is not None

    def are(self, text: str) -> bool:
        """Whether the text has such words, and no others."""
        return self.within(text) and not self.removed(text)

    def removed(self, text: str) -> str:
        """The folded text without them."""
        return " ".join(self._pattern.sub(" ", fold(text)).split())
