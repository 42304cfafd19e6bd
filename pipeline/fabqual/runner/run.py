"""A run: the stages in order, for whatever needs them. One qualification's fault never stops another."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial

from fabqual.errors import FabqualError, TransientError
from fabqual.plan.settings import Settings, load_settings
from fabqual.runner.faults import as_user_error, notifying_on_failure
from fabqual.runner.stage_runner import StageRunner
from fabqual.stages.index import update_index
from fabqual.stages.notify import WORKSPACE, notify
from fabqual.state.alerts import Alert, news, release_alerts
from fabqual.state.inbox import InboxFile
from fabqual.state.outbox import outbox
from fabqual.state.releases import needs_person, seeks_release
from fabqual.state.survey import Survey, remember_touched, stray_warnings, take_survey, take_surveys
from fabqual.workspace.locks import run_lock
from fabqual.workspace.paths import Workspace


@dataclass
class Run:
    """`surveys` shows each qualification after the work, and `worked_on` names those that needed any."""

    surveys: dict[str, Survey]
    faults: dict[str, FabqualError]  # the report was not updated
    worked_on: list[str] = field(default_factory=list)
    undelivered: dict[str, FabqualError] = field(default_factory=dict)  # a release or a send failed
    alerts: dict[str, list[Alert]] = field(default_factory=dict)  # of releases and sends, for a person
    notices_wait: bool = False

    @property
    def errors(self) -> list[tuple[str, FabqualError]]:
        return [*self.faults.items(), *self.undelivered.items()]

    @property
    def in_doubt(self) -> bool:
        return any(matter.kind == "doubt" for each in self.alerts.values() for matter in each)

    @property
    def worth_repeating(self) -> bool:
        return self.notices_wait or any(isinstance(fault, TransientError) for _, fault in self.errors)


def run_stages(
    workspace: Workspace, ids: Sequence[str], *, arrivals: bool = True, reports: bool = True, rebuild: bool = False
) -> Run:
    """Some of the stages, directly. Nothing is released or sent."""
    steps = StageRunner(workspace, load_settings(workspace.settings).run)
    with run_lock(workspace):
        run = _begin(workspace, ids)
        _update(steps, run, lambda _: arrivals, reports=reports, rebuild=rebuild)
        if reports:
            update_index(workspace, run.surveys, run.faults)
        return run


def run_all(
    workspace: Workspace,
    ids: Sequence[str],
    way: type[StageRunner] = StageRunner,
    is_whole: Callable[[InboxFile], bool] = lambda _: True,
) -> Run:
    """Ingest, analyse, publish, deliver. A file that `is_whole` denies is left for a later run."""
    settings = load_settings(workspace.settings)
    steps = way(workspace, settings.run)
    with notifying_on_failure(workspace, settings), run_lock(workspace):
        run = _begin(workspace, ids)
        _update(steps, run, is_whole)
        _deliver(steps, run, release=True)
        return _finish(workspace, settings, run)


def run_if_idle(workspace: Workspace, ids: Sequence[str]) -> Run | None:
    """The whole run if no stage has work, which then needs no orchestrator; otherwise None, with nothing done."""
    settings = load_settings(workspace.settings)
    with notifying_on_failure(workspace, settings), run_lock(workspace):
        run = _begin(workspace, ids)
        if any(found.needs_work for found in run.surveys.values()) or _to_deliver(workspace, run, release=True):
            return None
        return _finish(workspace, settings, run)


def run_deliveries(workspace: Workspace, ids: Sequence[str]) -> Run:
    settings = load_settings(workspace.settings)
    with run_lock(workspace):
        run = _begin(workspace, ids)
        _deliver(StageRunner(workspace, settings.run), run, release=False)
        _review(workspace, run)
        return run


def _begin(workspace: Workspace, ids: Sequence[str]) -> Run:
    surveys, faults = take_surveys(workspace, ids)
    remember_touched(workspace, surveys)
    return Run({each.id: each for each in surveys}, faults)


@contextmanager
def _contained(workspace: Workspace, faults: dict[str, FabqualError], qualification: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        faults[qualification] = as_user_error(workspace, error)


def _update(
    steps: StageRunner, run: Run, takes: Callable[[InboxFile], bool], *, reports: bool = True, rebuild: bool = False
) -> None:
    """This thread alone uses the store, and ingests the next qualification while workers render the last."""
    workspace = steps.workspace
    unread = [
        name for name, found in run.surveys.items() if rebuild or found.rereads or any(map(takes, found.arrivals))
    ]
    run.worked_on += [
        name for name, found in run.surveys.items() if name in unread or (reports and not found.published)
    ]
    if not run.worked_on:
        return
    with steps.parallel_jobs(len(run.worked_on) if reports else 0) as begin:
        # Imported only when there is work: they load the numerical libraries.
        from fabqual.stages.analyse import ReportInputs, analyse, gather
        from fabqual.stages.ingest import ingest
        from fabqual.stages.publish import publish

        def report(case: ReportInputs) -> None:
            with _contained(workspace, run.faults, case.id):
                results = steps.run_in_worker("analyse", case.id, partial(analyse, case))
                publish(workspace, case, results, partial(steps.run_in_worker, "render", case.id))

        for name in run.worked_on:
            with _contained(workspace, run.faults, name):
                if name in unread:
                    work = partial(ingest, workspace, name, takes=takes, rebuild=rebuild)
                    run.surveys[name] = steps.run_local("ingest", name, work)
                if reports and not run.surveys[name].published:
                    begin(partial(report, steps.run_local("gather", name, partial(gather, workspace, name))))
    if reports and (updated := [name for name in run.worked_on if name not in run.faults]):
        surveys, faults = take_surveys(workspace, updated)
        run.surveys |= {each.id: each for each in surveys}
        run.faults |= faults


def _to_deliver(workspace: Workspace, run: Run, *, release: bool) -> dict[str, bool]:
    """The qualifications with something to send, and whether each must be released first."""
    chosen = {}
    for name, found in run.surveys.items():
        with _contained(workspace, run.undelivered, name):
            if name not in run.faults:
                automatic = release and seeks_release(workspace, found) and not needs_person(workspace, found)
                if automatic or outbox(workspace, found).ready:
                    chosen[name] = automatic
    return chosen


def _deliver(steps: StageRunner, run: Run, *, release: bool) -> None:
    for name, automatic in _to_deliver(steps.workspace, run, release=release).items():
        from fabqual.stages.deliver import deliver

        if name not in run.worked_on:
            run.worked_on.append(name)
        with _contained(steps.workspace, run.undelivered, name):
            if automatic:
                from fabqual.stages.approve import release_automatically

                steps.run_local("release", name, partial(release_automatically, steps.workspace, name))
            steps.run_local("deliver", name, partial(deliver, steps.workspace, name))
            run.surveys[name] = take_survey(steps.workspace, name)


def _review(workspace: Workspace, run: Run) -> None:
    for name, found in run.surveys.items():
        with _contained(workspace, run.undelivered, name):
            run.alerts[name] = list(release_alerts(workspace, found))


def _finish(workspace: Workspace, settings: Settings, run: Run) -> Run:
    _review(workspace, run)
    matters = {name: list(run.alerts.get(name, [])) for name in (*run.surveys, *run.faults)}
    for name, found in run.surveys.items():
        with _contained(workspace, run.undelivered, name):
            matters[name] += news(workspace, found)
    for name, fault in run.faults.items():
        matters[name].append(Alert("failed", "the report could not be updated", str(fault)))
    for name, fault in run.undelivered.items():
        matters[name].append(Alert("undelivered", "a release or delivery failed", str(fault)))
    matters[WORKSPACE] = [
        Alert(f"stray {line}", "a file in the inbox has no plan", line) for line in stray_warnings(workspace)
    ]
    try:
        update_index(workspace, run.surveys, run.faults)
    except (FabqualError, OSError) as error:
        run.faults["index.html"] = broken = as_user_error(workspace, error)
        matters[WORKSPACE].append(Alert("failed", "a run failed", str(broken)))
    settled = [name for name, found in run.surveys.items() if not found.needs_work and name not in run.faults]
    run.notices_wait = not notify(workspace, settings, matters, [*settled, WORKSPACE])
    return run
