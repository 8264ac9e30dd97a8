"""`tailwave status`."""

from tailwave.commands.common import AsJson, Folder, show


def command(folder: Folder, as_json: AsJson = False) -> None:
    """Show progress, failures and the current estimate, also during a run."""
    from tailwave.api import load

    show(load(folder), as_json)
