"""An earlier version's revision, released by this one."""

import json
from functools import partial

import pytest
from pypdf import PdfReader

from fabqual import __version__
from fabqual.bundle.attachments import Basis
from fabqual.qualify.results import qualify

CUSTOMERS = """
[editions.outside]
mask_lots = true
[customers.whole]
folder = "out/whole"
[customers.masked]
folder = "out/masked"
edition = "outside"
"""
EARLIER_WORDS = "As an earlier version put it."


@pytest.fixture
def office(office, monkeypatch):
    """With a revision that bears the version 0.0.1, and words its reason as this version does not."""
    office.template.unlink()  # `verify` looks for the figures on the pages
    with monkeypatch.context() as patch:
        patch.setattr("fabqual.stages.render.Basis", partial(Basis, version="0.0.1"))
        patch.setattr("fabqual.stages.analyse.qualify", lambda *args: qualify(*args) | {"reasons": [EARLIER_WORDS]})
        office.drafted(CUSTOMERS)
    return office


@pytest.mark.parametrize(("customer", "version"), [("whole", "0.0.1"), ("masked", __version__)])
def test_a_release_bears_the_version_that_computed_its_results(office, cli, customer, version):
    assert (office("approve", "q", "--by", "The approver")[0], office("deliver")[0]) == (0, 0)
    (pdf,) = (office.root / "out" / customer).glob("*.pdf")
    attachments = PdfReader(pdf).attachments
    assert json.loads(attachments["evidence.json"][0])["fabqual"] == version
    status, out, _ = cli("verify", pdf)
    assert status == 0, out
    has_earlier_words = EARLIER_WORDS in attachments["results.json"][0].decode()
    has_note = f"results were computed by fabqual 0.0.1 and checked by {__version__}" in " ".join(out.split())
    assert has_earlier_words == has_note == (customer == "whole")
