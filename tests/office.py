"""A workspace with customers, and a mail server for it on loopback. All data made here are simulated."""

import asyncio
import email
import email.policy
import io
import json
import ssl
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from dataclasses import dataclass

import psutil
import pypdf
import trustme
from aiosmtpd.smtp import SMTP, AuthResult
from lab import Lab

PASSWORD = "correct-horse"
PLAN = """title = "Gate driver"
simulated = true
[tests.HTOL]
stress = { temp_c = 125 }
accept = { lots = 1, units_per_lot = 77, duration = 1000, max_failures = 0 }
"""
ACME = '[customers.acme]\nname = "Acme Motors"\nemail = ["qa@acme.test", "buyer@acme.test"]\n'
BOLT = '[customers.bolt]\nname = "Bolt Devices"\nemail = "rel@bolt.test"\nfolder = "outbox/bolt"\n'
AUTOMATIC = "[release]\nautomatic = true\n"
# A workspace's own template, of one line: most of these tests are about where a PDF goes, not about how it looks.
SHORT_REPORT = """<!doctype html><html lang="en"><title>Report</title><body style="font-family: 'Source Sans Pro'">
{{ results.verdict }} revision {{ control.revision.number }} {{ control.approved_by or "DRAFT" }}
for {{ control.customer or "nobody" }}</body></html>"""


def lot(name, failed=0, units=77, hours=1000):
    return f"test,lot,time,tested,failed\nHTOL,{name},{hours},{units},{failed}\n"


def pdf_text(content):
    return " ".join(" ".join(page.extract_text() for page in pypdf.PdfReader(io.BytesIO(content)).pages).split())


def wait_for(condition, what, seconds=300):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.1)
    return result


def all_end(processes):
    def running(process):
        try:
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return wait_for(lambda: not any(map(running, processes)), "every process to end", 30)


@dataclass
class Letter:
    to: list
    raw: bytes

    @property
    def message(self):
        return email.message_from_bytes(self.raw, policy=email.policy.default)

    @property
    def pdf(self):
        (attachment,) = self.message.iter_attachments()
        return attachment.get_content()

    @property
    def body(self):
        return self.message.get_body().get_content()


class Post:
    """An SMTP server that asks for TLS and a login. `replies` are given to a recipient before it is taken."""

    def __init__(self, implicit_tls=False):
        self.letters, self.replies, self.on_data = [], {}, None
        self.authority, self.port, self._implicit = trustme.CA(), 0, implicit_tls
        self._tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        self.authority.issue_cert("127.0.0.1").configure_cert(self._tls)
        self.offers_tls = not implicit_tls
        self._loop = asyncio.new_event_loop()
        threading.Thread(target=self._loop.run_forever, daemon=True).start()
        self.up()

    def up(self):
        def protocol():
            return SMTP(
                self,
                hostname="post.test",
                tls_context=self._tls if self.offers_tls else None,
                require_starttls=self.offers_tls,
                auth_require_tls=self.offers_tls,
                authenticator=lambda *args: AuthResult(success=args[-1].password == PASSWORD.encode(), handled=False),
                loop=self._loop,
            )

        listen = self._loop.create_server(protocol, "127.0.0.1", self.port, ssl=self._tls if self._implicit else None)
        self._server = asyncio.run_coroutine_threadsafe(listen, self._loop).result()
        self.port = self._server.sockets[0].getsockname()[1]

    def down(self):
        async def close():
            self._server.close()

        asyncio.run_coroutine_threadsafe(close(), self._loop).result()

    async def handle_RCPT(self, server, session, envelope, address, options):
        if not session.authenticated:
            return "530 log in first"
        if self.replies.get(address):
            return self.replies[address].pop(0)
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        letter = Letter(envelope.rcpt_tos, envelope.content)
        if self.on_data and (refusal := self.on_data(server, letter)):
            return refusal
        self.letters.append(letter)
        return "250 OK"

    def to(self, address):
        return [letter for letter in self.letters if address in letter.to]


class Office(Lab):
    def __init__(self, root, cli, post):
        super().__init__(root, cli)
        self.post = post
        self.template = self._write(root / "templates" / "report.html", SHORT_REPORT)
        self.settings()

    def settings(self, more="", run="workers = 1", security="starttls"):
        self.post.authority.cert_pem.write_to_path(self.root / "ca.pem")
        mail = (
            f'[mail]\nhost = "127.0.0.1"\nport = {self.post.port}\nsecurity = "{security}"\nca_file = "ca.pem"\n'
            'username = "lab"\nsender = "reports@fab.test"\n'
        )
        return self._write(self.root / "fabqual.toml", f"[run]\n{run}\n{mail}{more}")

    def run(self):
        return self("run", "--direct")

    def drafted(self, customers=""):
        """With a passing revision 1."""
        self.plan(PLAN + customers)
        self.drop("q/a.csv", lot("A"))
        assert self.run()[0] == 0

    def released(self, customers):
        self.drafted(customers)
        assert self("approve", "q", "--by", "The approver")[0] == 0

    def status(self, name="q"):
        return json.loads(self("status", name, "--json")[1])["qualifications"][name]

    def states(self):
        return {send["to"]: send["state"] for send in self.status()["deliveries"]}

    def numbers(self, kind, name="q"):
        return sorted(int(path.name) for path in (self.root / "reports" / name / kind).glob("*"))

    def files(self, folder):
        return {path: path.read_bytes() for path in (self.root / folder).rglob("*") if path.is_file()}

    @contextmanager
    def process(self, *words, **options):
        """A command in a process of its own; `output()` gives what it has printed."""
        log = self.root.parent / f"output-{time.monotonic_ns()}.txt"
        with log.open("wb") as file:
            command = [sys.executable, "-m", "fabqual", *words, "-w", self.root]
            process = subprocess.Popen(command, stdout=file, stderr=file, **options)
        process.output = log.read_text
        try:
            yield process
        finally:
            process.kill()
            process.wait()
