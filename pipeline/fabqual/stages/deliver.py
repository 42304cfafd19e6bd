"""The deliver stage: the latest release to whoever has not had it. The caller holds the run lock."""

import hashlib
import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from email.message import EmailMessage
from pathlib import Path

from fabqual.delivery.channels import check_drop, send_by_mail, send_to_folder
from fabqual.delivery.log import FAILED, SENT, DeliveryEvent, DeliveryLog
from fabqual.delivery.mail import compose, message_id_for
from fabqual.errors import FabqualError, TransientError, UsageError
from fabqual.plan.model import Plan
from fabqual.plan.settings import Mail, load_settings
from fabqual.state.digests import digest
from fabqual.state.outbox import read_outbox
from fabqual.state.releases import Release, release_folder
from fabqual.state.survey import Survey, take_survey
from fabqual.workspace.paths import Workspace

log = logging.getLogger(__name__)


def deliver(workspace: Workspace, qualification: str) -> None:
    """Makes each send that is due, and then raises the faults together: as a TransientError if any may clear.

    One customer's fault does not stop another's copy.
    """
    delivery_log = DeliveryLog(workspace, qualification)
    delivery_log.check_complete()
    _settle_folders(workspace, qualification, delivery_log)
    faults: dict[DeliveryEvent, FabqualError] = {}
    tried = set()
    while True:
        # Surveyed again before each send, since a file can land at any moment.
        survey = take_survey(workspace, qualification)
        outbox = read_outbox(workspace, survey)
        waiting = [send for send in outbox.unsent if (send.customer, send.channel) not in tried]
        if outbox.hold_reason or not (waiting and outbox.release):
            break
        tried.add(batch := (waiting[0].customer, waiting[0].channel))
        sends = [send for send in waiting if (send.customer, send.channel) == batch]
        try:
            failed = _send(workspace, qualification, survey.plan, outbox.release, sends, delivery_log)
        except FabqualError as fault:
            failed = dict.fromkeys(sends, fault)
        delivery_log.add(*(replace(send, state=FAILED, detail=str(fault)) for send, fault in failed.items()))
        faults |= failed
        for send in sends:
            if delivery_log.latest()[send.key].state == SENT:
                log.info("%s: revision %d sent to %s (%s)", qualification, send.revision, send.customer, send.to)
    if faults:
        kind = TransientError if any(isinstance(fault, TransientError) for fault in faults.values()) else FabqualError
        raise kind("\n".join(f"not sent to {send.customer} ({send.to}). {fault}" for send, fault in faults.items()))


def dry_run(workspace: Workspace, survey: Survey) -> Iterator[tuple[DeliveryEvent, str | None]]:
    """Each send that is still to go, with what would stop it or None. No mail server or share is tried."""
    outbox = read_outbox(workspace, survey)
    for send in outbox.doubts:
        yield send, "an earlier send is in doubt"
    for send in outbox.unsent:
        try:
            DeliveryLog(workspace, survey.id).check_complete()
            _approved_pdf(workspace, survey.id, send)
            if send.channel == "folder":
                _drop_folder(workspace, survey.plan, send.customer)
            else:
                _mail_settings(workspace)
        except FabqualError as fault:
            yield send, str(fault)
        else:
            yield send, outbox.hold_reason


def settle_doubts(workspace: Workspace, qualification: str, addressee: str, *, arrived: bool) -> None:
    """Logs the sends in doubt to a customer or an address as sent if they `arrived`, and otherwise as failed."""
    doubts = read_outbox(workspace, take_survey(workspace, qualification)).doubts
    if not (chosen := [send for send in doubts if addressee.lower() in (send.customer.lower(), send.to.lower())]):
        raise UsageError(f"No send of {qualification} to {addressee} is in doubt. `fabqual status` lists any that are.")
    state, detail = (SENT, "Confirmed by hand.") if arrived else (FAILED, "To be sent again, as asked.")
    delivery_log = DeliveryLog(workspace, qualification)
    delivery_log.check_complete()
    delivery_log.add(*(replace(send, state=state, detail=detail) for send in chosen))


def _settle_folders(workspace: Workspace, qualification: str, delivery_log: DeliveryLog) -> None:
    for send in read_outbox(workspace, take_survey(workspace, qualification)).doubts:
        if send.channel == "folder":
            delivery_log.add(check_drop(send, workspace.root / send.to))


def _send(
    workspace: Workspace,
    qualification: str,
    plan: Plan,
    release: Release,
    sends: list[DeliveryEvent],
    delivery_log: DeliveryLog,
) -> dict[DeliveryEvent, FabqualError]:
    first = sends[0]
    pdf = _approved_pdf(workspace, qualification, first)
    if first.channel == "folder":
        folder = _drop_folder(workspace, plan, first.customer)
        # One outside the workspace must exist: made on a share that is not mounted, it would reach nobody.
        if folder.is_relative_to(workspace.root.resolve()):
            folder.mkdir(parents=True, exist_ok=True)
        send_to_folder(delivery_log, first, pdf, folder)
        return {}
    mail = _mail_settings(workspace)
    earlier_ids = (
        event.message_id for event in delivery_log.events if (event.sha256, event.customer) == _copy_key(first)
    )
    message_id = next(filter(None, earlier_ids), None) or message_id_for(mail, digest(_copy_key(first)))
    message = _message(mail, plan.customers[first.customer].email, release, first, message_id)
    message.add_attachment(pdf, maintype="application", subtype="pdf", filename=first.file)
    return send_by_mail(
        delivery_log, [replace(send, message_id=message_id) for send in sends], message, mail, workspace.root
    )


def _approved_pdf(workspace: Workspace, qualification: str, send: DeliveryEvent) -> bytes:
    path = release_folder(workspace, qualification, send.revision) / send.file
    pdf = path.read_bytes() if path.is_file() else b""
    if hashlib.sha256(pdf).hexdigest() != send.sha256:
        raise FabqualError(f"{path} is not the file that was approved. Restore it from a backup.")
    return pdf


def _mail_settings(workspace: Workspace) -> Mail:
    if not (mail := load_settings(workspace.settings).mail):
        raise FabqualError(f"Add a [mail] table, with `host` and `sender`, to {workspace.settings}.")
    return mail


def _copy_key(send: DeliveryEvent) -> tuple[str, str]:
    return send.sha256, send.customer


def _message(mail: Mail, to: Sequence[str], release: Release, send: DeliveryEvent, message_id: str) -> EmailMessage:
    copy = next(copy for copy in release.copies if copy.file == send.file)
    kind = "monitor" if release.is_monitor else "qualification"
    body = (
        f"The {kind} report for {copy.recipient.name} is attached.\n\n"
        f"Report:    {release.title}\n"
        f"Revision:  {release.revision}, which replaces any earlier one\n"
        f"Verdict:   {release.verdict}\n"
        f"Approved:  {copy.approved_by}, {copy.approved_at[:10]}\n"
        f"SHA-256:   {copy.sha256}\n"
    )
    return compose(
        mail, to, f"{kind.capitalize()} report: {release.title}, revision {release.revision}", body, message_id
    )


def _drop_folder(workspace: Workspace, plan: Plan, customer: str) -> Path:
    folders = {key: (workspace.root / entry.folder).resolve() for key, entry in plan.customers.items() if entry.folder}
    folder, root = folders.pop(customer), workspace.root.resolve()
    reserved = [place.resolve() for place in (workspace.inbox, workspace.database.parent, workspace.reports)]
    if root.is_relative_to(folder) or any(folder.is_relative_to(place) for place in reserved):
        raise FabqualError(f"customers.{customer}.folder: choose one apart from the workspace's data and reports.")
    for key, other in folders.items():
        if folder.is_relative_to(other) or other.is_relative_to(folder):
            raise FabqualError(f"customers.{customer}.folder overlaps that of {key}. Give each a folder of its own.")
    return folder
