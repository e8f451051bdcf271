"""MicroPython's file system, littlefs, as the bytes that it leaves in flash."""

from collections.abc import Mapping
from pathlib import PurePosixPath
from typing import Any

from littlefs import LittleFS, UserContext

BLOCK_SIZE = 4096
#: As MicroPython configures it.
GEOMETRY: dict[str, Any] = {
    "block_size": BLOCK_SIZE,
    "read_size": 32,
    "prog_size": 256,
    "cache_size": 1024,
}


class Volume(UserContext):
    """A new file system of `size` bytes that holds `files`, which are keyed by path."""

    def __init__(self, files: Mapping[str, bytes], size: int) -> None:
        super().__init__(size)
        self._used: set[int] = set()
        filesystem = LittleFS(self, mount=False, block_count=size // BLOCK_SIZE, **GEOMETRY)
        filesystem.format()
        filesystem.mount()
        for name, content in files.items():
            path = PurePosixPath("/", name)
            if path.parent.name:
                filesystem.makedirs(str(path.parent), exist_ok=True)
            with filesystem.open(str(path), "wb") as file:
                file.write(content)
        filesystem.unmount()

    @property
    def blocks(self) -> dict[int, bytes]:
        """Those that matter, by offset. Some are blank.

        A folder has two blocks and takes the newer, so an old one in the blank's place could win.
        """
        offsets = (block * BLOCK_SIZE for block in sorted(self._used))
        return {offset: bytes(self.buffer[offset : offset + BLOCK_SIZE]) for offset in offsets}

    def read(self, cfg: Any, block: int, off: int, size: int) -> bytearray:
        self._used.add(block)
        return super().read(cfg, block, off, size)

    def erase(self, cfg: Any, block: int) -> int:
        self._used.add(block)
        return super().erase(cfg, block)
