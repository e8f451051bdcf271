"""Get a clean MicroPython prompt, whatever runs on the Pico."""

import contextlib
import time
from collections.abc import Iterator

from mpremote.transport import TransportError
from mpremote.transport_serial import SerialTransport
from serial import Serial, SerialTimeoutException

from islbench_host.errors import HostError
from islbench_host.install.build import SIGNATURE
from islbench_host.serial_ports import open_port

TIMEOUT_S = 20
START_TIMEOUT_S = 120  # a second would do, but for the emulated Pico on a busy PC
_CTRL_C = b"\x03"
#: Many USB packets, so that one may land while a program is still handling the one before.
_BURST = _CTRL_C * 512
_ASIDE = "/boot.py.aside"

# These run on the Pico. Whoever has stopped feeding a watchdog, it must not end the install. The
# bench's own goes on until the light is off. Every release has `start().reset()`.
_STOP = """
import machine, os, sys
def stop_watchdog():
    if 'RP2040' in os.uname().machine:
        machine.mem32[0x4005B000] = 1 << 30
if 'islbench' not in sys.modules:
    stop_watchdog()
"""
# A soft reset ends timers and threads. But it would freeze the PWM, perhaps high, and it runs
# boot.py, which could start them all again.
_PREPARE = f"""
try:
    sys.modules['islbench'].start().reset()
except Exception:
    pass
stop_watchdog()
try:
    with open('/boot.py', 'rb') as f:
        theirs = f.read({len(SIGNATURE)}) != {SIGNATURE!r}
    if theirs and {_ASIDE[1:]!r} not in os.listdir('/'):
        os.rename('/boot.py', {_ASIDE!r})
except OSError:
    pass
"""
_PUT_BACK = f"""
import os
if {_ASIDE[1:]!r} in os.listdir('/') and 'boot.py' not in os.listdir('/'):
    os.rename({_ASIDE!r}, '/boot.py')
"""


@contextlib.contextmanager
def raw_repl(port: str) -> Iterator[SerialTransport]:
    try:
        transport = SerialTransport(port)
    except (TransportError, ValueError) as error:
        open_port(port).close()  # mpremote does not say why it failed, and this does
        raise HostError(f"cannot open {port}; try again") from error
    try:
        if not _take_over(transport.serial):
            raise HostError(
                f"no MicroPython prompt on {port}; if that is the Pico, its program does not stop "
                "at Ctrl-C: hold BOOTSEL as you plug it in, and copy to it the file from "
                "islbench build --uf2 islbench.uf2, which erases its files"
            )
        transport.serial.timeout = transport.serial.write_timeout = TIMEOUT_S
        transport.exec(_PUT_BACK)
        yield transport
    except (TransportError, OSError) as error:
        raise HostError(f"lost the Pico on {port}; replug it and install again") from error
    finally:
        transport.serial.close()


def _take_over(serial: Serial) -> bool:
    with contextlib.suppress(OSError):  # a program may answer Ctrl-C with a reset
        if _run(serial, _STOP, "stopped", TIMEOUT_S, interrupt=True) and _run(
            serial, _PREPARE, "prepared", START_TIMEOUT_S
        ):
            serial.write(b"\x04")
            return _await(serial, b"soft reboot\r\n", TIMEOUT_S) and _await(
                serial, b"raw REPL; CTRL-B to exit\r\n", START_TIMEOUT_S
            )
    return False


def _run(serial: Serial, code: str, word: str, seconds: float, interrupt: bool = False) -> bool:
    """Send code to the raw REPL until it has run. Unlike mpremote, this passes over other output.

    The code goes right behind Ctrl-C, because a watchdog may leave no time for a round trip.
    """
    message = f"\r\x01{code}print({word!r}.upper() + '!')\x04".encode()
    deadline, patience, before = time.monotonic() + seconds, 0.5, _CTRL_C
    while (left := deadline - time.monotonic()) > 0:
        serial.write_timeout = patience
        with contextlib.suppress(SerialTimeoutException):  # nothing may be reading
            serial.write(before * interrupt + message)
        if _await(serial, f"{word.upper()}!".encode(), min(patience, left)):
            return True
        patience, before = 1.25 * patience, _BURST
    return False


def _await(serial: Serial, ending: bytes, seconds: float) -> bool:
    serial.timeout = seconds
    return serial.read_until(ending).endswith(ending)
