import os
import shutil
from importlib import import_module
from pathlib import Path
from unittest.mock import patch

import pytest
from hypothesis import HealthCheck, settings

ROOT = Path(__file__).parent.parent

os.environ["PREFECT_SERVER_ANALYTICS_ENABLED"] = "false"
os.environ["DO_NOT_TRACK"] = "1"
os.environ.pop("PREFECT_API_URL", None)
os.environ["PYTHONPATH"] = str(ROOT / "pipeline")  # subprocesses run this checkout
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each of them compiles it anew
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# The tests' workers fill the cores. Subprocesses keep Polars' own number of threads.
with patch.dict(os.environ, POLARS_MAX_THREADS="1"):
    import_module("polars").thread_pool_size()

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=50, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The public data sets and the contract's example, which their licences keep out of this repository."""
    folder = ROOT.parent / "shared"
    if not (folder / "data").is_dir():
        if os.environ.get("FABQUAL_REQUIRE_SHARED"):
            pytest.fail(f"the reference data are not at {folder}")
        pytest.skip(f"the reference data are not at {folder}")
    return folder


@pytest.fixture
def cli(capsys):
    """Runs a command in this process and gives (exit status, standard output, standard error)."""
    from fabqual.cli import main

    def call(*words):
        try:
            status = main([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return call


@pytest.fixture
def lab(tmp_path, cli):
    from lab import Lab

    return Lab(tmp_path / "workspace", cli)


@pytest.fixture
def example(shared, tmp_path):
    """A writable copy of the workspace that pins the public contract."""
    copy = shutil.copytree(shared / "example", tmp_path / "example", copy_function=shutil.copyfile)
    for folder in (copy, *(path for path in copy.rglob("*") if path.is_dir())):
        folder.chmod(0o755)
    return copy


@pytest.fixture
def office(tmp_path, cli, monkeypatch):
    """A `lab` with a mail server, as `office.post`."""
    from office import PASSWORD, Office, Post

    monkeypatch.setenv("FABQUAL_SMTP_PASSWORD", PASSWORD)
    monkeypatch.setattr("fabqual.runner.stage_runner.RETRY_DELAYS_S", (0, 0))
    office = Office(tmp_path / "workspace", cli, Post())
    yield office
    office.post.down()
