"""The Pico SDK has 16 alarms, and loses one for good when two are cancelled at the same moment."""

import random

from host_tests.conftest import SOAK, long_only
from host_tests.emulation import RawRepl, needs_image
from host_tests.pico.started import started
from host_tests.runtimes.wire import tell
from islbench_host.sim.signals import Drive

pytestmark = needs_image

COUNT_FREE_ALARMS = """
import machine
timers = []
try:
    while True:
        timers.append(machine.Timer(period=100_000, callback=len))
except OSError:
    print(len(timers))
for timer in timers:
    timer.deinit()
"""
LINES = [
    *(f"FAUL:PER {ms}MS" for ms in (1, 2, 3, 5, 10)),
    "INIT",
    "FADE 30,2MS;*WAI",
    "OUTP OFF;OUTP ON",
]


@long_only
def test_no_alarm_is_lost():
    unused = int(RawRepl(started("ISL97671", "ISL97671")).exec(COUNT_FREE_ALARMS))
    pico, rng = started("ISL97671", "ISL97671"), random.Random(None if SOAK else 1)
    for number in (2, 1):
        tell(pico, f"INST:NSEL {number};:OUTP ON;:LIST:BRIG 20,40;DWEL 3.1MS;COUN INF;:INIT")
    for _ in range(2000 if SOAK else 150):
        tell(pico, rng.choice(LINES))
        pico.run(rng.uniform(0, 2))
    tell(pico, "*RST")
    assert int(RawRepl(pico).exec(COUNT_FREE_ALARMS)) == unused


@long_only
def test_none_is_lost_when_two_chips_trip_together():
    unused = int(RawRepl(started("ISL97672B", "ISL97672B")).exec(COUNT_FREE_ALARMS))
    pico = started("ISL97672B", "ISL97672B")
    for _ in range(30):
        for number in (1, 2):
            tell(pico, f"INST:NSEL {number};:FAUL:ACT OFF;:OUTP ON")
        for board in pico.boards:
            board.set_temperature(160)
        pico.run(1)
        assert [board.signals["EN"] for board in pico.boards] == [Drive.LOW] * 2
        for board in pico.boards:
            board.repair()
    assert int(RawRepl(pico).exec(COUNT_FREE_ALARMS)) == unused
