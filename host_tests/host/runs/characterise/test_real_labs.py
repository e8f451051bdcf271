"""One afternoon for each way in which a real lab misleads."""

import json
import os
import re
import sys
from pathlib import Path

import pytest
from pytest import approx

from host_tests.conftest import LONG, has_long_form
from host_tests.host.runs.characterise import lab as labs
from host_tests.host.runs.characterise.drawn_lab import DrawnLab
from host_tests.host.runs.characterise.lab import checks, having, rows, summary
from islbench_host.cli import _instruments

lab = labs.lab

HP_34401A, RIGOL_DP832 = "HEWLETT-PACKARD,34401A", "RIGOL TECHNOLOGIES,DP832"
SHUTDOWN = "VIN shutdown current"


def drawn(chip="ISL97672B", **fixed):
    usual = {"blunder": None, "good_meters": True, "was_lit": False, "tests": ("limits",)}
    return DrawnLab(1, chip=chip, **usual | fixed)


def check(results, name):
    return next(check for check in results.checks if check.name == name)


@pytest.mark.parametrize(
    ("blunder", "cause"),
    [
        ("ammeters swapped", "swapped with --iin"),
        ("iled in one string", "all the strings"),
        ("iled open", "another socket"),
        ("iled reversed", "leads reversed"),
        ("iin open", "VIN reads"),
        ("vout on VIN", "across the output capacitor"),
        ("another supply feeds it", "does that supply feed the board"),
    ],
)
def test_a_blunder_is_named_and_nothing_is_judged(blunder, cause):
    d = drawn(blunder=blunder)
    results = d.characterise()
    assert (results.verdict, {check.verdict for check in results.checks}) == (
        "INCOMPLETE",
        {"NO VERDICT"},
    )
    assert cause in check(results, "Current accuracy").note
    assert d.board.brightest < 11 and not d.harm


def test_a_chip_that_is_silent_for_want_of_vin_does_not_fail():
    results = drawn("ISL97671", blunder="iin open", vin=None).characterise()
    assert results.verdict == "INCOMPLETE" and "VIN reaches the board" in results.status


def test_a_supplys_read_back_decides_no_microamperes():
    found = check(drawn(supply=RIGOL_DP832, iin=None).characterise(), SHUTDOWN)
    assert found.verdict == "NO VERDICT" and found.uncertainty >= 5e-3


def test_a_34401a_is_on_10_ma_whatever_is_asked():
    found = check(drawn("ISL97671", iin=HP_34401A, shutdown=11.5e-6).characterise(), SHUTDOWN)
    assert found.verdict == "NO VERDICT" and found.uncertainty >= 2e-6


def test_an_emptying_capacitor_is_waited_for():
    results = drawn(was_lit=True, vout=None, shutdown=60e-6).characterise()
    found = check(results, SHUTDOWN)
    assert (found.verdict, found.reading) == ("FAIL", approx(60e-6, abs=found.uncertainty))


@pytest.mark.parametrize(
    ("third", "found", "known"), [("vin", "NO VERDICT", 120), ("light", "FAIL", 60)]
)
def test_what_the_senses_dividers_draw_is_not_held_against_the_chip(lab, third, found, known):
    d = lab("ISL97672B", sensors=["VOLT"], third_input="VIN")
    d.bench.sense("LIGH", 20)
    d.supply.levels["VOLT"] = 12
    d.supply.switch("ON")
    d.board.add_leakage(2 * 12 / 200e3)  # the wiring page's dividers, which the model leaves out
    d.characterise(f"limits --vin 12 --third-input {third}", supply=None, iled=None)
    shutdown = checks()[SHUTDOWN]
    assert shutdown["verdict"] == found and f"draw {known} µA" in shutdown["note"]


def test_a_34461a_keeps_its_socket_and_its_fuse():
    assert not drawn().characterise(current_limit=3).problems
    (d := drawn()).characterise(current_limit=4)
    assert "at most 3 A" in d.refusal and d.board.vin == 0


@pytest.mark.parametrize("meter", [True, False])
def test_the_leads_are_left_out_or_owned_up_to(meter):
    d = drawn(leads=0.4, tests=("efficiency",), **{} if meter else {"vin": None})
    results = d.characterise(vins=(6,), limits={"Efficiency at 6 V": {"min": 85}})
    found = check(results, "Efficiency at 6 V, own limit")
    assert abs(found.reading - d.truth(found)) <= found.uncertainty
    assert (found.verdict, "leads" in " ".join(results.remarks)) == (
        ("PASS", False) if meter else ("NO VERDICT", True)
    )


@has_long_form
@pytest.mark.parametrize(
    "named", [{}, {"vout": None}, {"vout": None, "iin": None}][-1 - 2 * LONG :]
)
def test_five_leds_are_not_taken_to_a_vin_above_their_vout(named):
    d = drawn("ISL97635A", leds=5, tests=("regulation",), **named)
    results = d.characterise(vins=(6, 12, 18))
    assert (results.verdict, d.harm) == ("NO VERDICT", [])
    assert [point.at["vin"] for point in results.readings if "not run" in point.note] == [18]


def test_nor_when_that_is_the_only_vin():
    d = drawn("ISL97635A", leds=5)
    assert "needs a --vin below it" in d.characterise(vins=(18,)).status and not d.harm


def test_a_current_that_falls_like_a_resistors_has_no_threshold(lab):
    d = lab("ISL97693")
    d.before(
        "iin",
        lambda line: f"{d.board.vin / 3300:.8E}" if line == "READ?" and d.board.vin < 2.95 else ...,
    )
    assert d.characterise("limits").exit_code == 0
    assert "no step" in checks()["Undervoltage threshold"]["note"]


def test_rows_that_the_current_limit_spoils_make_the_run_incomplete(lab):
    result = lab("ISL97672B").characterise("limits --vin 12 --current-limit 200mA")
    assert (result.exit_code, summary()["verdict"]) == (4, "INCOMPLETE")
    assert "accuracy at 12 V: supply in current limit" in result.stdout


def test_a_row_out_of_reach_does_not_count_against_the_run(lab):
    result = lab("ISL97693").characterise("limits --vin 2.7")
    assert (result.exit_code, summary()["verdict"]) == (0, "PASS")
    assert "Undervoltage threshold" in having("NO VERDICT") and "1 of 3 rows" in result.stdout


def test_the_resets_that_a_run_causes_do_not_stand():
    d = drawn("ISL97671")
    assert check(d.characterise(), "EN low time to shutdown").reading and d.standing == []


def test_a_saved_run_is_judged_again_and_by_new_limits(lab):
    d = lab("ISL97693")
    Path("mine.toml").write_text('["Standby current"]\nmax = "2 uA"\n')
    assert d.characterise("limits --limits mine.toml").exit_code == 3
    assert having("FAIL") == ["Standby current, own limit"] and len(rows("limits")) == 6
    saved = summary()
    (reading,) = [p["readings"]["iin"] for p in saved["readings"] if p["kind"] == "shutdown"]
    assert (reading["range"], reading["scatter"] > 0) == (2e-4, True)
    assert "Simulated meter" in reading["instrument"] and reading["time"] >= saved["date"][:19]
    assert "FAIL. run" in d.cli("report", "run").stdout
    Path("mine.toml").write_text('["Standby current"]\nmax =\xa0"20 uA"\n', encoding="utf-8")
    assert "PASS. run" in d.cli("report", "run", "--limits", "mine.toml").stdout
    reading["value"] = 30e-6
    Path("run/results.json").write_text(json.dumps(saved))
    assert "FAIL. run" in d.cli("report", "run", "--limits", "mine.toml").stdout


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('["Shutdown"]\nmax = "8 uA"', "has only: .*VIN shutdown current"),
        ('["VIN shutdown current"]\nmax = 8', "with its unit"),
        ('["VIN shutdown current"]\nmax = 0.3', "with its unit"),
        ('["Undervoltage hysteresis"]\nmax = 300', "with its unit"),
        ('["VIN shutdown current"]\nmax = 8 uA', "line 2.*'max = 8 uA'.*straight quotes"),
        ("[Efficiency at 12 V]\nmin = 90", "line 1.*straight quotes"),
        ('["Efficiency at 12 V"]\nmin = 90,5\n', "line 2.*decimal point"),
        ('["VIN shutdown current"]\nmax = "8 V"', "not in A"),
        ('["VIN shutdown current"]\nmost = "8 uA"', "min, max or both"),
        ('["Efficiency at 12 V"]\nmin = 95\nmax = 90', "above its max"),
        ('["Efficiency at 12 V"]\nmin = 0.9', "in percent"),
        ('["Efficiency at 12 V"]\nmin = nan', "not a number"),
        ("rset_tolerance = -1", "from 0 to 20"),
        ("", "no limits"),
    ],
)
def test_a_mistake_in_the_limits_is_refused_before_anything_is_switched(lab, text, message):
    d = lab()
    Path("mine.toml").write_text(text)
    assert re.search(message, d.characterise("--limits mine.toml").stderr)
    assert not any(d.vins) and not Path("run").exists()


@pytest.mark.parametrize("spelling", ["{}", "TCPIP0::localhost::{port}::SOCKET"])
def test_one_meter_is_not_both_a_voltmeter_and_an_ammeter(lab, spelling):
    d, heard = lab(), []
    d.before("vout", lambda line: heard.append(line) or ...)
    name = d.instruments.resources["vout"]
    result = d.characterise(iled=spelling.format(name, port=name.split("::")[2]))
    assert "makes a short" in result.stderr and not any(d.vins)
    assert not [line for line in heard if line.startswith("CONF")]


@pytest.mark.skipif(sys.platform == "win32", reason="a pseudo-terminal")
def test_a_doubled_enter_answers_only_one_question(monkeypatch):
    keyboard, terminal = os.openpty()
    with open(terminal) as stdin:
        monkeypatch.setattr(sys, "stdin", stdin)
        monkeypatch.setattr(_instruments, "_DOUBLED_ENTER_S", 0.02)
        os.write(keyboard, b"\n")
        # It types once the question has been shown.
        shown = type(
            "Screen", (), {"write": lambda *_: 0, "flush": lambda _: os.write(keyboard, b"done\n")}
        )
        monkeypatch.setattr(sys, "stderr", shown())
        assert _instruments._ask("Set the supply to 6 V, then press Enter: ") == "done\n"
    os.close(keyboard)
