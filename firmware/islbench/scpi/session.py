"""Lines in, replies out."""

from builtins import bytes, len, tuple, type

from islbench.bench.bench import Bench
from islbench.errors import OUT_OF_MEMORY, REPLY_LOST, BenchError
from islbench.scpi import headers
from islbench.scpi.commands import Common
from islbench.scpi.reader import Reader
from islbench.scpi.status import Status
from islbench.scpi.syntax import argument, arguments, check_limit_query, reply

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable
    from typing import Any

    from islbench.control.instrument import Instrument
    from islbench.ports import Console

_PIECE = 192  # bytes of a long reply that are worth sending
_KNOWN_HEADERS = 59  # which just fill a dict
_NO_ROOM = BenchError(OUT_OF_MEMORY, "shorten a list")


class Session:
    def __init__(self, instrument: "Instrument", console: "Console", version: str) -> None:
        self.bench = bench = Bench(instrument)
        self._instrument = instrument
        self._write = console.write
        self._reader = Reader(console)
        self._status = status = Status(instrument)
        common = Common(instrument, bench, status, self._reader, version)
        self.owners = {"bench": bench, "status": status, "common": common}

    def serve(self) -> None:
        """Answer until Ctrl-C. It is one function, as calls take time and stack."""
        instrument, status, write = self._instrument, self._status, self._write
        known: dict[bytes, Any] = {}  # the spellings met so far
        read_line, look_up = self._reader.read_line, known.get
        # Ctrl-C has dropped the input, and at the REPL the clock may have changed.
        self._reader.backlog = bytearray()
        instrument.follow_clock()
        while True:
            try:
                line = read_line()
            except BenchError as error:
                status.push(error)
                continue
            unsent = separator = previous = b""
            units = line.split(b";") if b";" in line else [line]
            for unit in units:
                try:
                    header, text, before = unit, b"", previous
                    if b" " in header:
                        header, _, text = header.lstrip(b" ").partition(b" ")
                        text = text.lstrip(b" ").rstrip(b" ")  # strip() would search all of it
                    if not header:
                        continue
                    if header[0] != 42:  # a common command, with its *, has no path
                        if previous and header[0] != 58:  # :
                            header = previous[: previous.rfind(b":") + 1] + header
                        previous = header
                    instrument.note_command()
                    if (target := look_up(header)) is None:
                        if len(known) == _KNOWN_HEADERS:
                            known.clear()
                        target = known[header] = headers.find(header, instrument, self.owners)
                    if type(target) is tuple:
                        function, forms = target
                        status.message_available = separator != b""
                        if forms is None:
                            result = function(text)
                        elif forms or text:
                            result = function(*arguments(instrument, forms, text))
                        else:
                            result = function()
                        if header[-1] != 63:  # ?
                            continue
                        if type(result) is not bytes:
                            result = reply(result, None)
                    elif header[-1] != 63:
                        target.set(instrument, target.check(argument(instrument, target, text)))
                        continue
                    elif text:
                        check_limit_query(target, text)
                        result = reply(argument(instrument, target, text), None)
                    else:
                        result = reply(target.get(instrument), target.kind)
                    if type(result) is not bytes:
                        head, unsent, separator = unsent + separator, b"", b";"
                        unsent = self._send(head, result)
                    elif not separator:
                        unsent, separator = result, b";"
                    elif len(unsent) < _PIECE:
                        unsent += b";" + result
                    else:
                        head, unsent = unsent + separator, b""
                        unsent = self._send(head, (result,))
                except Exception as error:
                    if self._make_room(error, known):
                        units.insert(0, unit)  # so the loop comes to this unit again
                        previous = before
                    elif isinstance(error, MemoryError):
                        status.push(_NO_ROOM)
                    elif not isinstance(error, BenchError):
                        instrument.crash(error)
                        break
                    else:
                        status.push(error)
                        if error.code > -200:
                            break  # after a command error, the rest may not mean what it says
            if separator:
                write(unsent + b"\n")

    def _make_room(self, error: Exception, known: "dict[bytes, Any]") -> bool:
        """The spellings lie all over the heap, so they go first, and then any record."""
        fatal = isinstance(error, MemoryError)
        if len(known) > 1 and (fatal or getattr(error, "code", 0) == OUT_OF_MEMORY):
            known.clear()
            return True
        digitiser = self.bench._digitiser
        return fatal and digitiser is not None and digitiser.make_room()

    def _send(self, unsent: bytes, pieces: "Iterable[bytes | memoryview]") -> bytes:
        """Send part of a line, and give what is left. A write that nobody reads ends in 0.5 s."""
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
        return unsent
