"""What the tasks of one run share."""

from tailwave.cluster.workers import Workers
from tailwave.engine import stages
from tailwave.engine.outages import OutageGuard
from tailwave.engine.study import ActiveStudy
from tailwave.tasks.progress import Progress
from tailwave.tasks.ui import Publisher


class Work:
    """No dataclass, and no `__dict__`: Prefect would search either, and send it to its server."""

    __slots__ = ("guard", "progress", "publisher", "reported", "study", "workers")

    def __init__(
        self, study: ActiveStudy, workers: Workers, progress: Progress, publisher: Publisher
    ) -> None:
        self.study, self.workers, self.progress, self.publisher = (
            study,
            workers,
            progress,
            publisher,
        )
        self.guard = OutageGuard(study, progress.note)
        self.reported = False

    @property
    def unsolved(self) -> bool:
        return bool(stages.pending(self.study))
