"""What a table of solves says of each: a status word, a flag, an exit code or a remark."""

from collections.abc import Callable, Collection
from typing import Literal

from tailwave.readers.tables.column import Column
from tailwave.readers.tables.numerals import is_number
from tailwave.readers.tables.table import Table
from tailwave.readers.tables.ticks import flags
from tailwave.readers.tables.vocabulary import INCIDENTAL, NO, NOT, PASSED, VALID, VOID, YES
from tailwave.readers.tables.words import Words

Status = Literal["done", "suspect", "pending", "failed"]
_WORST_LAST: tuple[Status, ...] = ("done", "suspect", "pending", "failed")

_STATUS = Words(
    "status, state, solve, solver, run, job, sim, simulation, convergence, zustand, statut, état,"
    "estado, stato, статус, 状态, 状態, 상태"
)
_OUTCOME = Words("result, outcome, ergebnis, résultat, resultado, esito, 结果, 結果")
_EXIT_CODE = Words("exit*, return code, returncode, rc, error code, errorlevel")
_DONE = Words(
    "done, ok, okay, success*, succeeded, complete*, finished, solved, converged, valid, computed,"
    "fertig, erfolg*, beendet, abgeschlossen, konvergiert, gelöst, gültig, terminé*, convergé,"
    "réussi*, succès, fini, completad*, convergid*, éxito, completato, concluído, klaar, готово,"
    "успе*, 完成, 成功, 完了, 收敛, 収束, 완료, 성공"
)
_BROKEN = Words(
    VOID.listed,
    "abort*, crash*, diverg*, unconverged, nonconverg*, timeout, timed out, time out, time limit,"
    "killed, cancel*, interrupt*, incomplete, unfinished, unsolved, unstable, unsuccessful,"
    "out of memory, oom, segfault, singular, abgebrochen, abbruch, abgestürzt, absturz, annulé,"
    "interrompu, interrumpid*, interrott*, прерван*, 中止, 中断, 发散, 発散, 未收敛, 不收敛,"
    "未完成, 未収束, 未完了",
)
_FAILED = Words(
    "fail*, error*, err, nok, ko, ng, bad, stopped, terminated, exception, fehler*,"
    "fehlgeschlagen, échec, échoué, erreur, fallo, fallid*, fallito, errore, erro, falh*, mislukt,"
    "ошибка, 失败, 失敗, 错误, エラー, 실패"
)
_CONVERGED = Words("converg*, konverg*")
_SUSPECT = Words("suspect, warn*, doubtful, questionable, max passes, avertissement, 警告")
_PENDING = Words(
    "pending, queued, running, waiting, submitted, todo, to do, skipped, not run, not started,"
    "in progress, läuft, offen, wartend, en cours, en attente, pendiente"
)
_SOLVER = Words("solve*, run, job, sim*, mesh*, licen*")


def _word(text: str) -> Status | None:
    """What a cell of a status column means; None if it is not known."""
    negated = NOT.within(text)
    if not text:
        return "done"
    if _PENDING.within(text):
        return "pending"
    if _BROKEN.within(text) or (negated and (_DONE.within(text) or _CONVERGED.within(text))):
        return "done" if _DONE.start(text) and _FAILED.within(text) and negated else "failed"
    if _FAILED.within(text):
        return "done" if negated else "failed"
    if _SUSPECT.within(text):
        return "done" if negated else "suspect"
    if _DONE.within(text) or PASSED.are(text) or YES.are(text) or text in "✓✔☑✅":
        return "done"
    return "failed" if NO.are(text) or text in "✗✘❌" else None


def _remark(text: str) -> Status:
    """Only a remark that plainly tells of a broken solve counts, and a longer one as a doubt."""
    negated = NOT.within(text)
    broken = _BROKEN.within(text) or (_FAILED.within(text) and _SOLVER.within(text))
    unsettled = _CONVERGED.within(text) and (negated or _FAILED.within(text))
    if not (unsettled or VOID.within(text) or (broken and not negated)):
        return "done"
    rerun = Words("after, rerun, re run, first, earlier, previous*, then, fixed").within(text)
    return "suspect" if rerun else "failed"


def _by_text(column: Column, meaning: Callable[[str], Status | None]) -> list[Status]:
    texts = column.texts()
    meanings = {text: meaning(text) for text in set(texts)}
    for text in (text for text in texts if meanings[text] is None):
        raise column.fault(
            texts.index(text),
            f"'{text[:40]}' is not a known status. Write done, failed, suspect or pending.",
        )
    return [meanings[text] or "done" for text in texts]


def _statuses(column: Column) -> list[Status] | None:
    """None for a column that says nothing of the solves."""
    name, texts = column.name, set(column.texts()) - {""}
    good = _DONE.are(_SOLVER.removed(name).removeprefix("is ")) or VALID.are(name)
    bad = _FAILED.are(_SOLVER.removed(name)) or _BROKEN.are(name)
    if (good or bad) and (ticks := flags(column)) is not None:
        return ["done" if tick == good else "failed" for tick in ticks]
    numeric = any(map(is_number, texts))
    if _EXIT_CODE.within(name) and numeric:
        return _by_text(column, lambda text: "done" if text in ("", "0") else "failed")
    if _STATUS.are(name) and not _SOLVER.are(name) and (not numeric or "status" in name.lower()):
        return _by_text(
            column, lambda text: "done" if texts == {text} <= {"0", "1"} else _word(text)
        )
    if 2 * sum(map(is_number, texts)) > len(texts) or INCIDENTAL.within(name):
        return None
    if bad:
        return _by_text(column, lambda t: "done" if t in "-" or NOT.start(t) else "failed")
    # Under any other name, pass and fail may be verdicts against a limit.
    if any(_DONE.are(text) and not PASSED.are(text) for text in texts) or (
        _OUTCOME.are(name) and not any(text.lower().startswith("pass") for text in texts)
    ):
        return _by_text(column, lambda text: _word(text) or _remark(text))
    return _by_text(column, _remark)


def solve_statuses(table: Table, taken: Collection[str] = ()) -> tuple[list[Status], set[str]]:
    """Each row's status, and the headers of the columns that tell it, which are no outputs.

    `taken` are the headers of inputs and known outputs. A row is "done" unless a column says
    otherwise. A word that is not known, in a column of statuses, is an InputError.
    """
    worst, headers = [0] * len(table), set()
    for column in table.columns:
        if column.header in taken:
            continue
        named = any(w.within(column.name) for w in (_STATUS, _DONE, _FAILED, _BROKEN, _EXIT_CODE))
        wordy = not all(map(is_number, filter(None, column.cells[:100]))) or "" in column.cells
        if (named or wordy or VALID.are(column.name)) and (found := _statuses(column)):
            # Words in every row that tell of no fault may name an axis, such as the ports.
            if named or "" in column.cells or set(found) != {"done"}:
                headers.add(column.header)
            worst = list(map(max, worst, map(_WORST_LAST.index, found)))
    return [_WORST_LAST[rank] for rank in worst], headers
