"""Find and open a Pico's serial port."""

import errno
import os
from contextlib import suppress
from pathlib import Path

import serial
from serial.tools import list_ports

from islbench_host.errors import HostError

MICROPYTHON_USB_ID = (0x2E8A, 0x0005)


def find_port(port: str | None) -> str:
    """`port` if one is given, or else the one attached Pico."""
    if port:
        return port
    found = sorted(p.device for p in list_ports.comports() if (p.vid, p.pid) == MICROPYTHON_USB_ID)
    if not found:
        raise HostError(
            "no Pico with MicroPython found; plug it in with a data cable, name it with --port, "
            "or try --port sim:ISL97671"
        )
    if len(found) > 1:
        raise HostError(f"{len(found)} Picos found ({', '.join(found)}); choose one with --port")
    return found[0]


def open_port(port: str | None) -> serial.Serial:
    """Open a device or a pyserial URL for this program alone. The caller sets the time-outs."""
    port = find_port(port)
    try:
        device = serial.serial_for_url(port, baudrate=115200, exclusive=True, do_not_open=True)
        device.dtr = True  # without it, MicroPython overwrites the start of a long reply
        device.open()
        return device
    except (OSError, ValueError) as error:
        raise HostError(_explain(port, error)) from error


def rivalry(port: str) -> str:
    """In words, which other programs have a device open, where the system tells: Linux does.

    The lock that `open_port` takes keeps out only those that ask for it, which a terminal may not.
    """
    if not port.startswith("/"):
        return ""
    device, rivals = os.path.realpath(port), []
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):  # it has ended, or is another user's
            files = {os.readlink(link) for link in (process / "fd").iterdir()}
            serves = device.startswith("/dev/pts/") and files & {"/dev/ptmx", "/dev/pts/ptmx"}
            if device in files and not serves and int(process.name) != os.getpid():
                rivals.append(f"{(process / 'comm').read_text().strip()} (process {process.name})")
    advice = f"another program has {port} open and may take the replies: close "
    return advice + " and ".join(rivals) if rivals else ""


def _explain(port: str, error: Exception) -> str:
    # pyserial keeps the errno for a device on POSIX. For a socket it is in the exception that
    # was being handled, and on Windows only in the text.
    code = getattr(error, "errno", None) or getattr(error.__context__, "errno", None)
    text = " ".join(str(error).split())
    if code in (errno.EBUSY, errno.EAGAIN) or "PermissionError(" in text:
        return f"{port} is busy; close the program that has it open (Thonny, mpremote, a terminal)"
    if code in (errno.EACCES, errno.EPERM):
        return (
            f"no permission to open {port}; join the group that owns it "
            "(sudo usermod -aG dialout $USER) and log in again"
        )
    if code in (errno.ENOENT, errno.ENODEV, errno.ENXIO) or "FileNotFoundError(" in text:
        return f"{port} does not exist; plug the Pico in, or leave out --port to search for it"
    if code == errno.ECONNREFUSED:
        return f"nothing is listening at {port}; start islbench sim --tcp and use its address"
    return f"cannot open {port} ({text}); give --port a serial device or a pyserial URL"
