"""Timer and pin callbacks that do not swallow Ctrl-C.

MicroPython prints a KeyboardInterrupt that lands in a callback, and carries on. With a poll
every 2 ms that would lose about one Ctrl-C in ten, and `mpremote` would not get in.
"""

import io
import os

import machine
import micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from islbench.ports import Callback


def _retype(_: object) -> None:
    """Type Ctrl-C through a second terminal. The next jump raises it, so none may follow here."""
    terminal = os.dupterm(io.BytesIO(b"\x03"))
    os.dupterm_notify(None)
    os.dupterm(terminal)


def _guarded(callback: "Callback") -> "Callable[[object], None]":
    def fire(_: object) -> None:
        try:
            callback()
        except KeyboardInterrupt:
            _retype(None)  # the callback's work is done at its next turn
            return  # leaving an except block any other way is a jump

    return fire


def _guarded_interrupt(callback: "Callback") -> "Callable[[object], None]":
    def fire(_: object) -> None:
        try:
            callback()
        except KeyboardInterrupt:
            try:
                micropython.schedule(_retype, None)
            except RuntimeError:  # the queue is full
                pass
        except Exception:
            pass

    return fire


def on_edge(at_once: "Callback", soon: "Callback") -> "Callable[[object], None]":
    fire = _guarded(soon)

    def both() -> None:
        at_once()
        micropython.schedule(fire, None)

    return _guarded_interrupt(both)


class Timer:
    def __init__(self, callback: "Callback", interrupt: bool = False) -> None:
        self._interrupt = interrupt
        self._fire = (_guarded_interrupt if interrupt else _guarded)(callback)
        timer = machine.Timer(-1)
        self._init: Callable[..., None] = timer.init
        self.stop = timer.deinit

    def start(self, period_us: int) -> None:
        if not self._interrupt:
            self._init(period=period_us, tick_hz=1_000_000, callback=self._fire)
            return
        try:
            self._init(period=period_us, tick_hz=1_000_000, callback=self._fire, hard=True)
        except TypeError:
            pass  # MicroPython 1.25 has no such timers
