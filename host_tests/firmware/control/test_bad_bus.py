"""Each transfer of each operation fails in turn, in each way that a bus can."""

import pytest
from pytest import approx

from host_tests.conftest import LONG, has_long_form
from islbench_host.sim.signals import Drive

pytestmark = has_long_form

#: What goes before, and the operation. None asks for more than 40%.
OPERATIONS = [
    ("", "OUTP ON"),
    ("", "OUTP:POW ON"),
    ("", "*TST?"),
    ("OUTP ON", "BRIG 40"),
    ("OUTP ON", "OUTP OFF"),
    ("OUTP ON", "OUTP:POW OFF"),
    ("OUTP ON", "REG? 0"),
    ("OUTP ON", "REG 0,51"),
    ("OUTP ON", "REG:DUMP?"),
    ("OUTP ON", "FAULT?"),
    ("OUTP ON", "FAULT:CLE"),
    ("OUTP ON", "FADE 40,0.02;*WAI"),
    ("BRIG 30;*SAV 1;BRIG 20;OUTP ON", "*RCL 1"),
]
SMBUS_OPERATIONS = [
    ("OUTP ON", "MODE DIR"),
    ("OUTP ON", "CHAN (@1:3)"),
    ("OUTP ON", "CURR 0.01"),
    ("MODE FINE;OUTP ON", "BRIG 33.3"),
    ("MODE DIR;BRIG 0;OUTP ON", "BRIG 25"),
    ("OUTP ON;LIST:BRIG 5,30;CHAN 1,2;DWEL 0.002", "INIT;*WAI"),
]
CASES = [
    (chip, *operation)
    for chip in ("ISL97671", "ISL97673", "ISL97635A", "ISL97694A")
    for operation in OPERATIONS
    + (SMBUS_OPERATIONS if chip != "ISL97694A" else [("OUTP ON", "RES 12")])
]
GLITCHES = {
    "address NAK": lambda board: board.fail_bus("NAK", count=1),
    "data NAK": lambda board: board.fail_bus("DATA_NAK", count=1),
    "timeout": lambda board: board.fail_bus("TIMEOUT", count=1),
    "SDA stuck for 7 clocks": lambda board: board.fail_bus("SDA_STUCK", count=7),
}
FAILURES = {
    "address NAK": lambda board: board.fail_bus("NAK"),
    "data NAK": lambda board: board.fail_bus("DATA_NAK"),
    "timeout": lambda board: board.fail_bus("TIMEOUT"),
    "SDA stuck": lambda board: board.fail_bus("SDA_STUCK"),
    "unplugged": lambda board: board.unplug(),
    "undervoltage": lambda board: board.undervoltage(),
}


def runs(make_lab, chip, before, operation, troubles):
    """The lab after a clean run, then after each trouble at each transfer.

    Outside the soak run a transfer gets every third kind of trouble, and the next transfer others.
    """

    def run(at=-1, trouble=None):
        lab = make_lab(chip)
        lab.ask(before)
        lab.run(5)
        board, first, start = lab.board, lab.board.transfers, lab.board.i2c_start
        pending = [trouble]

        def start_badly(address, read, hz):
            if board.transfers - first == at and pending:
                pending.pop()(board)
            return start(address, read, hz)

        board.i2c_start = start_badly
        lab.reply = lab.send(operation)
        lab.count = board.transfers - first
        lab.run(45)
        return lab

    clean, stride = run(), 1 if LONG else 3
    for at in range(clean.count):
        for name, trouble in list(troubles.items())[at % stride :: stride]:
            yield clean, run(at, trouble), f"{name} at transfer {at}"


@pytest.mark.parametrize(("chip", "before", "operation"), CASES)
def test_a_glitch_is_ridden_out(make_lab, chip, before, operation):
    for clean, lab, case in runs(make_lab, chip, before, operation, GLITCHES):
        assert lab.errors() == [], case
        assert lab.reply == clean.reply, case
        assert lab.board.currents == approx(clean.board.currents), case
        assert lab.board.brightest <= 40.01, case
        assert lab.kinds() in (["BUS"], []), case  # a NAK of read data is the master's to give
        assert lab.bench.faults == clean.bench.faults, case


@pytest.mark.parametrize(("chip", "before", "operation"), CASES)
def test_a_failure_is_reported_once_and_ends_dark(make_lab, chip, before, operation):
    for clean, lab, case in runs(make_lab, chip, before, operation, FAILURES):
        board, bench, kinds = lab.board, lab.bench, lab.kinds()
        assert board.brightest <= 40.01, case
        assert bench.output == bool(board.lit_channels) or bench.brightness == 0, case
        assert len(kinds) <= 1 and len(lab.errors()) <= 1, case
        if clean.bench.power and "undervoltage" not in case:
            assert kinds == bench.faults == ["BUS"], case
            assert board.signals["EN"] == board.signals["PWM"] == Drive.LOW, case
        board.repair()
        lab.run(5)
        lab.ask("MODE REG;BRIG 20;OUTP ON")
        assert board.duty == approx(0.2), case


@pytest.mark.parametrize("trouble", GLITCHES.values(), ids=GLITCHES)
@pytest.mark.parametrize(("action", "lit"), [("LOG", True), ("OFF", False)])
def test_a_glitch_in_a_poll_is_one_event(lab, trouble, action, lit):
    lab.ask(f"FAULT:ACT {action};:OUTP ON")
    lab.run(10.9)
    trouble(lab.board)
    lab.run(50)
    assert lab.kinds() == ["BUS"]
    assert bool(lab.board.lit_channels) == lit


def test_a_failed_command_keeps_the_old_setting(lab):
    lab.ask("BRIG 20;OUTP ON")
    lab.board.fail_bus("DATA_NAK")
    lab.send("BRIG 80")
    assert lab.errors()[0].startswith("-240,")
    assert lab.ask("BRIG?;OUTP?") == "20;0"


def test_a_voltage_that_has_dimmed_is_not_reported_as_failed(lab_in):
    lab = lab_in("ISL97635A", "I2C", "ANAL")
    lab.ask("BRIG 10;OUTP ON")
    lab.board.fail_bus("NAK")
    assert float(lab.ask("BRIG 70;BRIG?")) == approx(70, abs=0.1)
    lab.run(50)
    assert lab.bench.faults == ["BUS"] and lab.board.lit_channels == []


@pytest.mark.parametrize(
    ("options", "stuck", "levels"),
    [({}, False, "HIGH,HIGH"), ({"pullups": False}, False, "FLOAT,FLOAT"), ({}, True, "LOW,HIGH")],
)
def test_bus_levels(make_lab, options, stuck, levels):
    lab = make_lab("ISL97673", **options)
    if stuck:
        lab.board.fail_bus("SDA_STUCK")
    assert lab.ask("BOAR:BUS?") == levels
