"""Waveforms and deadlines, so that the model never has to step through single pulses."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from islbench_host.sim.clock import Cancel, Clock

US = 1_000
MS = 1_000_000


@dataclass(frozen=True)
class Wave:
    """A rectangular wave that rises at `origin_ns`, or a level that has stood since then."""

    duty: float = 0.0
    period_ns: float = 0.0
    origin_ns: float = 0.0

    @property
    def pulsing(self) -> bool:
        return 0 < self.duty < 1

    @property
    def hz(self) -> float:
        return 1e9 / self.period_ns if self.period_ns else 0.0

    @property
    def high_ns(self) -> float:
        return self.duty * self.period_ns

    @property
    def low_ns(self) -> float:
        return self.period_ns - self.high_ns

    def last_rise(self, at_ns: float) -> float:
        return at_ns - (at_ns - self.origin_ns) % self.period_ns

    def high_at(self, at_ns: float) -> bool:
        if self.pulsing:
            return (at_ns - self.origin_ns) % self.period_ns < self.high_ns
        return self.duty == 1

    def share(self, from_ns: float, until_ns: float) -> float:
        """How much of this time it is high, from 0 to 1."""
        if not self.pulsing:
            return self.duty
        high_ns = self.high_ns
        begin = (from_ns - self.origin_ns) % self.period_ns
        cycles, end = divmod(begin + until_ns - from_ns, self.period_ns)
        return (cycles * high_ns + min(end, high_ns) - min(begin, high_ns)) / (until_ns - from_ns)

    def edges(self, after_ns: float, until_ns: float) -> Iterator[tuple[float, bool]]:
        """Each (time, new level) later than `after_ns`, up to and including `until_ns`."""
        if not self.pulsing:
            return
        cycle = math.floor((after_ns - self.origin_ns) / self.period_ns)
        while (rise := self.origin_ns + cycle * self.period_ns) <= until_ns:
            for when, level in ((rise, True), (rise + self.high_ns, False)):
                if after_ns < when <= until_ns:
                    yield when, level
            cycle += 1


class Alarm:
    """Answers "has that time passed?", and if not, calls back once it has.

    The model derives its state from time stamps and asks again on every call back, so an alarm
    that nothing waits for does no harm and only the earliest has to be kept.
    """

    def __init__(self, clock: Clock, callback: Callable[[], None]) -> None:
        self._clock = clock
        self._callback = callback
        self._due_ns = math.inf
        self._cancel: Cancel | None = None

    @property
    def now_ns(self) -> int:
        return self._clock.now_ns

    def passed(self, when_ns: float) -> bool:
        if self.now_ns >= when_ns:
            return True
        self._set(when_ns)
        return False

    def held_low(self, wave: Wave, ns: float, not_before_ns: float = -math.inf) -> bool:
        """Whether a wire has now been low for `ns`, counting from `not_before_ns` at most."""
        if not wave.pulsing:
            return wave.duty == 0 and self.passed(max(wave.origin_ns, not_before_ns) + ns)
        if wave.low_ns < ns:
            return False
        rise = wave.last_rise(self.now_ns)
        self._set(rise + wave.period_ns)
        return self.passed(max(rise + wave.high_ns, not_before_ns) + ns)

    def catch_up(self) -> None:
        """Ring now if the clock has reached the deadline but has not yet called back."""
        if self._cancel and self.now_ns >= self._due_ns:
            self._cancel()
            self._ring()

    def _set(self, when_ns: float) -> None:
        due_ns = max(math.ceil(when_ns), self.now_ns + 1)
        if due_ns < self._due_ns:
            if self._cancel:
                self._cancel()
            self._due_ns = due_ns
            self._cancel = self._clock.call_later(due_ns - self.now_ns, self._ring)

    def _ring(self) -> None:
        self._due_ns = math.inf
        self._cancel = None
        self._callback()
