"""Timer and pin callbacks that do not swallow Ctrl-C.

MicroPython prints a KeyboardInterrupt that lands in a callback, and carries on. With a poll
every 2 ms that would lose about one Ctrl-C in ten, and `mpremote` would not get in.
"""

import io
import os

import machine

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from islbench.ports import Callback


def guarded(callback: "Callback") -> "Callable[[object], None]":
    def fire(_: object) -> None:
        try:
            callback()
        except KeyboardInterrupt:
            # The callback's work is done at its next turn. Type Ctrl-C again, through a second
            # terminal: it is raised at the next jump, so there must be none from here on.
            terminal = os.dupterm(io.BytesIO(b"\x03"))
            os.dupterm_notify(None)
            os.dupterm(terminal)

    return fire


class Timer:
    def __init__(self, callback: "Callback") -> None:
        self._fire = guarded(callback)
        self._timer = machine.Timer(-1)
        self._init: Callable[..., None] = self._timer.init
        self.stop = self._timer.deinit

    def start(self, period_us: int) -> None:
        self._init(period=period_us, tick_hz=1_000_000, callback=self._fire)
