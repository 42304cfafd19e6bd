"""One `fabqual serve`, with a real Prefect server and a real mail server, through a working day."""

import json
import re
import shutil
import signal
from datetime import datetime
from zoneinfo import ZoneInfo

import httpx
import psutil
from office import ACME, AUTOMATIC, PLAN, Office, all_end, lot, pdf_text, wait_for

BRISK = "[serve]\nport = 0\npoll_s = 0.2\nsettle_s = 1\n"
ZONE = "Asia/Kathmandu"  # 45 minutes off the hour, so a schedule taken in another zone would not fire


class Prefect:
    def __init__(self, url):
        self.url, self._client = url, httpx.Client(base_url=url, trust_env=False, timeout=120)

    def get(self, path):
        return self._client.get(path).raise_for_status()

    def all(self, kind, **filters):
        return self._client.post(f"/api/{kind}/filter", json=filters).raise_for_status().json()

    def completed(self, deployment):
        return self.all(
            "flow_runs",
            deployments={"name": {"like_": deployment}},
            flow_runs={"state": {"type": {"any_": ["COMPLETED"]}}},
        )

    def tasks(self, name):
        return [task for task in self.all("task_runs") if task["name"] == name and task["state_type"] == "COMPLETED"]


def test_a_working_day(office, cli, monkeypatch):
    office.settings(BRISK + 'cron = "0 0 1 1 *"\n')
    office.plan(PLAN + ACME + AUTOMATIC)
    office.drop("q/a.csv", lot("A", hours=500))
    with office.process("serve") as serve:
        prefect = Prefect(wait_for(lambda: re.search(r"Prefect: (\S+)", serve.output()), "the server", 900)[1])
        it_catches_up_and_listens_on_loopback_alone(office, serve, prefect)
        a_burst_of_files_becomes_one_mailed_pdf(office, prefect)
        minute = datetime.now(ZoneInfo(ZONE)).minute
        minutes = ",".join(str((minute + ahead) % 60) for ahead in range(14))
        office.settings(f'{BRISK}cron = "{minutes} * * * *"\ntimezone = "{ZONE}"\n')
        other_commands_work_meanwhile(office)
        with monkeypatch.context() as patch:
            patch.setenv("PREFECT_API_URL", f"{prefect.url}/api")
            patch.setenv("PREFECT_HOME", str(office.root.parent / "home"))
            a_dask_cluster_gives_the_results_of_a_plain_run(
                Office(office.root.parent / "dask", cli, office.post), prefect
            )
        (scheduled, *_) = wait_for(lambda: prefect.completed("nightly"), "the scheduled run")
        assert (scheduled["auto_scheduled"], office.numbers("revisions")) == (True, [1, 2, 3])
        it_stops_in_the_middle_of_a_run_and_leaves_no_process(office, serve)
    assert len(office.post.letters) == 2


def it_catches_up_and_listens_on_loopback_alone(office, serve, prefect):
    wait_for(lambda: prefect.completed("new-data"), "the first run")
    assert office.status()["verdict"] == "INCOMPLETE"
    sockets = [socket for child in psutil.Process(serve.pid).children() for socket in child.net_connections()]
    assert {socket.laddr.ip for socket in sockets if socket.status == "LISTEN"} == {"127.0.0.1"}
    assert "<html" in prefect.get("/").text


def a_burst_of_files_becomes_one_mailed_pdf(office, prefect):
    office.post.replies = {"qa@acme.test": ["451 try later"], "buyer@acme.test": ["451 try later"]}
    for name in "BCD":
        office.drop(f"q/{name}.csv", lot(name))
    office.drop("q/a2.csv", lot("A"))
    (letter,) = wait_for(lambda: office.post.letters, "the mail")
    assert "PASS revision 2 Automatic release" in pdf_text(letter.pdf)
    wait_for(lambda: len(prefect.completed("new-data")) == 2, "the second run")
    (task,) = wait_for(lambda: prefect.tasks("deliver q"), "the task's record")
    assert task["run_count"] == 2
    wait_for(lambda: any("sent to acme" in record["message"] for record in prefect.all("logs")), "the log")
    tables = [json.loads(artifact["data"]) for artifact in prefect.all("artifacts")]
    assert sorted(row["Verdict"] for table in tables for row in table) == ["INCOMPLETE", "PASS"]


def other_commands_work_meanwhile(office):
    assert "already" in office("serve")[2]
    office.drop("q/e.csv", lot("E", failed=1))
    status, out, err = office("run")
    assert (status, "FAIL" in out, "Starting Prefect" in err) == (0, True, False)
    assert office("approve", "q", "--by", "The approver")[0] == 0
    wait_for(lambda: len(office.post.letters) == 2, "the approved FAIL")


def a_dask_cluster_gives_the_results_of_a_plain_run(office, prefect):
    for name, failed in (("one", 0), ("two", 2)):
        office.plan(PLAN + "rate = { max_fit = 900 }\nuse = { temp_c = 55 }\n", name)
        office.drop(f"{name}/a.csv", lot("A", failed))
    office.run()
    plain = [path.read_bytes() for path in sorted(office.root.glob("reports/*/results.json"))]
    shutil.rmtree(office.root / "reports")
    office.settings(run='dask = "local"\nworkers = 2')
    status, _, err = office("run")
    assert (status, err.count("on the cluster")) == (0, 2), err
    assert [path.read_bytes() for path in sorted(office.root.glob("reports/*/results.json"))] == plain
    assert "FAIL revision 1" in pdf_text((office.root / "reports/two/report.pdf").read_bytes())
    wait_for(lambda: prefect.tasks("render one") and prefect.tasks("render two"), "the workers' tasks")


def it_stops_in_the_middle_of_a_run_and_leaves_no_process(office, serve):
    office.drop("q/f.csv", lot("F"))
    wait_for(lambda: "f.csv: 1 row stored" in serve.output(), "the last run")
    children = psutil.Process(serve.pid).children(recursive=True)
    serve.send_signal(signal.SIGTERM)
    assert serve.wait(300) == 0
    assert all_end(children) and "Traceback" not in serve.output()
