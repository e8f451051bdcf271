"""However a run ends, the light and the supply are off, or the message says that they may not be.

The model records a rule if VIN is too high or the Pico feeds an unpowered chip, and `lab` fails
any test that has broken one.
"""

import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from host_tests.conftest import long_only
from host_tests.host.runs.characterise import lab as labs
from host_tests.host.runs.characterise.lab import rows, summary
from islbench_host import HostError, connect
from islbench_host.cli import _instruments
from islbench_host.client.transports import PortLost
from islbench_host.results.table import TableWriter
from islbench_host.sim.cpython.pico import SimulatedPico
from islbench_host.sim.instruments import Instruments
from islbench_host.sim.prepare import prepare
from islbench_host.sim.server import Server

lab = labs.lab

LOUD = "THE SUPPLY MAY STILL BE ON"


def two_rows():
    return Path("run/regulation.csv").exists() and len(rows("regulation")) >= 2


@pytest.mark.parametrize(
    ("chip", "words", "named", "message"),
    [
        ("ISL97693", "--vin 12", {}, "the ISL97693 takes 2.4 to 5.5 V"),
        ("ISL97692", "--vin 3.3,5.6", {}, "--vin 5.6 is refused"),
        ("ISL97635A", "--vin 12 --vin 24.5", {}, "--vin 24.5 is refused"),
        ("ISL97635A", "--vin 5,12", {}, "VDC tied to VIN"),
        ("ISL97671", "--vin 3", {}, "takes 4.5 to 26.5 V"),
        ("ISL97693", "--vin 3,3", {}, "write 3.3"),
        ("ISL97671", "--vin 12,", {}, "not a number"),
        ("ISL97671", "--vin nan", {}, "not a number"),
        ("ISL97671", "--current-limit 500", {}, "500mA"),
        ("ISL97671", "--current-limit 0", {}, "above 0"),
        ("ISL97671", "--vin 6,12", {"supply": None}, "needs a --supply"),
        ("ISL97671", "--supply-channel 2", {}, "refused INST:NSEL"),
        ("ISL97671", "", {"supply": "adc"}, "--supply takes"),
        ("ISL97671", "", {"iled": "manul"}, "not a VISA resource"),
        ("ISL97671", "", {"iled": "none.toml"}, "none.toml: cannot be read"),
        ("ISL97671", "", {"iled": "adc", "iin": "ADC"}, "only one current"),
        ("ISL97693", "protection", {}, "no protection: it needs the VOLT sense"),
        ("ISL97692", "--frequency 1k", {}, "dims only at its FPWM"),
        ("ISL97635A", "--frequency 200,30k", {}, "--frequency 30000 is refused"),
        ("ISL97671", "efficiency", {"vout": None}, "it needs --vout"),
        ("ISL97671", "ripple", {}, "ripple"),
    ],
)
def test_a_refusal_comes_before_anything_is_switched(lab, chip, words, named, message):
    d = lab(chip)
    heard = []
    d.before("supply", lambda line: heard.append(line) or ...)
    result = d.characterise(words, **named)
    assert result.exit_code in (1, 2) and message in result.stderr
    assert not [line for line in heard if line.startswith(("OUTP", "VOLT", "CURR"))]
    assert (d.board.brightest, Path("run").exists()) == (0, False)


def test_a_simulated_board_gets_no_real_supply(lab, monkeypatch):
    from islbench_host.instruments import kit

    monkeypatch.setattr(kit, "Instrument", lambda *_: pytest.fail("it was opened"))
    assert "the board is simulated" in lab().characterise(supply="GPIB0::5::INSTR").stderr


def test_a_real_isl97635a_needs_its_voltages_named(lab, monkeypatch):
    d = lab("ISL97635A")
    monkeypatch.setattr(type(d.bench), "simulated", False)
    assert "VDC tied to VIN" in d.characterise().stderr and not any(d.vins)


def test_vin_stays_within_what_was_asked(lab):
    d = lab("ISL97672B")
    assert d.characterise("limits --vin 6,8").exit_code == 0
    assert max(d.vins) == 8


def test_earlier_results_stay(lab):
    Path("run").mkdir()
    Path("run/efficiency.csv").write_text("precious")
    assert "run exists" in lab().characterise().stderr
    assert [path.read_text() for path in Path("run").iterdir()] == ["precious"]


def test_the_chip_is_shut_down_whenever_vin_comes_or_goes(lab):
    d = lab()
    d.supply.levels["VOLT"] = 12
    d.supply.switch("ON")
    d.bench.on()
    states = []
    d.before(
        "supply", lambda line: line[:5] == "OUTP " and states.append(d.board.lit_channels) or ...
    )
    d.before("supply", lambda line: line == "OUTP OFF" and states.append(d.board.enabled) or ...)
    assert d.characterise("regulation").exit_code == 0
    assert len(states) >= 3 and not any(states) and d.all_is_off()


def test_ctrl_c_keeps_the_rows_and_ends_off(lab):
    d = lab()
    before = d.settings()
    d.press_ctrl_c_when(lambda: d.board.lit_channels and two_rows())
    result = d.characterise("regulation")
    assert result.exit_code == 130 and "the light and the supply are off" in result.stderr
    assert len(rows("regulation")) == 2 and summary()["status"].startswith(
        "incomplete: interrupted"
    )
    assert Path("run/report.html").exists()
    assert d.all_is_off() and d.settings() == before


@pytest.mark.parametrize("when", ["self-test", "undervoltage", "low time", "the end"])
def test_ctrl_c_at_an_awkward_moment(lab, when):
    d = lab()
    before = d.settings()
    d.press_ctrl_c_when(
        {
            "self-test": lambda: d.board.lit_channels,
            "undervoltage": lambda: 0 < d.board.vin < 2.8,
            "low time": lambda: 9 < d.board.wave("PWM").hz < 11,
            "the end": lambda: Path("run/limits.csv").exists() and len(rows("limits")) == 7,
        }[when]
    )
    result = d.characterise("limits", iin=None, vout=None)
    assert result.exit_code == 130 and d.all_is_off()
    assert (d.settings() == before and d.bench.limits) or "settings may remain" in result.stderr


def test_a_fault_is_the_last_row(lab):
    d = lab()
    d.when(lambda: d.board.vin > 14 and d.board.lit_channels, lambda: d.board.open_string(2))
    result = d.characterise("regulation limits --settle 50ms")
    last = rows("regulation")[-1]
    assert (result.exit_code, last["note"], last["iled_A"]) == (3, "fault: CH2", "")
    assert summary()["status"] == "stopped by a fault: CH2" and not Path("run/limits.csv").exists()
    assert d.all_is_off()


@pytest.mark.parametrize("trouble", ["open", "wrong chip"])
def test_a_board_that_fails_its_self_test_never_sees_full_duty(lab, trouble):
    d = lab(named="ISL97694A") if trouble == "wrong chip" else lab()
    d.board.open_string(2)
    result = d.characterise("linearity" + " --vin 5" * (trouble == "wrong chip"))
    assert result.exit_code == 3 and "stopped by a failed self-test" in result.stdout
    assert d.board.brightest < 11 and d.all_is_off()


def test_an_overload_a_time_out_and_the_current_limit_are_marked_rows(lab):
    d = lab()
    odd = {18: "+9.9E+37", 21: None}
    d.before("vout", lambda line: odd.get(d.board.vin, ...) if line == "READ?" else ...)
    result = d.characterise("regulation --current-limit 0.6 --timeout 1")
    found = {row["vin_set_V"]: row for row in rows("regulation")}
    assert {vin: row["note"] for vin, row in found.items() if row["note"]} == {
        "6": "supply in current limit",
        "18": "overload (vout)",
        "21": "time-out (vout)",
    }
    assert {found[vin]["vout_V"] for vin in ("6", "18", "21")} == {found["6"]["iled_A"]} == {""}
    assert "3 of the rows have a note" in result.stdout and d.all_is_off()


def test_a_chip_that_a_dip_resets_marks_its_row_and_the_run_goes_on(lab):
    d = lab()
    d.when(lambda: d.board.vin == 9 and d.board.lit_channels, d.board.undervoltage)
    assert d.characterise("regulation").exit_code == 3
    assert [bool(row["iled_A"]) for row in rows("regulation")] == [True, False] + [True] * 5


def test_a_lost_meter(lab):
    d = lab()
    d.before("iled", lambda line: None if two_rows() else ...)
    result = d.characterise("regulation --timeout 0.2")
    assert result.exit_code == 1 and "stopped answering" in result.stderr
    assert len(rows("regulation")) == 2 and d.all_is_off()


def test_a_lost_supply(lab):
    d = lab()
    d.before("supply", lambda line: None if two_rows() else ...)
    result = d.characterise("regulation --timeout 0.2")
    assert result.exit_code == 1 and LOUD in summary()["status"]
    first, *_, last = result.stderr.splitlines()
    assert LOUD in first and LOUD in last
    assert d.is_off()


def test_a_lost_pico(lab):
    d = lab()
    write = d.pico.write

    def unplugged(data):
        if two_rows() and d.board.lit_channels:
            raise PortLost("lost the Pico")
        write(data)

    d.pico.write = unplugged
    result = d.characterise("regulation")
    assert result.exit_code == 1 and result.stderr.count("the light may still be on") == 1
    assert not d.supply.on and not d.board.lit_channels
    d.board.broken_rules.clear()  # nothing could take EN low before VIN went


@pytest.mark.parametrize("error", [HostError("cannot write: disk full"), ZeroDivisionError()])
def test_a_full_disk_or_a_bug(lab, monkeypatch, error):
    d = lab()

    def fail(*_):
        raise error

    monkeypatch.setattr(TableWriter, "add", fail)
    try:
        assert d.characterise("regulation").exit_code == 1
    except ZeroDivisionError:
        assert error.__notes__ == ["the light and the supply are off"]
    assert d.all_is_off()


def test_a_supply_by_hand_is_set_with_the_chip_shut_down(lab, monkeypatch):
    d, asked = lab(), []

    def person(question):
        asked.append(question)
        assert not d.board.lit_channels
        d.board.set_vin(next((v for v in (6, 12) if f"to {v} V" in question), 0))
        return "\n"

    monkeypatch.setattr(_instruments, "_ask", person)
    result = d.characterise("regulation --vin 6,12 --current-limit 1.5", supply="manual")
    assert result.exit_code == 0
    assert "output off" in asked[0] and "current limit of 1.5 A" in asked[0]
    assert len(asked) == 4 and "Switch the supply off" in asked[-1]


def test_when_nobody_answers_the_light_goes_off_and_the_supply_is_called_out(lab):
    d = lab()
    d.board.set_vin(12)
    result = d.characterise("linearity", supply="manual", iled="manual", input="\n120\n")
    assert result.exit_code == 1 and "the input has ended" in result.stderr
    assert LOUD in result.stderr and len(rows("linearity")) == 1 and d.is_off()


@pytest.mark.skipif(sys.platform == "win32", reason="POSIX signals")
@pytest.mark.parametrize(
    ("command", "how"),
    [("characterise", "SIGTERM"), ("characterise", "SIGKILL"), ("sweep", "SIGKILL")],
)
@long_only
def test_a_process_that_is_killed_at_a_prompt(tmp_path, command, how):
    pico = SimulatedPico(["ISL97693"], seed=1)
    prepare(pico)
    board = pico.boards[0]
    with Server(pico) as server, Instruments(board, server.call) as instruments:
        with connect(server.address) as bench:
            bench.timeout = 1
        words = ["duty", "--from", "50", "--csv", str(tmp_path / "out.csv")]
        if command == "characterise":
            words = [
                "linearity",
                "--out",
                str(tmp_path),
                "--supply",
                instruments.resources["supply"],
            ]
        program = [sys.executable, "-c", "from islbench_host.cli import main; main()"]
        words = [*program, "--port", server.address, command, *words, "--iled", "manual"]
        with subprocess.Popen(words, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as process:
            try:
                assert process.stderr.read(4) == b"Read"
                time.sleep(1.5)  # longer than the time-out, which the wait must not trip
                assert server.call(lambda: board.lit_channels)
                process.send_signal(getattr(signal, how))
                process.wait(30)
            finally:
                process.kill()
        deadline = time.monotonic() + 10
        while server.call(lambda: board.lit_channels):
            assert time.monotonic() < deadline
            time.sleep(0.05)
        if command == "characterise":
            assert instruments.supply.on == (how == "SIGKILL")
            assert '"status": "incomplete' in (tmp_path / "results.json").read_text()
    pico.close()
