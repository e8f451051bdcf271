"""One hardware alarm, held for good, whose handler says when it is to come next.

Setting a `machine.Timer` again takes a new alarm from the Pico SDK. That fails once a user has
the other 15, loses one when two are cancelled together, and races with a soft reset. So this timer
is periodic, and the handler changes its period, which MicroPython reads as the handler returns.
"""

import time
from array import array

import micropython
from machine import Timer, mem32
from micropython import const, stack_use

from islbench.errors import HARDWARE, BenchError
from islbench.rp2.callbacks import defer_ctrl_c, retype_ctrl_c

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from islbench.ports import ptr32

_PERIOD = const(16)  # the offset of delta_us, in ports/rp2/machine_timer.c
_TIMER = const(0x40054000)  # RP2040 datasheet, section 4.6.5
_TIMERAWL = const(10)
_DEEPEST = const(6600)  # bytes of stack, beyond which the handler might not fit
# It then tries again soon. But on a full stack an interrupt hangs the Pico, so where the 20 ms
# callback could fill it, the next try comes half way between two of those.
_NEARLY_FULL = const(7200)
_SOON_US = const(1000)
_CALLBACK_US = const(20_000)
_TICKS = const(0x3FFFFFFF)
_HALF = const(0x20000000)


def no_alarm() -> BenchError:
    return BenchError(HARDWARE, "no alarm is free to watch the chip: stop a machine.Timer")


def new_timer(**options: "Any") -> Timer:
    try:
        return Timer(-1, **options)
    except OSError:
        raise no_alarm()


def has_hard_timers() -> bool:
    try:
        timer = new_timer(period=4321, hard=True)
    except TypeError:  # MicroPython 1.25
        return False
    timer.deinit()
    return bool(mem32[id(timer) + _PERIOD] == 4_321_000)


class Alarm:
    def __init__(self, handler: "Callable[[Any, Any], int]", hard: bool) -> None:
        self._handler = handler
        self._target: Any = array("i", [0])  # when it is due
        self.callback_us = 0
        self._timer: Any = Timer(-1)
        self._period = id(self._timer) + _PERIOD
        self._callback, self._hard = self._interrupt if hard else self._call_back, hard

    def start(self) -> None:
        timer = self._timer
        try:
            if self._hard:
                timer.deinit()
                self._target[0] = time.ticks_add(time.ticks_us(), 1_000_000)  # unknown, so late
                timer.init(period=20, tick_hz=1_000_000, callback=self._callback, hard=True)
            else:
                timer.init(period=200, tick_hz=1_000_000, callback=self._callback)
        except OSError:
            raise no_alarm()

    @micropython.viper
    def _interrupt(self, _: object) -> object:
        now = ptr32(_TIMER)[_TIMERAWL] & _TICKS
        # The period counts from when the alarm was due, which is no later than now.
        target = ptr32(self._target)
        if (now - target[0]) & _TICKS >= _HALF:
            target[0] = now
        stack = stack_use()
        if int(stack) >= _NEARLY_FULL:
            since = (now - int(self.callback_us)) & _TICKS
            due = (now + _CALLBACK_US - (since + _CALLBACK_US // 2) % _CALLBACK_US) & _TICKS
        elif int(stack) >= _DEEPEST:
            due = (now + _SOON_US) & _TICKS
        else:
            try:
                due = int(self._handler(now, stack))
            except KeyboardInterrupt:
                retype_ctrl_c()
                due = now
        period = (due - target[0]) & _TICKS
        ptr32(self._period)[0] = period if period else 1
        target[0] = due
        return None

    def _call_back(self, _: object) -> None:
        """With no hard timers. It still repeats, because a full queue can drop a callback."""
        defer_ctrl_c()
        wait = time.ticks_diff(self._handler(time.ticks_us(), stack_use()), time.ticks_us())
        self._timer.init(period=max(wait, 200), tick_hz=1_000_000, callback=self._callback)
