"""Time that keeps rising while the tick counters wrap."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from islbench.ports import Hardware

#: Both tick counters wrap here, so `(now - then) & TICKS` is the time between two readings.
TICKS = 0x3FFFFFFF
_DAY_MS = 86_400_000


class Uptime:
    """Milliseconds since the start, kept as days and the rest so that counting never allocates."""

    def __init__(self, hardware: "Hardware") -> None:
        self._ticks_ms = hardware.ticks_ms
        self._last = self._ticks_ms()
        self._days = 0
        self._ms = 0

    def advance(self) -> int:
        """Return the milliseconds since the last call, which must be less than 11 days ago."""
        now = self._ticks_ms()
        passed = (now - self._last) & TICKS
        self._last = now
        total = self._ms + passed
        self._days += total // _DAY_MS
        self._ms = total % _DAY_MS
        return passed

    def now_ms(self) -> int:
        return self._days * _DAY_MS + self._ms + ((self._ticks_ms() - self._last) & TICKS)
