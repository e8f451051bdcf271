"""The flash chip and MicroPython's filesystem in it."""

from collections.abc import Mapping
from pathlib import PurePosixPath
from typing import Any

from littlefs import LittleFS, UserContext
from rp2040py.peripherals.ssi import CMD_BLOCK_ERASE, CMD_SECTOR_ERASE, RPSSI

from islbench_host.install import filesystem
from islbench_host.install.filesystem import BLOCK_SIZE
from islbench_host.sim.emulated.rp2040.machine import Machine

BLOCK_COUNT = 352
SIZE = BLOCK_SIZE * BLOCK_COUNT
#: Where the filesystem lies in the Pico's 2 MB of flash.
REGION = slice(0xA0000, 0xA0000 + SIZE)
GEOMETRY: dict[str, Any] = filesystem.GEOMETRY | {"block_count": BLOCK_COUNT}
UNIQUE_ID = bytes.fromhex("e660000000002040")
READ_STATUS, READ_UNIQUE_ID = 0x05, 0x4B
BUSY = 1


class Flash(RPSSI):
    """Adds the time that an erase takes, and the command behind `machine.unique_id()`."""

    def __init__(self, machine: Machine) -> None:
        super().__init__(machine.rp2040, "SSI")
        self.erase_ms = 0.0
        self._machine = machine
        self._ready_ns = 0.0

    def _apply_command(self) -> None:
        if self._tx_buffer and self._tx_buffer[0] in (CMD_SECTOR_ERASE, CMD_BLOCK_ERASE):
            self._ready_ns = self._machine.now_ns + round(self.erase_ms * 1e6)
        super()._apply_command()

    def _shift_byte(self, byte_out: int) -> int:
        reply = super()._shift_byte(byte_out)
        index = len(self._tx_buffer) - 6  # the command and four dummy bytes come first
        if self._tx_buffer[0] == READ_STATUS and self._machine.now_ns < self._ready_ns:
            self._machine.stall(self._ready_ns)
            return reply | BUSY
        if self._tx_buffer[0] == READ_UNIQUE_ID and 0 <= index < len(UNIQUE_ID):
            return UNIQUE_ID[index]
        return reply


def pack(files: Mapping[str, bytes]) -> bytes:
    """A filesystem that holds `files`, which are keyed by path."""
    return bytes(filesystem.Volume(files, SIZE).buffer)


def unpack(snapshot: bytes) -> dict[str, bytes]:
    """The files in a filesystem, keyed by path without the leading slash."""
    volume = LittleFS(UserContext(buffer=bytearray(snapshot)), mount=False, **GEOMETRY)
    volume.mount()
    files = {}
    for folder, _, names in volume.walk("/"):
        for name in names:
            path = str(PurePosixPath(folder, name))
            with volume.open(path, "rb") as file:
                files[path.lstrip("/")] = file.read()
    return files
