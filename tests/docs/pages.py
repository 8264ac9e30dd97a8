"""The manual's pages, parsed."""

import re
import shlex
from dataclasses import dataclass
from pathlib import Path

from markdown_it import MarkdownIt

ROOT = Path(__file__).parents[2]
PAGES = [*ROOT.glob("README.md"), *sorted(ROOT.glob("docs/*.md"))]


@dataclass(frozen=True)
class Block:
    """A fenced block. Its first line may go on with `title="FILE"`, `append` or `output`."""

    language: str
    options: dict[str, str]
    text: str


def _tokens(page):
    return MarkdownIt().enable("table").parse(page.read_text(encoding="utf-8"))


def blocks(page):
    for token in _tokens(page):
        if token.type == "fence":
            language, *options = shlex.split(token.info) or [""]
            yield Block(language, dict(o.partition("=")[::2] for o in options), token.content)


def _inline(page):
    return [child for token in _tokens(page) for child in token.children or ()]


def links(page):
    return [t.attrs[key] for t in _inline(page) for key in ("href", "src") if key in t.attrs]


def spans(page):
    return [token.content for token in _inline(page) if token.type == "code_inline"]


def anchors(page):
    """As GitHub makes them."""
    tokens = _tokens(page)
    titles = [tokens[i + 1].content for i, t in enumerate(tokens) if t.type == "heading_open"]
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}
