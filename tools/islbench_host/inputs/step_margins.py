"""What stands around a file's values: titles, labels and other columns.

None of it is played, so none of it may look as if it changed the steps. That is judged by its
shape, which is the same in every language: ticks, a break in the numbering, a sum, an SI symbol.
"""

import math
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from islbench_host.errors import HostError
from islbench_host.inputs import step_words as words
from islbench_host.inputs.quantities import quote
from islbench_host.inputs.sheets import Row

_KEEP = "or put note in its name to have it ignored"
#: Any unit of time but the second, with its number if it has one.
_TIME_UNIT = re.compile(
    r"""(?P<before> \d [\s-]* )?
    (?: (?<![a-z]) (?: (?-i: m[sS] | IN\ US ) | [mu]se[ck]s? | [nµμ]s(ec)? | minut\w* | hours
                     | stunden | heures | (mill?i|mi[ck]ro) -? s+ (e[ckg]|an|zek) \w* ) (?![a-z])
      | (?: \b ([ie]n|em|units?) \s | [(\[/:=_%] \s? | ^ )     # these are words too, so they
        (?: ms | (?-i: u[sS] ) | mins? | h ) (?= \.?$ | [)\],;] )  # need a lead-in
      | \b (мк?с(ек)? | мин(ут\w*)?) \b | (м[иі]л+[иі]|микро)сек
      | [毫微µμm]秒 | ミリ秒 | マイクロ秒 | 밀리초 | [㎳㎲] | 分钟 | [:(は] \s? 分
    ) (?P<after> [)\]] [:=\s]* \d )?""",
    re.IGNORECASE | re.VERBOSE,
)
_FULL_SCALE = re.compile(
    r"(?<![\d.])0 ?(?:-|\u2013|\.{2,3}|~|[^\W\d]{1,3}) ?(255|1023|4095|65535)\b"
)
_CHANNELS = re.compile(r"(?:ch)?[0-6](?:(?:[ ,;:-]+)(?:ch)?[0-6])*|0x[0-3]?[0-9a-f]|0b[01]{1,6}")


class Other(NamedTuple):
    """A column that holds no values, with a cell for each step."""

    position: int
    name: str  # for messages
    heading: str
    cells: list[str]

    @property
    def is_record(self) -> bool:
        return bool(words.RECORDS.search(self.heading))


def holds_units(column: Other, before: Other | None, follows_dwell: bool) -> bool:
    """Whether it has the unit of each dwell. `before` is to its left, and may own it."""
    units = [cell for cell in column.cells if cell.strip("()[].") in words.TIME_UNITS]
    if column.is_record:  # where "min" is more likely the opposite of "max"
        return follows_dwell and len(units) == len(column.cells) and set(units) != {"min"}
    named = bool(words.UNIT.fullmatch(column.heading))
    if follows_dwell and named and any(re.fullmatch(r"[hm]|[^\W\d]{2,}", c) for c in column.cells):
        return True
    return len(units) * 2 > len(column.cells) and (
        follows_dwell or (named and not _is_quantity(before))
    )


def asides(rows: list[Row], columns: list[Other]) -> Iterator[Row]:
    """What the other columns may say of the whole table. `rows` begin with the header."""
    for before, column in zip([None, *columns], columns, strict=False):
        if not (column.heading and any(column.cells)):
            yield from (Row(row.line, [row.cell(column.position)]) for row in rows)
        elif re.search(r"\b[ie]n \D+$|\(\D+\)$", column.cells[0]):
            yield Row(rows[1].line, [rows[1].cell(column.position)])
        else:  # a unit that is in no column of units
            owner = [before] if before and before.position + 1 == column.position else []
            for index, cell in enumerate(column.cells):
                if (
                    cell not in ("min", "h")
                    and _TIME_UNIT.fullmatch(cell)
                    and not cell[0].isdigit()
                ):
                    number = [each.cells[index] for each in owner if _is_quantity(each)]
                    yield Row(rows[index + 1].line, [*number, cell])
                    break


def check_percent(column: Other) -> None:
    """The column after the brightness may give that a unit."""
    units = {cell for cell in column.cells if cell.isalpha() and len(cell) > 1}
    if words.UNIT.fullmatch(column.heading) and units - {"pct", "percent", *words.TIME_UNITS}:
        raise HostError(
            f"column {column.name} may be the brightness's: give that in percent, {_KEEP}"
        )


def check_column(column: Other, lit: list[bool], has_channels: bool) -> None:
    """Refuse a column that may choose the steps, or their channels. `lit` is true above 0%."""
    filled = [cell for cell in column.cells if cell]
    kinds = set(filled)
    if column.is_record or not filled or column.cells == list(map(str, range(len(filled)))):
        return
    ticks = all(cell in words.YES | words.NO or not any(map(str.isalnum, cell)) for cell in kinds)
    one_word = len(kinds) == 1 and filled[0].isalpha() and (len(filled) > 1 or len(filled[0]) == 1)
    chooses = (ticks or one_word) and len(set(column.cells)) > 1 and kinds != {"-"}
    switches = kinds <= {"on", "off"} and ("off", True) in zip(column.cells, lit, strict=True)
    told = switches or any(words.SKIP.fullmatch(cell) for cell in kinds)
    if told or (chooses and not words.VERDICTS.search(column.heading)):
        raise HostError(
            f"column {column.name} marks some steps: "
            f"name it skip, with x in the rows to leave out, {_KEEP}"
        )
    # One digit may be any number, and so may 2,5.
    lists = {cell for cell in kinds - words.NONE if not re.fullmatch(r"\d(,\d)?", cell)}
    channels = lists and all(c in words.ALL or _CHANNELS.fullmatch(c) for c in lists)
    if channels and kinds - words.ALL and not has_channels:
        raise HostError(
            f"column {column.name} seems to hold channels: name it channels or mask, {_KEEP}"
        )


def check_texts(rows: Iterable[Row], bare_dwell: bool, bare_brightness: bool) -> None:
    """Refuse a title or a comment that may give the unit of numbers that have none."""
    for row in rows:
        text = " ".join(filter(None, row.cells))
        where = f"line {row.line}: {quote(text)}"
        if bare_brightness and (scale := _FULL_SCALE.search(text)):
            raise HostError(
                f"{where} may mean that full brightness is {scale[1]}: "
                "give it in percent, under brightness (%)"
            )
        for unit in _TIME_UNIT.finditer(text) if bare_dwell else ():
            if not (unit["before"] or unit["after"]):
                raise HostError(
                    f"{where} names a unit of time, and the dwells have none: "
                    "put theirs in the header, as in dwell (ms) or dwell (s)"
                )
            warnings.warn(f"{where} has no effect: the dwells are in seconds", stacklevel=2)


def check_labels(
    lines: list[int], values: list[tuple[float, float]], columns: Sequence[Other]
) -> None:
    """Refuse a row that is crossed out or sums up the others. `values` are percent and seconds."""
    labels = next((c.cells for c in columns if not c.is_record and _numbering(c.cells)), [])
    form, start = re.escape(_numbering(labels)), 0
    for index, line in enumerate(lines):
        label = labels[index] if labels else ""
        odd = bool(labels) and not re.fullmatch(rf"{form}([.,]0?|[a-z])?", _form(label))
        texts = [c.cells[index] for c in columns if re.search(r"[^\W\d]|∑", c.cells[index])]
        if odd and (re.fullmatch(rf"[\Wx]+{form}\W*", _form(label)) or words.SKIP.search(label)):
            raise HostError(
                f"line {line}: {quote(label)} may be crossed out: "
                "delete the row, or number it like the others"
            )
        short = " ".join(text for text in texts if len(text.split()) < 4)
        named = bool(words.TOTAL.search(short) or words.MEAN.search(short))
        named |= odd and bool(re.match(r"(max|min)(imum)?\b|最[大小]", label))
        if not (odd or named or (index == len(lines) - 1 and not labels)):
            continue
        groups = (values[start:index], values[:index] or values[1:])
        summed = max(_rows_summed(values[index], group, odd or named) for group in groups)
        # Any one sign may be chance, but for the bare word or a long sum with a label.
        sure = (summed > 2 and texts) or any(words.TOTAL.fullmatch(t.strip(":")) for t in texts)
        if sure or odd + named + bool(summed) > 1:
            raise HostError(
                f"line {line}: this row seems to sum up the others: "
                "delete it, or number it like them if it is a step"
            )
        if odd or summed > 2:
            doubt = "is not numbered like the others" if odd else "is the sum of the others"
            warnings.warn(f"line {line} {doubt}, and plays as a step", stacklevel=2)
        start = index + 1


def _is_quantity(column: Other | None) -> bool:
    """Whether a column holds quantities, and not the rows' numbers."""
    cells = column.cells if column else []
    return any(cell[:1].isdigit() for cell in cells) and not (
        cells[0] in "01" and _numbering(cells)
    )


def _form(label: str) -> str:
    return re.sub(r"\d+", "0", label)


def _numbering(labels: list[str]) -> str:
    """The form in which at least half of the rows are counted, such as "step 0"."""
    forms = Counter(_form(label) for label in labels if len(re.findall(r"\d+", label)) == 1)
    form = min(forms, key=lambda each: (-forms[each], len(each)), default="")
    if forms[form] * 2 < len(labels):
        return ""
    numbers = [
        (row, int(re.sub(r"\D", "", label)[:9]))
        for row, label in enumerate(labels)
        if _form(label) == form
    ]
    counts = [b - a in (1, 10, j - i) for (i, a), (j, b) in pairwise(numbers)]
    return form if sum(counts) * 2 >= len(counts) else ""


def _rows_summed(row: tuple[float, float], group: list[tuple[float, float]], or_mean: bool) -> int:
    """The size of the group, if the row is its total."""
    if len(group) < 2:
        return 0
    percent, seconds = map(math.fsum, zip(*group, strict=True))
    # Neither the sum of one level nor the mean of equal ones is any sign.
    totals = [(percent, seconds)] if percent > max(group)[0] else []
    if or_mean and min(group)[0] < max(group)[0]:
        mean, weighted = percent / len(group), sum(p * s for p, s in group) / seconds
        totals += [(mean, seconds), (weighted, seconds), (mean, seconds / len(group))]
    # A mean is often rounded.
    found = any(
        math.isclose(row[0], p, abs_tol=0.5 * or_mean)
        and math.isclose(row[1], s, rel_tol=0.02 * or_mean + 1e-9)
        for p, s in totals
    )
    return len(group) * found
