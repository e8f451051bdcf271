"""Ctrl-C always gets in, and bad input or a bad host does no harm."""

import random

from pytest import approx

from host_tests.conftest import LONG, SOAK, has_long_form, long_only
from host_tests.emulation import needs_image
from host_tests.pico.started import interrupt, resume, started
from host_tests.runtimes.wire import ask, tell
from islbench_host.client import connect
from islbench_host.sim.emulated import EmulatedPico
from islbench_host.sim.signals import Drive

pytestmark = needs_image


@has_long_form
def test_ctrl_c_at_many_instants_and_a_host_that_stops_reading():
    pico = EmulatedPico(["ISL97673"], started=True)
    board, rng = pico.boards[0], random.Random(None if SOAK else 1)
    tell(pico, "BOAR:CHIP ISL97673;:BRIG 20;OUTP ON;MODE REG;FADE 20,0;:FAULT:PER 1MS;ACT OFF")

    # While a callback runs long, Ctrl-C and the next one queue up together. That is when
    # MicroPython hands the interrupt to the callback.
    for _ in range(60 if SOAK else 20 if LONG else 3):
        for work, ms in (("", 1), ("MODE DIR;MODE REG", 12), ("BRIG 5;FADE 20,9;*WAI", 25)):
            pico.write(work.encode() + b"\n")
            pico.run(rng.uniform(0, ms))
            interrupt(pico)
            polls = board.transfers
            pico.run(3)
            assert board.transfers > polls and 0 < board.brightness <= 20
            resume(pico)
            pico.write(b"ABOR\n")
    tell(pico, "FAULT:ACT LOG")
    board.fail_bus("NAK", count=1)  # the poll now spends 4 ms on recovery
    pico.run(2)
    interrupt(pico)
    resume(pico)

    tell(pico, "OUTP:POW OFF;:CONT PINS;MODE DIR;BRIG 20")
    for _ in range(40 if SOAK else 15 if LONG else 2):
        pico.run(40)
        pico.write(b"OUTP ON\n")
        assert pico.run_until(lambda: board.signals["PWM"] == Drive.HIGH)
        pico.run(rng.uniform(0, 4))
        interrupt(pico)
        assert board.brightness == approx(20)
        resume(pico)
        tell(pico, "OUTP OFF")

    tell(pico, "CONT I2C;:FAULT:PER 20MS;ACT OFF;:OUTP ON")
    pico.reading = False
    pico.write(b"SYST:ERR?;ERR?;ERR?;ERR?;ERR?;ERR?\n" * 6)
    pico.run(30)
    board.set_temperature(160)
    # One poll period, and a garbage collection that the poll may meet.
    assert pico.run_until(lambda: board.signals["PWM"] == Drive.LOW, 20 + 25)
    pico.reading = True
    pico.write(b"\xff\xfe\r" + b"x" * 600 + b"\rFAULT?\r")
    pico.read_until(b"\nTHERMAL\n")
    assert board.broken_rules == [] and board.brightest <= 20.01


@long_only
def test_ctrl_c_gets_past_input_that_waits():
    pico = started("ISL97671")
    tell(pico, "FAUL:PER 1")  # spares the emulator
    for count in (90, 1200) if SOAK else (90,):
        pico.write(b"OUTP ON;FADE 80,600;*WAI\n" + b"BRIG?\n" * count + b"\x03")
        assert b"Traceback" not in pico.read_until(b">>> ", 2000)
        resume(pico)
        assert ask(pico, "RUNN?") == "1"
    pico.write(b"*WAI\n" + b"BRIG?\n" * 90)
    pico.run(5)
    assert connect(pico, timeout=0.3).output is True


@long_only
def test_input_beyond_the_backlog_is_reported_and_no_part_of_a_line_runs():
    pico = started("ISL97671")
    tell(pico, "FAUL:PER 1;:OUTP ON")
    line = b"*ESE 4" + b" " * 200 + b";*ESE 2;*ESE?\n"
    pico.write(b"FADE 80,0.8;*WAI\n" + line * 21)
    first = pico.read_until(b"\n", 1100)
    pico.write(b"SYST:ERR?;VERS?\n")
    *replies, error = (first + pico.read_until(b"1999.0\n")).decode().splitlines()
    assert error.startswith("-363,") and replies == ["2"] * (4096 // len(line))
    assert ask(pico, "*ESE?;BRIG?") == "2;80"


def test_the_tail_of_an_overlong_line_that_is_not_utf8_is_dropped():
    pico = started("ISL97671")
    tell(pico, "BRIG 20")
    for head in (b"\xff" * 512, b"\xff" * 513, b"\xe2" + b" " * 512, b" " * 512 + b"\xf0\x80"):
        pico.write(head + b"BRIG 77\n")
        assert ask(pico, "BRIG?;SYST:ERR?;ERR:COUN?").startswith("20;-363,")


def test_this_micropythons_float_and_int_take_nothing_that_scpi_refuses():
    pico = started("ISL97671")
    tell(pico, "BRIG 20")
    for line in ("BRIG .", "BRIG -.", "BRIG .E1", "OUTP .", "BRIG #B0B1", "BRIG #H0x1", "BRIG 1_0"):
        pico.write(line.encode() + b"\n")
        assert ask(pico, "BRIG?;SYST:ERR?").startswith("20;-120,"), line
