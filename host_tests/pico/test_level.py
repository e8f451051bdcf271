"""The trigger on a level, in the ring that DMA fills."""

from pytest import approx

from host_tests.conftest import SOAK, long_only
from host_tests.emulation import RawRepl, needs_image, on_images
from host_tests.pico.started import started
from host_tests.pico.test_digitiser import is_at_rest
from host_tests.runtimes.wire import ask, tell
from islbench_host import connect

pytestmark = [needs_image, long_only]


def both_busy(micropython="1.28"):
    pico = started("ISL97671", "ISL97671", micropython=micropython)
    tell(pico, "INST:NSEL 2;:OUTP ON;:LIST:BRIG 80,100;DWEL 10MS;COUN INF;:INIT")
    tell(pico, "INST:NSEL 1;:BOAR:SENS CURR,0.1;:BRIG 50;:OUTP ON")
    return pico


def open_for_10_ms(pico):
    pico.boards[0].open_string(2)
    pico.run(10)
    pico.boards[0].repair()


@on_images("1.28", *["1.25"] * SOAK)
def test_a_brief_dropout_is_recorded(micropython):
    pico = both_busy(micropython)
    bench = connect(pico)
    bench.arm("DROP", points=600, interval=100e-6, offset=-200)
    bench.brightness = 30
    pico.run(170)
    assert bench.acquisition() == "ARMED"
    open_for_10_ms(pico)
    amps = bench.record(timeout=0.1).values["current"]
    peaks = [max(amps[:199]), max(amps[201:290]), max(amps[-60:])]
    assert peaks == approx([0.12, 0.1, 0.12], rel=0.02)
    assert ask(pico, "FAUL?;:INST:NSEL 2;:RUNN?") == "NONE;1" and is_at_rest(pico)


def test_the_count_gives_way_to_a_measurement_and_goes_on():
    pico = both_busy()
    repl = RawRepl(pico)
    repl.exec(
        "import machine, islbench.bench.level as level\n"
        "it, seen = bench._instrument, []\n"
        "dropouts = level.Dropouts(it, it.drivers[0])\n"
        "look = lambda _: dropouts.look() and seen.append(1)\n"
        "timer = machine.Timer(period=20, callback=look)",
        3000,
    )
    pico.run(50)
    assert repl.eval("bench.measure('CURR')") == approx(0.06, rel=0.02)
    pico.run(200)
    assert repl.eval("dropouts.blind, seen") == ("", [])
    open_for_10_ms(pico)
    pico.run(40)
    assert repl.eval("seen") == [1]
    repl.exec("timer.deinit(); dropouts.close()")
    assert is_at_rest(pico)
