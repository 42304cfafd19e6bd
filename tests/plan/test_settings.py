"""Mistakes in the settings, and in a plan's customers."""

import pytest
from lab import plan_of
from office import ACME, PLAN

from fabqual.errors import PlanError
from fabqual.plan.settings import load_settings

MAIL = '[mail]\nhost = "mail.fab.test"\nsender = "a@fab.test"\n'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[serve]\ncorn = "0 2 * * *"', "Did you mean 'cron'"),
        ('[serve]\ncron = "2am"', "not a cron schedule"),
        ('[serve]\ncron = "0 2 30 2 *"', "not a cron schedule"),
        ('[serve]\ntimezone = "Berlin"', "Europe/Berlin"),
        ('[serve]\ntimezone = "Europe"', "not a time zone"),
        (MAIL + 'security = "none"', "only for a mail server on this machine"),
        (MAIL + 'password = "hunter2"', "set FABQUAL_SMTP_PASSWORD"),
        ('[notices]\nemail = "a@fab.test"', r"needs a \[mail\] table"),
    ],
)
def test_a_wrong_setting_is_named_with_its_cure(tmp_path, text, message):
    (path := tmp_path / "fabqual.toml").write_text(text)
    with pytest.raises(PlanError, match=message) as refusal:
        load_settings(path)
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ACME + '[customers.bolt]\nemail = "QA@acme.test"', "listed for both acme and bolt"),
        (ACME + "[customers.ACME]", "only in letter case"),
        ('[customers.a]\nemail = "a@a.test, b@b.test"', "not one mail address"),
        ('[customers.a]\nemail = "a@a.test\\nBcc: b@b.test"', "not one mail address"),
        ('[customers."../a"]', "cannot be part of a file name"),
        ('[customers.a]\nedition = "shrot"\n[editions.short]', "Did you mean 'short'"),
    ],
)
def test_customers_that_could_be_confused_are_refused(text, message):
    with pytest.raises(PlanError, match=message):
        plan_of(PLAN + text)
