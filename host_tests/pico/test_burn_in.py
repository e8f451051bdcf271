"""A burn-in on the emulated Pico, with a flash that takes its time. Each start is slow."""

import random

from pytest import approx

from host_tests.conftest import SOAK, long_only
from host_tests.emulation import RawRepl, needs, needs_image, on_images
from host_tests.firmware.bench.test_burn_log import fill
from host_tests.host.picos import islbench
from host_tests.pico.started import started
from host_tests.runtimes.wire import ask, tell
from islbench_host.benchmark.real_time import longest_gap_ms, status_reads
from islbench_host.install.build import compile_firmware
from islbench_host.sim import image
from islbench_host.sim.cpython.hardware import Files
from islbench_host.sim.emulated import EmulatedPico
from islbench_host.sim.emulated.rp2040.flash import pack

pytestmark = [needs_image, long_only]

SENSES = "BOAR:SENS VOLT,20;SENS CURR,0.1;SENS LIGH,50"
LED = 25
#: The SDK's timers would make up for a real leap, so only the firmware's milliseconds move.
MOVE_CLOCK = """
import gc, time
leapt, real = [0], time.ticks_ms
bench._instrument.hardware.ticks_ms = lambda: (real() - 0x3FFFFFFF + leapt[0] - 1) & 0x3FFFFFFF
def leap(hours):
    time.sleep_ms(25)  # for any callbacks that are queued, which would take the leap for a hang
    leapt[0] = time.ticks_add(leapt[0], 3_600_000 * hours)
    time.sleep_ms(45)
def free():
    gc.collect()
    return gc.mem_free()
"""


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
    assert [line[39:] for line in told.splitlines()[1:-1]] == [
        *("started", "lit"),
        *("the Pico's power came back", "lit") * 3,
        *("VIN dipped, or the bus failed: the chip stopped answering", "lit"),
        *("fault CH2", "failed (CH2)"),
    ]


@on_images("1.28", *["1.25"] * SOAK)
def test_polls_and_heap_over_a_thousand_hours_with_both_drivers_busy(micropython):
    pico = slow_flash(started("ISL97671", "ISL97673", micropython=micropython))
    first, second = pico.boards
    tell(pico, f"{SENSES};:INST:NSEL 2;:OUTP ON;:LIST:BRIG 20,60;DWEL 20MS;COUN INF;:INIT")
    tell(pico, "INST:NSEL 1;:BRIG 40;:BURN:STAR 1100,EVERY,10,CURR_MIN,40MA")
    assert pico.run_until(lambda: first.lit_channels)
    assert float(ask(pico, "MEAS:CURR?")) == approx(0.048, rel=0.03)  # 6 strings of 20 mA
    repl = RawRepl(pico)
    repl.exec(MOVE_CLOCK)
    pico.run(700)
    reads = status_reads(first)
    repl.exec("leap(1)")
    at_first = repl.eval("free()")
    for _ in range(8):  # the ticks wrap every 298 hours
        repl.exec("leap(125)")
    grown, status = at_first - repl.eval("free()"), repl.eval("bench.burn_in_status()")
    print(f"free {at_first}, grown by {grown}, longest gap {longest_gap_ms(reads)} ms")
    assert status["state"] == "RUNNING", (status, repl.eval("bench.warnings, bench.events()"))
    assert status["lit_hours"] == approx(1001, abs=0.01)
    assert grown < 2000 and 45 < longest_gap_ms(reads) < (60 if micropython != "1.25" else 150)
    assert repl.eval("bench.events()") == [] and len(second.lit_channels) == 6 and not pico.resets


@needs(image.PICO_W)
def test_a_pico_w_has_room_for_one_without_senses():
    pico = started("ISL97671", micropython=image.PICO_W)
    tell(pico, f"{SENSES};:BRIG 40;:BURN:STAR 10000,SENSES,OFF")
    assert pico.run_until(lambda: pico.boards[0].lit_channels)
    tell(pico, "BURN:STOP")
    assert ask(pico, "BURN:STAR 1;:SYST:ERR?").startswith("-225,")
    assert not pico.boards[0].enabled and "islbench.burnin1.armed" not in pico.list_files()


def test_a_full_log_is_fetched_in_five_seconds():
    files = Files()
    stored = b"".join(fill(files, 10_000).fetch()[1])
    pico = EmulatedPico(flash=pack(compile_firmware() | files), started=True)
    pico.write(b"BURN:STAT?\n")
    loaded = pico.now_ns
    pico.read_until(b"\n", 20_000)
    began = pico.now_ns
    pico.write(b"BURN:LOG?\n")
    block = pico.read_until(stored[-32:] + b"\n", 20_000)
    seconds = (pico.now_ns - began) / 1e9
    print(f"{len(stored)} bytes in {seconds} s, after {(began - loaded) / 1e9} s to read it back")
    assert block == b"#6%d%s\n" % (len(stored), stored) and seconds < 5
