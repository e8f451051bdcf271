"""Ctrl-C, bus failures and the timer interrupt all land inside I²C transfers."""

import itertools

import pytest
from pytest import approx

from host_tests.conftest import LONG, SOAK, has_long_form
from host_tests.emulation import RawRepl, needs_image
from host_tests.pico.started import await_prompt, resume, started
from host_tests.runtimes.wire import ask, tell
from islbench_host.sim.board import Board

pytestmark = needs_image

TIMER_INTERRUPTS = 0xF
#: Register 0 at each step of the list: 20, 40 and 60% of 255.
STEPS = (51, 102, 153)


def playing():
    """Driver 1 is polled each millisecond and steps every 3 ms. Driver 2 is lit."""
    pico = started("ISL97671", "ISL97635A")
    tell(pico, "INST:NSEL 2;:BRIG 20;OUTP ON;:FAUL:PER 10MS;:INST:NSEL 1;:FAUL:PER 1MS")
    play(pico)
    return pico


def play(pico):
    tell(pico, "BRIG 20;OUTP ON;:LIST:BRIG 20,40,60;DWEL 3MS;COUN INF;:INIT")


def at_each_byte(board, action):
    def write(byte):
        action()
        return Board.i2c_write(board, byte)

    board.i2c_write = write


@has_long_form
def test_an_interrupt_never_breaks_into_a_transfer():
    pico = playing()
    board, core, met = pico.boards[0], pico.mcu.core, []
    at_each_byte(board, lambda: met.append(core.pending_interrupts & TIMER_INTERRUPTS))
    board.writes.clear()
    for turn in range(200 if SOAK else 60 if LONG else 12):
        milliamps = 10 + turn % 7
        reply = ask(pico, f"CURR {milliamps}MA;:REG? 3;REG? 0;REG? 1;REG? 7")
        identity, brightness, control, current = map(int, reply.split(";"))
        assert (identity, control) == (0xC8, 0x05) and brightness in STEPS
        assert current == approx(milliamps / 20 * 255, abs=1)
    assert sum(map(bool, met)) > 5, "too few interrupts came due inside a transfer"
    assert {value for register, value in board.writes if register == 0} == set(STEPS)
    assert {register for register, _ in board.writes} == {0, 7}
    assert pico.bus_collisions == 0 and board.broken_rules == []
    assert ask(pico, "FAUL?;FAUL:NEXT?;:SYST:ERR:COUN?") == "NONE;0,NONE,-1;0"


def test_nothing_allocates_with_interrupts_off():
    """Any allocation can begin a collection, which would then hold the polls off for 20 ms."""
    pico = started("ISL97671")
    core, repl, calls = pico.mcu.core, RawRepl(pico), []
    core.bl_taken = lambda *_: core.registers[0] == 1234 and calls.append(core.pc)
    repl.exec("bytearray(1234)")
    allocator, masked = calls[-1], []  # the last C function that is given the size
    core.bl_taken = lambda *_: core.pc == allocator and masked.append(core.pm and not core.ipsr)
    for code in (
        "bench.fault_action = 'OFF'; bench.on(); bench.fault_period = 0.001; bench.current = 0.01",
        "bench.list_brightness = [20, 0, 40]; bench.list_dwell = [0.003]",
        "bench.play(); bench.wait()",
        "bench.mode = 'DIR'; bench.frequency = 200; bench.fade(60, 0.02); bench.wait()",
        "bench.registers(); bench.shutdown()",
    ):
        masked.clear()
        repl.exec(code)
        assert masked and not any(masked), code


@has_long_form
def test_ctrl_c_inside_a_transfer_gets_in_and_stops_nothing():
    pico = playing()
    board = pico.boards[0]
    for nth in range(40) if LONG else range(0, 24, 4):
        count = itertools.count()
        at_each_byte(board, lambda n=nth, count=count: next(count) == n and pico.write(b"\x03"))
        pico.write(b"CURR 10MA;:REG:DUMP?;:CURR MAX\n")
        await_prompt(pico)
        board.writes.clear()
        transfers = board.transfers
        pico.run(10)
        assert {value for register, value in board.writes if register == 0} == set(STEPS), nth
        assert board.transfers - transfers >= 2 * 9, nth  # a poll is two starts
        resume(pico)
        assert float(ask(pico, "CURR?")) == approx(board.peak_current, rel=1e-3), nth
    assert pico.bus_collisions == 0 and board.broken_rules == []
    assert ask(pico, "FAUL?;FAUL:NEXT?;:SYST:ERR:COUN?") == "NONE;0,NONE,-1;0"


@pytest.mark.parametrize("kind", ["DATA_NAK", "SDA_STUCK"] + LONG * ["NAK", "TIMEOUT"])
@has_long_form
def test_a_failed_transfer_is_logged_and_a_dead_bus_ends_dark(kind):
    pico = playing()
    board, other = pico.boards
    for after in range(0, 24, 1 if SOAK else 5) if LONG else (6,):
        board.fail_bus(kind, after=after, count=2 if kind == "DATA_NAK" else 1)
        ask(pico, "CURR 10MA;:CURR MAX;*OPC?")
        pico.run(15)
        board.repair()
        kinds = ask(pico, "FAUL:NEXT?;NEXT?;NEXT?")
        lit, running, current = ask(pico, "OUTP?;RUNN?;CURR?;*CLS").split(";")
        assert "BUS" in kinds and board.brightest <= 60.01, after
        if lit == "1":
            assert running == "1" and float(current) == approx(board.peak_current, rel=1e-3)
            board.writes.clear()
            pico.run(10)
            assert {value for register, value in board.writes if register == 0} == set(STEPS)
        else:  # the transfer failed again when it was repeated
            assert kind == "DATA_NAK" and board.signals["EN"].name == "LOW", after
            play(pico)

    board.fail_bus(kind)
    pico.run_until(lambda: not board.lit_channels, 120)  # 60 ms, and perhaps a collection
    assert board.lit_channels == [] and ask(pico, "FAUL?;OUTP?;RUNN?") == "BUS;0;0"
    assert other.brightness == approx(20) and ask(pico, "INST:NSEL 2;:FAUL?") == "NONE"
