"""`fabqual run` with the server that it starts and stops itself."""

import json
import os
import socket
import sqlite3
import subprocess
import sys
from contextlib import closing, suppress

import psutil
from lab import assert_holds
from office import PLAN, all_end, lot, wait_for

# Loaded by every Python process of the run. It records any look-up or connection past loopback, and stops it.
WATCHDOG = """
import os, sys
def watch(event, args):
    if event in ("socket.connect", "socket.getaddrinfo"):
        host = args[0] if event == "socket.getaddrinfo" else args[1][0] if isinstance(args[1], tuple) else None
        host = host.decode() if isinstance(host, bytes) else host
        with open(os.environ["HOSTS_SEEN"], "a") as seen:
            print(host or "127.0.0.1", file=seen)
        if host not in (None, "127.0.0.1"):
            raise OSError("not loopback")
sys.addaudithook(watch)
"""


def test_a_first_run_gives_the_expected_results_calls_nobody_and_leaves_nothing_running(example, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(WATCHDOG)
    quiet = ("DO_NOT_TRACK", "PREFECT_SERVER_ANALYTICS_ENABLED", "CI")  # the product must see to these itself
    environment = {name: value for name, value in os.environ.items() if name not in quiet}
    environment["PYTHONPATH"] += os.pathsep + str(tmp_path)
    environment["HOSTS_SEEN"] = str(tmp_path / "hosts")
    (example / "data/plans/broken.toml").write_text("titel = 1")
    command = [sys.executable, "-m", "fabqual", "run", "-w", example]
    children = set()
    with psutil.Popen(command, env=environment, stdout=-1, stderr=-1, text=True) as run:

        def ended():
            with suppress(psutil.NoSuchProcess):
                children.update(run.children(recursive=True))
            return run.poll() is not None

        wait_for(ended, "the run", 900)
        out, err = run.communicate()
    assert len(children) >= 2 and all_end(children)
    assert [line.split()[:2] for line in out.splitlines()] == [
        ["broken", "error"],
        ["discrete", "FAIL"],
        ["platform", "PASS"],
    ]
    assert (run.returncode, "Traceback" in err, "platform: rendering revision 1" in err) == (2, False, True)
    for name, expected in json.loads((example / "expected.json").read_text()).items():
        assert_holds(json.loads((example / "reports" / name / "results.json").read_bytes()), expected)
    assert set((tmp_path / "hosts").read_text().split()) == {"127.0.0.1"}
    with closing(sqlite3.connect(example / "data/.fabqual/prefect/prefect.db")) as history:
        tasks = set(history.execute("SELECT name, state_type FROM task_run"))
    stages = ("ingest", "gather", "analyse", "render")
    assert tasks == {(f"{stage} {name}", "COMPLETED") for stage in stages for name in ("discrete", "platform")}


def test_with_nothing_new_no_server_starts_and_no_heavy_library_loads(office):
    office.drafted()
    script = (
        "import sys; from fabqual.cli import main; main(sys.argv[1:]);"
        "print({'prefect', 'polars', 'scipy', 'weasyprint', 'jinja2'} & set(sys.modules))"
    )
    out = subprocess.check_output([sys.executable, "-c", script, "run", "-w", office.root], text=True).splitlines()
    assert (out[0], out[-1]) == ("Nothing new.", "set()")
    assert not (office.root / "data/.fabqual/prefect").exists()


def test_a_users_server_that_is_down_is_a_plain_error_and_a_notice(office, monkeypatch):
    office.settings('[notices]\nemail = "team@fab.test"\n')
    office.plan(PLAN)
    office.drop("q/a.csv", lot("A"))
    with socket.socket() as not_listening:
        not_listening.bind(("127.0.0.1", 0))
        monkeypatch.setenv("PREFECT_API_URL", f"http://127.0.0.1:{not_listening.getsockname()[1]}/api")
        status, _, err = office("run")
    assert (status, "Traceback" in err, "`fabqual run --direct` works without it" in err) == (1, False, True)
    assert [letter.message["Subject"] for letter in office.post.letters] == ["fabqual: a run failed"]


def test_a_port_that_is_taken_is_a_plain_error(office):
    office.plan(PLAN)
    with socket.create_server(("127.0.0.1", 0)) as other:
        status, _, err = office("serve", "--port", other.getsockname()[1])
    assert (status, "Choose another with --port" in err) == (1, True)
