"""A way for handlers neither to swallow Ctrl-C nor to be broken off by it.

MicroPython raises a pending KeyboardInterrupt at the next jump, even inside a handler, where it
is printed and lost. With a poll every 2 ms, `mpremote` would often not get in.
"""

import io
import os

import micropython
from micropython import schedule

from islbench.errors import CONFLICT, BenchError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from islbench.ports import ptr32

_JUMP = False
_CPUID, _ICSR = 0xD0000000, 0xE000ED04  # RP2040 datasheet, sections 2.3.1.7 and 2.4.8
_SECOND_CORE = BenchError(CONFLICT, "the bench cannot be used from the second core")
_INTERRUPT = BenchError(CONFLICT, "the bench cannot be used in an interrupt: use hard=False")


def _retype(_: object) -> None:
    """Type Ctrl-C through a second terminal. The next jump raises it, so none may follow here."""
    terminal = os.dupterm(io.BytesIO(b"\x03"))
    os.dupterm_notify(None)
    os.dupterm(terminal)


def retype_ctrl_c() -> None:
    try:
        schedule(_retype, None)
    except RuntimeError:  # the queue is full
        pass


def defer_ctrl_c() -> None:
    """No Ctrl-C arrives while a handler runs, so it comes at this jump or not at all."""
    try:
        if _JUMP:
            return
    except KeyboardInterrupt:
        retype_ctrl_c()


@micropython.viper  # which has no jump at which a callback could get in ahead of the call
def require_main_core() -> object:
    """Disabling interrupts would not hold the other core off, and an interrupt cannot allocate."""
    if ptr32(_CPUID)[0]:
        raise _SECOND_CORE
    if ptr32(_ICSR)[0] & 0x1FF:
        raise _INTERRUPT
    return None
