"""Lines in, replies out."""

from islbench.errors import (
    INTERNAL,
    INVALID_CHARACTER,
    LINE_TOO_LONG,
    SYNTAX,
    TOO_MUCH_DATA,
    BenchError,
)
from islbench.scpi import tree
from islbench.scpi.commands import Common

TYPE_CHECKING = False
if TYPE_CHECKING:
    from islbench.bench import Bench
    from islbench.ports import Console
    from islbench.scpi.status import Status
    from islbench.scpi.tree import Handler

    #: A handler, the path that it leaves for the next header, and its parameters.
    Entry = tuple[Handler, bytes, bytes]

MAX_LINE = 512
_MAX_REPLY = 16_000  # more than the longest list
_KNOWN_HEADERS = 48


class Session:
    def __init__(self, bench: "Bench") -> None:
        self.bench = bench
        self._rig = bench._rig
        self._status: Status | None = None
        self.common = Common(self)
        self.reply: bytes | None = None  # so far, to the line in hand
        self._known: dict[bytes, Entry] = {}  # the spellings met so far

    def status(self) -> "Status":
        """Loaded on first use. Until then, the events wait in the bench's own logs."""
        if not self._status:
            from islbench.scpi.status import Status

            self._status = Status(self._rig)
        return self._status

    def serve(self, console: "Console") -> None:
        """Answer until Ctrl-C."""
        readline, write, execute = console.readline, console.write, self.execute
        while True:
            try:
                line = readline(MAX_LINE + 1).encode()
                if line[-1] != 10:
                    console.skip_line()
                    raise BenchError(LINE_TOO_LONG, "a line holds at most %d bytes" % MAX_LINE)
                reply = execute(line[:-1])
                if reply is not None:
                    write(reply + b"\n")
            except UnicodeError:
                self.status().push(
                    BenchError(INVALID_CHARACTER, "send ASCII: the line was ignored")
                )
            except BenchError as error:
                self.status().push(error)
            except Exception as error:
                self._rig.halt()
                self.status().push(BenchError(INTERNAL, "shut down after %r" % error))

    def execute(self, line: bytes) -> "bytes | None":
        """Carry out one program message, and return its replies."""
        self._rig.heard = True
        self.reply = replies = None
        known = self._known
        path = b""
        for unit in line.split(b";"):
            try:
                # Splitting costs more than a look-up, so whole queries are remembered too.
                entry = None if path else known.get(unit)
                if entry:
                    handler, path, text = entry
                else:
                    parts = unit.split(None, 1)
                    if not parts:
                        continue
                    text = parts[1] if len(parts) > 1 else b""
                    key = path + b";" + parts[0] if path else parts[0]
                    handler, after, _ = known.get(key) or self._learn(key, path, parts[0])
                    if key[-1] == 63 and not path and len(unit) < 16:  # 63 is ?
                        self._remember(unit, (handler, after, text))
                    path = after
                reply = handler(text)
                if reply is not None:
                    self.reply = replies = self._joined(replies, reply) if replies else reply
            except BenchError as error:
                self.status().push(error)
                if error.code > -200:
                    break  # after a command error, the rest cannot be trusted to mean what it says
        return replies

    def _joined(self, first: bytes, second: bytes) -> bytes:
        if len(first) + len(second) > _MAX_REPLY:
            raise BenchError(TOO_MUCH_DATA, "ask for one long reply a line")
        return first + b";" + second

    def _learn(self, key: bytes, path: bytes, typed: bytes) -> "Entry":
        if min(typed) < 33 or max(typed) > 126:
            raise BenchError(INVALID_CHARACTER, "a header is printable ASCII")
        header = typed.upper()
        if header[0] != 42:  # a common command, with its *, neither uses nor moves the path
            header = header[1:] if header[0] == 58 else path + header
            if b"*" in header:
                raise BenchError(SYNTAX, "no colon goes before a common command")
            path = header[: header.rfind(b":") + 1]
        return self._remember(key, (tree.find(self, header.decode()), path, b""))

    def _remember(self, key: bytes, entry: "Entry") -> "Entry":
        if len(self._known) >= _KNOWN_HEADERS:
            self._known.clear()
        self._known[key] = entry
        return entry
