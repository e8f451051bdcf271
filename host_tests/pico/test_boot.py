"""What boot.py and the firmware's first lines do on a Pico 2, and with the watchdog's registers."""

import pytest

from host_tests.conftest import long_only
from host_tests.emulation import RawRepl, needs_image
from islbench_host.install.build import compile_firmware
from islbench_host.sim.emulated import EmulatedPico
from islbench_host.sim.emulated.rp2040.flash import pack
from islbench_host.sim.signals import Drive

pytestmark = needs_image

ADC_FCS = 0x4004C008


@pytest.fixture
def pico():
    return EmulatedPico(flash=pack(compile_firmware() | {"main.py": b""}))


def test_a_pico_2_is_refused_before_any_register_is_written(pico):
    repl = RawRepl(pico)
    repl.exec("from islbench.rp2.watchdog import *; import machine; mark_pins(1 << 3, 0)")
    repl.exec("machine.Pin(3, machine.Pin.OUT, value=1)")
    pico.mcu.write_uint32(ADC_FCS, 1)
    at = bytes(pico.mcu.flash[: 2**20]).index(b"Pico with RP2040\0")
    pico.mcu.flash[at : at + 16] = b"Pico2 ... RP2350"
    before = [pico.signal(gpio) for gpio in range(29)]
    repl.soft_reset()
    for call in ("start", "serve"):
        with pytest.raises(RuntimeError, match="BenchError: this is a .*RP2350; .*needs an RP2040"):
            repl.exec(f"import islbench, sys; islbench.{call}()")
    assert repl.eval("[name for name in sys.modules if 'islbench.rp2' in name]") == []
    assert [pico.signal(gpio) for gpio in range(29)] == before and before[3] is Drive.HIGH
    assert pico.mcu.read_uint32(ADC_FCS) & 1


@long_only
def test_the_watchdog_is_fed_with_no_heap_and_knows_a_warm_start(pico):
    repl = RawRepl(pico)
    repl.exec(new := "from islbench.rp2.watchdog import *; dog = Watchdog(); mark_pins(12, 64)")
    assert repl.eval("dog.warm") is False
    repl.soft_reset()
    repl.exec(new + "; dog.guard(1, True)")
    assert repl.eval("dog.warm, dog.fired") == (True, False)
    feed = "micropython.heap_lock(); dog.feed(); micropython.heap_unlock()"
    pico.run(1500)
    repl.exec(feed)
    pico.run(1990)
    assert pico.resets == [] and pico.run_until(lambda: pico.resets, 11)
    repl = RawRepl(pico)
    repl.exec(new + "; dog.guard(0, True); WDT(timeout=500)")  # now a user's own
    assert repl.eval("dog.warm, dog.fired") == (True, True)
    repl.exec(feed + "; dog.guard(0, False)")
    assert pico.run_until(lambda: pico.resets[1:], 500)
