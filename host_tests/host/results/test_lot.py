"""Many runs: who counts, the yield and the spreads. Each board is a stored run, altered."""

import csv
import errno
import html
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from pytest import approx
from typer.testing import CliRunner

import islbench_host
from host_tests.conftest import long_only
from host_tests.manual.test_docs import ROOT, blocks
from islbench_host.cli import app
from islbench_host.results import lot_plots
from islbench_host.results import report as page
from islbench_host.results.checks import Check
from islbench_host.results.folder import Results, write_whole
from islbench_host.results.lot import Lot

STORED = Path(__file__).parent / "stored"


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def undrawn(monkeypatch):
    monkeypatch.setattr(page, "write", lambda *_: None)


def board(name, serial=None, high_string=1.0, **changes):
    """A run of release 0.3.0 that passes, unless channel 3 is made to differ."""
    folder = Path(shutil.copytree(STORED / "0.3.0/whole", f"lot/{name}"))
    found = json.loads((folder / "results.json").read_text())
    for point in found["readings"]:
        if point["at"].get("channel") == 3:
            point["readings"]["iled"]["value"] *= high_string
    rows = (folder / "matching.csv").read_text().splitlines()
    cells = rows[4].split(",")
    rows[4] = ",".join([*cells[:3], str(float(cells[3]) + 100 * (high_string - 1)), *cells[4:]])
    (folder / "matching.csv").write_text("\n".join(rows))
    changes["settings"] = found["settings"] | changes.get("settings", {})
    found |= {"serial": name if serial is None else serial} | changes
    (folder / "results.json").write_text(json.dumps(found))
    return folder


def report(*words):
    runs = sorted(map(str, Path("lot").iterdir()))
    words = ["report", *runs, "--out", "lot.html", "--csv", "lot.csv", "--overwrite", *words]
    return CliRunner().invoke(app, words, catch_exceptions=False)


def table():
    with open("lot.csv", encoding="utf-8-sig", newline="") as file:
        return {row["board"]: row for row in csv.DictReader(file)}


def run(serial, verdict="PASS", **more):
    more = {"status": "complete", "settings": {"rset": "20 kΩ"}} | more
    return Results("ISL97671", serial=serial, label=serial, verdict=verdict, **more)


def test_a_board_counts_once_and_the_clock_says_which_run_was_first():
    lot = Lot(
        [
            run("b1", "PASS", date="2026-10-25T02:10:00+01:00"),  # after the clocks went back
            run("B1", "FAIL", date="2026-10-25T02:50:00+02:00"),
            run("B2", "NO VERDICT"),
            run("B3", "INCOMPLETE"),
            run(""),
            run(""),
        ]
    )
    assert (lot.yield_of(0), lot.yield_of(-1)) == (("40.0%", "2 of 5"), ("60.0%", "3 of 5"))


def test_one_failure_never_rounds_to_a_full_yield():
    assert Lot([run("x", "FAIL")] + [run(str(n)) for n in range(3000)]).yield_of(-1)[0] == "99.9%"


def test_boards_that_a_fault_stopped_count_though_they_recorded_no_settings():
    stopped = [run(f"S{n}", "FAIL", status="stopped by a fault", settings={}) for n in range(3)]
    lot = Lot([*stopped, run("A"), run("B"), run("C", settings={"rset": "10 kΩ"})])
    assert lot.yield_of(-1)[1] == "2 of 5"
    assert [(each.serial, how) for each, how in lot.apart] == [("C", "rset 10 kΩ, not 20 kΩ")]


@pytest.mark.parametrize(
    ("change", "poolable"),
    [
        ({"chip": "ISL97673"}, False),
        ({"simulated": True}, False),
        ({"limits": {"VOUT at 12 V": {"max": 40}}}, False),
        ({"planned": ["matching"]}, True),
        ({"settings": {"rset": "10 kΩ"}}, True),
    ],
)
def test_a_retest_of_another_kind_does_not_clear_a_failure(change, poolable):
    vars(again := run("A")).update(change)
    runs = [run("A", "FAIL"), run("B"), again]
    assert (Lot(runs).yield_of(-1)[1], len(Lot(runs).apart)) == ("1 of 2", 1)
    pooled = Lot(runs, any_settings=True)
    assert (bool(pooled.mixed), bool(pooled.apart)) == (poolable, not poolable)


def test_cpk_is_to_the_nearest_of_all_limits_and_matching_goes_by_size():
    def checks(volts, percent):
        return [
            Check("Threshold", "PASS", "V", 2, None, 20, reading=volts),
            Check("Threshold, own limit", "PASS", "V", 1, None, 16, reading=volts),
            Check("Channel current matching", "PASS", "%", -1, None, 1, reading=percent),
        ]

    values = (8, -0.3), (10, 0.4), (12, -0.5)
    threshold, matching = Lot([run(str(each), checks=checks(*each)) for each in values]).spreads
    assert (threshold.mean, threshold.sigma, threshold.cpk) == approx((10, 2, (16 - 10) / 6))
    assert (matching.mean, matching.sigma, matching.cpk) == approx((0.4, 0.1, (1 - 0.4) / 0.3))


def test_readings_that_differ_by_a_rounding_error_have_no_spread():
    checks = [[Check("Time", "TYP ONLY", "s", reading=each)] for each in (0.3, 0.1 + 0.2)]
    lot = Lot([run(str(number), checks=each) for number, each in enumerate(checks)])
    (plot,) = lot_plots.draw(lot)
    assert (plot.title, lot.spreads[0].figures["σ"]) == ("Time, distribution", "0 s")


def test_a_board_that_passes_with_a_reading_far_beyond_a_limit_is_named(undrawn):
    """FN7631.3 allows 10 µA, and the OVP divider and LX may add 36 µA."""
    for number in range(7):
        board(f"B{number}")
    found = json.loads(Path("lot/B3/results.json").read_text())
    (point,) = (point for point in found["readings"] if point["kind"] == "shutdown")
    point["readings"]["iin"]["value"] = 40e-6
    Path("lot/B3/results.json").write_text(json.dumps(found))
    named, total, _ = report().stdout.splitlines()
    assert named.startswith("PASS. B3: Beyond its limit, but not decided: VIN shutdown current: 40")
    assert "7 of 7" in total
    for most, words in (("50 uA", "Final yield 100.0%"), ("30 uA", "FAIL. B3")):
        Path("ours.toml").write_text(f'["VIN shutdown current"]\nmax = "{most}"')
        assert report("--limits", "ours.toml").stdout.startswith(words)


def test_a_damaged_folder_is_named_and_is_never_a_pass(undrawn):
    for number in range(5):
        board(f"B{number}")
    (board("cut") / "results.json").write_text('{"chip": "ISL9')
    (board("bare") / "results.json").unlink()
    (board("table") / "matching.csv").write_text("channel,iled_A\n0,#DIV/0!\n")
    board("chip", chip="ISL1")
    board("date", date="yesterday")
    Path("ours.toml").write_text('["VOUT at 12 V"]\nmax = 40')
    result = report("--limits", "ours.toml")
    assert result.exit_code == 4 and "Final yield 100.0% (5 of 5)" in result.stdout
    named = re.findall(r"left out: lot.(\w+)", result.stderr)
    assert named == ["bare", "chip", "cut", "date", "table"] and len(table()) == 5


def test_the_csv_has_a_row_for_each_board_and_the_status_goes_by_the_last_runs(undrawn):
    board("first", "=B1", high_string=1.04)
    board("second", "=B1", date="2030-01-01T00:00:00+00:00")
    board("other", "")
    Path("ours.toml").write_text('["CH3 current at 12 V"]\nmax = "20.2 mA"')
    assert report("--limits", "ours.toml").exit_code == 0
    rows = table()
    assert [
        (name, row["first_verdict"], row["verdict"], row["runs"]) for name, row in rows.items()
    ] == [
        ("'=B1", "FAIL", "PASS", "2"),
        ("other", "PASS", "PASS", "1"),
    ]
    assert float(rows["other"]["CH3 current at 12 V (A)"]) == approx(0.02, rel=0.01)


def test_a_full_disk_leaves_the_old_file_and_no_other(monkeypatch):
    def fill_up(path, data):
        path.write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device")

    Path("report.html").write_text("old")
    monkeypatch.setattr(Path, "write_bytes", fill_up)
    with pytest.raises(islbench_host.HostError, match="report.html: No space"):
        write_whole(Path("report.html"), b"new")
    assert [(file.name, file.read_text()) for file in Path().iterdir()] == [("report.html", "old")]


@long_only
def test_the_page_leads_with_the_yield_and_the_boards_that_failed():
    for number in range(60):  # enough for several processes
        board(f"B{number:02}", high_string=1 + number / 1e5)
    board("bad", "<b>$7$", high_string=1.04)
    shutil.copytree(STORED / "0.2.0/whole", "lot/old")
    result = report("--plots", "slides")
    assert result.exit_code == 0 and "old is not counted: other tests" in result.stderr
    text = Path("lot.html").read_text(encoding="utf-8")
    top = html.unescape(text[text.index("<h1>") : text.index("<details>")])
    assert all(words in top for words in ("98.4%", "60 of 61", "<b>$7$", "matching: 3.2"))
    assert "<b>$7$" not in text and "B07" not in top and text.count(">B07<") == 1
    pictures = sorted(Path("slides").iterdir())
    assert len(pictures) == 2 * text.count("<svg") and pictures[0].read_bytes()[1:4] == b"PNG"
    naming = [file.stem[3:] for file in pictures[1::2] if "$7$" in file.read_text("utf-8")]
    assert naming == ["matching"]
    assert "61 of 62" in report("--pool").stdout


@long_only
@pytest.mark.parametrize("broken", [False, True])
def test_the_manuals_production_test(broken):
    (code,) = blocks(ROOT / "docs/lots.md", "python")
    if broken:
        code = code.replace("as bench:\n", "as bench:\n        bench.board.open_string(2)\n")
    Path("test_board.py").write_text(code)
    Path("ours.toml").write_text('["CH3 current at 12 V"]\nmin = "19.5 mA"')
    result = subprocess.run([sys.executable, "-m", "pytest"], capture_output=True, text=True)
    assert (result.returncode, "CH2" in result.stdout) == (broken, broken), result.stdout
    assert broken or json.loads(Path("run-1/results.json").read_text())["serial"] == "B017"
