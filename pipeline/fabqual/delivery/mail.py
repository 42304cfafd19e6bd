"""SMTP, in steps, so that the caller can tell a mail that was not sent from one that may have been."""

import os
import smtplib
import socket
import ssl
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from email.message import EmailMessage
from email.policy import SMTP
from email.utils import formatdate
from pathlib import Path

from fabqual.errors import FabqualError, TransientError
from fabqual.plan.settings import Mail

PASSWORD_VARIABLE = "FABQUAL_SMTP_PASSWORD"
_PORTS = {"starttls": 587, "tls": 465, "none": 25}
_REPLY_WAIT_S = 30
_ACCEPTANCE_WAIT_S = 600  # RFC 5321, 4.5.3.2.6: giving up sooner is what doubles mail


class SendInDoubt(FabqualError):
    """The connection ended after the message had begun to go, and before the server's answer."""


def compose(mail: Mail, to: Sequence[str], subject: str, body: str, message_id: str) -> EmailMessage:
    """A plain-text message from `mail.sender`, in 7-bit form so that any server takes it."""
    message = EmailMessage(policy=SMTP.clone(cte_type="7bit"))
    message["From"], message["To"] = mail.sender, ", ".join(to)
    # A title is text: it may hold neither a line break nor an encoded word, which could decode to one.
    message["Subject"] = " ".join(subject.split()).replace("=?", "= ?")
    message["Date"], message["Message-ID"] = formatdate(localtime=True), message_id
    message["Auto-Submitted"] = "auto-generated"
    message.set_content(body)
    return message


def message_id_for(mail: Mail, digest: str) -> str:
    """A Message-ID in the sender's domain. The same digest gives the same id, so a repeat can be recognised."""
    return f"<{digest[:24]}@{mail.sender.rpartition('@')[2]}>"


class MailSession:
    """A connection that sends one message: call `set_recipients`, then `send`."""

    def __init__(self, mail: Mail, smtp: smtplib.SMTP) -> None:
        self._mail, self._smtp = mail, smtp

    def set_recipients(self, recipients: Sequence[str]) -> dict[str, FabqualError]:
        """Names the sender and the recipients to the server, and gives the refusal of each that it does not take."""
        with _explaining_errors(self._mail):
            code, reply = self._smtp.mail(self._mail.sender)
            if code != 250:
                raise _refusal(f"the sender {self._mail.sender}", code, reply)
            replies = {recipient: self._smtp.rcpt(recipient) for recipient in recipients}
        return {to: _refusal(to, code, reply) for to, (code, reply) in replies.items() if code not in (250, 251)}

    def send(self, message: bytes) -> None:
        """Raises SendInDoubt if the message may have gone, and another FabqualError if it certainly did not."""
        try:
            if self._smtp.sock:
                self._smtp.sock.settimeout(_ACCEPTANCE_WAIT_S)
            code, reply = self._smtp.data(message)
        except smtplib.SMTPDataError as error:
            raise _refusal("the message", error.smtp_code, error.smtp_error) from None
        except OSError as error:
            raise SendInDoubt(f"The connection to the mail server broke during the send ({error}).") from None
        if not 200 <= code < 600:
            raise SendInDoubt("The mail server's answer to the message could not be read.")
        if code >= 300:
            raise _refusal("the message", code, reply)


@contextmanager
def mail_session(mail: Mail, workspace_root: Path) -> Iterator[MailSession]:
    """Connects and logs in as the settings say. A fault that may clear by itself is a TransientError."""
    password = os.environ.get(PASSWORD_VARIABLE, "")
    if mail.username and not password:
        raise FabqualError(f"Set {PASSWORD_VARIABLE} in the environment to the mail password of {mail.username}.")
    if mail.username and not (mail.username + password).isascii():
        raise FabqualError(f"The mail user name and {PASSWORD_VARIABLE} must be plain ASCII.")
    tls = _tls_context(mail, workspace_root)
    endpoint = (mail.host, _port(mail), socket.gethostname())
    with _explaining_errors(mail):
        if mail.security == "tls":
            smtp: smtplib.SMTP = smtplib.SMTP_SSL(*endpoint, timeout=_REPLY_WAIT_S, context=tls)
        else:
            smtp = smtplib.SMTP(*endpoint, timeout=_REPLY_WAIT_S)
    try:
        with _explaining_errors(mail):
            if mail.security == "starttls":
                smtp.starttls(context=tls)
            smtp.ehlo_or_helo_if_needed()
            if mail.username:
                smtp.login(mail.username, password)
        yield MailSession(mail, smtp)
        with suppress(OSError):
            if smtp.sock:
                smtp.sock.settimeout(_REPLY_WAIT_S)
            smtp.quit()
    finally:
        smtp.close()


def _port(mail: Mail) -> int:
    return mail.port or _PORTS[mail.security]


def _tls_context(mail: Mail, workspace_root: Path) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=workspace_root / mail.ca_file if mail.ca_file else None)
    except OSError as error:
        raise FabqualError(f"mail.ca_file: {mail.ca_file} cannot be read as a PEM certificate ({error}).") from None


def _refusal(what: str, code: int, reply: bytes | str) -> FabqualError:
    text = " ".join((reply.decode(errors="replace") if isinstance(reply, bytes) else reply).split())
    return (FabqualError if code >= 500 else TransientError)(f"The mail server refused {what}: {code} {text}")


@contextmanager
def _explaining_errors(mail: Mail) -> Iterator[None]:
    server = f"The mail server {mail.host}:{_port(mail)}"
    try:
        yield
    except ssl.SSLCertVerificationError as error:
        raise FabqualError(
            f"{server} has a certificate that cannot be trusted ({error.verify_message}). "
            "If your company signs its own, name its authority's PEM file as mail.ca_file."
        ) from None
    except smtplib.SMTPAuthenticationError as error:
        # Only the code: a server's own words may quote what it was given.
        raise (FabqualError if error.smtp_code >= 500 else TransientError)(
            f"{server} refused the login of {mail.username} ({error.smtp_code}). Check {PASSWORD_VARIABLE}."
        ) from None
    except smtplib.SMTPResponseException as error:
        raise _refusal("the connection", error.smtp_code, error.smtp_error) from None
    except OSError as error:
        broken = isinstance(error, smtplib.SMTPServerDisconnected | ssl.SSLEOFError)
        if isinstance(error, smtplib.SMTPException | ssl.SSLError) and not broken:
            raise FabqualError(f"{server} does not suit mail.security or mail.username ({error}).") from None
        raise TransientError(f"{server} cannot be reached ({error}). The next run tries again.") from None
