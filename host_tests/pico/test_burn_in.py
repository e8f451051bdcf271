"""A burn-in on the emulated Pico, with a flash that takes its time. Each start is slow."""

import random

from pytest import approx

from host_tests.conftest import SOAK, long_only
from host_tests.emulation import needs_image, on_images
from host_tests.host.picos import islbench
from host_tests.pico.started import started
from host_tests.runtimes.wire import ask, tell
from islbench_host.benchmark.real_time import longest_gap_ms, status_reads
from islbench_host.sim import image
from islbench_host.sim.emulated import EmulatedPico

pytestmark = [needs_image, long_only]

SENSES = "BOAR:SENS VOLT,20;SENS CURR,0.1;SENS LIGH,50"
LED = 25
#: The SDK's timers would make up for a real leap, so only the firmware's milliseconds move.
MOVE_CLOCK = """
import gc, time
leapt, real = [0], time.ticks_ms
bench._instrument.hardware.ticks_ms = lambda: time.ticks_add(real(), leapt[0] - (1 << 28))
def leap(hours):
    leapt[0] = time.ticks_add(leapt[0], 3_600_000 * hours)
""".replace(
    "time.ticks_add(real(), leapt[0] - (1 << 28))",
    "(real() - 0x3FFFFFFF + leapt[0] - 1) & 0x3FFFFFFF",
)


def slow_flash(pico):
    pico.erase_ms, pico.program_ms = 45, 0.4
    return pico


def on_a_charger(flash):
    pico = slow_flash(EmulatedPico(["ISL97671"], flash=flash))
    pico.dtr = False
    return pico, pico.boards[0]


def test_three_power_cuts_a_dip_and_an_open_string(tmp_path):
    chance = random.Random(None if SOAK else 1)
    pico = slow_flash(started("ISL97671"))
    tell(pico, f"{SENSES};:BRIG 40")
    assert "running" in islbench(pico, "burn-in", "start", "--hours", "5", "--every", "1s").stdout
    for inside in ("erase", "program", None):
        assert pico.run_until(lambda p=pico, wanted=inside: p.writing == wanted, 1500)
        pico.run(chance.random() * {"erase": 44, "program": 0.3, None: 500}[inside])
        pico, board = on_a_charger(pico.snapshot())
        assert pico.run_until(lambda b=board: b.lit_channels, 4000)
        pico.run(1100)
        assert board.brightness == approx(40)
    board.set_vin(0)
    pico.run(200)
    board.set_vin(12)
    assert pico.run_until(lambda: board.lit_channels, 2000)
    pico.run(1000)
    board.open_string(2)
    assert pico.run_until(lambda: not board.lit_channels, 40)
    pico.run(500)
    assert board.broken_rules == []

    pico, board = on_a_charger(pico.snapshot())
    flashes = pico.watch(LED)
    assert pico.run_until(lambda: len(flashes) > 8, 5000)
    assert board.brightest == 0 and not board.enabled
    pico.dtr = True
    told = islbench(pico, "burn-in", "log", "--plot", str(tmp_path / "log.png")).stdout
    print(told)
    assert [line[39:] for line in told.splitlines()[1:-1]] == [
        *("started", "lit"),
        *("the Pico's power came back", "lit") * 3,
        *("VIN dipped, or the bus failed: the chip stopped answering", "lit"),
        *("fault CH2", "failed (CH2)"),
    ]


@on_images("1.28", *([image.PICO_W, "1.25"] * SOAK))
def test_polls_stack_and_heap_with_both_drivers_busy(micropython):
    pico = slow_flash(started("ISL97671", "ISL97673", micropython=micropython))
    first, second = pico.boards
    tell(pico, f"{SENSES};:INST:NSEL 2;:OUTP ON;:LIST:BRIG 20,60;DWEL 20MS;COUN INF;:INIT")
    if measures_stack := micropython != image.PICO_W:
        pico.stack.paint()
    tell(pico, "INST:NSEL 1;:BRIG 40;:BURN:STAR 100,EVERY,1,CURR_MIN,40MA")
    assert pico.run_until(lambda: first.lit_channels)
    with status_reads(first) as reads:
        pico.run(600)
        assert float(ask(pico, "MEAS:CURR?")) == approx(0.048, rel=0.03)
        first.open_string(3)
        pico.run(500)
    print("longest gap", longest_gap_ms(reads))
