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
_UNICODE = ("utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")
#: Few, because all that a short file has to tell them apart by may be one µ.
_CODE_PAGES = ("cp1252", "cp1251", "gb18030", "cp932")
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


def encoding_of(data: bytes) -> str:
    import chardet

    if is_workbook(data):
        raise HostError("this is a workbook or an archive: save the sheet as CSV")
    text = data.rstrip(b"\x1a")  # old DOS tools end a file with Ctrl-Z
    known = _UNICODE + _CODE_PAGES
    found = chardet.detect(text, max_bytes=MAX_BYTES, include_encodings=known, compat_names=False)
    if not found["encoding"]:
        raise HostError("this is not text: save the file as CSV UTF-8")
    return found["encoding"]


def decode(data: bytes, encoding: str | None = None) -> str:
    name = encoding or encoding_of(data)
    try:
        text = data.decode(name)
    except LookupError as error:
        raise HostError(f"{quote(name)} is not an encoding: try utf-8 or cp1252") from error
    except UnicodeError as error:
        raise HostError(f"this is not valid {name}: save the file as CSV UTF-8") from error
    # A second write in text mode doubles each CR.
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
            if any(trimmed) and trimmed[0].lower() != "sep=":
                yield Row(line, trimmed)
            line = reader.line_num + 1
    except csv.Error as error:
        raise HostError(f"line {line}: a cell is far too long: is a quote left open?") from error


def clean(cell: str) -> str:
    return cell.translate(_FULL_WIDTH).translate(_INVISIBLE).strip()
