"""What the Prefect UI shows of a run. A slow or unreachable server never holds up a solve."""

import re
import time
from collections.abc import Callable
from contextlib import suppress
from contextvars import copy_context
from functools import partial
from queue import SimpleQueue
from threading import Event, Thread
from typing import Any
from uuid import UUID

from prefect import get_client, get_run_logger
from prefect.client.schemas.actions import ArtifactCreate, ArtifactUpdate
from prefect.client.schemas.objects import StateType
from prefect.exceptions import ObjectNotFound
from prefect.runtime import flow_run
from prefect.states import Crashed

from tailwave.engine.study import ActiveStudy
from tailwave.report.result import Result, record_of
from tailwave.tasks.artifacts import result_page, rounds_page
from tailwave.tasks.progress import Progress

_RUNS = "flow runs"
_UPDATE_SECONDS = 5.0
"""Between updates of an artifact: the driver feeds no worker while it draws the plot."""
_CLOSE_SECONDS = 120.0
"""For the last updates to reach a slow server."""
_LONGEST_KEY = 100
"""Of the campaign's name within an artifact's key."""


class Publisher:
    """Posts from a thread of its own. With nobody to watch (`watched`), it draws nothing."""

    def __init__(
        self, study: ActiveStudy, progress: Progress, ui: str | None, watched: bool
    ) -> None:
        self._study, self._progress, self._ui, self._watched = study, progress, ui, watched
        self._posts: SimpleQueue[Callable[[], None] | None] = SimpleQueue()
        self._closing = Event()
        self._thread: Thread | None = None
        self._artifacts: dict[str, UUID] = {}
        self._latest: dict[str, tuple[str, Any, str]] = {}
        self._due = {"progress": 0.0, "rounds": 0.0}
        self._rounds_behind = False

    def open(self) -> None:
        """Call it within the flow. We hold the folder's lock, so its earlier runs are dead."""
        if self._ui:
            self._progress.note(f"Watch it at {self._ui}/runs/flow-run/{flow_run.id}")
        if self._watched:
            store = self._study.store
            earlier = store.notes.get(_RUNS, [])
            store.notes[_RUNS] = [
                str(run) for run in (flow_run.id, flow_run.parent_flow_run_id) if run
            ]
            if store.rounds:
                store.save()
            self._thread = Thread(target=copy_context().run, args=(self._send,), daemon=True)
            self._thread.start()
            for run in set(earlier) - set(store.notes[_RUNS]):
                self._posts.put(partial(_mark_crashed, UUID(run)))

    def close(self) -> None:
        """Sends what is still queued."""
        if self._thread is not None:
            self._closing.set()
            self._posts.put(None)
            self._thread.join(_CLOSE_SECONDS)
            self._thread = None

    def log(self, text: str) -> None:
        get_run_logger().info("%s", text)

    def show_progress(self) -> None:
        if self._is_due("progress"):
            self._post("progress", "progress", 100 * self._progress.share, self._progress.line())
        if self._rounds_behind:
            self.show_rounds()

    def show_rounds(self) -> None:
        self._rounds_behind = not self._is_due("rounds")
        if not self._rounds_behind:
            self._show_rounds(Result(self._study.store))

    def show_result(self) -> None:
        if self._watched:
            result = Result(self._study.store)
            finished = self._study.store.result is not None
            share = 1.0 if finished else self._progress.share
            self._post("progress", "progress", 100 * share, f"{result.solves.done} solves")
            self._show_rounds(result)
            self._post("result", "markdown", result_page(result), "The answer")
            # They go out on the flow's connection, which closes with the flow.
            self.close()

    def _show_rounds(self, result: Result) -> None:
        self._post(
            "rounds", "markdown", rounds_page(record_of(result)), "Each round, and its check"
        )

    def _is_due(self, what: str) -> bool:
        if not self._watched or time.monotonic() < self._due[what]:
            return False
        self._due[what] = time.monotonic() + _UPDATE_SECONDS
        return True

    def _post(self, what: str, kind: str, data: Any, description: str) -> None:
        # Only the latest version is sent, however far the server falls behind.
        self._latest[what] = (kind, data, description)
        self._posts.put(partial(self._publish, what))

    def _publish(self, what: str) -> None:
        if what not in self._latest:
            return
        kind, data, description = self._latest.pop(what)
        client = get_client(sync_client=True)
        if what in self._artifacts:
            update = ArtifactUpdate(data=data, description=description)
            client.update_artifact(self._artifacts[what], update)
        else:
            name = re.sub("[^a-z0-9]+", "-", self._study.campaign.name.lower())[:_LONGEST_KEY]
            artifact = ArtifactCreate(
                key=f"{name}-{what}".lstrip("-"),
                type=kind,
                data=data,
                description=description,
                flow_run_id=UUID(flow_run.id),
            )
            self._artifacts[what] = client.create_artifact(artifact).id

    def _send(self) -> None:
        while post := self._posts.get():
            try:
                post()
            except Exception:
                if self._closing.is_set():
                    return


def _mark_crashed(run: UUID) -> None:
    """Prefect shows a killed run as running for ever."""
    with get_client(sync_client=True) as client, suppress(ObjectNotFound):
        if client.read_flow_run(run).state_type in (StateType.RUNNING, StateType.PENDING):
            why = "Its driver was killed. A later run has resumed the campaign."
            client.set_flow_run_state(run, Crashed(message=why), force=True)
