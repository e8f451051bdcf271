"""Lines in, replies out."""

from islbench.bench.bench import Bench
from islbench.errors import OUT_OF_MEMORY, REPLY_LOST, BenchError
from islbench.loading import tidy
from islbench.scpi.common import Common
from islbench.scpi.headers import find
from islbench.scpi.reader import Reader
from islbench.scpi.status import Status

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable
    from typing import Any

    from islbench.control.instrument import Instrument
    from islbench.ports import Console

_PIECE = 192  # bytes of a long reply that are worth sending
_KNOWN_HEADERS = 59  # which just fill a dict


class Session:
    def __init__(self, instrument: "Instrument", console: "Console", version: str) -> None:
        self.bench = bench = Bench(instrument)
        self._instrument, self._write, self._unsent = instrument, console.write, b""
        self._reader = Reader(console)
        self._status = status = Status(instrument)
        common = Common(bench, status, self._reader, version)
        self.owners = {"bench": bench, "status": status, "common": common}
        self.known: dict[bytes, Any] = {}  # headers, as a search takes a millisecond or two

    def serve(self) -> None:
        """Answer until Ctrl-C."""
        instrument, status = self._instrument, self._status
        self._reader.backlog = bytearray()  # as Ctrl-C has dropped the input
        while True:
            self._unsent, status.message_available = b"", False
            try:
                commands = self._reader.read_commands()
            except Exception as error:
                self._report(error)
                continue
            for header, text in commands:
                instrument.note_command()
                try:
                    carry_out, target = self.known.get(header) or self._learn(header)
                    if pieces := carry_out(instrument, target, text):
                        self._send(pieces)
                except Exception as error:
                    if not self._report(error):
                        break
            if status.message_available:
                self._write(self._unsent + b"\n")

    def _learn(self, header: bytes) -> "Any":
        if len(self.known) == _KNOWN_HEADERS:
            self.known.clear()
        return self.known.setdefault(header, find(header, self._instrument, self.owners))

    def _report(self, error: Exception) -> bool:
        """Queue an error, and say whether the rest of the line is still to be carried out."""
        if isinstance(error, MemoryError):
            if self.bench._digitiser is not None:
                self.bench._digitiser.make_room()
            tidy()
            error = BenchError(OUT_OF_MEMORY, "send it again, or else shorten a list")
        if not isinstance(error, BenchError):
            self._instrument.crash(error)
            return False
        self._status.push(error)
        return error.code <= -200  # after a command error, the rest may not mean what it says

    def _send(self, pieces: "Iterable[bytes | memoryview]") -> None:
        """Add to the line's reply. A write that nobody reads ends in 0.5 s."""
        unsent = self._unsent + b";" if self._status.message_available else b""
        self._unsent, self._status.message_available = b"", True
        try:
            for piece in pieces:
                if len(unsent) + len(piece) < _PIECE:
                    unsent += piece
                    continue
                for part in unsent, piece:  # as joining them would take a large gap in the heap
                    self._instrument.note_command()
                    if part and self._write(part) not in (len(part), None):
                        raise BenchError(REPLY_LOST, "the PC did not read a long reply")
                unsent = b""
        except MemoryError:
            raise BenchError(REPLY_LOST, "there was no memory for the rest of a long reply")
        self._unsent = unsent
