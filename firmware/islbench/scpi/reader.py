"""Bytes from the serial port as lines of commands."""

from islbench.errors import INPUT_OVERRUN, INVALID_CHARACTER, BenchError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from islbench.ports import Console

MAX_LINE = 512
_MAX_BACKLOG = 4096
_LOST = 3  # marks dropped input. It is Ctrl-C, which never arrives as data.


class Reader:
    def __init__(self, console: "Console") -> None:
        self._console = console
        self._line = bytearray(MAX_LINE + 1)
        self._view = memoryview(self._line)
        self.backlog = bytearray()

    def read_commands(self) -> "list[tuple[bytes, bytes]]":
        """The next line's commands, each as its whole header and its parameters."""
        commands, path = [], b""
        for command in self._read_line().split(b";"):
            header, _, text = command.lstrip(b" ").partition(b" ")
            if header and not header.startswith(b"*"):  # a common command has no path
                if path and not header.startswith(b":"):
                    header = path[: path.rfind(b":") + 1] + header
                path = header
            if header:
                commands.append((header, text and text.strip(b" ")))
        return commands

    def _read_line(self) -> bytes:
        """Wait for a line, and give it in upper case. A bad one is read to its end and refused."""
        line, start, trouble = self._line, 0, 0
        while True:
            end = self._replay(start) if self.backlog else self._console.read_plain(line, start)
            if line[end] in (10, 13):
                break
            if end == MAX_LINE or line[end] == _LOST:
                trouble, end = INPUT_OVERRUN, 0
            elif line[end] < 32:
                line[end] = 32  # IEEE 488.2 7.4.1.2: control characters are white space
            elif line[end] > 126:
                trouble = trouble or INVALID_CHARACTER
            start = end + 1
        text = bytes(self._view[:end]).upper()
        if trouble == INPUT_OVERRUN:
            detail = "input was lost: a line holds at most %d bytes, and %d can wait behind *WAI"
            raise BenchError(trouble, detail % (MAX_LINE, _MAX_BACKLOG))
        try:
            if trouble:
                text.decode()
        except UnicodeError:
            raise BenchError(trouble, "send ASCII: the line was ignored")
        return text

    def read_ahead(self) -> None:
        """Take what is waiting, because a Ctrl-C behind 500 unread bytes would not get in."""
        one = bytearray(1)
        for _ in range(MAX_LINE):
            if not self._console.any():
                return
            self._console.readinto(one)
            if len(self.backlog) < _MAX_BACKLOG:
                self.backlog.append(one[0])
            else:  # the last byte is kept, to tell whether the spoilt line has ended
                self.backlog[-2], self.backlog[-1] = _LOST, one[0]

    def _replay(self, start: int) -> int:
        """As `Console.read_plain`, but it also stops at the end of the backlog."""
        count = 0
        for count, byte in enumerate(self.backlog):
            self._line[start + count] = byte
            if start + count == MAX_LINE or not 31 < byte < 127:
                break
        self.backlog[: count + 1] = b""
        return start + count
