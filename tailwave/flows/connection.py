"""The driver's side of Prefect: which server it reports to, and for how long."""

import logging
import os
import sys
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from queue import Empty
from typing import Any
from urllib.parse import urljoin

from tailwave.errors import TailwaveError
from tailwave.flows.server import LOOPBACK, PRIVATE, Server, own_server

_RETRIES = 2
"""Of a call to the server. Prefect's own five would hold a stage for a minute if it is lost."""
_FLUSH_SECONDS = 30
"""For the last events and logs to reach a slow server."""
_ASK_SECONDS = 5
"""For a server to say where its UI is."""


def inside_flow() -> bool:
    """Whether the caller is itself a Prefect flow, whose server is then ours too."""
    context = sys.modules.get("prefect.context")
    return context is not None and context.FlowRunContext.get() is not None


def server_given() -> bool:
    """A profile is not enough to name a server: a forgotten one might point to the cloud."""
    return bool(os.environ.get("PREFECT_API_URL")) or inside_flow()


@contextmanager
def server_unless_given(history: Path | None) -> Iterator[Server | None]:
    """A server of our own, as `own_server`; None if the user has named one."""
    if server_given():
        yield None
    else:
        with own_server(history) as server:
            yield server


@contextmanager
def environment(values: Mapping[str, str]) -> Iterator[None]:
    """Sets environment variables for the block."""
    before = {name: os.environ.get(name) for name in values}
    os.environ.update(values)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


def import_prefect() -> None:
    """With no analytics, and without leaving ~/.prefect with someone who never asked for it."""
    for name, value in PRIVATE.items():
        os.environ.setdefault(name, value)
    home = Path(os.path.expanduser("~/.prefect"))
    existed = home.exists()
    import prefect.main  # noqa: F401

    if not existed:
        with suppress(OSError):
            home.rmdir()


@contextmanager
def connected(server: Server | None) -> Iterator[str | None]:
    """Points Prefect at `server`, or at the user's. Yields the address of its UI, if it has one."""
    import_prefect()
    from prefect import settings

    if inside_flow():
        with _silenced():
            yield None
        return
    updates: dict[Any, Any] = {settings.PREFECT_CLIENT_MAX_RETRIES: _RETRIES}
    if server is None:
        api = os.environ["PREFECT_API_URL"].rstrip("/")
    else:
        api = f"{server.address()}/api"
        updates[settings.PREFECT_API_KEY] = None
        updates[settings.PREFECT_API_AUTH_STRING] = server.password
        updates[settings.PREFECT_HOME] = server.scratch
    updates[settings.PREFECT_API_URL] = api
    direct = os.environ.get("no_proxy") or os.environ.get("NO_PROXY")
    if direct != "*":
        direct = ",".join(filter(None, [direct, LOOPBACK, "localhost"]))
    with ExitStack() as stack:
        stack.enter_context(environment({"no_proxy": direct}))
        current = stack.enter_context(settings.temporary_settings(updates))
        stack.enter_context(_silenced())
        if fault := unreachable():
            raise TailwaveError(
                f"The Prefect server at {api} does not answer ({fault}). Start it, or unset "
                "PREFECT_API_URL to run without it."
            )
        stack.callback(_flush)
        ui = api.removesuffix("/api")
        if server is None and (os.environ.get("PREFECT_UI_URL") or "prefect.cloud" in api):
            yield current.ui_url
        else:
            yield None if server and server.password else ui_at(ui)


def ui_at(address: str) -> str:
    """Where the server at `address` has its UI. Prefect 3.9 has two, and names the default."""
    import httpx

    with suppress(httpx.HTTPError, OSError, ValueError, LookupError, TypeError):
        said = httpx.get(f"{address}/ui-settings", timeout=_ASK_SECONDS).json()
        return urljoin(address, str(said[f"{said['default_ui']}_base_url"] or "")).rstrip("/")
    return address


def unreachable() -> Exception | None:
    """Why the current server does not answer, or None if it does."""
    from prefect import get_client, settings

    try:
        with (
            settings.temporary_settings({settings.PREFECT_CLIENT_MAX_RETRIES: 0}),
            get_client(sync_client=True) as client,
        ):
            client.hello()
    except Exception as error:
        return error
    return None


@contextmanager
def _silenced() -> Iterator[None]:
    """Prefect's log goes to its server. On the terminal it would be tracebacks and chatter."""
    loggers = [logging.getLogger(name) for name in ("prefect", "prefect._internal", "EventsWorker")]
    before = [(logger.propagate, logger.handlers) for logger in loggers]
    for logger in loggers:
        logger.propagate, logger.handlers = False, [logging.NullHandler()]
    complains, logging.raiseExceptions = logging.raiseExceptions, False
    try:
        yield
    finally:
        logging.raiseExceptions = complains
        for logger, kept in zip(loggers, before, strict=True):
            logger.propagate, logger.handlers = kept


def _flush() -> None:
    """Sends the events and logs that are queued, while there is still a server to take them.

    Prefect has no public way to do that, or to drop them. If its names change, the end is slower or
    the UI lacks some last lines, and the result stands.
    """
    try:
        from prefect.events.worker import EventsWorker
        from prefect.logging.handlers import APILogWorker
    except ImportError:
        return
    if unreachable():  # Prefect would try each for several seconds.
        with suppress(AttributeError):
            for service in list(EventsWorker._instances.values()):  # type: ignore[misc]
                with suppress(Empty):
                    while True:
                        service._queue.get_nowait()
    # In a thread, because these return coroutines where an event loop runs, as in a notebook.
    with suppress(AttributeError, TypeError), ThreadPoolExecutor(1) as thread:
        for worker in (EventsWorker, APILogWorker):
            thread.submit(worker.drain_all, timeout=_FLUSH_SECONDS).result()
