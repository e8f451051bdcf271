"""What only the emulated Pico can show: Ctrl-C, soft resets, a host that stops reading."""

import random

import pytest
from pytest import approx

from host_tests.conftest import SOAK
from host_tests.emulation import RawRepl, needs_image
from host_tests.installed import installed_flash
from host_tests.runtimes.wire import ask, tell
from islbench_host.sim.emulated import EmulatedPico
from islbench_host.sim.pico import HARNESS
from islbench_host.sim.signals import Drive

pytestmark = needs_image


def interrupt(pico):
    """Ctrl-C must give a prompt, with no traceback before it."""
    pico.write(b"\x03")
    output = pico.read_until(b">>> ", 300)
    assert b"Traceback" not in output and b"islbench.serve()" in output


def resume(pico):
    pico.write(b"islbench.serve()\r")
    pico.read_until(b"()\r\n")


def test_ctrl_c_at_many_instants_and_a_host_that_stops_reading():
    pico = EmulatedPico(["ISL97673"], flash=installed_flash(), started=True)
    board, rng = pico.boards[0], random.Random(None if SOAK else 1)
    tell(pico, "BOAR:CHIP ISL97673;:BRIG 20;OUTP ON;MODE REG;FADE 20,0;:FAULT:PER 1MS;ACT OFF")

    # While a callback runs long, Ctrl-C and the next one queue up together. That is when
    # MicroPython hands the interrupt to the callback.
    for _ in range(60 if SOAK else 3):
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
    for _ in range(40 if SOAK else 2):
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


def test_the_repl_and_a_soft_reset_with_unsaved_pins():
    harness = [{**HARNESS[0], "PWM": 12}, HARNESS[1]]  # GP8 to GP15 pulse on through a reset
    pico = EmulatedPico(
        ["ISL97673", "ISL97672B"], flash=installed_flash(), started=True, harness=harness
    )
    first, second = pico.boards
    tell(pico, "BOAR:CHIP ISL97673;PIN PWM,12;:MODE DIR;OUTP ON")
    repl = RawRepl(pico)
    assert first.brightness == approx(10)
    repl.exec("bench.driver = 2; bench.chip = 'ISL97672B'; bench.brightness = 40; bench.on()")
    assert repl.eval("islbench.start() is bench")
    assert "ISL97672B on driver 2: ON" in repl.exec("bench.status()")
    with pytest.raises(RuntimeError, match="AttributeError.*brightness"):
        repl.exec("bench.brigthness = 1")

    repl.exec("bench.fade(100, seconds=9)")
    repl.soft_reset()
    for board in (first, second):
        assert not board.enabled and board.broken_rules == []
        assert set(board.signals.values()) == {Drive.LOW, Drive.PULL_DOWN}
    pico.write(b"import islbench; islbench.serve()\x04")
    pico.read_until(b"OK")
    assert ask(pico, "OUTP?;*IDN?").startswith("0;islbench,NONE,")
