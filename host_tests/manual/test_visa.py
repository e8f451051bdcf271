"""Real VISA clients against a real `islbench sim`."""

import runpy
import struct
import subprocess
import sys
from pathlib import Path

import pytest
import pyvisa

from host_tests.host.picos import prepared
from islbench_host import connect
from islbench_host.sim.server import Server

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture(scope="module")
def terminal():
    command = [sys.executable, "-c", "from islbench_host.cli import main; main()", "sim"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as sim:
        try:
            yield sim.stdout.readline().decode().strip()
        finally:
            sim.terminate()
        assert sim.stderr.read() == b""  # where broken rules go


def test_pyvisa_py_with_its_default_settings(terminal):
    with pyvisa.ResourceManager("@py").open_resource(f"ASRL{terminal}::INSTR") as bench:
        assert bench.query("*IDN?").startswith("islbench,ISL97671,")
        bench.write("*RST;BRIG 40;OUTP ON")
        assert bench.query_ascii_values("BRIG?") == [40]
        bench.write("SIM:FAUL OPEN,2")
        assert bench.query("FADE 40,0.1;*WAI;FAUL?") == "CH2\n"
        bench.write("SIM:CLE")
        assert bench.query("*RST;SYST:ERR?") == '0,"No error"\n'


def test_a_block_with_line_feeds_in_it(terminal):
    with pyvisa.ResourceManager("@py").open_resource(f"ASRL{terminal}::INSTR") as bench:
        bench.read_termination = "\n"
        volts = bench.query_ascii_values("*RST;BRIG 100;OUTP ON;:MEAS:VOLT?")[0]
        # VOUT then reads as 34.52, whose second byte is a line feed.
        bench.write(f"BOAR:SENS VOLT,{20 * 34.52 / volts};:MEAS:VOLT?;:INIT:ACQ;:BOAR:SENS VOLT,20")
        bench.read()
        text = bench.query_ascii_values("FETC:ARR:VOLT?")
        block = bench.query_binary_values("FORM REAL;:FETC:ARR:VOLT?", is_big_endian=True)
        assert b"\n" in struct.pack(">1000f", *block)
        assert block == pytest.approx(text, rel=1e-5)
        assert bench.query("*RST;SYST:ERR?") == '0,"No error"'


@pytest.mark.parametrize("example", ["with_pyvisa.py", "with_pymeasure.py"])
def test_example(example, terminal, monkeypatch, capsys):
    monkeypatch.setenv("PYVISA_LIBRARY", "@py")
    monkeypatch.setattr(sys, "argv", [example, f"ASRL{terminal}::INSTR"])
    runpy.run_path(str(EXAMPLES / example), run_name="__main__")
    printed = capsys.readouterr().out
    assert "50.2%: predicted 10.04 mA a channel\n" in printed
    assert printed.endswith("faults: NONE\n")
    with connect(terminal) as bench:
        assert (bench.power, round(bench.brightness)) == (False, 90)


def test_a_socket_needs_a_terminator_and_a_late_reply_can_be_skipped():
    with prepared("ISL97671") as pico, Server(pico) as server:
        resource = f"TCPIP::127.0.0.1::{server.address.rpartition(':')[2]}::SOCKET"
        with pyvisa.ResourceManager("@py").open_resource(resource, timeout=100) as bench:
            with pytest.raises(pyvisa.VisaIOError):
                bench.query("MODE?")
            bench.read_termination = "\n"
            with pytest.raises(pyvisa.VisaIOError):
                bench.query("OUTP ON;FADE 40,0.4;*OPC?")
                bench.read()  # in case that took the first query's reply
            bench.timeout = 10_000
            bench.write("*IDN?")
            while not bench.read().startswith("islbench,"):
                pass
            assert bench.query("BRIG?") == "40"
