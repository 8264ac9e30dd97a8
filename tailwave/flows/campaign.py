"""The campaign loop."""

from prefect import flow

from tailwave.tasks.stages import check, design, fuse, report, solve, stratify
from tailwave.tasks.work import Work


@flow(name="tailwave", persist_result=False, validate_parameters=False, retries=0)
def campaign_flow(work: Work) -> None:
    """Draws rounds and solves them until the method has its answer."""
    work.publisher.open()
    answer = None
    while answer is None:
        if work.unsolved and not solve(work):
            break  # The round waits for solves made elsewhere.
        step = check(work)
        if step.answer is not None:
            answer = fuse(work, step.answer)
        elif step.stage == "stratify":
            stratify(work, step)
        else:
            design(work, step)
    report(work, answer)
