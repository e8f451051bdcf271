"""Tell someone who knocks for MicroPython's prompt that this Pico has none."""

import re

NOTICE = (
    b"\r\nThis simulated Pico takes SCPI, such as *IDN?, and does not echo it."
    b"\r\nIt has no REPL. For one, start it with: islbench sim --rp2040\r\n"
)
#: One of the REPL's control keys, or Enter on an empty line.
_KNOCK = re.compile(rb"([\x01-\x05]|(^|[\r\n\x01-\x05])\r)\Z")
#: A person waits for an answer, and a program goes straight on.
_PAUSE_NS = 300_000_000


class NoRepl:
    def __init__(self) -> None:
        self._last = b""
        self._due_ns: int | None = None

    def answer(self, received: bytes, now_ns: int) -> bytes:
        if received:
            self._last = (self._last + received)[-2:]
            self._due_ns = now_ns + _PAUSE_NS if _KNOCK.search(self._last) else None
        if self._due_ns is None or now_ns < self._due_ns:
            return b""
        self._due_ns = None
        return NOTICE
