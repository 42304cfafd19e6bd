"""One released PDF to one customer, by mail or to a folder, with each step in the log before it is taken."""

import hashlib
import os
import signal
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from email.message import EmailMessage
from pathlib import Path

from fabqual.delivery.log import FAILED, IN_DOUBT, SENT, UNDER_WAY, DeliveryEvent, DeliveryLog
from fabqual.delivery.mail import SendInDoubt, mail_session
from fabqual.errors import FabqualError, TransientError
from fabqual.plan.settings import Mail
from fabqual.workspace.writes import move_whole


def send_by_mail(
    log: DeliveryLog, sends: Sequence[DeliveryEvent], message: EmailMessage, mail: Mail, workspace_root: Path
) -> dict[DeliveryEvent, FabqualError]:
    """Sends one message to the addresses of `sends`, and logs those that went or are in doubt.

    Gives the fault of each send that certainly did not go, for the caller to log.
    """
    faults: dict[DeliveryEvent, FabqualError] = {}
    content = message.as_bytes()
    try:
        with mail_session(mail, workspace_root) as server:
            refused = server.set_recipients([send.to for send in sends])
            faults = {send: refused[send.to] for send in sends if send.to in refused}
            if accepted := [send for send in sends if send not in faults]:
                with _uninterrupted():
                    log.add(*(replace(send, state=IN_DOUBT, detail=UNDER_WAY) for send in accepted))
                    try:
                        server.send(content)
                        state, detail = SENT, ""
                    except SendInDoubt as doubt:
                        state, detail = IN_DOUBT, str(doubt)
                    log.add(*(replace(send, state=state, detail=detail) for send in accepted))
    except FabqualError as fault:
        return dict.fromkeys(sends, fault) | faults
    return faults


def send_to_folder(log: DeliveryLog, send: DeliveryEvent, pdf: bytes, folder: Path) -> None:
    """Puts the PDF into the folder, whole, and logs it. Raises a FabqualError if it certainly did not arrive."""
    target, aside = _paths(send, folder)
    try:
        if target.exists() and target.read_bytes() != pdf:
            raise FabqualError(f"{target} exists, and is another file. Move it away, and deliver again.")
        with aside.open("wb") as file:
            file.write(pdf)
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        with suppress(OSError):
            aside.unlink()
        raise TransientError(
            f"{folder} cannot be written ({error.strerror}). Check that it exists, and is mounted."
        ) from None
    with _uninterrupted():
        log.add(replace(send, state=IN_DOUBT, detail=UNDER_WAY))
        try:
            move_whole(aside, target)
        except OSError as error:  # a share may refuse the rename, or only the flush after it
            if (checked := check_drop(replace(send, state=IN_DOUBT), folder)).state == FAILED:
                raise TransientError(f"{target} cannot be written ({error.strerror}).") from None
            if checked.state != SENT:
                return
        log.add(replace(send, state=SENT, detail=""))
    with suppress(OSError):  # what a killed run left of an earlier revision
        for leftover in folder.glob(f".{send.file.rpartition(f'-rev{send.revision}-')[0]}-rev*.pdf.part"):
            leftover.unlink()


def check_drop(send: DeliveryEvent, folder: Path) -> DeliveryEvent:
    """Looks in the folder for a send that is in doubt, and gives it as sent or failed.

    With no trace there it stays in doubt, since the customer may have collected the file.
    """
    target, aside = _paths(send, folder)
    with suppress(OSError):
        if target.exists() and hashlib.sha256(target.read_bytes()).hexdigest() == send.sha256:
            return replace(send, state=SENT, detail="")
        if aside.exists():
            return replace(send, state=FAILED, detail="The run ended before the send.")
    return send


def _paths(send: DeliveryEvent, folder: Path) -> tuple[Path, Path]:
    return folder / send.file, folder / f".{send.file}.part"


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Puts off one Ctrl-C or SIGTERM to the end of the block, so that an orderly stop leaves no send in doubt."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[int] = []
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}

    def restore() -> None:
        for number, handler in handlers.items():
            signal.signal(number, handler)

    def postpone(number: int, _: object) -> None:
        caught.append(number)
        restore()

    for number in handlers:
        signal.signal(number, postpone)
    try:
        yield
    finally:
        restore()
        if caught:
            signal.raise_signal(caught[0])
