"""Simulated time."""

import heapq
import itertools
from collections.abc import Callable
from typing import Protocol

Cancel = Callable[[], None]


class Clock(Protocol):
    """The time that a board lives in."""

    @property
    def now_ns(self) -> int: ...

    def call_later(self, delay_ns: int, callback: Callable[[], None]) -> Cancel: ...

    def advance(self, ns: int) -> None: ...


class VirtualClock:
    """Time that passes only when told to. A callback may itself advance it."""

    def __init__(self, now_ns: int = 0) -> None:
        self.now_ns = now_ns
        self._order = itertools.count()
        self._due: list[tuple[int, int, list[Callable[[], None]]]] = []

    def call_later(self, delay_ns: int, callback: Callable[[], None]) -> Cancel:
        slot = [callback]
        heapq.heappush(self._due, (self.now_ns + delay_ns, next(self._order), slot))
        return slot.clear

    def advance(self, ns: int) -> None:
        end = self.now_ns + ns
        while self._due and self._due[0][0] <= end:
            when, _, slot = heapq.heappop(self._due)
            self.now_ns = max(self.now_ns, when)
            if slot:
                slot.pop()()
        self.now_ns = max(self.now_ns, end)
