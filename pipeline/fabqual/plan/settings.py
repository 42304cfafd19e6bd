"""A workspace's settings, from its fabqual.toml. Every key has a default, and so the file may be absent."""

from datetime import datetime
from pathlib import Path
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo, available_timezones

from pydantic import Field, field_validator, model_validator

from fabqual.plan.branding import Branding
from fabqual.plan.release import Address, Addresses
from fabqual.plan.schema import Block, Count, Positive, Words, read_toml, validated

Port = Annotated[int, Field(ge=0, le=65535)]


class RunSettings(Block):
    """`[run]`: where analyses and rendering run."""

    workers: Count | None = None
    dask: Words | None = None  # a scheduler's address, or "local"


class ServeSettings(Block):
    cron: Words = "0 2 * * *"
    timezone: Words | None = None  # by default the machine's
    port: Port = 4200
    poll_s: Positive = 1
    settle_s: Positive = 5

    @field_validator("cron")
    @classmethod
    def _fires(cls, cron: str) -> str:
        from cronsim import CronSim, CronSimError

        try:
            fires = len(cron.split()) == 5 and next(CronSim(cron, datetime.now()), None)
        except CronSimError:
            fires = None
        if not fires:
            raise ValueError(f'{cron!r} is not a cron schedule. For 02:30 each night write "30 2 * * *".')
        return cron

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, zone: str) -> str:
        try:
            ZoneInfo(zone)
        except (KeyError, ValueError, OSError):
            cities = {name.rpartition("/")[2]: name for name in sorted(available_timezones())}
            raise ValueError(f"{zone!r} is not a time zone. Write it as {cities.get(zone, 'Asia/Taipei')!r}.") from None
        return zone


class Mail(Block):
    """`[mail]`: the SMTP server that reports and notices go through."""

    host: Words
    port: Port | None = None  # by default the usual one for `security`
    security: Literal["starttls", "tls", "none"] = "starttls"
    ca_file: Words | None = None
    username: Words | None = None
    sender: Address

    @model_validator(mode="after")
    def _encrypted(self) -> Self:
        if self.security == "none" and self.host not in ("localhost", "127.0.0.1", "::1"):
            raise ValueError('security = "none" is only for a mail server on this machine. Use "starttls" or "tls".')
        return self


class Notices(Block):
    email: Addresses = []


class Settings(Block):
    """The whole of fabqual.toml."""

    branding: Branding = Branding()
    run: RunSettings = RunSettings()
    serve: ServeSettings = ServeSettings()
    mail: Mail | None = None
    notices: Notices = Notices()

    @model_validator(mode="before")
    @classmethod
    def _no_password(cls, data: dict) -> dict:
        if isinstance(data.get("mail"), dict) and "password" in data["mail"]:
            raise ValueError("mail.password: remove it, and set FABQUAL_SMTP_PASSWORD in the environment instead.")
        return data

    @model_validator(mode="after")
    def _notices_can_go(self) -> Self:
        if self.notices.email and not self.mail:
            raise ValueError("notices.email needs a [mail] table, with `host` and `sender`.")
        return self


def load_settings(path: Path) -> Settings:
    """The settings in a file, or the defaults where there is none. Raises PlanError."""
    return validated(Settings, read_toml(path) if path.exists() else {}, str(path))
