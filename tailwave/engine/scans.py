"""The receiver's readings of the stored signals. A new solve brings its own."""

import logging
import time
from contextlib import suppress

from tailwave.core.response import Response
from tailwave.errors import InputError
from tailwave.measurement.criteria import Criterion
from tailwave.storage.scans import read_scan, write_scan
from tailwave.storage.store import Store

_NOTE_SECONDS = 15.0


def recall_scans(store: Store, criterion: Criterion) -> list[Response]:
    """Takes up the scans that the store has for `criterion`, and gives the signals with none."""
    with suppress(InputError):  # What is wrong with the lines is said when they are used.
        if store.folder and (scanner := criterion.scanner):
            outputs = criterion.outputs
            signals = [s for o in store.outcomes.values() for s in scanner.signals(o, outputs)]
            for signal in signals:
                if scanner.identity not in signal.memo:
                    read_scan(store.folder, signal, scanner.identity)
            return [signal for signal in signals if scanner.identity not in signal.memo]
    return []


def complete_scans(store: Store, criterion: Criterion) -> None:
    """Scans the signals that have none, one at a time, and stores each scan as it is made."""
    signals, noted = recall_scans(store, criterion), -_NOTE_SECONDS
    scanner = criterion.scanner if signals else None
    for done, signal in enumerate(signals):
        assert store.folder is not None
        assert scanner is not None
        if time.monotonic() - noted >= _NOTE_SECONDS:
            noted = time.monotonic()
            logging.getLogger("tailwave").warning(
                f"The receiver reads the stored signals anew, with no new solve: {done:,} of "
                f"{len(signals):,} are done."
            )
        scanner.scan(signal)
        write_scan(store.folder, signal, scanner.identity)
