"""Any hang ends dark, and nothing else does."""

import random
import subprocess
import sys

import pytest
from pytest import approx

from host_tests.conftest import SOAK, long_only
from host_tests.emulation import RawRepl, needs, needs_image
from host_tests.pico.started import started
from host_tests.runtimes.wire import ask, tell
from islbench_host.sim.emulated import EmulatedPico
from islbench_host.sim.server import Server
from islbench_host.sim.signals import Drive

pytestmark = needs_image

CTRL, LOAD, SCRATCH0 = 0x40058000, 0x40058004, 0x4005800C
#: Longer than the firmware's time-out.
LONG_MS = 2500


def is_armed(pico):
    return bool(pico.mcu.read_uint32(CTRL) >> 30 & 1)


@pytest.fixture
def pico():
    """Lit, with polls rare enough to spare the emulator."""
    pico = started("ISL97671", "ISL97693")
    tell(pico, "FAUL:PER 0.1;:BRIG 40;OUTP ON")
    assert is_armed(pico)
    return pico


def test_a_hang_ends_dark_and_the_next_start_reports_it(pico):
    tell(pico, "INST:NSEL 2;:OUTP ON")
    RawRepl(pico)
    pico.write(b"import machine, time; machine.disable_irq(); time.sleep_us(99_000_000)\x04")
    assert pico.run_until(lambda: pico.resets, LONG_MS)
    for board in pico.boards:
        assert set(board.signals.values()) == {Drive.PULL_DOWN}
    pico.run(40)
    assert [board.lit_channels for board in pico.boards] == [[], []]

    pico.read()
    assert "watchdog" in ask(pico, "SYST:WARN?")
    assert "watchdog" in ask(pico, "SYST:ERR?")
    pico.run(LONG_MS)
    assert ask(pico, "OUTP?;:SYST:ERR?") == '0;0,"No error"' and len(pico.resets) == 1


@pytest.mark.parametrize(
    "code",
    [
        "machine.disable_irq()\nwhile True: pass",
        "def spin(_):\n while True: pass\nmachine.Timer(period=1, callback=spin, hard=True)",
    ],
    ids=["with interrupts off", "in an interrupt"],
)
def test_other_hangs_starve_it_too(pico, code):
    RawRepl(pico).exec("import machine")
    pico.write(code.encode() + b"\x04")
    pico.run(40)  # a collection may come before the hang
    pico.mcu.write_uint32(LOAD, 2 * 50_000)  # a single feed would undo this short cut
    assert pico.run_until(lambda: pico.resets, 51)
    assert pico.boards[0].signals["EN"] is Drive.PULL_DOWN


@long_only
@pytest.mark.parametrize(
    "code",
    [
        "import machine; machine.time_pulse_us(machine.Pin(12, 0), 1, 2_500_000)",
        "import micropython, time; micropython.schedule(time.sleep, 2.5); time.sleep_ms(1)",
    ],
    ids=["in native code", "in a callback"],
)
def test_a_pico_whose_polls_run_is_not_reset(pico, code):
    repl = RawRepl(pico)
    repl.exec("bench.driver = 2; bench.on(); bench.driver = 1")
    pico.boards[0].clock.call_later(2_200_000_000, lambda: pico.boards[0].open_string(1))
    pico.write(code.encode() + b"\x04")
    pico.run(2190)
    assert pico.boards[0].lit_channels
    pico.run(280)
    assert [bool(board.lit_channels) for board in pico.boards] == [False, True]
    pico.read_until(b"\x04>")
    # By now the chip has reset, and cannot name the string.
    assert pico.resets == [] and repl.eval("bench.faults") == ["FLAG", "POLL"]


@long_only
@needs("1.25")
def test_saving_never_trips_the_guard_without_hard_timers():
    pico = started("ISL97671", "ISL97671", micropython="1.25")
    tell(pico, "INST:NSEL 2;:OUTP ON;:INST:NSEL 1;:OUTP ON")
    pico.erase_ms = 45
    for turn in range(30 if SOAK else 8):
        pico.run(2.7 * turn % 20)
        pico.write(f"*SAV {turn % 3};:FAUL?;:INST:NSEL 2;:FAUL?;:INST:NSEL 1\n".encode())
        assert pico.read_until(b"\n", 3000) == b"NONE;NONE\n"


def test_it_runs_only_while_a_chip_is_enabled(pico):
    for line, armed in [
        ("OUTP OFF", True),
        ("INST:NSEL 2;:OUTP ON;:INST:NSEL 1;:OUTP:POW OFF", True),
        ("INST:NSEL 2;:OUTP:POW OFF", False),
        ("INST:NSEL 1;:OUTP:POW ON", True),
        ("*RST", False),
        ("FAUL:ACT OFF;:OUTP ON", True),
    ]:
        tell(pico, line)
        pico.run(45)
        assert is_armed(pico) == armed, line
    pico.boards[0].set_temperature(160)
    pico.run(45)
    assert not is_armed(pico)


@long_only
def test_ordinary_work_never_trips_it(pico):
    pico.erase_ms = 400  # the longest that the Pico's W25Q16JV may take
    for line in ["BOAR:SAVE", "*SAV 1", "*SAV 1"] + SOAK * ["FADE 40,2.5;*WAI"]:
        pico.write(f"{line};*OPC?\n".encode())
        assert pico.read_until(b"\n", 10_000) == b"1\n"

    pico.reading = False
    pico.write(b"SYST:HELP:HEAD?\n")
    pico.run(LONG_MS)
    pico.reading = True
    pico.run(5)

    repl = RawRepl(pico)
    pico.run(LONG_MS)
    repl.exec("import time; time.sleep(2.5)", 3000)
    repl.exec("time.sleep_us(2_500_000)", 3000)
    assert pico.resets == [] and is_armed(pico) and pico.boards[0].brightness == approx(40)

    repl.soft_reset()
    pico.run(LONG_MS)
    assert pico.resets == [] and not is_armed(pico) and not pico.boards[0].enabled


def test_mpremote_never_trips_it(pico):
    def mpremote(*arguments):
        command = [sys.executable, "-m", "mpremote", "connect", server.address, *arguments]
        return subprocess.run(command, check=True, capture_output=True, timeout=120).stdout

    with Server(pico) as server:
        assert mpremote("resume", "eval", "bench.output").strip() == b"True"
        server.call(pico.run, LONG_MS)
        assert server.call(is_armed, pico)
        assert b"main.py" in mpremote("soft-reset", "ls")
    pico.run(LONG_MS)
    assert pico.resets == [] and not pico.boards[0].enabled


@pytest.mark.parametrize("before", ["bench.shutdown()", ""], ids=["first", "while lit"])
def test_a_users_own_watchdog_is_neither_stopped_nor_fed_nor_changed(pico, before):
    repl = RawRepl(pico)
    repl.exec(f"import machine, time; {before}")
    repl.exec("machine.WDT(timeout=900)")
    armed_ns = pico.now_ns
    repl.exec("bench.on(); time.sleep_ms(100); bench.shutdown(); bench.on()")
    repl.soft_reset()
    assert pico.run_until(lambda: pico.resets, 1000)
    assert pico.resets[0] - armed_ns == approx(900e6, abs=10e6)
    if SOAK:
        pico.read()
        assert "watchdog" not in ask(pico, "SYST:WARN?;ERR?")


def test_another_programs_scratch_data_is_not_taken_for_pins():
    pico = EmulatedPico(started=True)
    repl, rng = RawRepl(pico), random.Random(1)
    for words in ([0xFFFFFFFF] * 8, [1 << 21] * 8, [rng.getrandbits(32) for _ in range(8)]):
        repl.exec("from machine import Pin; Pin(21, Pin.OUT, value=1)")
        for index, word in enumerate(words):
            pico.mcu.write_uint32(SCRATCH0 + 4 * index, word)
        before = [pico.signal(gpio) for gpio in range(29)]
        repl.soft_reset()
        assert [pico.signal(gpio) for gpio in range(29)] == before
        assert [pico.mcu.read_uint32(SCRATCH0 + 4 * index) for index in range(8)] == words
