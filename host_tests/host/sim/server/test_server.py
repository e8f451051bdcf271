import contextlib
import os
import signal
import socket
import subprocess
import threading
import time

import pytest
from typer.testing import CliRunner

import islbench_host
from host_tests.emulation import needs_image
from host_tests.installed import ISLBENCH
from islbench_host.cli import app
from islbench_host.errors import HostError
from islbench_host.serial_ports import open_port
from islbench_host.sim.cpython.pico import SimulatedPico
from islbench_host.sim.prepare import prepare
from islbench_host.sim.server import Server

posix = pytest.mark.skipif(os.name != "posix", reason="needs pseudo-terminals and signals")
links = pytest.mark.parametrize("tcp", [0, pytest.param(None, marks=posix)], ids=["tcp", "pty"])


@pytest.fixture
def pico():
    with contextlib.closing(SimulatedPico()) as pico:
        prepare(pico)
        yield pico


def connect(address):
    port = open_port(address)
    port.timeout = 30
    return port


def ask(port, line):
    port.write(line.encode() + b"\n")
    return port.readline().decode()


@pytest.mark.parametrize("keys", [b"\r", b"\x03", b"\r\x03\r\x01"])
def test_whoever_looks_for_the_repl_is_told_where_it_is(pico, keys):
    with Server(pico) as server, connect(server.address) as port:
        port.write(keys)
        assert b"no REPL" in port.read_until(b"islbench sim --rp2040\r\n")
        assert ask(port, "MODE?") == "REG\n"


def test_a_program_that_ends_its_lines_with_cr_is_told_nothing(pico):
    with Server(pico) as server, connect(server.address) as port:
        port.write(b"\x03BRIG 20\r")
        time.sleep(0.4)
        assert ask(port, "BRIG?") == "20\n"


@pytest.mark.skipif(not os.path.exists("/proc/self/fd"), reason="only Linux names the program")
def test_a_second_reader_of_the_port_is_named(pico):
    with Server(pico, None) as server:
        bench = islbench_host.connect(server.address, timeout=0.3)
        with open(server.address, "rb") as port:
            rival = subprocess.Popen(["sleep", "60"], stdin=port)
        try:
            server.call(setattr, pico, "read", lambda: b"")  # as if it won every race
            with pytest.raises(HostError, match=rf"another program .* sleep \(process {rival.pid}"):
                bench.on()
            bench.close()
            server.call(delattr, pico, "read")
            with pytest.warns(match="another program"):
                bench = islbench_host.connect(server.address)
        finally:
            rival.kill()
            rival.wait()
            bench.close()


def eventually(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@contextlib.contextmanager
def sim(*arguments):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*ISLBENCH, "sim", *arguments], **pipes) as process:
        try:
            yield process, process.stdout.readline().strip()
        finally:
            process.kill()


@links
def test_clients_come_and_go(pico, tcp):
    with Server(pico, tcp) as server:
        with connect(server.address) as port:
            port.write(b"BRIG 40;:OUTP ON\n")
        with connect(server.address) as port:
            assert ask(port, "OUTP?") == "1\n"
        assert server.call(lambda: pico.boards[0].brightness) == pytest.approx(40, abs=0.5)


@links
def test_a_client_that_does_not_read_stops_nothing(pico, tcp):
    with Server(pico, tcp) as server:
        with connect(server.address) as port:
            port.write(b"SYST:HELP:HEAD?\n" * 30 + b"OUTP ON\n")
            eventually(lambda: server.call(lambda: pico.boards[0].lit_channels))
            time.sleep(0.7)
        with connect(server.address) as port:
            assert ask(port, "OUTP?") == "1\n"


def test_a_client_that_has_stopped_sending_is_still_answered(pico):
    with Server(pico) as server:
        port = int(server.address.rpartition(":")[2])
        with socket.create_connection(("127.0.0.1", port), timeout=30) as client:
            client.sendall(b"OUTP ON;*OPC?\n")
            client.shutdown(socket.SHUT_WR)
            assert client.recv(10) == b"1\n"
        with pytest.raises(HostError, match=f"cannot listen on port {port}"):
            Server(pico, port)


def test_time_runs_no_faster_than_the_wall_clock(pico):
    with Server(pico) as server, connect(server.address) as port:
        ask(port, "OUTP ON;*OPC?")
        start = time.monotonic()
        assert ask(port, "FADE 90,0.4;*OPC?") == "1\n"
        assert time.monotonic() - start > 0.28  # it may first make up 0.1 s of lag


def test_calls_run_in_the_simulations_thread(pico):
    with Server(pico) as server:
        assert server.call(threading.get_ident) != threading.get_ident()
        with pytest.raises(ValueError, match="no string on channel 9"):
            server.call(pico.boards[0].open_string, 9)
    with pytest.raises(HostError, match="has stopped"):
        server.call(threading.get_ident)


def test_a_crash_of_the_simulation_is_not_hidden(pico):
    pico.run = lambda ms: 1 / 0
    with pytest.raises(ZeroDivisionError), Server(pico) as server, pytest.raises(HostError):
        server.call(int)


@posix
@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
def test_the_command(tmp_path, ending):
    vcd = tmp_path / "pins.vcd"
    with sim("--chip", "isl97671", "--chip", "ISL97692", "--vcd", vcd) as (process, address):
        with connect(address) as port:
            assert ask(port, "INST:NSEL 2;:BOAR:CHIP?;:INST:NSEL 1") == "ISL97692\n"
            assert 20 < float(ask(port, "BRIG 100;:OUTP ON;:MEAS:VOLT?")) < 45
            ask(port, "SYST:LIM OFF;:MODE PWM;:BRIG 50;:PWM:FREQ 50KHZ;*OPC?")
            assert "broken rule on board 1" in process.stderr.readline()
        process.send_signal(ending)
        assert process.wait(30) == 0
        assert "Traceback" not in process.stderr.read()
    assert "driver2_ISL97692" in vcd.read_text()


def test_a_board_with_a_quirk_and_tolerances():
    options = ("--quirk", "channels_read_back_when_off", "--seed", "1", "--tcp", "0")
    with sim(*options) as (_, address), connect(address) as port:
        assert ask(port, "OUTP:POW ON;:REG? 9") != "0\n"


def test_instruments_are_served_beside_the_pico():
    with sim("--instruments", "--tcp", "0") as (process, address), connect(address) as port:
        words = process.stdout.readline().split()
        assert words[::2] == ["--supply", "--vout", "--iled", "--iin"]
        ask(port, "BRIG 100;OUTP ON;FADE 100,0.05;*OPC?")
        with connect(f"socket://127.0.0.1:{words[5].split('::')[2]}") as meter:
            assert float(ask(meter, "MEAS:CURR?")) == pytest.approx(0.12, rel=0.02)


def test_a_blank_pico_knows_no_chip():
    with sim("--blank", "--tcp", "0") as (_, address), connect(address) as port:
        assert address.startswith("socket://127.0.0.1:")
        assert ask(port, "*IDN?").startswith("islbench,NONE,")


@needs_image
def test_a_blank_rp2040_is_at_the_repl():
    with sim("--rp2040", "--blank", "--tcp", "0") as (_, address), connect(address) as port:
        port.write(b"6 * 7\r")
        assert port.read_until(b"42\r\n>>> ").endswith(b"42\r\n>>> ")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--chip", "NE555"], "unknown chip 'NE555'; choose from ISL97671"),
        (["--chip", "ISL97671"] * 3, "at most 2"),
        (["--quirk", "sulks"], "unknown quirk 'sulks'"),
        (["--tcp", "0", "--vcd", "."], "cannot write"),
    ],
)
def test_bad_arguments(arguments, message):
    result = CliRunner().invoke(app, ["sim", *arguments])
    assert result.exit_code == 1 and message in result.stderr
