"""Tables of results as CSV: written row by row, and read back after a spreadsheet's re-save."""

import csv
import re
import warnings
from collections.abc import Callable, Mapping
from itertools import zip_longest
from pathlib import Path
from typing import IO, Any

from islbench_host.errors import HostError, blaming, writing
from islbench_host.inputs import sheets
from islbench_host.inputs.quantities import decimal_marks, quote, with_point

#: A cell is text, a number or None. Its column's name says which.
Row = dict[str, Any]

_FORMULA_STARTS = ("=", "+", "-", "@")
_NUMERIC = re.compile(
    r"_(V|A|Hz|s|pct|ohm|light)$"
    r"|^(channel|channels_enabled|min|typ|max|reading|uncertainty|at_most)$"
)
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,3})?")


class TableWriter:
    """The file is made at the first row, so a run that never starts costs no earlier data."""

    def __init__(self, path: Path, overwrite: bool = False) -> None:
        self.path = path
        self._mode = "w" if overwrite else "x"
        self._file: IO[str] | None = None

    def add(self, row: Mapping[str, Any]) -> None:
        with writing(self.path):
            if self._file is None:
                self._file = open(self.path, self._mode, newline="", encoding="utf-8")  # noqa: SIM115
                csv.writer(self._file).writerow(row)
            csv.writer(self._file).writerow(map(cell, row.values()))
            self._file.flush()

    def close(self) -> None:
        if self._file:
            self._file.close()


def cell(value: str | float | None) -> str:
    """A number to six digits, or text that a spreadsheet will not take for a formula."""
    if isinstance(value, str):
        text = one_line(value)
        return "'" + text if text.startswith(_FORMULA_STARTS) else text
    return "" if value is None else f"{value:.6g}"


def one_line(text: str) -> str:
    return "".join(char if char.isprintable() else " " for char in text).strip()


def read_table(path: Path, is_header: Callable[[list[str]], object]) -> list[Row]:
    """The rows under the first line that `is_header` accepts. Columns with a unit hold numbers."""
    with blaming(str(path)):
        text = sheets.read_text(path, None)
        for separator in sheets.separators(text):
            lines = sheets.rows(text, separator)
            for _, cells in lines:
                if is_header(names := [_column(name) for name in cells]):
                    return _rows(names, list(lines))
        raise HostError("it has no header of a sweep or of a characterise test")


def _column(name: str) -> str:
    name = re.sub(r"[\s_-]+", "_", name.strip("'#").strip().lower())
    return re.sub(r"_(v|a|hz)$", lambda unit: unit[0].title(), name)


def _rows(names: list[str], lines: list[sheets.Row]) -> list[Row]:
    if twice := [name for name in names if name and names.count(name) > 1]:
        raise HostError(f"it has two columns named {quote(twice[0])}")
    texts = {}
    for line, cells in lines:
        row = dict(zip_longest(names, cells[: len(names)], fillvalue=""))
        # Every row of results names its source. Any other is a user's sum, or was cut short.
        if row.get("source", "hardware").lower() in ("hardware", "simulator"):
            texts[line] = row
        elif "source" in row and [_column(cell) for cell in cells] != names:
            warnings.warn(f"line {line} is left out, as it names no source", stacklevel=2)
    cells = [_digits(row[name]) for row in texts.values() for name in row if _NUMERIC.search(name)]
    marks = decimal_marks(cells) or {"."}
    rows = []
    for line, row in texts.items():
        with blaming(f"line {line}"):
            rows.append({name: _value(name, text, marks) for name, text in row.items()})
    return rows


def _digits(text: str) -> str:
    return re.sub(r"[\s'\u2019]", "", text).replace("\u2212", "-")


def _value(name: str, text: str, marks: set[str]) -> str | float | None:
    if not _NUMERIC.search(name):
        return text[1:] if text[:1] == "'" and text[1:].startswith(_FORMULA_STARTS) else text
    if not (digits := _digits(text)):
        return None
    # A spreadsheet may have converted only some cells. Then a large number's mark may be either.
    unsure = len(marks) == 2 and name.endswith(("_Hz", "_ohm"))
    digits = with_point(digits, () if unsure else marks, {".", ","} - marks)
    digits = digits.removesuffix("%") if name.endswith("_pct") else digits
    if not _NUMBER.fullmatch(digits) or abs(float(digits)) > 1e15:
        raise HostError(f"{name} is {quote(text)}, which is not a number")
    return float(digits)
