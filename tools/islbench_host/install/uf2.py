"""One UF2 file that holds stock MicroPython and the firmware."""

import struct
from pathlib import Path

from islbench_host.errors import HostError, writing
from islbench_host.install.build import compile_firmware
from islbench_host.install.filesystem import BLOCK_SIZE, Volume

FLASH = 0x10000000
_PAGE = 256
#: Two magic numbers, flags, address, length, number, count, family, payload, a magic number.
_UF2_BLOCK = struct.Struct("<8I476sI")
_MAGIC, _END_MAGIC = (0x0A324655, 0x9E5D5157), 0x0AB16F30
_HAS_FAMILY, _RP2040 = 0x2000, 0xE48BFF56
#: The Pico SDK's binary info: its marker, and an entry's type and tag for a block device.
_INFO_MARKER = struct.pack("<I", 0x7188EBF2)
_BLOCK_DEVICE = struct.pack("<H2s", 7, b"MP")


def build_uf2(path: Path, stock: Path, pico_w: bool = False) -> int:
    """Write the file, and give its size."""
    program = _program(stock.read_bytes())
    start, size = filesystem_place(stock)
    # The boot ROM may lose a part of a sector unless the file has all of it (erratum RP2040-E14).
    parts = {FLASH: program + b"\xff" * (-len(program) % BLOCK_SIZE)}
    volume = Volume(compile_firmware(pico_w), size)
    parts |= {start + at: block for at, block in volume.blocks.items()}
    pages = [
        (address + at, part[at : at + _PAGE])
        for address, part in parts.items()
        for at in range(0, len(part), _PAGE)
    ]
    content = b"".join(
        _UF2_BLOCK.pack(
            *_MAGIC, _HAS_FAMILY, address, _PAGE, n, len(pages), _RP2040, page, _END_MAGIC
        )
        for n, (address, page) in enumerate(pages)
    )
    with writing(path):
        if path.exists() and path.samefile(stock):
            raise HostError(f"{path} is the stock image; choose another name")
        path.write_bytes(content)
    return len(content)


def _program(uf2: bytes) -> bytes:
    program = bytearray()
    for _, _, _, address, length, _, _, _, payload, _ in _UF2_BLOCK.iter_unpack(uf2):
        program += b"\xff" * (address - FLASH - len(program)) + payload[:length]
    return bytes(program)


def filesystem_place(image: Path) -> tuple[int, int]:
    """The address and the size that a MicroPython image states for its files."""
    program = _program(image.read_bytes())
    first, end = struct.unpack_from("<2I", program, program.index(_INFO_MARKER) + 4)
    for (entry,) in struct.iter_unpack("<I", program[first - FLASH : end - FLASH]):
        if program.startswith(_BLOCK_DEVICE, entry - FLASH):
            name, address, size = struct.unpack_from("<3I", program, entry - FLASH + 4)
            if program.startswith(b"MicroPython\0", name - FLASH):
                return address, size
    raise HostError("the MicroPython image does not say where its files go")
