"""The faults that stand, and the log of when they came."""

from islbench.errors import BAD_PIN, FLAGGED, INTERNAL, NO_POLL, OVERDUE, TIMEOUT, BenchError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from islbench.ports import Hardware

_KINDS = ["CHANNEL"] * 8  # by bit
_KINDS += ["THERMAL", "OVERCURRENT", "FLAG", "RESET", "BUS", "TIMEOUT", "PIN", "POLL"]
_CAPACITY = 32


class Uptime:
    """Milliseconds since the start, which keep rising when the tick counter wraps."""

    def __init__(self, hardware: "Hardware") -> None:
        self._ticks_diff = hardware.ticks_diff
        self._ms, self._ticks_ms = 0, hardware.ticks_ms()

    def advance(self, ticks_ms: int) -> None:
        """Call this at least once in six days."""
        self._ms, self._ticks_ms = self.at(ticks_ms), ticks_ms

    def at(self, ticks_ms: int) -> int:
        return self._ms + self._ticks_diff(ticks_ms, self._ticks_ms)


class FaultLog:
    """What stands now, and a bounded queue of (ms since the start, kind, channel or -1)."""

    def __init__(self, uptime: Uptime, notice: "Callable[[BenchError], None]") -> None:
        self._uptime, self.notice = uptime, notice
        self.reason = ""  # for a standing PIN or POLL
        self.changed_gpios = 0  # behind a PIN, as a bit mask
        self._events: list[tuple[int, str, int]] = []
        self.standing = 0
        self.risen = 0  # since the status registers last looked
        self.unseen = 0  # since a burn-in did

    def record(self, faults: int, ticks_ms: int) -> None:
        self.risen |= faults
        self.unseen |= faults
        ms, events = self._uptime.at(ticks_ms), self._events
        for bit, kind in enumerate(_KINDS):
            # The oldest events are kept, because the first fault explains the later ones.
            if faults >> bit & 1 and len(events) < _CAPACITY:
                events.append((ms, kind, bit if bit < 8 else -1))
            elif faults >> bit & 1 and events[-1][1] != "OVERFLOW":
                events.append((ms, "OVERFLOW", -1))

    def hold(self, faults: int, ticks_ms: int) -> None:
        """Record those that are new, and let them stand."""
        self.record(faults & ~self.standing, ticks_ms)
        self.standing |= faults

    def explain(self, cause: int, index: int, ticks_ms: int) -> None:
        """Log the cause of a trip, unless the chip has given a better one."""
        self.record(cause & TIMEOUT, ticks_ms)
        self.hold(0 if self.standing else cause & FLAGGED, ticks_ms)
        if cause & (BAD_PIN | NO_POLL | OVERDUE):
            self.hold(BAD_PIN if cause & BAD_PIN else NO_POLL, ticks_ms)
            why = "its polls stopped: look for deep recursion or a long callback"
            if cause & OVERDUE:
                why = "other code held up its work: look for native code or a long callback"
            if cause & BAD_PIN:
                gpios = ["GP%d" % n for n in range(29) if self.changed_gpios >> n & 1]
                why = "other code changed %s or its PWM slice" % ", ".join(gpios)
            self.reason = "driver %d is shut down, as %s" % (index + 1, why)
            self.notice(BenchError(INTERNAL, self.reason))

    def take(self) -> "tuple[int, str, int] | None":
        return self._events.pop(0) if self._events else None

    def names(self, among: int = -1) -> "list[str]":
        """Of the standing faults."""
        standing = [bit for bit in range(len(_KINDS)) if (self.standing & among) >> bit & 1]
        return ["CH%d" % bit if bit < 8 else _KINDS[bit] for bit in standing]
