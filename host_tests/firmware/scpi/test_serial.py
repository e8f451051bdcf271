"""Whatever comes down the wire, the next good command is answered and nothing else is."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from islbench_host.sim.cpython.pico import SimulatedPico
from islbench_host.sim.signals import Drive


@pytest.fixture
def pico():
    pico = SimulatedPico()
    exchange(pico, b"BOAR:CHIP ISL97671;:BRIG 20;OUTP ON\n")
    yield pico
    pico.close()


def exchange(pico, data, ms=20):
    pico.write(data)
    pico.run(ms)
    return pico.read()


@pytest.mark.parametrize("ending", [b"\n", b"\r", b"\r\n"])
def test_line_endings(pico, ending):
    assert exchange(pico, b"BRIG?" + ending + b"SYST:ERR:COUN?" + ending) == b"20\n0\n"


def test_a_half_line_waits_while_faults_are_polled(pico):
    assert exchange(pico, b"FAULT:NE") == b""
    pico.boards[0].open_string(2)
    pico.run(50)
    assert exchange(pico, b"XT?\n").endswith(b",CHANNEL,2\n")


@pytest.mark.parametrize(
    ("length", "reply"), [(512, b"40;0"), (513, b"20;-363"), (99_999, b"20;-363")]
)
def test_a_line_holds_512_bytes(pico, length, reply):
    answer = exchange(pico, b"BRIG 40".rjust(length) + b"\nBRIG?;SYST:ERR?;ERR:COUN?\n")
    assert answer.startswith(reply) and answer.endswith(b";0\n")


def test_a_line_that_is_not_text_is_ignored_whole(pico):
    assert exchange(pico, b"BRIG 40;BRIG?\xff\nBRIG?;SYST:ERR?\n").startswith(b"20;-101,")


def test_a_modem_manager_and_our_own_echo_do_no_harm(pico):
    assert exchange(pico, b'AT\r~\x00x\xf0~ATE1 E0\r20\nislbench,NONE,0,0\n0,"No error"\n') == b""
    assert pico.boards[0].brightness == 20


def test_an_unexpected_exception_shuts_down_and_scpi_goes_on(pico):
    pico.hardware.files.read = lambda name: None
    pico.hardware.files.write = lambda name, data: 1 / 0
    assert exchange(pico, b"*SAV 1\nOUTP?;SYST:ERR?\n").startswith(b"0;-300,")
    assert pico.boards[0].signals["EN"] == Drive.LOW


def run_out_of_memory(*_):
    raise MemoryError


def test_no_memory_for_a_command_is_a_refusal(pico):
    pico.hardware.files.read = pico.hardware.files.write = run_out_of_memory
    assert exchange(pico, b"*SAV 1\nOUTP?;SYST:ERR?\n").startswith(b"1;-225,")


def test_no_memory_half_way_through_a_change_to_the_chip_shuts_down(pico, monkeypatch):
    monkeypatch.setattr("islbench.chips.smbus.Smbus.load", run_out_of_memory)
    assert exchange(pico, b"MODE DIR\nOUTP?;SYST:ERR?\n").startswith(b"0;-300,")
    assert pico.boards[0].signals["EN"] == Drive.LOW


WORDS = ["BRIG", "PWM", "FREQ", "CHAN", "REG", "LIST", "OUTP", "MODE", "FADE", "MAX", "DEF", "ON"]
WORDS += ["#H", "(@", "MA", *"1.E-):;,\"'*?%"]
noise = st.lists(
    st.sampled_from([*WORDS, " "]).map(str.encode) | st.binary(max_size=4), max_size=12
)


@given(lines=st.lists(noise.map(b"".join), max_size=30))
def test_noise(lines):
    pico = SimulatedPico()
    exchange(pico, b"BOAR:CHIP ISL97671;:OUTP ON\n")
    for line in lines:
        answer = exchange(pico, line + b"\nSYST:ERR?;*CLS;VERS?\n", 100)
        assert answer.endswith(b";1999.0\n") and b"-300," not in answer
        assert answer.count(b"\n") <= 1 + line.count(b"?")
    assert pico.boards[0].broken_rules == []
    pico.close()


@pytest.mark.parametrize("length", [513, 514, 1026, 5000])
def test_no_part_of_an_overlong_line_that_is_not_text_runs(pico, length):
    line = b"\xff" + b"BRIG 40".rjust(length + 6)
    assert exchange(pico, line + b"\nBRIG?;SYST:ERR?\n").startswith(b"20;-363,")


def test_input_behind_a_wait_is_kept_in_order(pico):
    lines = b"FADE 60,0.01;*WAI\n" + b"BRIG?\r" * 300 + b"FADE 80,0.01;*WAI\nBRIG?;SYST:ERR?\n"
    assert exchange(pico, lines, 50) == b"60\n" * 300 + b'80;0,"No error"\n'


def test_too_much_input_behind_a_wait_is_dropped_by_whole_lines(pico):
    pico.write(b"FADE 60,0.1;*WAI\n" + b"BRIG?\n" * 1000 + b"X;:BRI")
    pico.run(200)
    *replies, last = exchange(pico, b"G 100\nBRIG?;SYST:ERR?;ERR:COUN?\n").splitlines()
    assert set(replies) == {b"60"} and len(replies) == 4096 // 6
    assert last.startswith(b"60;-363,") and last.endswith(b";0")


def test_a_command_that_runs_out_of_memory_is_not_run_again(pico, monkeypatch):
    runs = []
    monkeypatch.setattr(
        "islbench.bench.bench.Bench.next_event", lambda _: run_out_of_memory(runs.append(1))
    )
    assert exchange(pico, b"FAUL:NEXT?\nSYST:ERR?\n").startswith(b"-225,") and runs == [1]
