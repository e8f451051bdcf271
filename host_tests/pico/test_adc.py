"""There is one ADC, and a user's code shares it. A measurement is right, or it is refused."""

import pytest
from pytest import approx

from host_tests.emulation import RawRepl, needs_image
from host_tests.pico.started import started

pytestmark = needs_image

VOLTS = {"VOLT": 2.0, "CURR": 0.5, "LIGH": 1.0}
SET_UP = """\
from machine import ADC, Timer, mem32
import rp2
CS, FCS, DIV = 0x4004C000, 0x4004C008, 0x4004C010
def registers(): return mem32[CS], mem32[FCS], mem32[DIV]
bench.sense("CURR", 1)
"""


@pytest.fixture(scope="module")
def repl():
    pico = started("ISL97671")
    pico.boards[0].sense = VOLTS.get
    repl = RawRepl(pico)
    repl.exec(SET_UP)
    return repl


def measure(repl):
    return repl.eval("bench.measure('CURR')")


@pytest.mark.parametrize(
    "reads",
    ["ADC(26).read_u16()", "ADC(4).read_u16()", "(a.read_u16(), b.read_u16())"],
    ids=["another input", "the temperature", "another input, then ours"],
)
def test_a_timer_that_reads_the_adc_makes_it_refuse(repl, reads):
    repl.exec("a, b = ADC(26), ADC(27)")
    repl.exec(f"timer = Timer(period=10, callback=lambda _: [{reads} for _ in range(3)])")
    with pytest.raises(RuntimeError, match="other code used the ADC"):
        measure(repl)
    repl.exec("timer.deinit()")
    assert measure(repl) == approx(0.5, abs=0.001)


def test_the_adc_is_left_as_it_was_found(repl):
    repl.exec("sensor = ADC(4); sensor.read_u16(); mem32[DIV] = 999 << 8")
    before = repl.eval("registers()")
    assert measure(repl) == approx(0.5, abs=0.001)
    assert repl.eval("registers()") == before
    assert repl.eval("sensor.read_u16()") * 3.3 / 65535 == approx(0.706, abs=0.001)
    assert repl.pico.mcu.dma.busy == []


def test_what_a_user_has_running_is_left_alone(repl):
    repl.exec("ADC(26); mem32[DIV] = 47999 << 8; mem32[CS] = 9")
    with pytest.raises(RuntimeError, match="has the ADC running"):
        measure(repl)
    assert repl.eval("mem32[CS] & 0x700F, mem32[DIV]") == (9, 47999 << 8)

    repl.exec("mem32[CS] = 1; taken = [rp2.DMA() for _ in range(10)]")
    with pytest.raises(RuntimeError, match="three free DMA channels"):
        measure(repl)
    repl.exec("taken.pop().close()")  # with the two that it must have given back
    assert measure(repl) == approx(0.5, abs=0.001)
    repl.exec("for channel in taken: channel.close()")


def test_a_failed_conversion_is_refused(repl):
    repl.pico.mcu.adc.failures = 1
    with pytest.raises(RuntimeError, match="a conversion failed"):
        measure(repl)
