import re

from tests.docs.pages import ROOT, spans
from tests.interface.listing import listed, listing


def test_what_is_public_is_what_is_listed():
    now = listing()
    assert sorted(listed() - now) == [], "These were released, and must stay."
    assert sorted(now - listed()) == [], (
        "These are new, and will have to stay. If that is meant: python -m tests.interface.listing"
    )


def test_every_campaign_key_is_on_the_page_of_the_campaign_file():
    keys = {
        line.split(".")[-1].removeprefix("campaign ")
        for line in listed()
        if line.startswith("campaign ") and " = " not in line
    }
    words = {word for span in spans(ROOT / "docs/campaign.md") for word in re.findall(r"\w+", span)}
    assert keys - words == set()
