"""The digitiser's port on a PC. The board remembers, so samples are taken when they are needed."""

import math
import struct
from collections.abc import Callable

from islbench.errors import CONFLICT, BenchError
from islbench_host.sim.board import Board
from islbench_host.sim.clock import Cancel, Clock
from islbench_host.sim.pico import SENSORS

_VOLTS_A_CODE = 3.3 / 4096


class Recording:
    def __init__(
        self,
        clock: Clock,
        board: Board,
        since_us: Callable[[int], int],
        gpios: list[int],
        interval_us: int,
        points: range,
    ) -> None:
        """`points` count from the trigger, and `since_us` gives the age of a `ticks_us`."""
        self.triggered = False
        self._clock, self._board, self._since_us = clock, board, since_us
        self._roles = [role for gpio in gpios for role, pin in SENSORS.items() if pin == gpio]
        self._interval_ns, self._points = interval_us * 1000, points
        self._start_ns = clock.now_ns
        self._taken: int | None = None  # how far `fresh` has come
        self._codes: list[list[float]] = []
        self._cancel: Cancel = lambda: None

    def start(self, yields: bool = False) -> None:
        self._start_ns, self._taken = self._clock.now_ns, 0

    def fresh(self) -> list[list[float]]:
        if self._taken is None:
            raise BenchError(CONFLICT, "the recording is not running")
        end = (self._clock.now_ns - self._start_ns) // self._interval_ns
        points, self._taken = range(self._taken, end)[-len(self._points) :], end
        return [[self._code(turn, point) for point in points for turn in range(len(self._roles))]]

    def trigger(self, at_us: int) -> None:
        at_ns = self._clock.now_ns - 1000 * self._since_us(at_us)
        zero = -((self._start_ns - at_ns) // self._interval_ns)
        end_ns = self._start_ns + (zero + self._points.stop) * self._interval_ns
        self.triggered = True
        self._cancel = self._clock.call_later(
            max(0, end_ns - self._clock.now_ns), lambda: self._sample(zero)
        )

    def has_ended(self) -> bool:
        return bool(self._codes)

    def stop(self) -> None:
        self._cancel()
        self._taken = None

    def read(self, index: int, start: int, floats: memoryview, scale: float) -> memoryview:
        count = len(floats) // 4
        codes = self._codes[index][start : start + count]
        floats[:] = struct.pack(f">{count}f", *(code * _VOLTS_A_CODE * scale for code in codes))
        return floats

    def _sample(self, zero: int) -> None:
        for turn in range(len(self._roles)):
            self._codes.append([self._code(turn, zero + n) for n in self._points])

    def _code(self, turn: int, point: int) -> float:
        if point < 0:
            return math.nan
        first_ns = self._start_ns + self._interval_ns * turn // len(self._roles)
        volts = self._board.sense(self._roles[turn], first_ns + point * self._interval_ns)
        return min(max(round(volts / _VOLTS_A_CODE), 0), 4095)
