"""Ctrl-C, and callbacks, between any two lines of a command."""

import functools
import itertools
import sys
from pathlib import Path

import pytest
from pytest import approx

from host_tests.conftest import LONG, has_long_form
from islbench.control.driver import SHUT_DOWN
from islbench_host.sim.signals import Drive

pytestmark = has_long_form

CASES = [
    ("ISL97671", "BRIG 20", "OUTP ON"),
    ("ISL97671", "OUTP ON", "BRIG 20"),
    ("ISL97671", "OUTP ON", "MODE DIR"),
    ("ISL97671", "OUTP ON", "REG 0,51"),
    ("ISL97671", "OUTP ON", "OUTP:POW OFF"),
    ("ISL97671", "OUTP ON", "FADE 20,0.02;*WAI"),
    ("ISL97671", "OUTP ON;LIST:BRIG 5,20;CHAN 1,2;DWEL 0.002", "INIT;*WAI"),
    ("ISL97671", "OUTP ON", "BOAR:PIN EN,11"),
    ("ISL97673", "CONT PINS", "OUTP ON"),
    ("ISL97673", "OUTP ON", "CONT PINS"),
    ("ISL97673", "CONT PINS;OUTP ON", "PHAS:MODE FIX"),
    ("ISL97673", "OUTP ON", "*RST"),
    ("ISL97673", "", "BOAR:PROB?"),
    ("ISL97673", "", "*TST?"),
    ("ISL97635A", "MODE DIR;BRIG 0;OUTP ON", "BRIG 20"),
    ("ISL97635A", "OUTP ON", "BOAR:CHIP NONE"),
    ("ISL97694A", "OUTP ON", "CONT PINS"),
]
#: Where the hardware is touched. The rest only computes.
FOLDERS = ("control", "chips", "wiring")
FILES = ("diagnosis.py", "raw.py")


@functools.cache
def touches_hardware(path):
    *_, package, folder, file = Path(path).absolute().parts
    return package == "islbench" and (folder in FOLDERS or file in FILES)


def at_line(lab, line, number, intrusion):
    """Send a line, and intrude at its `number`th statement. False if it has fewer."""
    left = [number]

    def tracer(frame, event, _):
        if event == "call":
            ours = touches_hardware(frame.f_code.co_filename)
            return tracer if ours and not lab.hardware.scheduler.running else None
        # MicroPython takes interrupts only at jumps, and `run` has none around its flag.
        if event == "line" and frame.f_code.co_name != "run" and not lab.hardware.scheduler.masked:
            left[0] -= 1
            if left[0] == -1:
                intrusion()
        return tracer

    previous = sys.gettrace()
    sys.settrace(tracer)
    try:
        lab.send(line)
    finally:
        sys.settrace(previous)
    return left[0] < 0


def ctrl_c():
    raise KeyboardInterrupt


def instants(make_lab, chip, before):
    for number in itertools.count(0, 1 if LONG else 5):
        lab = make_lab(chip)
        lab.ask(before)
        yield number, lab


@pytest.mark.parametrize(("chip", "before", "line"), CASES)
def test_ctrl_c_leaves_the_bench_true_to_the_light(make_lab, chip, before, line):
    for number, lab in instants(make_lab, chip, before):
        try:
            assert not at_line(lab, line, number, ctrl_c), "Ctrl-C was swallowed"
            break
        except KeyboardInterrupt:
            pass
        bench, board = lab.bench, lab.board
        lab.run(70)
        assert board.brightest <= 20.1, number
        assert max(board.currents.values()) == approx(bench.average_current), number
        assert board.enabled == bench.power, number
        if bench.output and bench.faults == []:
            board.set_temperature(160)
            lab.run(5)
            assert len(bench.events()) == 1, number  # polling is alive
        assert board.broken_rules == [], number


@pytest.mark.parametrize(("chip", "before", "line"), CASES)
def test_a_fault_in_mid_command_is_acted_on(make_lab, chip, before, line):
    for number, lab in instants(make_lab, chip, f"FAULT:ACT OFF;:{before}".rstrip(":")):

        def fault(lab=lab):
            lab.board.set_temperature(160)
            lab.run(7)

        if not at_line(lab, line, number, fault):
            break
        lab.run(50)
        assert not any(error.startswith("-300") for error in lab.errors()), number
        if lab.bench.faults != ["UNKNOWN"] and line != "*RST":
            assert lab.board.signals["PWM"] != Drive.HIGH and not lab.bench.output, number


def test_a_collection_as_a_list_starts_rushes_no_step(make_lab):
    for number in itertools.count():
        lab, steps = make_lab("ISL97671"), {}
        lab.ask("OUTP ON;LIST:BRIG 20,40,60,80;DWEL 5MS")
        board = lab.board
        board.on_change(lambda b=board, s=steps: s.setdefault(b.brightness, b.clock.now_ns))
        if not at_line(lab, "INIT", number, lambda lab=lab: lab.run(30.3)):
            break
        lab.run(30)
        times = [ns / 1e6 for percent, ns in steps.items() if percent > 15]
        assert [ms - times[0] for ms in times] == approx([0, 5, 10, 15], abs=0.5), number


@pytest.mark.parametrize(
    ("chip", "setup"),
    [
        *[(chip, "MODE DIR") for chip in ("ISL97671", "ISL97673", "ISL97635A")],
        *[(chip, "CONT PINS") for chip in ("ISL97671", "ISL97672B", "ISL97692", "ISL97694A")],
        *[("ISL97673", f"CONT PINS;MODE {mode}") for mode in ("PWM", "DIR", "DC")],
        ("ISL97694A", "MODE REG"),
    ],
)
def test_a_collection_as_a_chip_starts_makes_no_flash(make_lab, chip, setup):
    for number, lab in instants(make_lab, chip, f"{setup};BRIG 20"):
        if not at_line(lab, "OUTP ON", number, lambda lab=lab: lab.run(35)):
            break
        lab.run(70)
        assert lab.board.brightest == lab.board.brightness == approx(20, abs=0.1), number
        assert lab.board.broken_rules == lab.errors() == [], number


def test_a_second_ctrl_c_shuts_down(lab):
    lab.bench.on()
    lab.board.i2c_write = lambda byte: ctrl_c()
    with pytest.raises(KeyboardInterrupt):
        lab.bench.brightness = 50
    assert lab.board.signals["EN"] == Drive.LOW
    assert lab.instrument.driver.state == SHUT_DOWN
