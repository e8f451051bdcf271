"""The watchdog, which ends a hang with a reset and so with every pin low.

Its scratch registers keep their content through any reset but a power cut, and `boot.py` reads
them. The Pico SDK overwrites OWNER whenever anyone starts the watchdog or resets the chip. So
while our mark is there, the watchdog is ours. RP2040 datasheet, section 4.7.
"""

import micropython
from machine import WDT, mem32
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from islbench.ports import ptr8, ptr32

_BASE = const(0x40058000)
# Its registers, counted in words.
_CONTROL = const(0)
_LOAD = const(1)  # the countdown starts again from what is written here
_REASON = const(2)  # for the last reset
_OWNER = const(7)  # scratch 4: MARK, while we run the watchdog
_ENABLES = const(8)  # scratch 5: a bit for each GPIO that must go low first
_SELECTS = const(9)  # scratch 6: those that must be released last
_CHECK = const(10)  # scratch 7: tells those two from another program's data

_RUNNING_BIT = const(30)  # in CONTROL
_TIMED_OUT = const(1)  # in REASON
_MARK = const(0x15BE4C4)
# Far longer than a flash erase or a stalled USB write (0.5 s), which both hold up the feeding.
_TIMEOUT_MS = const(2000)
_COUNTS_A_MS = const(2000)  # two a microsecond, by erratum RP2040-E1


def mark_pins(enables: int, selects: int) -> None:
    mem32[_BASE + 4 * _ENABLES] = enables
    mem32[_BASE + 4 * _SELECTS] = selects
    mem32[_BASE + 4 * _CHECK] = enables ^ selects ^ _MARK


class Watchdog:
    """`guard` and `feed` are viper, so they allocate nothing and no callback runs inside them."""

    def __init__(self) -> None:
        found = [mem32[_BASE + 4 * register] for register in range(_CHECK + 1)]
        # boot.py has taken the mark away if the watchdog was still running.
        ours = found[_OWNER] == _MARK and not found[_CONTROL] >> _RUNNING_BIT & 1
        self.fired = ours and bool(found[_REASON] & _TIMED_OUT)
        #: A bench has run since the power came on.
        self.warm = found[_ENABLES] ^ found[_SELECTS] ^ found[_CHECK] == _MARK
        self._enabled = bytearray(2)  # for each driver
        self.guard(0, False)

    @micropython.viper
    def guard(self, driver: int, enabled: bool) -> object:
        """Run while either driver is enabled. A user's own watchdog is left alone."""
        registers, drivers = ptr32(_BASE), ptr8(self._enabled)
        drivers[driver] = enabled
        if drivers[0] or drivers[1]:
            if not registers[_CONTROL] >> _RUNNING_BIT & 1:
                WDT(timeout=_TIMEOUT_MS)
                registers[_OWNER] = _MARK
        elif registers[_OWNER] == _MARK:
            registers[_CONTROL] = 0
            registers[_OWNER] = 0
        return None

    @micropython.viper
    def feed(self) -> object:
        registers = ptr32(_BASE)
        if registers[_OWNER] == _MARK:
            registers[_LOAD] = _TIMEOUT_MS * _COUNTS_A_MS
        return None
