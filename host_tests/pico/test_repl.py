"""The bench at MicroPython's own prompt."""

import re
from pathlib import Path

import pytest
from pytest import approx

import islbench
from host_tests.conftest import SOAK, long_only
from host_tests.emulation import RawRepl, needs_image
from host_tests.pico.started import interrupt, started
from host_tests.runtimes.wire import ask, tell
from islbench.settings import SETTINGS
from islbench_host.sim.emulated import EmulatedPico
from islbench_host.sim.pico import HARNESS
from islbench_host.sim.signals import Drive

pytestmark = needs_image


@long_only
def test_tab_lists_the_methods_and_settings_within_a_second():
    pico = started("ISL97671")
    tell(pico, "OUTP ON")
    interrupt(pico)
    pico.write(b"bench.\t")
    names = set(pico.read_until(b">>> bench.", 1000).decode().split())
    settings = SETTINGS.keys() - {"resolution", "boost_slew"}  # which this chip lacks
    assert names >= {*settings, "on", "off", "fade", "shutdown", "status"}
    pico.write(b"brig\t\r")
    assert b"brightness\r\n10" in pico.read_until(b">>> ", 1000)


def test_a_traceback_names_the_file_and_the_line():
    repl = RawRepl(started("ISL97671"))
    with pytest.raises(RuntimeError, match="BenchError") as refusal:
        repl.exec("bench.brightness = 101")
    path, line = re.findall(r'File "/lib/(.*).mpy", line (\d+)', str(refusal.value))[-1]
    source = (Path(islbench.__file__).parents[1] / f"{path}.py").read_text("utf-8").splitlines()
    assert source[int(line) - 1].lstrip().startswith("raise ")


@pytest.mark.parametrize("mhz", [200, 48])
def test_the_outputs_follow_a_change_of_the_system_clock(mhz):
    pico = started("ISL97693", "ISL97635A")
    by_pins, by_bus = pico.boards
    tell(pico, "BRIG 25;OUTP ON;:INST:NSEL 2;:OUTP ON;:INST:NSEL 1")
    repl = RawRepl(pico)
    repl.exec(f"import machine; machine.freq({mhz}_000_000)")
    pico.run(50)  # with no use of the bench
    assert by_pins.signals["PWM"].period_ns == approx(1e6, rel=2e-4)
    assert by_pins.brightness == approx(25, rel=1e-3)
    by_bus.broken_rules.clear()  # the polls until the firmware has noticed

    repl.exec("bench.frequency = 30000")
    pico.run(20)
    made_hz = 1e9 / by_pins.signals["PWM"].period_ns
    assert repl.eval("bench.frequency") == approx(made_hz, rel=1e-5)
    assert made_hz == approx(30_000, rel=1e-3)
    assert by_bus.lit_channels and by_pins.broken_rules == by_bus.broken_rules == []


def test_the_repl_and_a_soft_reset_with_unsaved_pins():
    harness = [{**HARNESS[0], "PWM": 12}, HARNESS[1]]  # GP8 to GP15 pulse on through a reset
    pico = EmulatedPico(["ISL97673", "ISL97672B"], started=True, harness=harness)
    first, second = pico.boards
    tell(pico, "BOAR:CHIP ISL97673;PIN PWM,12;:MODE DIR;OUTP ON")
    repl = RawRepl(pico)
    assert first.brightness == approx(10)
    repl.exec("bench.driver = 2; bench.chip = 'ISL97672B'; bench.brightness = 40; bench.on()")
    assert repl.eval("islbench.start() is bench")
    assert "ISL97672B on driver 2: ON" in repl.exec("bench.status()")
    with pytest.raises(RuntimeError, match="AttributeError.*brightness"):
        repl.exec("bench.brigthness = 1")

    repl.exec("bench.fade(100, seconds=9)")
    repl.soft_reset()
    for board in (first, second):
        assert not board.enabled and board.broken_rules == []
        assert set(board.signals.values()) == {Drive.LOW, Drive.PULL_DOWN}
    if SOAK:
        pico.write(b"import islbench; islbench.serve()\x04")
        pico.read_until(b"OK")
        assert ask(pico, "OUTP?;*IDN?").startswith("0;islbench,NONE,")
