"""The sheets of an .xlsx, .xls or .ods workbook, as the text that their cells show."""

import io
import zipfile
from collections.abc import Iterable
from typing import Any

from islbench_host.errors import HostError
from islbench_host.inputs import cell_formats
from islbench_host.inputs.cell_formats import Cell, Format
from islbench_host.inputs.quantities import quote
from islbench_host.inputs.sheets import MAX_BYTES, TOO_LARGE, Row, Sheet, clean

#: calamine holds every cell between a sheet's corners in memory, filled or not.
_MAX_AREA = 1_000_000
_MAX_FILLED = 200_000
_DAMAGED = "this workbook is damaged, has a password or is of another kind: save the sheet as CSV"

_Cells = dict[tuple[str, int, int], Cell]


def read(data: bytes) -> dict[str, Sheet]:
    """Each visible sheet's rows that hold anything."""
    import python_calamine as calamine

    try:
        if data.startswith(b"PK"):
            parts, data = _repack(data)
            survey = cell_formats.of_ods if "content.xml" in parts else cell_formats.of_xlsx
            cells = _within_limits(survey(parts))
        else:
            cells = _within_limits(cell_formats.of_xls(data))
        with calamine.load_workbook(io.BytesIO(data)) as book:
            return {
                sheet.name: _sheet(book.get_sheet_by_name(sheet.name), cells)
                for sheet in book.sheets_metadata
                if sheet.visible == calamine.SheetVisibleEnum.Visible
                and sheet.typ == calamine.SheetTypeEnum.WorkSheet
            }
    except (HostError, KeyboardInterrupt):
        raise
    except BaseException as error:  # each parser has its own, and a Rust panic is no Exception
        raise HostError(_DAMAGED) from error


def _repack(data: bytes) -> tuple[dict[str, bytes], bytes]:
    """An archive's XML by lower-case name, and an archive of just that, of a size that is known."""
    parts, left, copy = {}, MAX_BYTES, io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(copy, "w") as target:
        for member in source.infolist():
            name = member.filename.lower().replace("\\", "/")
            if name.endswith((".xml", ".rels", "mimetype")) and name not in parts:
                # Only these two methods unpack no more than is asked for.
                if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    raise HostError(_DAMAGED)
                with source.open(member) as file:
                    parts[name] = file.read(left + 1)
                left -= len(parts[name])
                if left < 0 or b"<!ENTITY" in parts[name].replace(b"\0", b""):
                    raise HostError(f"unpacked, it is {TOO_LARGE}")
                target.writestr(member.filename, parts[name])
    return parts, copy.getvalue()


def _within_limits(cells: Iterable[Cell]) -> _Cells:
    """A small file can repeat a cell or a text without end, or put one in the far corner."""
    found: _Cells = {}
    corners: dict[str, tuple[int, int]] = {}
    size = area = 0
    for count, cell in enumerate(cells):
        found[cell.sheet, cell.row, cell.column] = cell
        size += cell.size
        if size > MAX_BYTES or count > _MAX_FILLED:
            raise HostError(f"unpacked, it is {TOO_LARGE}")
        rows, columns = corners.get(cell.sheet, (0, 0))
        height, width = corners[cell.sheet] = max(rows, cell.row + 1), max(columns, cell.column + 1)
        area += height * width - rows * columns
        if area > _MAX_AREA:
            raise HostError(
                f"sheet {quote(cell.sheet)} is too large, with cells as far as row {height} "
                f"and column {width}: save only the table"
            )
    return found


def _sheet(sheet: Any, cells: _Cells) -> Sheet:
    texts: dict[int, dict[int, str]] = {}
    flaws = {}
    values = sheet.to_python(skip_empty_area=False)
    own = [cell for cell in cells.values() if cell.sheet == sheet.name]
    for cell in own:
        row, column = cell.row, cell.column
        value = values[row][column] if row < len(values) and column < len(values[row]) else ""
        if text := clean(cell.shown or _text(value, cell.format)):
            texts.setdefault(row, {})[column] = text
            flaws[row + 1, column] = cell.flaw or cell.format.flaw * (not isinstance(value, str))
    for cell in own:  # a merged cell holds for each row that it spans
        for row in range(cell.row + 1, min(cell.row + cell.height, len(values))):
            if row in texts and (text := texts.get(cell.row, {}).get(cell.column, "")):
                texts[row][cell.column] = text
    rows = [
        Row(row + 1, [texts[row].get(column, "") for column in range(max(texts[row]) + 1)])
        for row in sorted(texts)
    ]
    return Sheet(rows, "", {cell.row + 1 for cell in own if cell.hidden}, flaws)


def _text(value: object, form: Format) -> str:
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    number = f"{value * form.scale:.12g}"
    # In a text file 1.125 may be a thousand and more. A fourth decimal says that it is not.
    number += "0" * (number[-4:-3] == "." and "e" not in number)
    return f"{form.prefix}{number.zfill(form.width)} {form.unit}"
