"""One afternoon for each chip, on three runtimes. Chips come in pairs, as driver 1 and driver 2."""

import pytest
from pytest import approx

from host_tests.emulation import needs_image
from host_tests.runtimes.unix import UnixPico, needs_micropython
from host_tests.runtimes.wire import ask, tell
from islbench_host.sim.cpython.pico import SimulatedPico
from islbench_host.sim.emulated import EmulatedPico
from islbench_host.sim.signals import Drive


def shows(pico, board, line, percent):
    board.brightest = 0
    before = board.brightness
    tell(pico, line)
    pico.run(2.5)  # a new duty starts with the next period
    assert board.brightness == approx(percent, rel=0.005)
    assert board.brightest <= max(before, percent) * 1.005


def isl97671(pico, board):
    shows(pico, board, "BRIG 40;OUTP ON", 40)
    tell(pico, "FAULT:ACT LOG;:MODE DIR")
    board.open_string(2)
    pico.run(12)
    assert ask(pico, "FAULT?;FAULT:NEXT?").endswith(",CHANNEL,2")
    assert board.lit_channels == [0, 1, 3, 4, 5]
    board.repair()
    assert ask(pico, "FAULT:CLE;:FAULT?") == "NONE" and len(board.lit_channels) == 6
    shows(pico, board, "BRIG 0", 0)
    shows(pico, board, "PWM:WIDT 20US", 2)
    shows(pico, board, "MODE DPST;PWM:DCYC 60;:BRIG 80", 48)
    assert float(ask(pico, "BOAR:SENS CURR,0.1;:MEAS:CURR?")) == approx(6 * 0.02 * 0.48, rel=0.01)
    board.undervoltage()
    pico.run(10)
    assert ask(pico, "FAULT?;OUTP?") == "RESET;0"


def isl97673(pico, board):
    shows(pico, board, "MODE DC;BRIG 25;OUTP ON", 25)
    shows(pico, board, "CONT PINS;:FAULT:ACT OFF", 25)
    assert (board.mode, board.signals["SCL"]) == ("DC", Drive.FLOAT)
    board.set_temperature(160)
    pico.run(1)
    assert board.signals["PWM"] == Drive.LOW and ask(pico, "FAULT?") == "FLAG"


def isl97635a(pico, board):
    shows(pico, board, "MODE ANAL;BRIG 90;OUTP ON", 90)
    shows(pico, board, "MODE FINE;BRIG 0.1", 0.1)
    board.fail_bus("SDA_STUCK", count=5)
    pico.run(70)  # a garbage collection may come first, and then a rest that is as long
    assert ask(pico, "FAULT:NEXT?;:OUTP?").endswith("BUS,-1;1")
    board.fail_bus("DATA_NAK")
    pico.run(15)
    assert ask(pico, "FAULT?;OUTP?") == "BUS;0"


def isl97672b(pico, board):
    shows(pico, board, "PWM:WIDT 400NS;:OUTP ON", 0.04)
    shows(pico, board, "BRIG 100", 100)
    board.short_output()
    pico.run(2)
    assert ask(pico, "FAULT?") == "FLAG"
    board.repair()
    shows(pico, board, "FAULT:CLE;ACT OFF", 100)
    board.short_output()
    pico.run(0.5)
    assert board.signals["EN"] == Drive.LOW and ask(pico, "FAULT?") == "FLAG"


def isl97692(pico, board):
    shows(pico, board, "PHAS:MODE EQU;:OUTP ON;FADE 40,30MS;*WAI", 40)  # 102 of 255
    assert board.phase_delays[2] == approx(1 / 800, rel=0.02)


def isl97693(pico, board):
    tell(pico, "OUTP ON;LIST:BRIG 60,20;DWEL 5MS;:INIT;*WAI")
    assert board.brightest == approx(60) and board.brightness == approx(20)
    assert ask(pico, "FAULT?") == "UNKNOWN"


def isl97694a(pico, board):
    shows(pico, board, "RES 12;BRIG 0.0244;OUTP ON", 100 / 4095)
    shows(pico, board, "BRIG 50;*SAV 4;CONT PINS", 50)
    shows(pico, board, "BRIG 5;*RCL 4", 50)
    assert board.mode == "REG"


RUNTIMES = [
    pytest.param(SimulatedPico, id="CPython"),
    pytest.param(UnixPico, id="MicroPython", marks=needs_micropython),
    pytest.param(
        lambda chips: EmulatedPico(chips, started=True),
        id="Pico",
        marks=needs_image,
    ),
]
PAIRS = [(isl97671, isl97672b), (isl97692, isl97673), (isl97635a, isl97693), (isl97694a,)]


@pytest.mark.parametrize("scenarios", PAIRS, ids=lambda pair: pair[0].__name__)
@pytest.mark.parametrize("runtime", RUNTIMES)
def test_scenarios(runtime, scenarios):
    pico = runtime([scenario.__name__.upper() for scenario in scenarios])
    try:
        for number, (scenario, board) in enumerate(zip(scenarios, pico.boards, strict=True), 1):
            tell(pico, f"INST:NSEL {number};:BOAR:CHIP {board.chip}")
            assert board.brightest == 0
            scenario(pico, board)
            tell(pico, "OUTP:POW OFF")
            assert board.signals["EN"] == board.signals["PWM"] == Drive.LOW
            assert board.broken_rules == []
    finally:
        pico.close()
