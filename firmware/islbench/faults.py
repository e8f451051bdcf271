"""Faults as bits, and the log of when they came."""

from islbench.values import channels_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from islbench.clock import Uptime

ANY_CHANNEL = 0xFF  # bit n is channel n
THERMAL = 1 << 8
OVERCURRENT = 1 << 9
FLAGGED = 1 << 10  # the chip flags a fault and does not say which
RESET = 1 << 11
BUS = 1 << 12
TIMEOUT = 1 << 13

_KINDS = ("THERMAL", "OVERCURRENT", "FLAG", "RESET", "BUS", "TIMEOUT")
_CAPACITY = 32


def _split(faults: int) -> "list[tuple[str, int]]":
    channels = [("CHANNEL", channel) for channel in channels_of(faults & ANY_CHANNEL)]
    return channels + [(kind, -1) for bit, kind in enumerate(_KINDS, 8) if faults >> bit & 1]


class FaultLog:
    """What stands now, and a bounded queue of (ms since the start, kind, channel or -1)."""

    def __init__(self, uptime: "Uptime") -> None:
        self._uptime = uptime
        self._events: list[tuple[int, str, int]] = []
        self.standing = 0
        self.risen = 0  # since the status registers last looked

    def record(self, faults: int) -> None:
        self.risen |= faults
        now = self._uptime.now_ms()
        events = self._events
        for kind, channel in _split(faults):
            # The oldest events are kept, because the first fault explains the later ones.
            if len(events) < _CAPACITY:
                events.append((now, kind, channel))
            elif events[-1][1] != "OVERFLOW":
                events.append((now, "OVERFLOW", -1))

    def hold(self, faults: int) -> None:
        """Record those that are new, and let them stand."""
        self.record(faults & ~self.standing)
        self.standing |= faults

    def take(self) -> "tuple[int, str, int] | None":
        return self._events.pop(0) if self._events else None

    def names(self) -> "list[str]":
        return [kind if n < 0 else "CH%d" % n for kind, n in _split(self.standing)]
