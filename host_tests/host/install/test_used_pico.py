"""`islbench install` over whatever already runs on the emulated Pico."""

import pytest

from host_tests.conftest import long_only
from host_tests.emulation import needs_image, on_each_micropython
from host_tests.host.install.test_install import TINY
from islbench_host.errors import HostError
from islbench_host.install import prompt, upload
from islbench_host.sim.emulated import EmulatedPico
from islbench_host.sim.emulated.rp2040.flash import pack, unpack
from islbench_host.sim.server import Server

pytestmark = [needs_image, long_only]

IMPORTS = "import machine, micropython, time\n"
TICKER = "t = machine.Timer(period=5, callback=lambda t: print('tick > OK \\x04'))\n"
IDLE = "while True: time.sleep(1)"
CATCH = "while True:\n try: time.sleep(1)\n except KeyboardInterrupt: "
PROGRAMS = {
    "a busy loop": {"main.py": "while True: pass"},
    # The emulated 1.25 never finishes connecting if it is printing meanwhile.
    "a flood of prints": {"main.py": "time.sleep_ms(15)\nwhile True: print('x' * 70)"},
    "a timer that prints": {"boot.py": TICKER, "main.py": IDLE},
    "a watchdog": {"main.py": "w = machine.WDT(timeout=50)\nwhile 1: w.feed(); time.sleep_ms(9)"},
    "a watchdog in boot.py": {
        "boot.py": "w = machine.WDT(timeout=100)",
        "main.py": "while 1: w.feed(); time.sleep_ms(9)",
    },
    "it waits for input": {"main.py": "while True: input()"},
    "it catches Ctrl-C": {"main.py": CATCH + "pass"},
    "it catches Ctrl-C and says so": {"main.py": CATCH + "print('no')"},
    "Ctrl-C is off for a while": {"main.py": "micropython.kbd_intr(-1); time.sleep(2)"},
    "it has changed folder": {
        "boot.py": TICKER,
        "main.py": "import os; os.mkdir('a'); os.chdir('a')",
    },
}


@pytest.fixture(autouse=True)
def tiny_firmware(monkeypatch):
    monkeypatch.setattr(upload, "compile_firmware", lambda _: TINY)
    monkeypatch.setattr(prompt, "TIMEOUT_S", 200)  # the emulator may be far behind real time


def used_pico(scripts, **options):
    files = {name: (IMPORTS + text).encode() for name, text in scripts.items()}
    pico = EmulatedPico(flash=pack(files), **options)
    pico.run(20)
    return pico, files


def check_install(pico, files):
    with Server(pico) as server:
        assert upload.install(server.address) == "islbench,TINY"
    assert unpack(pico.snapshot()) == TINY | {f"{name}.bak": files[name] for name in files}
    assert pico.resets == []


def test_a_boot_py_that_sleeps_is_not_run_again(monkeypatch):
    monkeypatch.setattr("islbench_host.sim.emulated.pico.BOOT_TIMEOUT_MS", 20_000)
    pico, files = used_pico({"boot.py": "machine.Pin(0, machine.Pin.OUT).toggle(); time.sleep(15)"})
    edges = pico.watch(0)
    check_install(pico, files)
    assert not edges


@on_each_micropython
@pytest.mark.parametrize("program", PROGRAMS)
def test_it_gets_past(program, micropython):
    check_install(*used_pico(PROGRAMS[program], micropython=micropython))


def test_ctrl_c_that_is_off_for_good_gets_the_advice_that_works(monkeypatch):
    monkeypatch.setattr(prompt, "TIMEOUT_S", 3)
    pico, files = used_pico({"main.py": "micropython.kbd_intr(-1)\n" + IDLE})
    with Server(pico) as server, pytest.raises(HostError, match="BOOTSEL.*--uf2.*erases"):
        upload.install(server.address)
    assert unpack(pico.snapshot()) == files


def test_a_boot_py_that_a_power_cut_left_aside_is_kept():
    pico, files = used_pico({"boot.py.aside": "pass"})
    check_install(pico, {"boot.py": files["boot.py.aside"]})
