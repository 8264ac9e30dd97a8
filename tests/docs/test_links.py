import re
from urllib.parse import unquote

import pytest

from tests.docs.pages import PAGES, ROOT, anchors, links, spans

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@each_page
def test_links_lead_somewhere(page):
    broken = []
    for link in links(page):
        if not re.match("https?://", link):
            name, _, anchor = unquote(link).partition("#")
            target = page.parent / name if name else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(link)
    assert broken == []


@each_page
def test_the_files_and_benchmarks_that_are_named_exist(page):
    folders = "tailwave|tests|examples|deploy|docs|benchmarks"
    paths = [span for span in spans(page) if re.fullmatch(f"({folders})/[a-z0-9_./-]*", span)]
    modules = re.findall(r"-m\s+benchmarks\.([a-z_]+)", page.read_text(encoding="utf-8"))
    paths += [f"benchmarks/{name}.py" for name in modules]
    assert [path for path in paths if not (ROOT / path).exists()] == []


def test_the_readme_leads_to_every_page():
    linked = {link.partition("#")[0] for link in links(ROOT / "README.md")}
    assert {f"docs/{page.name}" for page in ROOT.glob("docs/*.md")} <= linked
