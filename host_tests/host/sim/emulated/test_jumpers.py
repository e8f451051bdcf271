"""Jumper wires, and the PWM slices' counting modes (RP2040 datasheet, 4.5.2.5)."""

import pytest

from host_tests.emulation import needs_image

pytestmark = needs_image

CSR, CTR = 0x40050078, 0x40050080  # of slice 6, whose B pin is GP13


@pytest.mark.parametrize(("mode", "counts"), [(1, 3 * 12_500), (2, 3), (3, 3)])
def test_a_slice_counts_three_pulses_of_100_us_on_its_b_pin(repl, pico, mode, counts):
    pico.join(2, 13)
    repl.exec(f"mem32[{CSR}] = {mode << 4 | 1}; Pin(13, Pin.ALT, alt=Pin.ALT_PWM)")
    repl.exec("PWM(2, freq=1000, duty_ns=100_000)")
    edges = pico.watch(2)
    assert pico.run_until(lambda: edges and not edges[-1][1])
    pico.mcu.write_uint32(CTR, 0)
    pico.run(3.5)
    assert pico.mcu.read_uint32(CTR) == pytest.approx(counts, rel=0.001)


def test_a_jumper_carries_pulls_and_volts_and_stops_a_clash(repl, pico):
    pico.join(9, 26)
    repl.exec("near = Pin(9, Pin.IN, None)")
    pulled = "[(Pin(26, Pin.IN, pull), near())[1] for pull in (Pin.PULL_UP, Pin.PULL_DOWN)]"
    assert repl.eval(pulled) == [1, 0]
    assert repl.eval("near.init(Pin.OUT, value=1), ADC(26).read_u16()")[1] == 65535
    with pytest.raises(RuntimeError, match="drive against each other"):
        repl.exec("Pin(26, Pin.OUT, value=0)")
