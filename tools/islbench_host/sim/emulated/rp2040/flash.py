"""The flash chip and MicroPython's filesystem in it."""

import functools
import random
from collections.abc import Mapping
from pathlib import PurePosixPath

from littlefs import LittleFS, UserContext
from rp2040py.peripherals import ssi

from islbench_host.install.filesystem import BLOCK_SIZE, GEOMETRY, Volume
from islbench_host.install.uf2 import FLASH, filesystem_place
from islbench_host.sim.emulated.rp2040.machine import Machine
from islbench_host.sim.image import DEFAULT, require_image

UNIQUE_ID = bytes.fromhex("e660000000002040")
READ_STATUS, READ_UNIQUE_ID = 0x05, 0x4B
BUSY = 1
#: The commands that change the flash, and how many bytes each covers.
WRITES = {
    ssi.CMD_PAGE_PROGRAM: ("program", ssi.FLASH_PAGE_SIZE),
    ssi.CMD_SECTOR_ERASE: ("erase", ssi.FLASH_SECTOR_SIZE),
    ssi.CMD_BLOCK_ERASE: ("erase", ssi.FLASH_BLOCK_SIZE),
}


class Flash(ssi.RPSSI):
    """Adds the time that a write takes, and the command behind `machine.unique_id()`."""

    def __init__(self, machine: Machine) -> None:
        super().__init__(machine.rp2040, "SSI")
        self.erase_ms = self.program_ms = 0.0
        self._machine = machine
        # The latest write: its kind, its time, its address and what was there.
        self._kind, self._began_ns, self._ready_ns, self._address, self._before = "", 0, 0, 0, b""

    @property
    def writing(self) -> str | None:
        return self._kind if self._machine.now_ns < self._ready_ns else None

    def after_power_cut(self, part: slice) -> bytes:
        """A write that is under way has changed some of its bits, more the longer it has run."""
        content = bytearray(self.rp2040.flash[: part.stop])
        if self.writing:
            now_ns = self._machine.now_ns
            done = (now_ns - self._began_ns) / (self._ready_ns - self._began_ns)
            chance = random.Random(now_ns).random
            for at, old in enumerate(self._before, self._address):
                unchanged = sum(1 << bit for bit in range(8) if chance() >= done)
                content[at] = old & unchanged | content[at] & ~unchanged
        return bytes(content[part])

    def _apply_command(self) -> None:
        if len(self._tx_buffer) >= 4 and self._tx_buffer[0] in WRITES:
            self._kind, size = WRITES[self._tx_buffer[0]]
            self._address = self._address_from_buffer() & -size
            self._before = bytes(self.rp2040.flash[self._address : self._address + size])
            self._began_ns = self._machine.now_ns
            ms = self.erase_ms if self._kind == "erase" else self.program_ms
            self._ready_ns = self._began_ns + round(ms * 1e6)
        super()._apply_command()

    def _shift_byte(self, byte_out: int) -> int:
        reply = super()._shift_byte(byte_out)
        index = len(self._tx_buffer) - 6  # the command and four dummy bytes come first
        if self._tx_buffer[0] == READ_STATUS and self.writing:
            self._machine.stall(self._ready_ns)
            return reply | BUSY
        if self._tx_buffer[0] == READ_UNIQUE_ID and 0 <= index < len(UNIQUE_ID):
            return UNIQUE_ID[index]
        return reply


@functools.cache
def region(micropython: str = DEFAULT) -> slice:
    """Where in the flash an image keeps its filesystem."""
    address, size = filesystem_place(require_image(micropython))
    return slice(address - FLASH, address - FLASH + size)


def pack(files: Mapping[str, bytes], micropython: str = DEFAULT) -> bytes:
    """A filesystem that holds `files`, which are keyed by path."""
    place = region(micropython)
    return bytes(Volume(files, place.stop - place.start).buffer)


def unpack(snapshot: bytes) -> dict[str, bytes]:
    """The files in a filesystem, keyed by path without the leading slash."""
    context = UserContext(buffer=bytearray(snapshot))
    volume = LittleFS(context, mount=False, block_count=len(snapshot) // BLOCK_SIZE, **GEOMETRY)
    volume.mount()
    files = {}
    for folder, _, names in volume.walk("/"):
        for name in names:
            path = str(PurePosixPath(folder, name))
            with volume.open(path, "rb") as file:
                files[path.lstrip("/")] = file.read()
    return files
