"""`islbench burn-in`, as a user types it."""

import csv
import json
from datetime import UTC, datetime

import pytest

from host_tests.host.picos import islbench, prepared

LOG = "islbench.burnin1.log"


@pytest.fixture
def pico(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with prepared("ISL97671") as pico:
        yield pico


def start(pico, *more):
    return islbench(pico, "burn-in", "start", "--hours", "500", "--no-senses", *more)


def test_from_the_start_to_the_plot(pico, tmp_path):
    islbench(pico, "set", "brightness=40")
    begun = islbench(pico, "burn-in", "start", "--hours", "5", "--every", "1s")
    assert begun.exit_code == 0 and "running" in begun.stdout and "by itself" in begun.stdout
    pico.boards[0].open_string(2)
    pico.run(200)
    status = islbench(pico, "burn-in", "status", "--json")
    assert status.exit_code == 3 and json.loads(status.stdout)["reason"] == "CH2"
    told = islbench(pico, "burn-in", "log", "--csv", "log.csv", "--plot", "log.svg")
    assert told.exit_code == 0 and told.stdout.endswith("failed (CH2)\n")
    rows = list(csv.DictReader((tmp_path / "log.csv").read_text().splitlines()))
    assert abs((datetime.now(UTC) - datetime.fromisoformat(rows[0]["time"])).total_seconds()) < 600
    assert float(rows[2]["iled_mean_A"]) == pytest.approx(0.4 * 6 * 0.02, rel=0.02)
    picture = (tmp_path / "log.svg").read_text()
    assert all(words in picture for words in ("SIMULATED", "fault CH2", "VOUT", "Lit hours"))


def test_a_step_file_is_checked_and_then_played(pico, tmp_path):
    (tmp_path / "bad.csv").write_text("brightness,dwell,channels\n20,1s,7\n")
    assert "bad.csv: line 2" in start(pico, "bad.csv").stderr
    assert "no burn-in" in islbench(pico, "burn-in", "status").stdout
    (tmp_path / "cycle.csv").write_text("brightness,dwell\n20,100ms\n80,100ms\n")
    assert start(pico, "cycle.csv").exit_code == 0
    assert {pico.run(100) or round(pico.boards[0].brightness) for _ in range(4)} == {20, 80}
    assert "stopped (by burn-in stop)" in islbench(pico, "burn-in", "stop").stdout
    assert pico.boards[0].lit_channels == []


def test_other_commands_look_or_are_refused(pico, tmp_path):
    (tmp_path / "cycle.csv").write_text("brightness,dwell\n20,100ms\n")
    start(pico)
    for line in "status", "measure", "registers", "watch --seconds 0.1", "burn-in log":
        assert islbench(pico, *line.split()).exit_code == 0, line
    changes = (
        "on",
        "set chip=ISL97671 brightness=5",
        "play cycle.csv",
        "selftest",
        "characterise --out x",
    )
    for line in *changes, "sweep duty --from 10 --to 20", "capture on":
        refused = islbench(pico, *line.split())
        assert refused.exit_code and "burn-in stop" in refused.output, (line, refused.output)
        assert "running" in islbench(pico, "burn-in", "status").stdout, line


def test_a_damaged_log_gives_an_error_and_the_rest(pico, tmp_path):
    start(pico)
    islbench(pico, "off")
    files = pico.hardware.files
    files[LOG] = files[LOG][:100] + b"\xff" + files[LOG][101:-40] + files[LOG][-32:-3]
    told = islbench(pico, "burn-in", "log", "--csv", "log.csv")
    assert told.exit_code == 1 and "damaged records in the log: 3" in told.stderr
    assert "started" in told.stdout and "started" in (tmp_path / "log.csv").read_text()
