"""After a real install: anything that a user might do, and then a string breaks."""

import contextlib
import functools
import random

import pytest

from host_tests.conftest import SOAK, long_only
from host_tests.emulation import RawRepl, needs, needs_image
from host_tests.installed import run_install
from host_tests.pico.started import name_chips
from host_tests.pico.test_users_code import DIVE, TAKE_EVERY_ALARM, is_shut_down
from islbench_host.sim.emulated import EmulatedPico
from islbench_host.sim.emulated.rp2040.flash import pack, unpack

pytestmark = [needs_image, long_only]

CHIPS = ("ISL97671", "ISL97673", "ISL97635A", "ISL97672B")  # those that report a string
COMMANDS = ("BRIG?", "FAUL?", "BRIG 35", "FADE 60,0.05", "ABOR", "FAUL:PER 1MS", "FAUL:PER 5MS")
COMMANDS += ("LIST:BRIG?", "SYST:WARN?", "REG? 0", "CURR 10MA", "NONSENSE", "*TST?")
CARELESS = (
    *(f"{DIVE}dive({depth}, {ms})" for depth, ms in ((24, 10), (26, 10), (27, 10), (26, 120))),
    TAKE_EVERY_ALARM,
    "from machine import PWM, Pin; PWM(Pin(1), freq=25000, duty_u16=32768)",
    "import gc; gc.collect()",
    "import machine; adc = machine.Timer(period=10, callback=lambda _: machine.ADC(26).read_u16())",
    "import machine, time; wait = lambda _: (bench.fade(80, seconds=0.1), bench.wait())\n"
    "import micropython; micropython.schedule(wait, 0); time.sleep_ms(1)",
    "import time; time.sleep_us(30_000)",
    "1 / 0",
)
PATIENCE_MS = 8000  # for a restart on the slow core


@functools.cache
def installed(micropython):
    """The files of a real install, laid out afresh so that a seed always has the same timing."""
    pico = EmulatedPico(CHIPS[:2], blank=True, micropython=micropython)
    run_install(pico)
    return pack(dict(sorted(unpack(pico.snapshot()).items())), micropython)


class User:
    def __init__(self, micropython, seed, slowdown):
        self.rng = rng = random.Random(seed)
        chips, flash = rng.choices(CHIPS, k=2), installed(micropython)
        self.pico = EmulatedPico(chips, flash=flash, micropython=micropython, started=True)
        name_chips(self.pico)
        self.pico.slowdown, self.pico.erase_ms, self.pico.program_ms = slowdown, 45, 0.4

    def send(self, line, timeout_ms=2000):
        """Some of these are refused, by some chips or during a list. All must be answered."""
        self.pico.write(f"{line}\nSYST:ERR?;*CLS;:SYST:VERS?\n".encode())
        reply = self.pico.read_until(b"1999.0\n", timeout_ms).decode()
        print(line, repr(reply))
        return reply

    def light(self):
        """Light both panels. One that has gone out must be able to say why."""
        for number in (1, 2):
            reply = self.send(f"INST:NSEL {number};:OUTP?;:FAUL?;:FAUL:ACT?")
            assert "0;NONE;OFF" not in reply
            self.send("FAUL:ACT OFF;:OUTP ON")

    def command(self):
        self.send(f"INST:NSEL {self.rng.choice((1, 2))};:{self.rng.choice(COMMANDS)}")

    def lists(self):
        mode, dwell = self.rng.choice(("REG", "DIR", "FINE")), self.rng.choice((1, 1, 2.78, 20))
        for number in (1, 2):
            self.send(f"INST:NSEL {number};:ABOR;:MODE {mode}")
            self.send(f"LIST:BRIG 20,40;DWEL {dwell}MS;COUN INF;:INIT")

    def save(self):
        self.send("*SAV 1", 3000)

    def ctrl_c(self):
        self.pico.write(b"FAUL?;BRIG 30;:FAUL?\n" * 3)
        self.pico.run(self.rng.uniform(0, 5))
        RawRepl(self.pico)
        self.serve()

    def careless(self):
        repl = RawRepl(self.pico)
        with contextlib.suppress(RuntimeError):
            repl.exec(self.rng.choice(CARELESS), 1000)
        self.serve()

    def soft_reset(self):
        RawRepl(self.pico)
        self.pico.write(b"\x02\x04")
        self.pico.read_until(b"soft reboot", 1000)
        self.send("", PATIENCE_MS)
        assert all(map(is_shut_down, self.pico.boards))
        name_chips(self.pico)

    def serve(self):
        self.pico.write(b"\x02islbench.serve()\r")
        self.pico.read_until(b"serve()\r\n", 1000)


def run(micropython, seed, slowdown, soft_reset):
    user = User(micropython, seed, slowdown)
    rng, pico = user.rng, user.pico
    kinds = [user.command, user.lists, user.save, user.ctrl_c, user.careless]
    actions = rng.choices(kinds, (3, 2, 1, 1, 3), k=6)
    if soft_reset:
        actions.insert(2, user.soft_reset)
    for action in actions:
        user.light()
        action()
    user.light()

    number, channel = rng.choice((1, 2)), rng.randrange(6)
    board = pico.boards[number - 1]
    board.clock.call_later(rng.randrange(20_000_000), lambda: board.open_string(channel))
    rng.choice([user.command, user.save, user.ctrl_c, user.careless])()
    pico.run(20)
    assert pico.run_until(lambda: is_shut_down(board) and not board.lit_channels, 150)
    causes = user.send(f"INST:NSEL {number};:FAUL?").split()[0].split(",")
    assert set(causes) & {f"CH{channel}", "FLAG", "PIN", "POLL"}, causes
    assert pico.resets == []


@pytest.mark.parametrize(
    ("micropython", "slowdown", "turns"),
    [("1.28", 1, 6), ("1.28", 3, 6), pytest.param("1.28W", 2, 3, marks=needs("1.28W"))],
)
def test_a_broken_string_always_ends_dark_with_its_cause(micropython, slowdown, turns):
    for turn in range(40 if SOAK else turns):
        seed = random.randrange(10**6) if SOAK else 100 * slowdown + turn
        print("seed", seed)
        run(micropython, seed, slowdown, soft_reset=turn % 6 == 0)
