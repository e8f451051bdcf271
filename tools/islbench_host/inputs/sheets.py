"""Text tables as spreadsheets and editors save them: any usual encoding and separator."""

import csv
import io
import re
from collections.abc import Container, Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from islbench_host.errors import HostError
from islbench_host.inputs.quantities import quote

MAX_BYTES = 4_000_000
TOO_LARGE = f"larger than {MAX_BYTES // 1_000_000} MB: save only the table"
#: UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_MARKED = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be", "utf-8")
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060"))
#: East Asian keyboards type these twins of the ASCII characters.
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, position: int) -> str:
        return self.cells[position] if position < len(self.cells) else ""


class Sheet(NamedTuple):
    rows: Iterable[Row]
    separator: str = ""  # a workbook has none
    hidden: Container[int] = ()  # lines
    flaws: Mapping[tuple[int, int], str] = {}  # by line and position, why a cell cannot be used


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise HostError(f"cannot be read: {error.strerror}") from error
    if len(data) > MAX_BYTES:
        raise HostError(TOO_LARGE)
    return data


def read_text(path: Path, encoding: str | None) -> str:
    return decode(read_bytes(path), encoding)


def is_workbook(data: bytes) -> bool:
    return data.startswith(_WORKBOOKS)


def encoding_of(data: bytes, named: str | None = None) -> str:
    """A byte-order mark wins over the encoding that the user has named."""
    marked = (name for name in _MARKED if data.startswith("\ufeff".encode(name)))
    return next(marked, None) or named or _unmarked_encoding(data)


def decode(data: bytes, encoding: str | None = None) -> str:
    if is_workbook(data):
        raise HostError("this is a workbook or an archive: save the sheet as CSV")
    name = encoding_of(data, encoding)
    try:
        text = data.decode(name)
    except LookupError as error:
        raise HostError(f"{quote(name)} is not an encoding: try utf-8 or cp1252") from error
    except UnicodeError as error:
        good = data[: getattr(error, "start", 0)]
        line = good.count(b"\n") + 1
        raise HostError(f"line {line}: not valid {name}: save the file as CSV UTF-8") from error
    # Old DOS tools end a file with Ctrl-Z, and a second text-mode write doubles each CR.
    return re.sub(r"\r+\n|\r", "\n", text.translate(_INVISIBLE).rstrip("\x1a"))


def separators(text: str) -> str:
    """The separators worth trying: the one that Excel's `sep=` line declares, or the usual."""
    declared = re.match(r'"?sep=([^"\n])', text, re.IGNORECASE)
    return declared[1] if declared else ",;\t|"


def rows(text: str, separator: str) -> Iterator[Row]:
    """The rows that hold anything, trimmed, each with the line on which it starts."""
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=separator != " ")
    line = 1
    try:
        for cells in reader:
            trimmed = [clean(cell) for cell in cells]
            if any(trimmed):
                yield Row(line, trimmed)
            line = reader.line_num + 1
    except csv.Error as error:
        raise HostError(f"line {line}: a cell is far too long: is a quote left open?") from error


def clean(cell: str) -> str:
    return cell.translate(_FULL_WIDTH).translate(_INVISIBLE).strip()


def _unmarked_encoding(data: bytes) -> str:
    if data.count(0) > len(data) // 4:
        return "utf-16-be" if data[0::2].count(0) > data[1::2].count(0) else "utf-16-le"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        # Which code page does not matter. Values are ASCII but for µ, which is 0xB5 in the
        # Windows and Macintosh ones alike, and any other byte in a value gets it refused.
        return "latin-1"
    return "utf-8"
