"""The watchdog, which ends a hang with a reset and so with every pin low.

Registers are from the RP2040 datasheet, section 4.7.6. The SDK overwrites scratch register 4
whenever anyone starts the watchdog or resets the chip. So while our mark is there, the watchdog is
ours. `boot.py` reads the same registers.
"""

from machine import WDT, mem32
from micropython import const

_CTRL, _CTRL_CLEAR, _REASON = 0x40058000, 0x4005B000, 0x40058008
_OWNER, _ENABLES, _SELECTS, _CHECK = 0x4005801C, 0x40058020, 0x40058024, 0x40058028
_ENABLE = 1 << 30
_TIMED_OUT = const(1)  # in REASON
_MARK = const(0x15BE4C4)
# Far longer than a flash erase or a stalled USB write (0.5 s), which both hold up the feeding.
_TIMEOUT_MS = const(2000)


def mark_pins(enables: int, selects: int) -> None:
    mem32[_ENABLES], mem32[_SELECTS], mem32[_CHECK] = enables, selects, enables ^ selects ^ _MARK


class Watchdog:
    def __init__(self) -> None:
        # boot.py has taken the mark away if the watchdog was still running.
        ours = mem32[_OWNER] == _MARK and not mem32[_CTRL] & _ENABLE
        self.fired = ours and bool(mem32[_REASON] & _TIMED_OUT)
        self._enabled = 0  # a bit for each driver
        self._timer: WDT | None = None
        self.guard(0, False)

    def guard(self, driver: int, enabled: bool) -> None:
        self._enabled = self._enabled & ~(1 << driver) | enabled << driver
        if self._enabled:
            if not self._timer:
                self.feed()
            return
        if mem32[_OWNER] == _MARK:
            mem32[_CTRL_CLEAR] = _ENABLE
            mem32[_OWNER] = 0
        self._timer = None

    def feed(self) -> None:
        if self._timer:
            if mem32[_OWNER] == _MARK:
                self._timer.feed()
        elif self._enabled and not mem32[_CTRL] & _ENABLE:  # or else it is a user's own
            timer = WDT(timeout=_TIMEOUT_MS)
            mem32[_OWNER] = _MARK
            self._timer = timer
