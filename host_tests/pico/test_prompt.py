"""What a newcomer types first at MicroPython's prompt."""

from pytest import approx

from host_tests.conftest import long_only
from host_tests.emulation import needs_image
from host_tests.pico.started import interrupt, started
from host_tests.runtimes.wire import ask, tell

pytestmark = [needs_image, long_only]


def test_a_first_session_beside_a_busy_driver():
    pico = started("ISL97671", "ISL97671")
    tell(pico, "INST:NSEL 2;:OUTP ON;:LIST:BRIG 80,100;DWEL 10MS;COUN INF;:INIT;:INST:NSEL 1")
    line = "SYST:CONF OUTPUT,ON,CHANNELS,(@0,2:3),MODE,DIR,WIDTH,100US;:SYST:ERR?"
    pico.write(f"{line}\n".encode())
    assert pico.read_until(b"\n", 1000) == b'0,"No error"\n'
    pico.run(30)
    assert (pico.boards[0].lit_channels, pico.boards[0].brightness) == ([0, 2, 3], approx(10))
    assert int(ask(pico, "SYST:UPT?")) == approx(pico.now_ns / 1e6, abs=2000)
    interrupt(pico)

    def enter(line):
        pico.write(f"{line}\r".encode())
        return pico.read_until(b">>> ", 1000).decode().partition("\r\n")[2].removesuffix("\r\n>>> ")

    assert enter("bench.configure(mode='REG', brightness=40)") == ">>> "
    assert enter("bench") == "<ISL97671 on driver 1: ON, mode REG, brightness 40 %, faults: none>"
    assert "0x00: 0x66,  # brightness\r\n" in enter("bench.registers()")
    assert enter("_[0]") == "102"
    assert '": 102' in enter("import json; print(json.dumps(dict(bench.registers())))")
    assert "Example: bench.fade(80, seconds=2)" in enter("bench.help('fade')")
    assert "in Hz" in enter("bench.help('frequency')")
    assert "fade(brightness, seconds)" in enter("bench.help(bench.fade)")
    assert enter("bench.driver = 2; bench.running, bench.faults") == "(True, [])"
