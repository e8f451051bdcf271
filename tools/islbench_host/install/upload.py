"""Put the firmware on a Pico.

The package's `__init__` goes first and comes back last, so a mixture of two versions cannot
start. It and the two scripts arrive by a rename, which littlefs does atomically. Wherever the
power fails, another run finds what is left to do by comparing hashes.
"""

import base64
import contextlib
import hashlib
import itertools
import time
import zlib
from collections.abc import Callable, Mapping
from typing import NamedTuple

from mpremote.transport import TransportExecError
from mpremote.transport_serial import SerialTransport

from islbench_host.errors import HostError
from islbench_host.install.build import PACKAGE, SCRIPTS, SIGNATURE, compile_firmware
from islbench_host.install.prompt import START_TIMEOUT_S, raw_repl
from islbench_host.serial_ports import find_port

OLDEST_MICROPYTHON = (1, 25)
FIRST_WITH_HARD_TIMERS = (1, 26)
MPY_VERSION = 6, 3
ENTRY = f"{PACKAGE}/__init__.mpy"
TEMPORARY = "islbench.part"
#: The root folder comes before /lib in MicroPython's import path.
SHADOWS = ("islbench", "islbench.py", "islbench.mpy")
CHUNK = 8192
FULL = "the Pico's flash is full; delete files of your own (mpremote tree -s) and install again"
BURN_INS = {"islbench.burnin1.armed": 1, "islbench.burnin2.armed": 2}
#: Each build keeps the files in its own part of the flash, so only the same build finds them.
BUILDS = {"Raspberry Pi Pico": "RPI_PICO", "Raspberry Pi Pico W": "RPI_PICO_W"}
NO_HARD_TIMERS = (
    "MicroPython 1.25 has no hard timers, so fault polls and list steps can be tens of "
    "milliseconds late"
)

# These run on the Pico.
HELPERS = f"""
import io
from binascii import a2b_base64
from deflate import DeflateIO
from hashlib import sha256
def unpack(text):
    return DeflateIO(io.BytesIO(a2b_base64(text))).read()
def walk(folder):
    for entry in os.ilistdir(folder):
        path = folder + '/' + entry[0]
        yield path
        if entry[1] == 0x4000:
            yield from walk(path)
def describe(path):
    stat = os.stat(path)
    if stat[0] & 0x4000:
        return None
    with open(path, 'rb') as f:
        data = f.read(1024)
        start, digest = data[:{len(SIGNATURE)}], sha256()
        while data:
            digest.update(data)
            data = f.read(1024)
    return stat[6], start, digest.digest()
"""

Report = Callable[[str], None]


class File(NamedTuple):
    size: int
    start: bytes
    digest: bytes


def install(port: str | None, report: Report = print) -> str:
    """Install, restart, and return the firmware's reply to *IDN?."""
    port = find_port(port)
    if port.startswith("sim:"):
        raise HostError(f"{port} needs no install; to try one, serve islbench sim --rp2040 --blank")
    with raw_repl(port) as transport:
        pico_w = "Pico W" in transport.eval("__import__('os').uname().machine")
        copy_firmware(transport, compile_firmware(pico_w), report)
        return _restart(transport)


def copy_firmware(
    repl: SerialTransport, files: Mapping[str, bytes], report: Report = print
) -> None:
    """Make the Pico's files match `files`. Stored settings and the user's files are kept."""
    try:
        repl.exec("import os, sys")
        _clear_up(repl, report)
        warning = _check_micropython(repl)
        repl.exec(HELPERS)
        _copy(repl, files, report)
        if warning:
            report(warning)
    except TransportExecError as error:
        reason = error.error_output.strip().splitlines()[-1]
        with contextlib.suppress(TransportExecError):
            repl.exec(f"try:\n f.close()\nfinally:\n os.remove({TEMPORARY!r})")
        if reason.endswith(("ENOSPC", "OSError: 28")):
            raise HostError(FULL) from error
        raise HostError(f"the Pico refused a file ({reason}); see docs/install.md") from error


def _clear_up(repl: SerialTransport, report: Report) -> None:
    """Remove what an interrupted install has left, and what would light a board by itself."""
    # Even with no such file, this has littlefs finish a rename that a power cut interrupted.
    # Until then, listing a folder can skip an entry.
    with contextlib.suppress(TransportExecError):
        repl.exec(f"os.remove({TEMPORARY!r})")
    for name in sorted(BURN_INS.keys() & repl.eval("os.listdir()")):
        repl.exec(f"os.remove({name!r})")
        report(f"disarmed the burn-in on driver {BURN_INS[name]}; its log is kept")


def _check_micropython(repl: SerialTransport) -> str | None:
    """Refuse a MicroPython that cannot run the firmware, or else give any warning about it."""
    machine, version, mpy = repl.eval(
        "[os.uname().machine, sys.implementation.version, getattr(sys.implementation, '_mpy', 0)]"
    )
    if "RP2040" not in machine:
        raise HostError(f"this is a {machine}; islbench needs a Pico with an RP2040")
    board = machine.removesuffix(" with RP2040")
    advice = (
        f"flash 1.28 for {BUILDS.get(board, board)} from micropython.org "
        "(an image for any other board loses your files)"
    )
    if version[:2] < OLDEST_MICROPYTHON:
        raise HostError(f"MicroPython {version[0]}.{version[1]} is older than 1.25; {advice}")
    if (mpy & 0xFF, mpy >> 8 & 3) != MPY_VERSION:
        major, minor = MPY_VERSION
        raise HostError(f"this MicroPython does not load .mpy version {major}.{minor}; {advice}")
    return f"{NO_HARD_TIMERS}; {advice}" if version[:2] < FIRST_WITH_HARD_TIMERS else None


def _copy(repl: SerialTransport, files: Mapping[str, bytes], report: Report) -> None:
    root: list[str] = repl.eval("os.listdir()")
    present, folders = _survey(repl, root)
    wanted = [
        name
        for name, content in files.items()
        if name not in present or present[name].digest != hashlib.sha256(content).digest()
    ]
    modules = [name for name in present if name not in SCRIPTS and name.endswith((".py", ".mpy"))]
    stale = [name for name in modules if name in wanted or name not in files]
    used_folders = {folder for name in files for folder in _parents(name)}
    kept = [name for name in present if name not in stale]
    stale_folders = _stale_folders(folders - used_folders, kept, files)
    if ENTRY not in wanted and (stale or stale_folders or set(wanted) - set(SCRIPTS)):
        wanted.append(ENTRY)
        stale.append(ENTRY)
    new_folders = sorted({folder for name in wanted for folder in _parents(name)} - folders)

    block, _, _, free, *_ = repl.eval("os.statvfs('/')")
    needed = sum(_blocks(len(files[name]), block) for name in wanted) + 2 * len(new_folders)
    if needed > free + sum(_blocks(present[name].size, block) for name in stale):
        raise HostError(FULL)

    for name in sorted(stale, key=lambda name: not name.startswith(f"{PACKAGE}/__init__.")):
        repl.exec(f"os.remove({name!r})")
        if name not in files:
            report(f"removed {name}")
    for folder, empty in stale_folders.items():
        if empty:
            repl.exec(f"os.rmdir({folder!r})")
            report(f"removed {folder}/")
        else:
            _back_up(repl, folder, [*present, *folders], report)
    for name in SHADOWS:
        if name in root:
            _back_up(repl, name, root, report)
    for folder in new_folders:
        repl.exec(f"os.mkdir({folder!r})")
    last = ["boot.py", ENTRY, "main.py"]  # nothing starts before boot.py can make the lines safe
    for name in sorted(wanted, key=lambda name: last.index(name) if name in last else -1):
        _write(repl, TEMPORARY if name in last else name, files[name])
        if name in root and (name not in present or present[name].start != SIGNATURE):
            _back_up(repl, name, root, report)
        if name in last:
            repl.exec(f"os.rename({TEMPORARY!r}, {name!r})")
        report(f"copied {name}")
    if not wanted:
        report("the firmware is up to date")


def _survey(repl: SerialTransport, root: list[str]) -> tuple[dict[str, File], set[str]]:
    """The files and the folders that the Pico has where ours go."""
    paths = [name for name in SCRIPTS if name in root]
    folders = {"lib"} & set(root)
    if folders and "islbench" in repl.eval("os.listdir('lib')"):
        paths += [PACKAGE, *repl.eval(f"list(walk({PACKAGE!r}))")]
    files = {}
    for path in paths:
        if facts := repl.eval(f"describe({path!r})"):
            files[path] = File(*facts)
        else:
            folders.add(path)
    return files, folders


def _stale_folders(
    unused: set[str], kept: list[str], files: Mapping[str, bytes]
) -> dict[str, bool]:
    """The folders that must go, innermost first, and whether each will be empty.

    One that holds a user's file stays, unless MicroPython would import it in place of a module.
    """
    occupied = {folder for name in kept for folder in _parents(name)}
    modules = {name.rpartition(".")[0] for name in files}
    return {
        folder: folder not in occupied
        for folder in sorted(unused, reverse=True)
        if folder.startswith(f"{PACKAGE}/") and (folder not in occupied or folder in modules)
    }


def _parents(path: str) -> list[str]:
    return [path[:index] for index, character in enumerate(path) if character == "/"]


def _blocks(size: int, block: int) -> int:
    """What a file takes in littlefs, which keeps a small one inside its folder."""
    return 0 if size <= block // 8 else -(-size // block)


def _write(repl: SerialTransport, name: str, content: bytes) -> None:
    # The REPL's input is the slow part. Packed, a file is a third as long as mpremote's escapes.
    chunks = (content[start : start + CHUNK] for start in range(0, len(content) or 1, CHUNK))
    packed = (base64.b64encode(zlib.compress(chunk, 9, wbits=13)) for chunk in chunks)
    steps = [f"f.write(unpack({text!r}))" for text in packed]
    steps[0] = f"f = open({name!r}, 'wb')\n{steps[0]}"
    steps[-1] += "\nf.close()"
    for step in steps:
        repl.exec(step)


def _back_up(repl: SerialTransport, name: str, taken: list[str], report: Report) -> None:
    candidates = (f"{name}.bak{number if number > 1 else ''}" for number in itertools.count(1))
    backup = next(candidate for candidate in candidates if candidate not in taken)
    repl.exec(f"os.rename({name!r}, {backup!r})")
    report(f"kept your {name} as {backup}")


def _restart(transport: SerialTransport) -> str:
    # Unlike a hard reset, a soft one keeps the port open. Outside the raw REPL it runs main.py.
    transport.exit_raw_repl()
    serial = transport.serial
    serial.write(b"\x04")
    serial.read_until(b"soft reboot\r\n")
    serial.write(b"*IDN?\n")
    complaint = "no reply"
    deadline = time.monotonic() + START_TIMEOUT_S
    while time.monotonic() < deadline:
        line: str = serial.readline().decode(errors="replace").strip()
        if line.startswith("islbench,"):
            return line
        if line.startswith("MicroPython "):  # the REPL's banner, which follows a traceback
            break
        complaint = line or complaint
    raise HostError(f"the firmware is copied but did not start ({complaint}); see docs/install.md")
