"""The page in Chromium, driven over the pipes of its DevTools protocol."""

import itertools
import json
import subprocess
from base64 import b64decode

import pytest

pytestmark = pytest.mark.needs("chromium")

FLAGS = (
    "--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking",
    "--remote-debugging-pipe", "--host-resolver-rules=MAP * ~NOTFOUND",
)  # fmt: skip


class Browser:
    def __init__(self, process):
        self.process, self.numbers, self.unread = process, itertools.count(1), b""
        self.session, self.events = {}, []

    def receive(self):
        while b"\0" not in self.unread:
            more = self.process.stdout.read1()
            assert more, "Chromium has ended"
            self.unread += more
        message, self.unread = self.unread.split(b"\0", 1)
        self.events.append(json.loads(message))
        return self.events[-1]

    def call(self, method, **params):
        request = {"id": next(self.numbers), "method": method, "params": params, **self.session}
        self.process.stdin.write(json.dumps(request).encode() + b"\0")
        self.process.stdin.flush()
        while (reply := self.receive()).get("id") != request["id"]:
            pass
        return reply["result"]

    def seen(self, method):
        return [event["params"] for event in self.events if event.get("method") == method]

    def evaluate(self, expression):
        return self.call("Runtime.evaluate", expression=expression, returnByValue=True)["result"]

    def visit(self, path):
        """Gives what else the page asked for, and what it logged."""
        self.session = {}
        target = self.call("Target.createTarget", url="about:blank")
        self.session = self.call("Target.attachToTarget", flatten=True, **target)
        for domain in ("Page", "Network", "Log"):
            self.call(f"{domain}.enable")
        self.events.clear()
        self.call("Page.navigate", url=path.as_uri())
        while self.evaluate("document.URL + document.readyState").get("value") != (
            f"{path.as_uri()}complete"
        ):
            pass
        asked = [sent["request"]["url"] for sent in self.seen("Network.requestWillBeSent")]
        others = [url for url in asked if url != path.as_uri() and not url.startswith("data:")]
        return others, [added["entry"]["text"] for added in self.seen("Log.entryAdded")]


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    # Chromium reads descriptor 3 and writes descriptor 4.
    command = ["sh", "-c", 'exec timeout 600 chromium "$@" 3<&0 4>&1 >/dev/null 2>&1', "sh"]
    command += [*FLAGS, f"--user-data-dir={tmp_path_factory.mktemp('profile')}"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        yield Browser(process)


def test_the_page_opens_offline_with_no_error_and_prints(browser, full):
    assert browser.visit(full / "report.html") == ([], [])
    widths = browser.evaluate("[...document.images].map(image => image.naturalWidth)")["value"]
    assert len(widths) == len(list((full / "report-figures").iterdir()))
    assert min(widths) > 500
    assert b64decode(browser.call("Page.printToPDF")["data"]).startswith(b"%PDF")


def test_the_page_fits_a_phone(browser, full):
    browser.visit(full / "report.html")
    size = {"width": 400, "height": 800, "deviceScaleFactor": 1, "mobile": False}
    browser.call("Emulation.setDeviceMetricsOverride", **size)
    assert browser.evaluate("document.documentElement.scrollWidth")["value"] <= 400


def test_a_page_that_needs_another_file_is_noticed(browser, tmp_path):
    (tmp_path / "page.html").write_text('<!DOCTYPE html><img src="missing.png">')
    asked, logged = browser.visit(tmp_path / "page.html")
    assert asked == [(tmp_path / "missing.png").as_uri()]
    assert logged
