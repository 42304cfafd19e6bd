"""Writes the archive of a release, for the tests beside this file. All data in it are simulated.

Usage: python tests/releases/freeze.py CHECKOUT, where CHECKOUT is a clone at the released commit. Only its command line
is used. The archive holds a `workspace` that it wrote, its `templates` and its `sample.pdf`, and is written only once.
"""

import math
import os
import socket
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import xlsxwriter
from aiosmtpd.controller import Controller
from aiosmtpd.handlers import Sink

EPOCH = 1797465600
LOTS = ("SIM-K101", "SIM-K205", "SIM-K309")

SETTINGS = """[branding]
company = "Simulated Foundry"
[mail]
host = "127.0.0.1"
port = {port}
security = "none"
sender = "reports@fab.test"
[notices]
email = "lab@fab.test"
"""
TESTS = """simulated = true
[use]
temp_c = 55
[tests.HTOL]
level = 2
stress = { temp_c = 125 }
accept = { lots = 3, units_per_lot = 77, duration = 1000 }
rate = { max_fit = 100 }
[tests.EM]
level = 1
life = { laws = { temp_c = "arrhenius" }, min_life = 8760 }
"""
MASKED = '[editions.masked]\nmask_lots = true\nleave_out = ["level1"]\n'
PLANS = {
    # Approved by a person, and sent by mail and to a folder.
    "driver": f"""title = "Gate driver"
{TESTS}{MASKED}[tests.HTRB]
level = 2
stress = {{ temp_c = 150 }}
accept = {{ lots = 2, units_per_lot = 5, duration = 1000 }}
limits = [{{ parameter = "leakage_ua", max = 10 }}]
[[waivers]]
test = "HTRB"
check = "accept"
shortfall = "1 of 2 lots"
reason = "The second lot shares its process with the first."
[customers.acme]
name = "Acme Motors"
email = "quality@acme.test"
[customers.bolt]
edition = "masked"
folder = "outbox/bolt"
""",
    # Released and sent with no person, so that any needless revision after an upgrade would go out again.
    "diode": f'title = "Diode"\n{TESTS}[release]\nautomatic = true\n[customers.acme]\nemail = "quality@acme.test"\n',
    # A draft that waits for its approval.
    "sensor": f'title = "Sensor"\n{TESTS}{MASKED}[customers.bolt]\nedition = "masked"\nemail = "rel@bolt.test"\n',
}


def htol(lots, failed=0):
    return "test,lot,time,tested,failed\n" + "".join(f"HTOL,{lot},1000,77,{failed}\n" for lot in lots)


def leakage():
    rows = (
        f"HTRB,{LOTS[0]},U{unit},{hours},leakage_ua,{1 + unit / 10 + hours / 2000:g}\n"
        for unit in range(1, 6)
        for hours in (0, 500, 1000)
    )
    return "test,lot,unit,time,parameter,value\n" + "".join(rows)


def write_lifetimes(path):
    """Evenly spaced quantiles of a Weibull of shape 2, at 0.8 eV."""
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["test", "lot", "temp_c", "time", "status"])
        cells = [(temp_c, rank) for temp_c in (175, 200, 225) for rank in range(15)]
        for row, (temp_c, rank) in enumerate(cells, 1):
            scale = 300 * math.exp(0.8 / 8.617333262e-5 * (1 / (temp_c + 273.15) - 1 / 473.15))
            hours = round(scale * math.sqrt(-math.log(1 - (rank + 0.5) / 15)), 1)
            sheet.write_row(row, 0, ["EM", LOTS[rank % 3], temp_c, hours, "failed"])


def write_workspace(root, fabqual):
    inbox = root / "data" / "inbox"
    (root / "data" / "plans").mkdir(parents=True)
    for name, plan in PLANS.items():
        (root / "data" / "plans" / f"{name}.toml").write_text(plan)
        (inbox / name).mkdir(parents=True)
        (inbox / name / "htol.csv").write_text(htol(LOTS if name == "diode" else LOTS[:2]))
        write_lifetimes(inbox / name / "em.xlsx")
    (inbox / "driver" / "htrb.csv").write_text(leakage())
    (inbox / "driver" / "other_part.csv").write_text(htol(["SIM-Z900"], failed=2))
    fabqual("run", "--direct")
    (inbox / "driver" / "htol.csv").write_text(htol(LOTS))
    fabqual("withdraw", "driver/other_part.csv", "--reason", "It belongs to another product.")
    fabqual("run", "--direct")
    fabqual("approve", "driver", "--by", "The quality manager")
    fabqual("run", "--direct")
    # The log names each report's folder in full.
    notices = root / "data" / "notices.log"
    notices.write_text(notices.read_text().replace(f"{root}/", ""))


def anonymous(member):
    if "/.fabqual" in member.name:
        return None
    return member.replace(uid=0, gid=0, uname="", gname="", mtime=EPOCH, deep=False)


def freeze(checkout):
    environment = os.environ | {"PYTHONPATH": str(checkout / "pipeline"), "SOURCE_DATE_EPOCH": str(EPOCH)}
    with socket.create_server(("127.0.0.1", 0)) as unused:
        port = unused.getsockname()[1]
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch).resolve()

        def fabqual(*words):
            command = [sys.executable, "-P", "-m", "fabqual", *words]
            return subprocess.check_output(command, cwd=root, env=environment, text=True)

        target = Path(__file__).with_name(f"{fabqual('--version').split()[1]}.tar.xz")
        (root / "fabqual.toml").write_text(SETTINGS.format(port=port))
        mail_server = Controller(Sink(), hostname="127.0.0.1", port=port)
        mail_server.start()
        try:
            write_workspace(root, fabqual)
        finally:
            mail_server.stop()
        with tarfile.open(target, "x:xz") as archive:
            archive.add(root, "workspace", filter=anonymous)
            archive.add(checkout / "templates", "templates", filter=anonymous)
            archive.add(checkout / "reports" / "sample" / "demo-platform.pdf", "sample.pdf", filter=anonymous)


if __name__ == "__main__":
    freeze(Path(sys.argv[1]).resolve())
