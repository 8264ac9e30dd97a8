"""`tailwave report`."""

from tailwave.commands.common import Folder, say


def command(folder: Folder) -> None:
    """Write report.html and its figures again, from the store."""
    from tailwave.engine.document import REPORT
    from tailwave.report.page.files import write_report
    from tailwave.report.result import Result
    from tailwave.storage.store import read_store

    store = read_store(folder)
    assert store.folder is not None
    for gap in write_report(Result(store), store.folder):
        say(f"Warning: {gap}", err=True)
    say(f"Wrote {store.folder / REPORT}")
