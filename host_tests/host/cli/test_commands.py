"""The everyday commands, as typed."""

import json

import pytest
import typer

from host_tests.host.picos import Wire, islbench, prepared
from islbench_host import connect
from islbench_host.cli import app
from islbench_host.datasheets.registers import decode
from islbench_host.sim.board import Board


@pytest.fixture
def pico():
    with prepared("ISL97671", "ISL97673") as pico:
        yield Wire(pico)


@pytest.fixture
def lit(pico):
    assert islbench(pico, "on").stdout == "ISL97671 on driver 1: ON at 10.196 %\n"
    return pico


@pytest.mark.parametrize("name", typer.main.get_command(app).commands)
def test_help_has_an_example(name):
    assert "Example" in islbench(None, name, "--help").stdout


def test_send_prints_replies_and_stops_at_an_error(lit):
    assert islbench(lit, "send", "BRIG 20", "BRIG?;MODE?").stdout == "20;REG\n"
    result = islbench(lit, "send", "BRIG 200;BRIG?", "OUTP OFF")
    assert (result.exit_code, result.stdout) == (1, "20\n")
    assert result.stderr == "islbench: error -222: brightness takes at most 100 %\n"
    assert lit.boards[0].lit_channels


def test_status_and_on_report_a_fault(lit):
    assert islbench(lit, "status").exit_code == 0
    lit.boards[0].open_string(2)
    result = islbench(lit, "on")
    assert (result.exit_code, result.stdout.split("; ")[1]) == (3, "faults: CH2\n")
    result = islbench(lit, "status", "--json")
    state = json.loads(result.stdout)
    assert (result.exit_code, state["faults"], state["simulated"]) == (3, ["CH2"], True)


def test_a_mended_string_stays_dark_until_clear_and_on_says_so(lit):
    board = lit.boards[0]
    board.open_string(2)
    assert islbench(lit, "clear").exit_code == 3
    board.repair()
    for command in (["on"], ["set", "output=on"], ["set", "channels=all"]):
        hint = islbench(lit, *command).stderr
        assert "CH2 stays dark until you mend the cause and run islbench clear" in hint
        assert 2 not in board.lit_channels
    result = islbench(lit, "clear")
    assert (result.exit_code, result.output) == (0, "ISL97671 on driver 1: ON at 10.196 %\n")
    assert board.lit_channels == [0, 1, 2, 3, 4, 5]


def test_fade_waits_for_the_end(lit):
    began_ns = lit.now_ns
    result = islbench(lit, "fade", "80%", "300ms")
    assert (result.exit_code, result.output) == (0, "ISL97671 on driver 1: ON at 80 %\n")
    assert 0.3 <= (lit.now_ns - began_ns) / 1e9 < 0.5
    assert lit.boards[0].brightness == pytest.approx(80)


def test_fade_reports_a_fault_and_never_switches_on(lit):
    board = lit.boards[0]
    board.clock.call_later(100_000_000, lambda: board.open_string(1))
    assert islbench(lit, "fade", "40", "0.2").exit_code == 3
    islbench(lit, "off")
    assert "switch the output on first" in islbench(lit, "fade", "40").stderr
    assert "at most 100" in islbench(lit, "fade", "140").stderr
    assert board.lit_channels == []


def test_ctrl_c_ends_a_fade_in_the_dark(lit):
    lit.interrupt_at(b"RUNN?")
    assert islbench(lit, "fade", "100", "60").exit_code == 130
    assert lit.boards[0].lit_channels == []


@pytest.mark.parametrize(
    "command", ["set brightness=5", "set limits=off --json", "fade 5 0", "status"]
)
def test_a_standing_warning_is_shown(lit, command):
    islbench(lit, "set", "limits=off")
    assert "arning: the timing limits are off" in islbench(lit, *command.split()).output


@pytest.mark.parametrize(
    ("pairs", "channels"),
    [
        (["channels=0 2 4"], [0, 2, 4]),
        (["channels=(@1,3:4)"], [1, 3, 4]),
        (["channels=ALL"], [0, 1, 2, 3, 4, 5]),
        (["channels=all", "strings=CH0-CH2"], [0, 1, 2]),
        (["channels=all", "strings=all"], [0, 1, 2, 3, 4, 5]),
    ],
)
def test_set_takes_channels_as_step_files_do(pico, pairs, channels):
    islbench(pico, "set", "channels=1")
    assert json.loads(islbench(pico, "set", *pairs, "--json").stdout)["channels"] == channels


def test_an_unpublished_number_is_null_in_json(pico):
    assert islbench(pico, "set", "phase-mode=fixed", "control=pins", "driver=2").exit_code == 0
    assert json.loads(islbench(pico, "status", "--json").stdout)["phase_delay"] is None


def test_off(lit):
    assert islbench(lit, "off").stdout.endswith(": off\n")
    assert (lit.boards[0].lit_channels, lit.boards[0].enabled) == ([], True)
    assert json.loads(islbench(lit, "off", "--shutdown", "--json").stdout)["power"] is False


def test_set_takes_engineers_values_and_shows_what_is_achieved(pico):
    pairs = "width=250us Frequency=2k mode=dpst current=10mA channels=0,2:4 short_threshold=off"
    pairs += " rset=20k5 list_dwell=10ms,1 output=on"
    result = islbench(pico, "set", *pairs.split(), "--json")
    assert json.loads(result.stdout) == {
        "width": 250e-6,
        "frequency": 2000,
        "mode": "DPST",
        "current": pytest.approx(0.01, rel=0.005),
        "channels": [0, 2, 3, 4],
        "short_threshold": "OFF",
        "rset": 20500,
        "list_dwell": [0.01, 1],
        "output": True,
    }
    assert pico.boards[0].lit_channels == [0, 2, 3, 4]
    assert islbench(pico, "set", "brightness=50%").stdout == "brightness = 50.196 %\n"


def test_set_reads_brightness_on_the_new_scale_and_chip(pico):
    islbench(pico, "set", "chip=none")
    islbench(pico, "set", "output=on", "brightness=50", "scale=cie", "chip=isl97671")
    assert pico.boards[0].brightness == pytest.approx(18.4, abs=0.2)


def test_set_finds_an_order_that_the_firmware_takes(pico):
    islbench(pico, "set", "channels=1")
    assert islbench(pico, "set", "control=pins", "channels=0-5").exit_code == 0
    assert connect(pico).control == "PINS"


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("brightness=5 current=20mA", "brightness=100 current=1mA"),
        ("brightness=100 current=1mA", "current=20mA brightness=5"),
        ("brightness=100 mode=dpst duty=5", "mode=reg brightness=5"),
        ("brightness=5", "brightness=100 mode=dpst duty=5"),
    ],
)
def test_set_never_flashes_on_the_way(pico, before, after):
    islbench(pico, "set", *before.split(), "output=on")
    pico.boards[0].brightest = 0
    assert islbench(pico, "set", *after.split()).exit_code == 0
    assert pico.boards[0].brightest < 5.5


def test_set_saves_the_board(pico):
    islbench(pico, "set", "rset=30k", "--save")
    assert b"BOAR:SAVE" in pico.sent.partition(b"RSET 30000")[2]


@pytest.mark.parametrize(
    ("pair", "message"),
    [
        ("brightness", "NAME=VALUE"),
        ("brigtness=4", "try brightness"),
        ("faults=none", "is a reading"),
        ("frequency=fast", "frequency: 'fast' is not a number"),
        ("mode=pwm;*RST", "mode takes REG"),
        ("output=maybe", "on or off"),
        ("channels=a", "not a channel"),
        ("phase_step=1.5", "whole number"),
        ("duty=2", "given twice"),
        ("\x1b[2J[red]=1", r"'\x1b[2J[red]'"),
    ],
)
def test_bad_input_is_refused_before_anything_is_sent(pico, pair, message):
    result = islbench(pico, "set", "duty=1", pair)
    assert (result.exit_code, pico.sent, result.stderr.count("\n")) == (1, b"", 1)
    assert message in result.stderr


def test_a_refused_set_says_what_it_did_and_switches_nothing(pico):
    result = islbench(pico, "set", "frequency=1M", "brightness=20", "output=on")
    assert (
        result.stderr == "islbench: frequency: ISL97671 takes at most 30000 Hz; nothing was set\n"
    )
    assert not pico.boards[0].enabled
    islbench(pico, "on")
    assert islbench(pico, "set", "mode=dc").exit_code == 1
    assert pico.boards[0].lit_channels


@pytest.mark.parametrize(
    ("command", "at", "stays_lit"),
    [
        ("set brightness=50", b"BRIG 50", False),
        ("send MODE?", b"MODE?", False),
        ("on", b"OUTP 1", False),
        ("status", b"MODE?", True),
        ("registers", b"DUMP?", True),
    ],
)
def test_ctrl_c_shuts_down_unless_the_command_only_reads(lit, command, at, stays_lit):
    lit.interrupt_at(at)
    result = islbench(lit, *command.split())
    assert (result.exit_code, result.stderr) == (130, "islbench: interrupted\n")
    assert bool(lit.boards[0].lit_channels) == stays_lit


def test_a_silent_or_missing_port_is_one_line(pico, tmp_path):
    pico.stalled = True
    result = islbench(pico, "--timeout", "0.05", "status")
    assert (result.exit_code, "does not answer" in result.stderr) == (1, True)
    result = islbench(None, "--port", f"{tmp_path}/\x1b[2J", "status")
    assert (result.exit_code, result.stderr.count("\n")) == (1, 1)
    assert r"\x1b[2J does not exist" in result.stderr


def test_registers_wakes_the_chip_only_when_told(pico):
    assert "--enable" in islbench(pico, "registers").stderr
    printed = islbench(pico, "registers", "--enable").stdout
    assert "0x03 = 0xC8  identification\n" in printed
    assert "  6:3  MFG           9  Intersil\n" in printed
    assert pico.boards[0].brightest == 0


def test_a_chip_without_registers_says_so():
    with prepared("ISL97693") as pico:
        assert islbench(pico, "registers").stderr == "islbench: ISL97693 has no registers\n"


@pytest.mark.parametrize(
    ("chip", "pairs", "meanings"),
    [
        (
            "ISL97671",
            "brightness=40 boost_frequency=1.2M short_threshold=3.6 phase_mode=step phase_step=9",
            {"BRT": "40% duty", "FSW": "1.2 MHz", "VSC": "3.6 V", "BITS": "011, as required"}
            | {"PhaseShift": "9 steps between channels", "PWM_MD": "register alone"},
        ),
        (
            "ISL97673",
            "mode=dc boost_slew=50 channels=1 phase_mode=equal",
            {"BstSlewRate": "50% drive strength", "PWM-to-DC": "input duty sets a steady current"}
            | {"CH1": "ok", "CH0": "dark, disabled or failed", "FSW": "600 kHz"}
            | {"EqualPhase": "channels spread evenly", "DirectPWM": "off"},
        ),
        (
            "ISL97635A",
            "boost_frequency=1.2M short_threshold=3.1",
            {"FSW": "1.2 MHz", "VSC": "3.1 V", "BL_STAT": "light on"},
        ),
        (
            "ISL97694A",
            "resolution=10 phase_mode=equal",
            {"En10Bit": "10-bit dimming", "En12Bit": "off", "PS_EN": "phase shift"},
        ),
    ],
)
def test_the_fields_say_what_the_firmware_was_asked(chip, pairs, meanings):
    with prepared(chip) as pico:
        islbench(pico, "set", *pairs.split(), "output=on")
        pico.run(10)
        registers = json.loads(islbench(pico, "registers", "--json").stdout)["registers"]
    assert all(register["fields"] for register in registers)
    found = {f["name"]: f["meaning"] for register in registers for f in register["fields"]}
    assert {name: found[name] for name in meanings} == meanings


def test_the_status_bits_are_in_the_datasheets_order():
    names = ["FAULT", "THRM_SHDN", "OV_CURR", "BL_STAT", "1_CH_SD", "2_CH_SD"]
    for bit, name in enumerate(names):
        (register,) = decode("ISL97671", {2: 1 << bit})
        assert [field.name for field in register.fields if field.value] == [name]


def test_the_demo_shows_the_broken_string_and_the_recovery():
    result = islbench(None, "demo")
    rows = [line.split()[1:] for line in result.stdout.splitlines() if line.startswith("  [")]
    assert result.exit_code == 0
    assert rows[1] == ["16.0"] * 6 + ["none"]
    assert rows[-4] == ["8.0", "8.0", "-", "8.0", "8.0", "8.0", "CH2"]
    assert rows[-2] == ["8.0"] * 6 + ["none"]


def test_the_demo_is_not_scripted(monkeypatch):
    monkeypatch.setattr(Board, "open_string", lambda board, channel: None)
    result = islbench(None, "demo")
    assert (result.exit_code, "went wrong" in result.stderr) == (1, True)
    assert "logged" not in result.stdout
