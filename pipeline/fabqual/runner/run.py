"""A run: the stages in order, for whatever needs them. One qualification's fault never stops another."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial

from fabqual.errors import FabqualError, TransientError
from fabqual.plan.settings import Settings, load_settings
from fabqual.runner.faults import as_user_error, notifying_on_failure, recording_fault
from fabqual.runner.stage_runner import StageRunner
from fabqual.stages.index import update_index
from fabqual.stages.notify import WORKSPACE, notify
from fabqual.state.alerts import Alert, release_alerts, result_alerts
from fabqual.state.inbox import InboxFile
from fabqual.state.outbox import read_outbox
from fabqual.state.releases import wants_automatic_release, why_approval_is_needed
from fabqual.state.survey import Survey, stray_warnings, take_survey, take_surveys
from fabqual.store import ledger
from fabqual.store.connection import connected
from fabqual.workspace.locks import run_lock
from fabqual.workspace.paths import Workspace


@dataclass
class Run:
    """The outcome of a run. Each dict is keyed by qualification."""

    surveys: dict[str, Survey]  # as they stand after the work
    faults: dict[str, FabqualError]  # the report was not updated
    worked_on: list[str] = field(default_factory=list)  # the qualifications that needed any work
    undelivered: dict[str, FabqualError] = field(default_factory=dict)  # a release or a send failed
    alerts: dict[str, list[Alert]] = field(default_factory=dict)  # about releases and sends
    notices_unsent: bool = False

    @property
    def errors(self) -> list[tuple[str, FabqualError]]:
        """Every fault with its qualification: those of reports, then those of deliveries."""
        return [*self.faults.items(), *self.undelivered.items()]

    @property
    def in_doubt(self) -> bool:
        """Whether any send is in doubt."""
        return any(alert.kind == "doubt" for alerts in self.alerts.values() for alert in alerts)

    @property
    def worth_repeating(self) -> bool:
        """Whether something failed that may succeed later with no change by a person."""
        return self.notices_unsent or any(isinstance(fault, TransientError) for _, fault in self.errors)


def run_stages(
    workspace: Workspace, ids: Sequence[str], *, arrivals: bool = True, reports: bool = True, rebuild: bool = False
) -> Run:
    """Runs some of the stages, with no Prefect. Nothing is released or sent.

    `arrivals` ingests new files, `reports` analyses and publishes, and `rebuild` reads every stored file again.
    """
    runner = StageRunner(workspace, load_settings(workspace.settings).run)
    with run_lock(workspace):
        run = _begin(workspace, ids)
        _update(runner, run, lambda _: arrivals, reports=reports, rebuild=rebuild)
        if reports:
            update_index(workspace, run.surveys, run.faults)
        return run


def run_all(
    workspace: Workspace,
    ids: Sequence[str],
    runner_class: type[StageRunner] = StageRunner,
    is_whole: Callable[[InboxFile], bool] = lambda _: True,
) -> Run:
    """Runs every stage that has work. A file for which `is_whole` is false is left for a later run."""
    settings = load_settings(workspace.settings)
    runner = runner_class(workspace, settings.run)
    with notifying_on_failure(workspace, settings), run_lock(workspace):
        run = _begin(workspace, ids)
        _update(runner, run, is_whole)
        _deliver(runner, run, release=True)
        return _finish(workspace, settings, run)


def run_if_idle(workspace: Workspace, ids: Sequence[str]) -> Run | None:
    """Finishes a run that has nothing to ingest, publish or send, which needs no Prefect. Otherwise gives None."""
    settings = load_settings(workspace.settings)
    with notifying_on_failure(workspace, settings), run_lock(workspace):
        run = _begin(workspace, ids)
        if any(survey.needs_work for survey in run.surveys.values()) or _to_deliver(workspace, run, release=True):
            return None
        return _finish(workspace, settings, run)


def run_deliveries(workspace: Workspace, ids: Sequence[str]) -> Run:
    """Sends what is released and has not gone. It releases nothing, and gives no notices."""
    settings = load_settings(workspace.settings)
    with run_lock(workspace):
        run = _begin(workspace, ids)
        _deliver(StageRunner(workspace, settings.run), run, release=False)
        _add_release_alerts(workspace, run)
        return run


def _begin(workspace: Workspace, ids: Sequence[str]) -> Run:
    surveys, faults = take_surveys(workspace, ids)
    if signatures := {file: signature for survey in surveys for file, signature in survey.new_signatures.items()}:
        # This only saves hashing those files again, so it is no fault if another program holds the store.
        with suppress(FabqualError), connected(workspace, write=True, wait=False) as connection:
            ledger.update_signatures(connection, signatures)
    return Run({survey.id: survey for survey in surveys}, faults)


def _update(
    runner: StageRunner,
    run: Run,
    should_read: Callable[[InboxFile], bool],
    *,
    reports: bool = True,
    rebuild: bool = False,
) -> None:
    """Ingests, analyses and publishes. Only this thread uses the store, and it goes on while workers render."""
    workspace = runner.workspace
    to_ingest = [
        name
        for name, survey in run.surveys.items()
        if rebuild or survey.rereads or any(map(should_read, survey.arrivals))
    ]
    run.worked_on += [
        name for name, survey in run.surveys.items() if name in to_ingest or (reports and not survey.published)
    ]
    if not run.worked_on:
        return
    with runner.parallel_jobs(len(run.worked_on) if reports else 0) as start_job:
        # Imported only when there is work: they load the numerical libraries.
        from fabqual.stages.analyse import ReportInputs, analyse, gather
        from fabqual.stages.ingest import ingest
        from fabqual.stages.publish import publish

        def make_report(inputs: ReportInputs) -> None:
            with recording_fault(workspace, run.faults, inputs.id):
                results = runner.run_in_worker("analyse", inputs.id, partial(analyse, inputs))
                publish(workspace, inputs, results, partial(runner.run_in_worker, "render", inputs.id))

        for name in run.worked_on:
            with recording_fault(workspace, run.faults, name):
                if name in to_ingest:
                    work = partial(ingest, workspace, name, should_read=should_read, rebuild=rebuild)
                    run.surveys[name] = runner.run_local("ingest", name, work)
                if reports and not run.surveys[name].published:
                    start_job(partial(make_report, runner.run_local("gather", name, partial(gather, workspace, name))))
    if reports and (updated := [name for name in run.worked_on if name not in run.faults]):
        surveys, faults = take_surveys(workspace, updated)
        run.surveys |= {survey.id: survey for survey in surveys}
        run.faults |= faults


def _to_deliver(workspace: Workspace, run: Run, *, release: bool) -> dict[str, bool]:
    """The qualifications with something to send, and whether each must be released first."""
    release_first = {}
    for name, survey in run.surveys.items():
        with recording_fault(workspace, run.undelivered, name):
            if name not in run.faults:
                automatic = (
                    release
                    and wants_automatic_release(workspace, survey)
                    and not why_approval_is_needed(workspace, survey)
                )
                if automatic or read_outbox(workspace, survey).ready:
                    release_first[name] = automatic
    return release_first


def _deliver(runner: StageRunner, run: Run, *, release: bool) -> None:
    workspace = runner.workspace
    for name, automatic in _to_deliver(workspace, run, release=release).items():
        # Imported only when there is work: they load the mail and the PDF libraries.
        from fabqual.stages.deliver import deliver

        if name not in run.worked_on:
            run.worked_on.append(name)
        with recording_fault(workspace, run.undelivered, name):
            if automatic:
                from fabqual.stages.approve import release_automatically

                runner.run_local("release", name, partial(release_automatically, workspace, name))
            runner.run_local("deliver", name, partial(deliver, workspace, name))
            run.surveys[name] = take_survey(workspace, name)


def _add_release_alerts(workspace: Workspace, run: Run) -> None:
    for name, survey in run.surveys.items():
        with recording_fault(workspace, run.undelivered, name):
            run.alerts[name] = list(release_alerts(workspace, survey))


def _finish(workspace: Workspace, settings: Settings, run: Run) -> Run:
    """Updates the index page, and gives notice of what is new."""
    _add_release_alerts(workspace, run)
    alerts = _all_alerts(workspace, run)
    try:
        update_index(workspace, run.surveys, run.faults)
    except (FabqualError, OSError) as error:
        run.faults["index.html"] = fault = as_user_error(workspace, error)
        alerts[WORKSPACE].append(Alert("failed", "a run failed", str(fault)))
    up_to_date = [name for name, survey in run.surveys.items() if not survey.needs_work and name not in run.faults]
    run.notices_unsent = not notify(workspace, settings, alerts, [*up_to_date, WORKSPACE])
    return run


def _all_alerts(workspace: Workspace, run: Run) -> dict[str, list[Alert]]:
    alerts = {name: list(run.alerts.get(name, [])) for name in (*run.surveys, *run.faults)}
    for name, survey in run.surveys.items():
        with recording_fault(workspace, run.undelivered, name):
            alerts[name] += result_alerts(workspace, survey)
    for name, fault in run.faults.items():
        alerts[name].append(Alert("failed", "the report could not be updated", str(fault)))
    for name, fault in run.undelivered.items():
        alerts[name].append(Alert("undelivered", "a release or delivery failed", str(fault)))
    alerts[WORKSPACE] = [
        Alert(f"stray {line}", "a file in the inbox has no plan", line) for line in stray_warnings(workspace)
    ]
    return alerts
