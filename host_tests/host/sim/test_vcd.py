"""The recording, read back with pyvcd's own reader."""

import io
import tracemalloc

import pytest
from vcd.reader import TokenKind, tokenize

from host_tests.host.sim.board.driven_board import HIGH, LOW, DrivenBoard
from islbench_host.sim.board import Board
from islbench_host.sim.signals import Pulses
from islbench_host.sim.vcd import Recorder


def changes(file):
    """Each variable's (ns, value) changes, by name."""
    names, found, now = {}, {}, 0
    for token in tokenize(io.BytesIO(file.getvalue().encode())):
        if token.kind is TokenKind.VAR:
            names[token.data.id_code] = token.data.reference
        elif token.kind is TokenKind.CHANGE_TIME:
            assert token.data >= now
            now = token.data
        elif token.kind in (TokenKind.CHANGE_SCALAR, TokenKind.CHANGE_REAL):
            found.setdefault(names[token.data.id_code], []).append((now, float(token.data.value)))
    return found


def test_pulses_and_currents_are_real_edges():
    board, file = DrivenBoard("ISL97672B", rset=20_525), io.StringIO()
    board.run(7)
    recorder = Recorder([board], file)
    board.drive("EN", HIGH)
    board.run(1)
    board.drive("PWM", Pulses(1_000_000, 350))
    board.run(2)
    board.drive("PWM", LOW)
    board.run(1)
    recorder.close()
    found = changes(file)
    edges = [(0, 0), (1_000_000, 1), (1_000_350, 0), (2_000_000, 1), (2_000_350, 0)]
    assert found["PWM"] == found["CH5"] == edges
    assert found["CH5_mA"] == [(ns, pytest.approx(20 * level)) for ns, level in edges]
    assert found["EN"] == [(0, 1)]
    assert file.getvalue().endswith("#4000000\n")


def test_phase_shift_shows():
    board, file = DrivenBoard("ISL97671").light(), io.StringIO()
    board.write(0x00, 10)
    board.write(0x0A, 0x80)
    recorder = Recorder([board], file)
    board.run(5)
    recorder.close()
    rises = [[ns for ns, level in changes(file)[name] if level] for name in ("CH0", "CH1")]
    assert rises[1][0] - rises[0][0] == pytest.approx(5e6 * 42 / 255, abs=1)


def test_two_boards_share_one_file():
    first, file = DrivenBoard("ISL97672B").light(), io.StringIO()
    second = Board("ISL97693", first.clock)
    recorder = Recorder([first, second], file)
    first.pulse(1000, 0.5)
    second.drive("EN", HIGH)
    second.drive("PWM", Pulses(300_000, 100_000))
    first.open_string(0)
    first.run(6.2)
    recorder.close()
    found = changes(file)
    assert found["FLAG"] == [(0, 1), (6_000_000, 0)]
    assert len(found["CH6_2"]) == 42


def test_close_reaches_the_present_and_is_final():
    board, file = DrivenBoard("ISL97693").light(), io.StringIO()
    recorder = Recorder([board], file)
    board.pulse(1000, 0.5)
    board.run(1.2)
    recorder.close()
    assert changes(file)["CH1"] == [(0, 1), (500_000, 0), (1_000_000, 1)]
    text = file.getvalue()
    board.drive("EN", LOW)
    recorder.close()
    assert file.getvalue() == text


def test_memory_does_not_grow_with_the_recording(tmp_path):
    board, path = DrivenBoard("ISL97693").light(), tmp_path / "long.vcd"
    with path.open("w") as file:
        recorder = Recorder([board], file)
        board.pulse(30_000, 0.5)
        board.run(100)
        tracemalloc.start()
        recorder.close()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert path.stat().st_size > 400_000
    assert peak < 250_000
