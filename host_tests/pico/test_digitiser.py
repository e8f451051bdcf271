"""The ring that DMA fills."""

import math
import random
import struct

import pytest
from pytest import approx

from host_tests.conftest import long_only
from host_tests.emulation import RawRepl, needs_image, on_each_micropython
from host_tests.pico.started import interrupt, resume, started
from host_tests.runtimes.wire import ask, tell
from islbench_host import connect
from islbench_host.sim.pico import SENSORS

pytestmark = needs_image

ADC_CS, START_MANY = 0x4004C000, 8
VOLTS_A_CODE = 3.3 / 4096
OVP = 40


def is_at_rest(pico):
    return pico.mcu.dma.busy == [] and not pico.mcu.read_uint32(ADC_CS) & START_MANY


def record_an_opening_string(micropython):
    pico = started("ISL97671", "ISL97671", micropython=micropython, ovp=OVP)
    board = pico.boards[0]
    tell(pico, "BOAR:SENS VOLT,20;:SENS:SWE:POIN 100;TINT 500US;OFFS:POIN -90")
    tell(pico, "TRIG:ACQ:SOUR FAUL;:FAUL:ACT OFF;:INIT:ACQ")
    for driver in (2, 1):
        tell(pico, f"INST:NSEL {driver};:OUTP ON;:LIST:BRIG 80,100;DWEL 10MS;COUN INF;:INIT")
    pico.run(50)
    regulated = board.vout
    board.open_string(2)
    volts = connect(pico).record(timeout=0.1).values["voltage"]
    assert volts[0] == approx(regulated, abs=0.3)
    assert max(volts[:90]) == approx(OVP, rel=0.02) and regulated + 3 < OVP
    assert ask(pico, "OUTP?;FAUL?;:INST:NSEL 2;:RUNN?") == "0;CH2;1"
    assert is_at_rest(pico)


def test_an_opening_string_leaves_a_record_of_vout_rising_to_ovp():
    record_an_opening_string("1.28")


@long_only
@on_each_micropython
def test_the_same_on_each_micropython(micropython):
    record_an_opening_string(micropython)


@long_only
@pytest.mark.parametrize(
    ("inputs", "interval_us", "offset", "points"),
    [
        (1, 2, -4096, 4096),
        (3, 6, -100, 700),
        (2, 5, 300, 100),
        (3, 1000, -7, 3),
        (1, 33, 0, 1),
    ],
)
def test_every_point_is_of_its_own_input_and_instant(inputs, interval_us, offset, points):
    """Each input is a clock, which counts the conversions' periods from a code of its own."""
    pico = started("ISL97671")
    roles, period_ns = list(SENSORS)[:inputs], 1000 * interval_us / inputs
    instants = []

    def clock(role):
        instants.append((role, pico.now_ns))
        return len(instants) % 4096 * VOLTS_A_CODE

    pico.boards[0].sense = clock
    bench = connect(pico)
    for role in roles:
        bench.sense(role, 1 / VOLTS_A_CODE)
    bench.on()
    bench.arm("OFF", points, interval_us / 1e6, offset)
    pico.run(random.Random(points).uniform(1, 12))
    darkened = []
    pico.boards[0].on_change(lambda: pico.boards[0].lit_channels or darkened.append(pico.now_ns))
    bench.off()
    record = bench.record()

    for role, (sensor, codes) in zip(roles, record.values.items(), strict=True):
        for code, seconds in zip(codes, record.times(sensor), strict=True):
            due_ns = darkened[0] + seconds * 1e9
            near = (due_ns - instants[0][1]) / period_ns
            taken = round(code) - 1 + 4096 * round((near - code) / 4096)
            assert instants[taken] == (role, approx(due_ns, abs=100_000 + 1000 * interval_us))
        assert {round(b - a) % 4096 for a, b in zip(codes, codes[1:], strict=False)} <= {inputs}
    assert is_at_rest(pico)


@long_only
@on_each_micropython
def test_nothing_runs_on_after_ctrl_c_or_a_reset(micropython):
    pico = started("ISL97671", micropython=micropython)
    arm = "BOAR:SENS VOLT,20;:TRIG:ACQ:SOUR FAUL;:SENS:SWE:POIN 10;TINT 50US;:INIT:ACQ"
    tell(pico, arm)
    assert not is_at_rest(pico)
    tell(pico, "*RST")
    assert is_at_rest(pico)
    tell(pico, arm)
    interrupt(pico)
    assert is_at_rest(pico)

    repl = RawRepl(pico)
    repl.exec("bench.arm('FAULT', points=10, interval=20e-6)")
    repl.soft_reset()
    assert is_at_rest(pico) and pico.resets == []
    repl.exec("import islbench; bench = islbench.start(); bench.sense('VOLT', 20)", 5000)
    assert repl.eval("bench.measure('VOLT')") == approx(pico.boards[0].vout, abs=0.02)


@long_only
@pytest.mark.parametrize(
    ("senses", "meddling"),
    [
        (["CURR"], "ADC(26).read_u16()"),
        (["VOLT"], "ADC(4).read_u16()"),
        (["VOLT", "CURR", "LIGH"], "for n in range(5): ADC(26 + n % 2).read_u16(); sleep_us(730)"),
        (["VOLT", "CURR"], "mem32[0x4004C010] = 9999 << 8"),
        (["VOLT"], "mem32[0x4004C000] = 1"),
    ],
)
def test_a_record_that_other_code_has_disturbed_is_refused(senses, meddling):
    repl = RawRepl(started("ISL97671"))
    repl.exec("from machine import ADC, mem32\nfrom time import sleep_us")
    repl.exec(f"for sensor in {senses}: bench.sense(sensor, 1)")
    repl.exec("bench.arm(points=200, interval=100e-6)\n" + meddling)
    with pytest.raises(RuntimeError, match="no record: other code used the ADC"):
        repl.exec(f"bench.fetch('{senses[0]}')")
    assert repl.eval("bench.acquisition()") == "FAILED" and is_at_rest(repl.pico)
    repl.exec("bench.arm(points=10)")
    assert repl.eval(f"len(bench.fetch('{senses[0]}'))") == 10


@long_only
@pytest.mark.parametrize(("source", "level"), [("OUTP", 1), ("OFF", 0)])
def test_no_interrupt_comes_between_a_pins_edge_and_its_time(source, level):
    """Reports allow 0.1 ms for the trigger. The other driver interrupts every millisecond."""
    pico, seeded = started("ISL97672B", "ISL97671"), random.Random(1)
    pwm = pico.watch(2)
    pico.boards[0].sense = lambda _: 3.0 * (pwm[-1][1] if pwm else 0)
    tell(pico, "INST:NSEL 2;:OUTP ON;:LIST:BRIG 80,100;DWEL 1MS;COUN INF;:INIT;:INST:NSEL 1")
    bench, edges_us = connect(pico), []
    bench.sense("VOLT", 1)
    bench.brightness = 100
    for _ in range(20):
        bench.output = not level
        bench.arm(source, 200, 10e-6, -100)
        pico.run(seeded.uniform(0, 2))
        bench.output = bool(level)
        before = sum((volts > 1.5) != level for volts in bench.record().values["voltage"])
        edges_us.append(10 * (before - 100))
    assert edges_us == approx([0] * 20, abs=100)


@long_only
def test_no_collection_comes_between_an_event_and_its_trigger():
    """One would outlast the ring. With a threshold of 0, every allocation collects."""
    repl = RawRepl(started("ISL97671"))
    repl.exec(
        "import gc, time\n"
        "from islbench.wiring.trigger import LIGHT_ON\n"
        "bench.sense('VOLT', 20); bench.arm('OUTP', points=10, interval=10e-6)\n"
        "fire = bench._instrument.trigger.fire\n"
        "gc.threshold(0); fire(0, LIGHT_ON, time.ticks_us()); gc.threshold(-1)"
    )
    assert repl.eval("len(bench.fetch('VOLT'))") == 10


@long_only
def test_a_short_record_waits_for_a_trigger_that_a_callback_held_up():
    pico = started("ISL97671")
    repl = RawRepl(pico)
    repl.exec(
        "import time\n"
        "from islbench.wiring.trigger import LIGHT_ON\n"
        "bench.sense('VOLT', 20); bench.arm('OUTP', points=1, interval=10e-6)\n"
        "at = time.ticks_us(); time.sleep_ms(12); bench._instrument.trigger.fire(0, LIGHT_ON, at)"
    )
    assert repl.eval("bench.fetch('VOLT')[0]") == approx(pico.boards[0].vout, abs=0.02)


@long_only
def test_a_record_that_does_not_fit_is_refused_and_the_light_stays():
    pico = started("ISL97671")
    tell(pico, "OUTP ON;:BOAR:SENS VOLT,20;SENS CURR,0.1;SENS LIGH,1;:INIT:ACQ;:ABOR:ACQ")
    interrupt(pico)
    pico.write(
        b"import gc; gc.collect(); hog = [bytes(900) for _ in range(gc.mem_free() // 1200)]\r"
    )
    pico.read_until(b">>> ", 3000)
    resume(pico)
    assert ask(pico, "SENS:SWE:POIN MAX;:INIT:ACQ;:SYST:ERR?").startswith("-225,")
    assert is_at_rest(pico)
    tell(pico, "SENS:SWE:POIN 20;:INIT:ACQ")
    assert len(ask(pico, "FETC:ARR:CURR?").split(",")) == 20
    assert ask(pico, "OUTP?") == "1"


@long_only
def test_codes_become_ieee_floats():
    repl = RawRepl(started("ISL97671"))
    codes = [0, 1, 2, 3, 1000, 2047, 2048, 4095, 0x8123]
    repl.exec(
        f"from array import array\nfrom islbench.rp2.floats import *\ncodes = array('H', {codes})"
    )
    for scale in (1.0, 0.99999994, 0.016113281, 8.0566406e-5, 805664.06, 1e-30):
        job = f"array('i', (0, 1, {len(codes)}) + split({scale}))"
        packed = repl.eval(f"bytes(pack(bytearray({4 * len(codes)}), codes, {job}))")
        expected = [code * scale for code in codes[:-1]] + [math.nan]
        near = approx(expected, rel=5e-7, abs=4e-6 * scale, nan_ok=True)  # 4 millionths of a step
        assert struct.unpack(">9f", packed) == near
