"""Each released PDF reaches its own customer, once."""

import io
import os
import signal
import zipfile

import pypdf
import pytest
import trustme
from office import ACME, AUTOMATIC, BOLT, PASSWORD, PLAN, Post, lot, pdf_text


def everything_in(pdf):
    reader = pypdf.PdfReader(io.BytesIO(pdf))
    parts = [pdf, pdf_text(pdf).encode(), str(reader.metadata).encode()]
    for content in (version for versions in reader.attachments.values() for version in versions):
        parts.append(content)
        if zipfile.is_zipfile(io.BytesIO(content)):
            archive = zipfile.ZipFile(io.BytesIO(content))
            parts += map(archive.read, archive.namelist())
    return b"".join(parts).lower()


def test_each_customer_gets_its_own_edition_once_and_nothing_of_the_other(office):
    office.template.unlink()
    document = '[document]\ncustomer = "Acme Motors"\n'
    office.plan(PLAN + ACME + BOLT + 'edition = "masked"\n[editions.masked]\nmask_lots = true\n' + document)
    office.drop("q/a.csv", lot("ZX4471"))
    office.run()
    assert "nothing is released" in office("deliver")[1]
    office("approve", "q", "--by", "The approver")
    assert office("deliver", "--dry-run")[1].count("would send") == 4
    assert (office.post.letters, (office.root / "outbox").exists()) == ([], False)

    assert [office("deliver")[0], office("deliver")[0], office.run()[0]] == [0, 0, 0]
    acme, bolt = office.post.letters
    assert (acme.to, bolt.to) == (["qa@acme.test", "buyer@acme.test"], ["rel@bolt.test"])
    assert list(office.files("outbox").values()) == [bolt.pdf]
    assert acme.pdf == (office.root / "reports/q/releases/1/q-rev1-acme.pdf").read_bytes()
    assert "Acme Motors" in pdf_text(acme.pdf) and "DRAFT" not in pdf_text(acme.pdf) + pdf_text(bolt.pdf)
    assert b"zx4471" in everything_in(acme.pdf) and b"zx4471" not in everything_in(bolt.pdf)
    for letter, others in ((acme, (b"bolt devices", b"bolt.test")), (bolt, (b"acme motors", b"acme.test"))):
        assert not any(word in letter.raw.lower() + everything_in(letter.pdf) for word in others)
    assert [line.split()[3:5] for line in office("deliver", "--log")[1].splitlines()] == [
        [to, "sent"] for to in ("qa@acme.test", "buyer@acme.test", "rel@bolt.test", "outbox/bolt")
    ]


def test_a_mail_server_that_is_down_delays_only_the_mail(office):
    office.released(BOLT)
    office.post.down()
    status, out, err = office.run()
    assert (status, out.split()[:2], err.count("trying again")) == (1, ["q", "PASS"], 2)
    assert f"127.0.0.1:{office.post.port} cannot be reached" in err
    assert office.states() == {"rel@bolt.test": "failed", "outbox/bolt": "sent"}
    office.post.up()
    assert (office.run()[0], len(office.post.letters)) == (0, 1)


def test_only_passing_refusals_are_retried_and_only_to_whoever_was_refused(office):
    office.released(ACME + BOLT)
    office.post.replies = {"buyer@acme.test": ["451 try later"], "rel@bolt.test": ["550 no such user"] * 9}
    status, _, err = office("deliver")
    assert (status, err.count("trying again"), "550 no such user" in err) == (1, 1, True)
    first, second = office.post.letters
    assert (first.to, second.to) == (["qa@acme.test"], ["buyer@acme.test"])
    assert first.message["Message-ID"] == second.message["Message-ID"]
    office.plan(PLAN + ACME + BOLT.replace("rel@", "reliability@"))
    assert office("deliver")[0] == 0
    assert [letter.to for letter in office.post.letters[2:]] == [["reliability@bolt.test"]]


def test_a_message_that_the_server_refuses_is_not_in_doubt(office):
    office.released(ACME)
    office.post.on_data = lambda *_: "552 too large"
    assert "552 too large" in office("deliver")[2]
    assert set(office.states().values()) == {"failed"}


def test_nothing_goes_without_verified_tls_and_the_password_is_never_shown(office, monkeypatch):
    office.released(ACME)
    shown = []

    def refusal():
        status, out, err = office("deliver")
        assert (status, office.post.letters, "trying again" in err) == (1, [], False)
        shown.append(out + err)
        return err

    trustme.CA().cert_pem.write_to_path(office.root / "ca.pem")
    assert "cannot be trusted" in refusal()
    office.settings()
    office.post.offers_tls = False
    assert "STARTTLS" in refusal()
    office.post.offers_tls = True
    monkeypatch.setenv("FABQUAL_SMTP_PASSWORD", f"not-{PASSWORD}")
    assert "refused the login" in refusal()
    monkeypatch.delenv("FABQUAL_SMTP_PASSWORD")
    assert "Set FABQUAL_SMTP_PASSWORD" in refusal()
    monkeypatch.setenv("FABQUAL_SMTP_PASSWORD", PASSWORD)
    office.post.down()
    office.post = Post(implicit_tls=True)
    office.settings(security="tls")
    assert (office("deliver")[0], len(office.post.letters)) == (0, 1)
    assert PASSWORD.encode() not in b"".join(office.files(".").values()) + "".join(shown).encode()


def test_a_kill_during_a_send_leaves_it_in_doubt_until_a_person_decides(office):
    office.released(ACME)
    with office.process("deliver") as process:
        office.post.on_data = lambda *_: process.kill()
        assert process.wait(300) == -signal.SIGKILL
    office.post.on_data = None
    status, _, err = office.run()
    (first,) = office.post.letters
    assert (status, first.message["Message-ID"] in err) == (1, True)
    assert set(office.states().values()) == {"in doubt"}
    assert office("deliver", "q", "--arrived", "qa@acme.test")[0] == 0
    assert office("deliver", "q", "--resend", "acme")[0] == 0
    (_, second) = office.post.letters
    assert (second.to, second.message["Message-ID"]) == (["buyer@acme.test"], first.message["Message-ID"])
    assert office("deliver", "q", "--resend", "acme")[0] == 2


def test_a_connection_that_breaks_before_the_answer_is_not_retried(office):
    office.released(ACME)
    office.post.on_data = lambda server, _: server.transport.abort()
    assert "in doubt" in office("deliver")[2]
    office("deliver")
    assert len(office.post.letters) == 1


def test_an_orderly_stop_lets_a_send_finish(office):
    office.released(ACME)
    office.post.on_data = lambda *_: os.kill(os.getpid(), signal.SIGINT)
    assert office("deliver")[0] == 130
    assert set(office.states().values()) == {"sent"}


@pytest.mark.parametrize(
    ("renamed", "collected", "state"), [(False, False, "sent"), (True, False, "sent"), (True, True, "in doubt")]
)
def test_a_drop_that_was_cut_short_is_settled_by_looking(office, monkeypatch, renamed, collected, state):
    def crash(aside, target):
        if renamed:
            aside.replace(target)
        raise KeyboardInterrupt

    office.released('[customers.bolt]\nfolder = "outbox"\n')
    with monkeypatch.context() as patch:
        patch.setattr("fabqual.delivery.channels.move_whole", crash)
        office("deliver")
    if collected:
        (office.root / "outbox/q-rev1-bolt.pdf").unlink()
    office("deliver")
    assert office.states() == {"outbox": state}
    assert [path.name for path in office.files("outbox")] == ([] if collected else ["q-rev1-bolt.pdf"])


def test_a_share_that_refuses_a_rename_or_a_flush_gets_one_copy(office, monkeypatch):
    calls = []

    def flaky(aside, target):
        calls.append(target)
        if len(calls) > 1:
            aside.replace(target)
        raise OSError(5, "Input/output error")

    office.released('[customers.bolt]\nfolder = "outbox/"\n')
    monkeypatch.setattr("fabqual.delivery.channels.move_whole", flaky)
    assert (office("deliver")[0], len(calls), office.states()) == (0, 2, {"outbox": "sent"})


def test_a_released_pass_that_newer_data_overturns_is_never_sent(office):
    office.released(ACME + BOLT)
    office.drop("q/b.csv", lot("B", failed=2))
    status, _, err = office("deliver")
    assert (status, "does not include b.csv" in err) == (1, True)
    assert "would not send" in office("deliver", "--dry-run")[1]
    office("ingest")
    assert "out of date" in office("deliver")[2]
    assert "Revision 2 (FAIL) has superseded it" in office.run()[2]
    assert (office.post.letters, office.files("outbox"), set(office.states().values())) == ([], {}, {"held"})


def test_a_file_that_lands_between_two_sends_stops_the_second(office):
    office.released(ACME + BOLT)
    office.post.on_data = lambda *_: office.drop("q/b.csv", lot("B", failed=2)) and None
    office("deliver")
    assert (office.post.to("rel@bolt.test"), office.files("outbox")) == ([], {})


def test_a_released_file_that_was_swapped_is_not_sent(office):
    office.released(ACME)
    (office.root / "reports/q/releases/1/q-rev1-acme.pdf").write_bytes(
        (office.root / "reports/q/report.pdf").read_bytes()
    )
    assert "not the file that was approved" in office("deliver")[2]
    assert office.post.letters == []


def test_a_lost_or_damaged_log_stops_delivery(office):
    office.drafted(ACME + AUTOMATIC)
    log = office.root / "data/deliveries/q.jsonl"
    log.write_text("{")
    assert "is damaged" in office.run()[2]
    log.unlink()
    assert "has lost entries" in office.run()[2]
    assert len(office.post.letters) == 1


def test_a_folder_must_be_the_customers_own_and_be_there(office, tmp_path):
    def refusal(folder):
        office.plan(f"{PLAN}[customers.a]\nfolder = '{folder}'\n[customers.b]\nfolder = 'outbox/b'\n")
        status, _, err = office("deliver")
        assert status == 1
        return err

    office.released("[customers.a]\n[customers.b]\n")
    assert "overlaps that of b" in refusal("outbox/x/../b/")
    assert office.files("outbox") == {}
    assert "apart from the workspace's data" in refusal("data/inbox/q")
    assert "is mounted" in refusal(tmp_path / "share" / "a")
    (tmp_path / "q").mkdir()
    (tmp_path / "q" / "q-rev1-a.pdf").write_text("theirs")
    assert "is another file" in refusal(tmp_path / "q")


@pytest.mark.parametrize("title", ["A\\r\\nBcc: x@other.test", "=?utf-8?q?A=0D=0ABcc:_x@other.test?=", "µ驱动器 " * 30])
def test_a_title_stays_text_in_the_subject(office, title):
    office.plan(PLAN.replace("Gate driver", title) + ACME + AUTOMATIC)
    office.drop("q/a.csv", lot("A"))
    office.run()
    (letter,) = office.post.letters
    assert (letter.message["Bcc"], letter.raw.isascii()) == (None, True)
    assert letter.message["Subject"].endswith("revision 1")
