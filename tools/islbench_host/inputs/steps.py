"""A list of timed steps from a spreadsheet. docs/steps.md describes the file."""

import re
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

from islbench_host.errors import HostError, blaming
from islbench_host.inputs import channels, sheets, step_columns, step_labels, workbooks
from islbench_host.inputs.quantities import decimal_marks, parse, quote, with_point
from islbench_host.inputs.sheets import Row, Sheet
from islbench_host.inputs.step_columns import RECORDS, TIME_UNITS, UNITS, Column, Rank, words_of

MAX_STEPS = 1000

#: What a spreadsheet leaves of a broken formula, or of a number too wide for its column.
_BROKEN = re.compile(r"#[a-z/0]+[!?]|#n/?[av]|#{3,}|=[^=].*")
_NOTES = re.compile(r"(note|comment|remark|description)s?|", re.IGNORECASE)
_NUMBER = re.compile(r"([+-]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:e[+-]?[0-9]+)?)\s*(\D*)")
_GROUP_SPACE = re.compile(r"(?<=\d)[ \u00a0\u202f'\u2019](?=\d{3}(?!\d))")
_ANY_UNIT = {*UNITS["brightness"], *TIME_UNITS} - {""}
#: What the skip column may hold.
_YES = {*"x×✓✔☑✗✘*#1yj是○〇", "yes", "true", "skip", "ja", "wahr", "oui", "vrai", "はい", "да"}
_YES |= {"sí", "si", "sì", "sim", "tak", "ano", "evet", "kyllä", "예"}
_NO = {*"-☐0n否", "", "no", "false", "nein", "falsch", "non", "faux", "いいえ", "нет"}
_NO |= {"não", "nee", "nej", "nei", "nie", "ne", "hayır", "ei", "아니오"}


@dataclass(frozen=True)
class Step:
    line: int
    brightness: float  # percent
    dwell: float  # seconds
    channels: tuple[int, ...] | None  # None is all of them


def read_steps(
    path: Path,
    encoding: str | None = None,
    sheet: str | None = None,
    on_ignored: Callable[[list[str]], None] = lambda columns: None,
    skip_hidden: bool = False,
) -> list[Step]:
    """Read the whole file, or raise a HostError that names the line and the cause.

    `on_ignored` is given the columns that have no effect, if there are any.
    """
    with blaming(str(path) if str(path).isprintable() else repr(str(path))):
        data = sheets.read_bytes(path)
        if sheets.is_workbook(data):
            chosen = _choose_sheet(workbooks.read(data), sheet)
            header = step_columns.best_header(chosen.rows)
        elif sheet is not None:
            raise HostError("only a workbook has sheets: leave out --sheet")
        else:
            text = sheets.decode(data, encoding)
            separator = max(sheets.separators(text), key=lambda s: _rank(sheets.rows(text, s)))
            header = step_columns.best_header(sheets.rows(text, separator))
            chosen = Sheet(sheets.rows(text, separator), separator)
        try:
            table = _Table(chosen, header, skip_hidden)
            steps = table.steps()
        except HostError as error:
            if chosen.separator and not str(error).isascii():
                error.add_note("if these are not the file's characters, name its --encoding")
            raise
    if ignored := table.ignored_columns():
        on_ignored(ignored)
    return steps


def _choose_sheet(book: dict[str, Sheet], wanted: str | None) -> Sheet:
    if wanted is not None:
        for name, sheet in book.items():
            if name.casefold() == wanted.casefold():
                return sheet
        raise HostError(f"no sheet {quote(wanted)}: it has {', '.join(map(quote, book))}")
    ranks = {name: _rank(sheet.rows) for name, sheet in book.items()}
    best = [name for name in book if ranks[name] == max(ranks.values())]
    if len(best) > 1 and ranks[best[0]].named == 2:
        raise HostError(f"sheets {', '.join(map(quote, best))} have steps: choose one with --sheet")
    return book[best[0]] if best else Sheet([])


def _rank(rows: Iterable[Row]) -> Rank:
    header = step_columns.best_header(rows)
    return step_columns.rank(header) if header else Rank()


def _tell(rows: list[Row], what: str) -> None:
    if rows:
        lines = ", ".join(str(row.line) for row in rows[:10]) + ", …" * (len(rows) > 10)
        warnings.warn(f"line{'s' * (len(rows) > 1)} {lines}: {what}", stacklevel=2)


def _is_value(cell: str) -> bool:
    """Whether a cell is an attempt at a value, and not prose: a unit, or digits and no word."""
    words = set(re.findall(r"[^\W\d]{3,}", cell)) - _ANY_UNIT
    figures = any(map(str.isdigit, cell)) and not words
    return figures or cell.strip("()[]") in _ANY_UNIT or bool(_BROKEN.fullmatch(cell))


class _Table:
    """The rows under a header."""

    def __init__(self, sheet: Sheet, header: Row | None, skip_hidden: bool) -> None:
        if not header:
            raise HostError(
                "line 1: no header here or below: name the columns brightness and dwell"
            )
        self.sheet, self.separator, self.header = sheet, sheet.separator, header
        with blaming(f"line {header.line}"):
            self.columns = step_columns.find(header.cells)
        self.skips = [
            position
            for position, cell in enumerate(header.cells)
            if step_columns.SKIP.fullmatch(words_of(cell))
        ]
        self.rows: list[Row] = []  # the steps
        self.texts: list[Row] = []  # titles, comments and notes
        self._sort_rows(skip_hidden)
        if not self.rows:
            raise HostError(f"line {header.line}: no steps follow the header")
        rows = [header, *self.rows]
        filled = {position for row in rows for position, cell in enumerate(row.cells) if cell}
        known = {*self.skips, *(column.position for column in self.columns.values())}
        #: The cells of the columns that hold no values, by position.
        self.others = {p: [r.cell(p).casefold() for r in self.rows] for p in sorted(filled - known)}
        if (position := next(filter(self._holds_units, self.others), None)) is not None:
            self.columns["unit"] = Column(position, "")
            del self.others[position]
        self.decimal_mark = self._decimal_mark()
        self.selector = "mask" if "mask" in self.columns else "channels"
        self.names_channels = any(self._cell(row, self.selector) for row in self.rows)

    def steps(self) -> list[Step]:
        values = []
        for row in self.rows:
            with blaming(f"line {row.line}"):
                self._check_cells(row)
                values.append((self._brightness(row), self._dwell(row)))
        if len(marked := [row for row in self.rows if row.cells[0][:1] == "#"]) < len(self.rows):
            _tell(marked, "the # is taken as part of a name and not as a comment, so this plays")
        step_labels.check([row.line for row in self.rows], self._labels(), values)
        steps = []
        for row, (percent, seconds) in zip(self.rows, values, strict=True):
            with blaming(f"line {row.line}"):
                if percent is None or not 0 <= percent <= 100:  # as a row of totals may be
                    cell = self._cell(row, "brightness")
                    cause = f"{quote(cell)} is outside 0-100%" if cell else "is empty"
                    raise HostError(f"brightness {cause}")
                steps.append(Step(row.line, abs(percent), seconds, self._channels(row)))
        if not all(self._number(row, "dwell")[1] for row in self.rows):
            _tell(self.texts, "text has no effect, and a dwell with no unit is in seconds")
        hidden = [row for row in self.rows if row.line in self.sheet.hidden]
        _tell(hidden, "hidden, but played unless you add --skip-hidden")
        return steps

    def ignored_columns(self) -> list[str]:
        headings = {position: self.header.cell(position) for position in self.others}
        return [quote(name) if name else f"number {p + 1}" for p, name in headings.items()]

    def _sort_rows(self, skip_hidden: bool) -> None:
        skipped, notes = [], []
        for row in self.sheet.rows:
            with blaming(f"line {row.line}"):
                if row.line >= self.header.line:
                    self._check_quotes(row)
                if row.cells == self.header.cells or self._take_units_row(row):
                    continue
                if row.line < self.header.line or self._is_comment(row):
                    self.texts.append(row)
                elif not self._is_step(row):
                    self.texts.append(row)
                    if any(self._cell(row, name) for name in self.columns):
                        notes.append(row)
                elif (skip_hidden and row.line in self.sheet.hidden) or self._is_marked(row):
                    skipped.append(row)
                elif len(self.rows) < MAX_STEPS:
                    self.rows.append(row)
                else:
                    raise HostError(f"a list holds at most {MAX_STEPS} steps")
        _tell(skipped, "skipped")
        _tell(notes, "no brightness or dwell, so skipped as a note")

    def _cell(self, row: Row, name: str) -> str:
        return row.cell(self.columns[name].position).casefold() if name in self.columns else ""

    def _take_units_row(self, row: Row) -> bool:
        """The dwell's unit may stand in a row of its own, under the header."""
        unit, dwell = self._cell(row, "dwell").strip("()[]"), self.columns["dwell"]
        is_first = row.line > self.header.line and not self.rows
        fits = unit in TIME_UNITS and dwell.unit in ("", unit)
        if taken := is_first and fits and not re.search(r"\d", self._cell(row, "brightness")):
            self.columns["dwell"] = Column(dwell.position, unit)
        return taken

    def _is_comment(self, row: Row) -> bool:
        """Where the first column holds labels, a row such as #2,50,1 is a step."""
        first = row.cells[0].casefold()
        if not first.startswith("#") or (_BROKEN.fullmatch(first) and any(row.cells[1:])):
            return False
        labelled = all(column.position for column in self.columns.values())
        values = all(_is_value(self._cell(row, name)) for name in ("brightness", "dwell"))
        return not (labelled and (values or re.fullmatch(r"# ?\d+", first)))

    def _is_step(self, row: Row) -> bool:
        # A row with another separator lands whole in the first cell.
        parts = re.split(r"[,;\t|]", row.cells[0].casefold())
        values = [self._cell(row, name) for name in self.columns]
        if any(map(_is_value, values)) or sum(map(_is_value, parts)) > 1:
            return True
        if step_columns.rank(row).exact == 2:
            raise HostError(f"this header differs from line {self.header.line}: keep one of them")
        return False

    def _is_marked(self, row: Row) -> bool:
        marks = {row.cell(position).casefold() for position in self.skips} - _NO
        if unknown := marks - _YES:
            raise HostError(f"skip {quote(min(unknown))} is not understood: write x, or nothing")
        return bool(marks)

    def _holds_units(self, position: int) -> bool:
        """Whether another column has the unit of each dwell."""
        cells, heading = self.others[position], words_of(self.header.cell(position))
        units = [cell for cell in cells if cell.strip("()[].") in TIME_UNITS]
        follows_dwell = position - 1 == self.columns["dwell"].position
        if RECORDS.search(heading):  # where "min" is more likely the opposite of "max"
            return follows_dwell and len(units) == len(cells) and set(units) != {"min"}
        named = bool(step_columns.UNIT.fullmatch(heading))
        if named and follows_dwell:  # but A and B are the units under test
            return any(re.fullmatch(r"[hm]|[^\W\d]{2,}", cell) for cell in cells) or bool(units)
        left = self.others.get(position - 1, [])
        # A unit belongs to the numbers on its left, unless those only count the rows.
        counts = left and left[0] in "01" and step_labels.numbering(left)
        has_owner = any(map(_is_value, left)) and not counts
        return len(units) * 2 > len(cells) and (follows_dwell or (named and not has_owner))

    def _labels(self) -> list[str]:
        """The cells of the column that numbers the rows, or else of the first. Notes are none."""
        columns = {
            position: cells
            for position, cells in self.others.items()
            if not RECORDS.search(words_of(self.header.cell(position)))
        }
        first = columns.get(0, [""] * len(self.rows))
        return next(filter(step_labels.numbering, columns.values()), first)

    def _decimal_mark(self) -> set[str]:
        """The file's one decimal mark, if its numbers or its separator show which that is."""
        marks = decimal_marks(self._cell(row, "dwell").removeprefix("'") for row in self.rows)
        marks |= {m for row in self.rows for m in self._cell(row, "brightness") if m in ".,"}
        if not marks and self.separator == ",":
            return {"."}
        return marks if len(marks) == 1 else set()

    def _check_quotes(self, row: Row) -> None:
        """An open quote turns the steps below it into part of one cell."""
        step = rf"\n.*\d[^{re.escape(self.separator)}\n]{{0,3}}{re.escape(self.separator)} *\d"
        if self.separator and any(re.search(step, cell) for cell in row.cells):
            raise HostError("a quote opens here and takes in the steps below: close or remove it")

    def _check_cells(self, row: Row) -> None:
        for name, column in self.columns.items():
            if flaw := self.sheet.flaws.get((row.line, column.position)):
                raise HostError(f"{name} {flaw}")
        # An unquoted 12,5 or 0,2:4 pushes the row's last value into the next column.
        position = max(column.position for column in self.columns.values()) + 1
        cell, heading = row.cell(position).casefold(), self.header.cell(position)
        too_long = self.separator and any(row.cells[len(self.header.cells) :])
        under_notes = self.separator == "," and _NOTES.fullmatch(heading)
        bare = cell in channels.ALL | channels.NONE or re.fullmatch(r"\d[\d.:-]*", cell)
        if (bare and under_notes) or (too_long and (bare or _is_value(cell))):
            raise HostError(
                f"{quote(cell)} is in no column of values: "
                f"put quotes around a cell that contains {quote(self.separator)}"
            )

    def _number(self, row: Row, name: str) -> tuple[str, str]:
        """A cell's number, and the unit that applies to it."""
        cell = self._cell(row, name)
        if not cell:
            raise HostError(f"{name} is empty")
        found = _NUMBER.fullmatch(_GROUP_SPACE.sub("", cell.removeprefix("'")))
        if not found:
            raise HostError(f"{name} {quote(cell)} is not a number")
        if found[2] not in UNITS[name]:
            units = "s, ms, us or min" if name == "dwell" else "%"
            raise HostError(f"{name} {quote(cell)} has an unknown unit: use {units}")
        unit = found[2] or self.columns[name].unit
        if name == "dwell" and "unit" in self.columns:
            beside = self._cell(row, "unit").strip("()[].") or unit
            if beside not in TIME_UNITS:
                raise HostError(f"the dwell's unit {quote(beside)} is not s, ms, us or min")
            if TIME_UNITS[beside] != TIME_UNITS[unit or beside]:
                raise HostError(f"dwell {quote(cell)} is both in {unit} and in {beside}")
            unit = beside
        return found[1], unit

    def _brightness(self, row: Row) -> float | None:
        if not self._cell(row, "brightness") and self._cell(row, "dwell"):
            return None
        return float(with_point(self._number(row, "brightness")[0], decimal=".,"))

    def _dwell(self, row: Row) -> float:
        cell = self._cell(row, "dwell")
        number, name = self._number(row, "dwell")
        unit, count = TIME_UNITS[name or "s"]
        plain = with_point(number, self.decimal_mark)
        if unit != "s" and "." in plain and not decimal_marks([number]):
            _tell(
                [row], f"dwell {quote(cell)} is taken as {float(plain):g} {unit}, not as thousands"
            )
        seconds = parse(plain + unit, "s") * count
        if seconds <= 0:
            raise HostError(f"dwell {quote(cell)} must be more than 0")
        return seconds

    def _channels(self, row: Row) -> tuple[int, ...] | None:
        if not self.names_channels:
            return None
        cell = self._cell(row, self.selector).removeprefix("'")
        if not cell:  # it could mean all, none, or the same as above
            raise HostError(f"{self.selector} is empty: write all, none or the channels")
        if self.selector == "mask":
            return channels.parse_mask(cell, self.columns["mask"].unit == "hex")
        numbers = channels.parse(cell)
        if numbers and numbers[-1] > channels.LAST_CHANNEL:
            raise HostError(
                f"no chip has a channel {numbers[-1]}: "
                f"between them they have channels 0-{channels.LAST_CHANNEL}"
            )
        return numbers
