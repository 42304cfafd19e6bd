"""The stages, one after another, with no orchestrator. One qualification's fault never stops another."""

import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field

from fabqual.errors import FabqualError
from fabqual.locks import held
from fabqual.stages.survey import Survey, remember_touched, survey_all
from fabqual.workspace import Workspace


@dataclass
class Run:
    """`surveys` shows each qualification after the work, and `worked` names those that needed any."""

    surveys: dict[str, Survey]
    faults: dict[str, FabqualError]
    worked: list[str] = field(default_factory=list)


@contextmanager
def run_lock(workspace: Workspace) -> Iterator[None]:
    """Held by whatever changes the store or the reports, so that two runs take turns."""
    with held(workspace.scratch / "run.lock", "another fabqual run in this workspace"):
        yield


def begin(workspace: Workspace, ids: Sequence[str]) -> Run:
    surveys, faults = survey_all(workspace, ids)
    remember_touched(workspace, surveys)
    return Run({each.id: each for each in surveys}, faults)


def as_fault(workspace: Workspace, error: Exception) -> FabqualError:
    """Any error as one that a user can act on. The traceback of an unforeseen one goes to a log."""
    if isinstance(error, FabqualError):
        return error
    if isinstance(error, OSError):
        return FabqualError(f"{error}. Check the disk and its rights, and run again; nothing was lost.")
    log = workspace.scratch / "errors.log"
    with suppress(OSError), log.open("a", encoding="utf-8") as file:
        traceback.print_exception(error, file=file)
    return FabqualError(f"a fault in fabqual itself ({type(error).__name__}: {error}). Please report it, with {log}.")


def run_stages(
    workspace: Workspace, ids: Sequence[str], *, arrivals: bool = True, reports: bool = True, rebuild: bool = False
) -> Run:
    with run_lock(workspace):
        run = begin(workspace, ids)
        for qualification, found in run.surveys.items():
            if rebuild or found.rereads or (arrivals and found.arrivals) or (reports and not found.published):
                run.worked.append(qualification)
                try:
                    _work(workspace, run, qualification, arrivals=arrivals, reports=reports, rebuild=rebuild)
                except Exception as error:
                    run.faults[qualification] = as_fault(workspace, error)
        return run


def _work(workspace: Workspace, run: Run, qualification: str, *, arrivals: bool, reports: bool, rebuild: bool) -> None:
    # Imported only when there is work: they load the numerical libraries.
    from fabqual.stages.ingest import ingest

    run.surveys[qualification] = found = ingest(workspace, qualification, arrivals=arrivals, rebuild=rebuild)
    if reports and not found.published:
        from fabqual.stages.analyse import analyse, gather
        from fabqual.stages.publish import publish

        case = gather(workspace, qualification)
        publish(workspace, case, analyse(case))
