"""The workspace that pins the public contract."""

import json

from lab import assert_holds, pdf_text


def test_a_direct_run_gives_the_expected_results_and_a_second_changes_nothing(example, cli):
    status, out, _ = cli("run", "--direct", "-w", example)
    assert status == 0
    assert [line.split()[:2] for line in out.splitlines()] == [["discrete", "FAIL"], ["platform", "PASS"]]
    for name, expected in json.loads((example / "expected.json").read_text()).items():
        assert_holds(json.loads((example / "reports" / name / "results.json").read_bytes()), expected)

    shown = {
        "platform": "PASS 0012 1E5 0/231 51.1 77.6 224 470 17.9 40.8 207 0.827 0.517 1.67e6 421,000",
        "discrete": "FAIL 1/3 U2 U3 U4",
    }
    for name, figures in shown.items():
        report = example / "reports" / name / "report.pdf"
        assert [figure for figure in figures.split() if figure not in pdf_text(report)] == []
        assert cli("verify", report)[0] == 0

    def written():
        return {path: path.stat().st_mtime_ns for path in (example / "reports").rglob("*") if path.is_file()}

    before = written()
    assert cli("run", "--direct", "-w", example)[:2] == (0, f"Nothing new.\n{out}")
    assert written() == before
