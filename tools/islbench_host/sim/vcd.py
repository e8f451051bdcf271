"""Records boards' wires and channel currents as a Value Change Dump, for PulseView or GTKWave."""

import heapq
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TextIO

from vcd import VCDWriter

from islbench_host.sim.board import ROLES, Board
from islbench_host.sim.board.timing import Wave

#: Gives a variable's wave now, and its value while that wave is high.
_Probe = Callable[[], tuple[Wave, float]]


class Recorder:
    """Writes as time passes and holds only each variable's present wave.

    The boards share one clock. Time 0 in the file is when the recorder was made.
    """

    def __init__(self, boards: Sequence[Board], file: TextIO) -> None:
        self._clock = boards[0].clock
        self._start_ns = self._written_ns = self._clock.now_ns
        self._closed = False
        self._writer = VCDWriter(file, timescale="1 ns", version="islbench simulator")
        traces: list[tuple[str, str, bool, _Probe]] = []
        for number, board in enumerate(boards, start=1):
            # PulseView drops the scope from a name, so the second board's names say whose they are.
            scope, tail = f"driver{number}_{board.chip}", f"_{number}" if number > 1 else ""
            for role in ROLES:
                traces.append((scope, role + tail, False, partial(_wire, board, role)))
            for channel in board.channels:
                for name, real in ((f"CH{channel}{tail}", False), (f"CH{channel}{tail}_mA", True)):
                    traces.append((scope, name, real, partial(_channel, board, channel, real)))
        self._probes = [probe for *_, probe in traces]
        self._variables = [
            self._writer.register_var(scope, name, "real" if real else "wire", None if real else 1)
            for scope, name, real, _ in traces
        ]
        self._waves: list[tuple[Wave, float]] = []
        self._record()
        for board in boards:
            board.on_change(self._record)

    def close(self) -> None:
        """Finish the recording. The file stays open."""
        self._record()
        self._closed = True
        self._writer.close(self._written_ns - self._start_ns)

    def _record(self) -> None:
        if self._closed:
            return
        now_ns = self._clock.now_ns
        pulsing = [index for index, (wave, _) in enumerate(self._waves) if wave.pulsing]
        for at_ns, index, value in heapq.merge(*(self._edges(index, now_ns) for index in pulsing)):
            self._writer.change(self._variables[index], round(at_ns) - self._start_ns, value)
        self._written_ns = now_ns
        self._waves = [probe() for probe in self._probes]
        for variable, (wave, high) in zip(self._variables, self._waves, strict=True):
            self._writer.change(variable, now_ns - self._start_ns, high * wave.high_at(now_ns))

    def _edges(self, index: int, now_ns: int) -> Iterator[tuple[float, int, float]]:
        # An edge at this very instant belongs to the wave that follows.
        wave, high = self._waves[index]
        for at_ns, level in wave.edges(self._written_ns, now_ns):
            if at_ns < now_ns:
                yield at_ns, index, high * level


def _wire(board: Board, role: str) -> tuple[Wave, float]:
    return board.wave(role), 1


def _channel(board: Board, channel: int, real: bool) -> tuple[Wave, float]:
    return board.channel_wave(channel), board.peak_current * 1000 if real else 1
