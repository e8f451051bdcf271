"""The USB serial port.

MicroPython's own `readline` will not do. Its binary form misses a lone CR, and its text form hides
whether a line that is not UTF-8 has ended. A loop in bytecode takes twice as long as either, so
this one is viper.
"""

import select
import sys

import micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    ptr8 = bytearray


class Console:
    def __init__(self) -> None:
        stdin: Any = sys.stdin.buffer
        self.readinto = stdin.readinto
        self.write: Any = sys.stdout.buffer.write
        self._one = bytearray(1)
        self._poll = select.poll()
        self._poll.register(sys.stdin, select.POLLIN)

    def any(self) -> bool:
        return bool(self._poll.poll(0))

    @micropython.viper
    def read_plain(self, buffer: object, start: int) -> int:
        readinto, one = self.readinto, self._one
        byte, line, last = ptr8(one), ptr8(buffer), int(len(buffer)) - 1  # type: ignore
        while True:
            readinto(one)
            line[start] = byte[0]
            if start == last or byte[0] < 32 or byte[0] > 126:
                return start
            start += 1
