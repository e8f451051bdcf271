"""A list of timed steps from a spreadsheet. docs/steps.md describes the file."""

import re
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from islbench_host.errors import HostError
from islbench_host.inputs import channels, sheets, step_columns, step_margins, step_words, workbooks
from islbench_host.inputs.quantities import parse, quote
from islbench_host.inputs.sheets import Row, Sheet
from islbench_host.inputs.step_columns import UNITS, Column, Rank, words_of
from islbench_host.inputs.step_margins import Other
from islbench_host.inputs.step_words import TIME_UNITS

MAX_STEPS = 1000

_CODE_PAGES = ("latin-1", "cp932", "gbk", "cp950", "cp1251")
_TOO_MANY = f"a list holds at most {MAX_STEPS} steps"
_ERROR = r"#[A-Z/0]+[!?]|#N/?[AV]"
_COMMENT = re.compile(rf"(?!(?:{_ERROR})$)#|//")
_NOTES = re.compile(r"(note|comment|remark|description)s?|", re.IGNORECASE)
_NUMBER = re.compile(r"([+-]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:e[+-]?[0-9]+)?)\s*(\D*)")
_GROUP_SPACE = re.compile(r"(?<=\d)[ \u00a0\u202f'\u2019](?=\d{3}(?!\d))")
_GROUPED = re.compile(r"\+?[1-9]\d{0,2}([.,])\d{3}(?![\de])")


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
    with _blame(str(path) if str(path).isprintable() else repr(str(path))):
        data = sheets.read_bytes(path)
        if sheets.is_workbook(data):
            chosen = _choose_sheet(workbooks.read(data), sheet)
            header = step_columns.best_header(chosen.rows)
        elif sheet is not None:
            raise HostError("only a workbook has sheets: leave out --sheet")
        else:
            text = sheets.decode(data, encoding or _code_page(data))
            separator = max(sheets.separators(text), key=lambda s: _rank(sheets.rows(text, s)))
            header = step_columns.best_header(sheets.rows(text, separator))
            chosen = Sheet(sheets.rows(text, separator), separator)
        table = _Table(chosen, header, skip_hidden)
        steps = table.steps()
    if table.others:
        on_ignored([column.name for column in table.others])
    return steps


def _code_page(data: bytes) -> str | None:
    """For text that is not Unicode, the one in which it has the most words that are known."""
    if sheets.encoding_of(data) not in _CODE_PAGES:
        return None
    known = {}
    for name in _CODE_PAGES:
        with suppress(UnicodeError):
            known[name] = step_words.count_known(data.decode(name).casefold())
    return max(known, key=known.__getitem__)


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


@contextmanager
def _blame(place: str) -> Iterator[None]:
    try:
        yield
    except HostError as error:
        raise HostError(f"{place}: {error}") from error


class _Table:
    """The rows under a header."""

    def __init__(self, sheet: Sheet, header: Row | None, skip_hidden: bool) -> None:
        if not header:
            raise HostError(
                "line 1: no header here or below: name the columns brightness and dwell"
            )
        self.sheet, self.separator, self.header = sheet, sheet.separator, header
        with _blame(f"line {header.line}"):
            self.columns = step_columns.find(header.cells)
        headings = enumerate(map(words_of, header.cells))
        self.skips = [position for position, text in headings if step_words.SKIP.fullmatch(text)]
        self.rows: list[Row] = []  # the steps
        self.texts: list[Row] = []  # titles, comments and notes
        self._sort_rows(skip_hidden)
        self._drop_comments()
        if not self.rows:
            raise HostError(f"line {header.line}: no steps follow the header")
        self.others = self._other_columns()
        self._take_units_column()
        self.decimal_marks = self._decimal_marks()
        self.selector = "mask" if "mask" in self.columns else "channels"
        self.names_channels = any(self._cell(row, self.selector) for row in self.rows)

    def steps(self) -> list[Step]:
        steps = []
        for row in self.rows:
            with _blame(f"line {row.line}"):
                steps.append(self._step(row))
        lit = [step.brightness > 0 for step in steps]
        with _blame(f"line {self.header.line}"):
            for column in self.others:
                step_margins.check_column(column, lit, self.names_channels)
                if column.position - 1 == self.columns["brightness"].position:
                    step_margins.check_percent(column)
        values = [(step.brightness, step.dwell) for step in steps]
        step_margins.check_labels([step.line for step in steps], values, self.others)
        bare_dwell, bare_brightness = (
            not all(self._number(row, name)[1] for row in self.rows)
            for name in ("dwell", "brightness")
        )
        asides = step_margins.asides([self.header, *self.rows], self.others)
        step_margins.check_texts([*self.texts, *asides], bare_dwell, bare_brightness)
        hidden = [row for row in self.rows if row.line in self.sheet.hidden]
        _tell(hidden, "hidden, but played unless you add --skip-hidden")
        return steps

    def _sort_rows(self, skip_hidden: bool) -> None:
        counts: Counter[bool] = Counter()  # rows with a # may yet turn out to be comments
        skipped = []
        for row in self.sheet.rows:
            with _blame(f"line {row.line}"):
                if row.line >= self.header.line:
                    self._check_quotes(row)
                if row.cells == self.header.cells or self._take_units_row(row):
                    continue
                if row.line < self.header.line or not self._is_step(row):
                    self.texts.append(row)
                elif (skip_hidden and row.line in self.sheet.hidden) or self._is_marked(row):
                    skipped.append(row)
                else:
                    self.rows.append(row)
                    counts[bool(_COMMENT.match(row.cells[0]))] += 1
                    if max(counts.values()) > MAX_STEPS:
                        raise HostError(_TOO_MANY)
        _tell(skipped, "skipped")

    def _drop_comments(self) -> None:
        """Among labels, #3 is a comment if the others are numbered with no #."""
        marked = [row for row in self.rows if _COMMENT.match(row.cells[0])]
        plain = [row for row in self.rows if not _COMMENT.match(row.cells[0])]
        if marked and plain and all(column.position for column in self.columns.values()):
            if all(re.search(r"\d", row.cells[0]) for row in plain):
                self.rows = plain
                _tell(marked, "skipped as a comment")
            elif len(marked) < len(plain) or not re.fullmatch(r"# ?\d+", marked[0].cells[0]):
                raise HostError(
                    f"line {marked[0].line}: {quote(marked[0].cells[0])} may be a label or a "
                    "comment: delete the row, or the mark before it"
                )
        if len(self.rows) > MAX_STEPS:
            raise HostError(f"line {self.rows[MAX_STEPS].line}: {_TOO_MANY}")

    def _other_columns(self) -> list[Other]:
        rows = [self.header, *self.rows]
        filled = {position for row in rows for position, cell in enumerate(row.cells) if cell}
        others = []
        for position in sorted(
            filled - {*self.skips, *(c.position for c in self.columns.values())}
        ):
            heading, *cells = (row.cell(position) for row in rows)
            name = quote(heading) if heading else f"number {position + 1}"
            others.append(Other(position, name, words_of(heading), [c.casefold() for c in cells]))
        return others

    def _take_units_row(self, row: Row) -> bool:
        """The dwell's unit may stand in a row of its own, under the header."""
        unit, dwell = self._cell(row, "dwell").strip("()[]"), self.columns["dwell"]
        if (
            self.rows
            or row.line < self.header.line
            or re.search(r"\d", self._cell(row, "brightness"))
        ):
            return False
        if taken := unit in TIME_UNITS and dwell.unit in ("", unit):
            self.columns["dwell"] = Column(dwell.position, unit)
        return taken

    def _take_units_column(self) -> None:
        by_position = {column.position: column for column in self.others}
        for position, column in by_position.items():
            follows_dwell = position - 1 == self.columns["dwell"].position
            if step_margins.holds_units(column, by_position.get(position - 1), follows_dwell):
                self.columns["unit"] = Column(position, "")
                self.others.remove(column)
                return

    def _cell(self, row: Row, name: str) -> str:
        return row.cell(self.columns[name].position).casefold() if name in self.columns else ""

    def _is_step(self, row: Row) -> bool:
        first = row.cells[0]
        values = "".join(self._cell(row, name) for name in self.columns)
        if first.startswith("#"):
            # "#3" in a column of labels may be a label, and "#REF!" is a broken formula.
            if all(column.position for column in self.columns.values()):
                return bool(re.search(r"[\d#]", values))
            return bool(re.fullmatch(f"#+|{_ERROR}", first) and any(row.cells[1:]))
        # A row with another separator lands whole in the first cell.
        return bool(values or re.search(r"\d%?[,;\t|] ?\d", first))

    def _is_marked(self, row: Row) -> bool:
        marks = {row.cell(position).casefold().strip() for position in self.skips} - step_words.NO
        if unknown := marks - step_words.YES:
            raise HostError(f"skip {quote(min(unknown))} is not understood: write x, or nothing")
        return bool(marks)

    def _decimal_marks(self) -> set[str]:
        """The decimal marks that the file uses where they can mean nothing else."""
        marks: set[str] = set()
        for row in self.rows:
            dwell = self._cell(row, "dwell")
            sure = self._cell(row, "brightness") + ("" if _GROUPED.match(dwell) else dwell)
            marks.update(set(sure) & set(".,"))
        return marks or ({"."} if self.separator == "," else set())

    def _check_quotes(self, row: Row) -> None:
        """An open quote turns the steps below it into part of one cell."""
        step = rf"\n.*\d[^{re.escape(self.separator)}\n]{{0,3}}{re.escape(self.separator)} *\d"
        if self.separator and any(re.search(step, cell) for cell in row.cells):
            raise HostError("a quote opens here and takes in the steps below: close or remove it")

    def _check_split(self, row: Row) -> None:
        """An unquoted 12,5 or 0,2:4 pushes the rest of its row to the right."""
        names = self.header.cells
        first = min(column.position for column in self.columns.values())
        spilt = [cell for cell in row.cells[len(names) :] if cell]
        if self.separator == ",":
            for name, cell in list(zip(names, row.cells, strict=False))[first:]:
                if _NOTES.fullmatch(name) and re.fullmatch(r"\d[\d.:-]*|all|none", cell):
                    spilt.append(cell)
        if spilt and self.separator:
            raise HostError(
                f"{quote(spilt[0])} is in no column of values: "
                f"put quotes around a cell that contains {quote(self.separator)}"
            )

    def _step(self, row: Row) -> Step:
        self._check_split(row)
        for name, column in self.columns.items():
            if flaw := self.sheet.flaws.get((row.line, column.position)):
                raise HostError(f"{name} {flaw}")
        return Step(row.line, self._brightness(row), self._dwell(row), self._channels(row))

    def _number(self, row: Row, name: str) -> tuple[str, str]:
        """A cell as a number with a decimal point, and the unit that applies to it."""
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
        return found[1].replace(",", "."), unit

    def _brightness(self, row: Row) -> float:
        percent = float(self._number(row, "brightness")[0])
        if not 0 <= percent <= 100:
            raise HostError(f"brightness {quote(self._cell(row, 'brightness'))} is outside 0-100%")
        return abs(percent)

    def _dwell(self, row: Row) -> float:
        cell = self._cell(row, "dwell")
        number, name = self._number(row, "dwell")
        grouped = _GROUPED.match(cell.removeprefix("'"))
        if grouped and self.decimal_marks != {grouped[1]}:
            readings = f"{number.replace('.', '')} or {number}0"
            raise HostError(f"dwell {quote(cell)} is ambiguous: write {readings}")
        unit, count = TIME_UNITS[name or "s"]
        if grouped and unit != "s":  # where thousands are as likely as decimals
            _tell([row], f"dwell {quote(cell)} is taken as {float(number):g} {unit}")
        seconds = parse(number + unit, "s") * count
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
