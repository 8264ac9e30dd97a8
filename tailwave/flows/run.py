"""`tailwave.run`: a campaign with its store, its workers and its Prefect server."""

from collections.abc import Callable
from contextlib import ExitStack
from os import PathLike
from pathlib import Path

from tailwave.api import drive
from tailwave.engine import stages
from tailwave.engine.study import ActiveStudy, Given, open_study
from tailwave.errors import TailwaveError
from tailwave.flows.connection import (
    connected,
    import_prefect,
    server_given,
    server_unless_given,
    unreachable,
)
from tailwave.flows.server import Server
from tailwave.report.page.files import refresh_report, remove_figures
from tailwave.report.result import Result
from tailwave.tasks.progress import Progress


def run(
    campaign: Given,
    out: str | PathLike[str],
    *,
    accept_change: bool = False,
    retry_failed: bool = False,
) -> Result:
    """Runs a campaign into the folder `out`, or resumes it there.

    `campaign` is the path of a campaign file, a `Campaign`, or a dict shaped like the file.
    `accept_change` declares a change to the inputs or the solver harmless, so that the stored
    solves are kept. `retry_failed` makes the failed solves again.
    """
    with ExitStack() as stack:
        return run_with_server(
            campaign,
            Path(out),
            accept_change,
            retry_failed,
            lambda: stack.enter_context(server_unless_given(None)),
        )


def run_with_server(
    campaign: Given,
    out: Path,
    accept_change: bool,
    retry_failed: bool,
    start_server: Callable[[], Server | None],
    watched: bool = False,
) -> Result:
    """As `run`, with a server that the caller keeps. It is started only if there is work, and for
    a hand-off by table only if the run is `watched`."""
    study = result = None
    try:
        with open_study(campaign, out, accept_change, retry_failed) as study:
            if not study.up_to_date:
                if study.campaign.execution.batch and not study.by_table:
                    from tailwave.cluster.jobs import check_batch_system

                    check_batch_system(study.campaign)
                remove_figures(out)
                if study.by_table and not (watched or server_given()):
                    drive(study)
                else:
                    _run_flow(study, out, start_server())
        result = Result(study.store)
        return result
    finally:
        # For a run that waits or has stopped. One that was refused leaves the folder as it is.
        if study is not None:
            refresh_report(out, result, Progress(study).note)


def _run_flow(study: ActiveStudy, out: Path, server: Server | None) -> None:
    # These take seconds to import, which the server spends starting.
    from tailwave.cluster.workers import Workers

    good = (solve.seconds for solve in study.store.outcomes.values() if solve.error is None)
    longest = max(good, default=0.0)
    with (
        Progress(study) as progress,
        Workers(study.campaign, study.solver, out, progress.note, longest) as workers,
    ):
        stages.forewarn(study, progress.note)
        if server:
            progress.note("Starting Prefect and Dask on this machine.")
        if not study.store.rounds and not study.solver.handed_off:
            workers.warm()
        import_prefect()
        from tailwave.flows.campaign import campaign_flow
        from tailwave.tasks.ui import Publisher
        from tailwave.tasks.work import Work

        with connected(server) as ui:
            publisher = Publisher(study, progress, ui, watched=bool(ui) or server is None)
            work = Work(study, workers, progress, publisher)
            try:
                campaign_flow.with_options(flow_run_name=lambda: study.campaign.name)(work)
            except TailwaveError:
                raise
            except Exception as error:
                if not unreachable():
                    raise
                if not work.reported:
                    raise TailwaveError(
                        f"The Prefect server was lost ({error}). The same command resumes."
                    ) from None
                progress.note("The Prefect server was lost. The campaign went on without it.")
            finally:
                publisher.close()
