"""The CSV log of `islbench watch`, which a spreadsheet may have saved again since."""

import csv
import io
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from islbench_host.errors import HostError, blaming
from islbench_host.inputs import sheets


class _Layout(NamedTuple):
    names: list[str]
    separator: str = ","
    encoding: str = "utf-8"
    newline: str = "\r\n"

    def line(self, cells: Sequence[object]) -> bytes:
        text = io.StringIO()
        csv.writer(text, delimiter=self.separator, lineterminator=self.newline).writerow(cells)
        return text.getvalue().encode(self.encoding)


@contextmanager
def appending(path: Path, columns: list[str]) -> Iterator[Callable[[Mapping[str, object]], None]]:
    """A function that adds a row at once, in the file's own encoding, separator and order."""
    try:
        with path.open("a+b") as file:
            file.seek(0)
            with blaming(f"{path} is not a log from islbench watch"):
                layout, opening = _read_layout(file.read(), columns)
            file.write(opening)

            def add(row: Mapping[str, object]) -> None:
                file.write(layout.line([row.get(name) for name in layout.names]))
                file.flush()

            yield add
    except BrokenPipeError:  # from standard output
        raise
    except OSError as error:
        locked = "; is it open in a spreadsheet?" * isinstance(error, PermissionError)
        raise HostError(f"cannot write {path}: {error.strerror}{locked}") from error


def _read_layout(data: bytes, columns: list[str]) -> tuple[_Layout, bytes]:
    """The layout, and what must be written before the first new row."""
    encoding = sheets.encoding_of(data)
    text = sheets.decode(data)
    if not text.strip():
        layout = _Layout(columns, encoding=encoding)
        return layout, layout.line(columns)
    separator, names = _find_header(text, columns)
    endings = ("\r\n", "\n", "\r")
    newline = next((end for end in endings if end.encode(encoding) in data), endings[0])
    layout = _Layout(names, separator, encoding, newline)
    *_, last = sheets.rows(f"{text}\nend", separator)
    if last.cells != ["end"]:
        raise HostError(f"a quote on line {last.line} is never closed, and would take in new rows")
    # A power cut may have left the last row without its end.
    return layout, b"" if data.endswith(newline[-1].encode(encoding)) else layout.line([])


def _find_header(text: str, columns: list[str]) -> tuple[str, list[str]]:
    fewest = columns
    for separator in sheets.separators(text):
        for row in sheets.rows(text[:100_000], separator):
            names = ["_".join(cell.casefold().replace("-", " ").split()) for cell in row.cells]
            missing = [name for name in columns if name not in names]
            if not missing:
                # A user's own column may repeat a name, and stays empty.
                return separator, [n * (n not in names[:i]) for i, n in enumerate(names)]
            fewest = min(fewest, missing, key=len)
    raise HostError(f"no header names the columns {', '.join(fewest)}; name another file")
