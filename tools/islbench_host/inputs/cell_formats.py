"""What calamine does not tell of a workbook's cells: how they look, and their errors."""

import io
import posixpath
import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, fromstring, tostring

_BUILT_IN_FORMATS = {"9": "0%", "10": "0.00%"}  # ECMA-376 part 1, 18.8.30
_XLS_EMPTY, _XLS_TEXT, _XLS_ERROR = (0, 6), 1, 5
_FORMULA = "=…"
_NO_RESULT = "is a formula with no saved result: recalculate and save the file in a spreadsheet"
_STRUCK = "is struck through: delete the row, or mark it in a column named skip"
_MIXED = "has mixed formatting, as when a part is struck through: clear the cell, and type it again"
_MISLEADING = "has a format with conditions, or one that changes its digits: give it a plain one"


class Format(NamedTuple):
    """How a cell shows its number."""

    scale: float = 1
    unit: str = ""
    width: int = 0  # to which zeros fill it
    prefix: str = ""  # 0x or 0b
    flaw: str = ""


class Cell(NamedTuple):
    """A cell that holds something. Rows and columns count from 0."""

    sheet: str
    row: int
    column: int
    hidden: bool  # its row is
    size: int  # of its text
    format: Format
    shown: str  # what to read in place of its value
    flaw: str
    height: int = 1  # in rows, if it is merged


def of_xlsx(parts: Mapping[str, bytes]) -> Iterator[Cell]:
    def find(part: str, path: str) -> list[Element]:
        return fromstring(parts[part]).findall(path) if part in parts else []

    texts = [_xlsx_text(text) for text in find("xl/sharedstrings.xml", "{*}si")]
    codes = _BUILT_IN_FORMATS | {
        code.attrib["numFmtId"]: code.attrib["formatCode"]
        for code in find("xl/styles.xml", "{*}numFmts/{*}numFmt")
    }
    fonts = find("xl/styles.xml", "{*}fonts/{*}font")
    struck = {str(number) for number, font in enumerate(fonts) if _has_strike(font)}
    styles = [
        (_read_format(codes.get(style.get("numFmtId", ""), "")), style.get("fontId") in struck)
        for style in find("xl/styles.xml", "{*}cellXfs/{*}xf")
    ] or [(Format(), False)]
    # A program that cannot calculate saves 0 for each result, and asks the next one to do it.
    stale = any(_is_set(e.get("fullCalcOnLoad")) for e in find("xl/workbook.xml", "{*}calcPr"))
    targets = {
        link.get("Id"): posixpath.join("/xl", link.attrib["Target"]).lower()
        for link in find("xl/_rels/workbook.xml.rels", "*")
    }
    for sheet in find("xl/workbook.xml", "{*}sheets/{*}sheet"):
        row, name = -1, sheet.attrib["name"]
        content = fromstring(parts.get(targets[_attribute(sheet, "id")][1:], b"<none/>"))
        merged = [e.attrib["ref"].split(":") for e in content.iterfind("{*}mergeCells/*")]
        bottoms = {_position(corners[0]): _position(corners[-1])[0] for corners in merged}
        for cells in content.iterfind("{*}sheetData/{*}row"):
            row, column = int(cells.get("r", row + 2)) - 1, -1
            hidden = _is_set(cells.get("hidden")) or not float(cells.get("ht", 1))
            for cell in cells:
                row, column = _position(cell.attrib["r"]) if cell.get("r") else (row, column + 1)
                if len(cell):
                    kind, value = cell.get("t", "n"), cell.findtext("{*}v", "")
                    size, flaw = texts[int(value)] if kind == "s" and value else _xlsx_text(cell)
                    form, is_struck = styles[int(cell.get("s", 0))]
                    shown, flaw = value if kind == "e" else "", _STRUCK * is_struck or flaw
                    unsaved = value in ("", "0") if stale else kind == "n" and not value
                    if unsaved and cell.find("{*}f") is not None:
                        shown, flaw = _FORMULA, _NO_RESULT
                    height = bottoms.get((row, column), row) - row + 1
                    yield Cell(name, row, column, hidden, size, form, shown, flaw, height)


def of_ods(parts: Mapping[str, bytes]) -> Iterator[Cell]:
    content = fromstring(parts["content.xml"])
    struck = {
        _attribute(style, "name")
        for style in content.iterfind(".//{*}style")
        if any(_attribute(each, "text-line-through-style") not in ("", "none") for each in style)
    }
    for table in content.iterfind(".//{*}spreadsheet/{*}table"):
        next_row, name = 0, _attribute(table, "name")
        for cells in table.iterfind(".//{*}table-row"):
            rows = range(next_row, next_row + int(_attribute(cells, "number-rows-repeated") or 1))
            next_row, next_column = rows.stop, 0
            hidden = _attribute(cells, "visibility") in ("collapse", "filter")
            for cell in cells:
                count = int(_attribute(cell, "number-columns-repeated") or 1)
                columns, next_column = range(next_column, next_column + count), next_column + count
                if len(cell) or _attribute(cell, "value-type"):
                    facts = *_ods_facts(cell), _ods_flaw(cell, struck)
                elif _attribute(cell, "formula"):
                    facts = 0, Format(), _FORMULA, _NO_RESULT
                else:
                    continue
                height = int(_attribute(cell, "number-rows-spanned") or 1)
                yield from (Cell(name, r, c, hidden, *facts, height) for r in rows for c in columns)


def of_xls(data: bytes) -> Iterator[Cell]:
    import xlrd

    options = {"formatting_info": True, "ragged_rows": True, "logfile": io.StringIO()}
    book = xlrd.open_workbook(file_contents=data, **options)
    styles = [_read_format(book.format_map[xf.format_key].format_str or "") for xf in book.xf_list]
    stale = b"None".ljust(112) in data  # the author, to xlwt, which saves "" for each result
    for sheet in book.sheets():
        heights = {(top, left): bottom - top for top, bottom, left, _ in sheet.merged_cells}
        for row in range(sheet.nrows):
            hidden = row in sheet.rowinfo_map and bool(sheet.rowinfo_map[row].hidden)
            for column, cell in enumerate(sheet.row(row)):
                if cell.ctype not in _XLS_EMPTY:
                    size = len(cell.value) if cell.ctype == _XLS_TEXT else 0
                    error = cell.ctype == _XLS_ERROR
                    shown = xlrd.error_text_from_code[cell.value] if error else ""
                    runs = {0: book.xf_list[cell.xf_index].font_index}
                    runs |= sheet.rich_text_runlist_map.get((row, column), ())
                    flaw = _flaw({f: book.font_list[f].struck_out for f in runs.values()})
                    if stale and cell.value == "":
                        shown, flaw = _FORMULA, _NO_RESULT
                    form, height = styles[cell.xf_index], heights.get((row, column), 1)
                    yield Cell(sheet.name, row, column, hidden, size, form, shown, flaw, height)


def _flaw(looks: Mapping[Any, bool]) -> str:
    """For each look that some of a cell's text has, whether it is struck through."""
    return _MIXED if len(looks) > 1 else _STRUCK * any(looks.values())


def _xlsx_text(text: Element) -> tuple[int, str]:
    """Its size and its flaw."""
    fonts = [run.find("{*}rPr") for run in text.iterfind(".//{*}r") if run.findtext("{*}t")]
    looks = {f is None or tostring(f): f is not None and _has_strike(f) for f in fonts}
    return len("".join(text.itertext())), _flaw(looks)


def _has_strike(font: Element) -> bool:
    return any(_is_set(mark.get("val", "1")) for mark in font.iterfind("{*}strike"))


def _ods_flaw(cell: Element, struck: set[str]) -> str:
    styles = {
        _attribute(part, "style-name")
        for line in cell.iterfind("{*}p")
        for part in line.iter()
        if part.text or any(child.tail for child in part)
    }
    whole = _attribute(cell, "style-name") in struck
    return _STRUCK * whole or _flaw({style: style in struck for style in styles})


def _read_format(code: str) -> Format:
    """An Excel format, such as 0.0%, 0 "ms" or 0.0,"s", where the comma divides by 1,000."""
    tokens = re.findall(r'"[^"]*"|[\\_*].|\[[^\]]*\]|(?i:general)|[eE][+-]|.', code)
    if any(re.match(r"\[[<>=]", token) for token in tokens):
        return Format(flaw=_MISLEADING)
    shape = literal = ""  # in the shape, each literal is a quote
    for token in tokens[: [*tokens, ";"].index(";")]:
        text = re.fullmatch(r'"(.*)"|\\(.)|\[\$([^-\]]*).*|([^\W\d_]|[:-])', token)
        if text and (added := "".join(text.groups("")).strip()):
            shape, literal = shape + '"', literal + added
        elif token in tuple("0#?.,%"):
            shape += token
    thousands = sum(map(len, re.findall(r"(?<=[0#?]),+(?![,0#?])", shape)))
    if re.search(r'[0#?]"+[0#?]|%.*%', shape) or (thousands and not literal):
        return Format(flaw=_MISLEADING)
    scale = 100 ** shape.count("%") / 1000**thousands
    prefix = literal if literal.lower() in ("0x", "0b") else ""
    unit = "%" if "%" in shape else literal.removeprefix(prefix)
    return Format(scale, unit, shape.partition(".")[0].count("0"), prefix)


def _position(reference: str) -> tuple[int, int]:
    """(1, 27) for AB2."""
    letters = reference.rstrip("0123456789")
    column = 0
    for letter in letters[:4].upper():
        column = column * 26 + ord(letter) - ord("A") + 1
    return int(reference[len(letters) :]) - 1, column - 1


def _ods_facts(cell: Element) -> tuple[int, Format, str]:
    text = " ".join("".join(line.itertext()) for line in cell.iterfind("{*}p"))
    spaces = sum(int(_attribute(run, "c") or 1) for run in cell.iterfind(".//{*}s"))
    size = len("".join(cell.itertext())) + len(_attribute(cell, "string-value")) + spaces
    if _attribute(cell, "value-type") == "percentage":
        return size, Format(100, "%"), ""
    # Only the text as shown tells whether another number's % sign has scaled it.
    if text.endswith("%") or text.startswith(("#", "Err:")):
        return size, Format(), text
    found = re.fullmatch(r"(0[xb]|)\D*?([.,]?\d[\d.,'\s]*?)\s*([^\W\d]*)\W*", text[:80])
    if not (found and _attribute(cell, "value")):
        unit = re.search(r"\d\s*([^\W\d]+)$", text[-40:])
        return size, Format(unit=unit[1] if unit else ""), ""
    prefix, number, name = found.groups()
    # Whichever mark is the decimal one, the digits are those of the value, rounded.
    value, digits = abs(float(_attribute(cell, "value"))), int(re.sub(r"\D", "", number))
    last = re.sub(r"^\d+$|.*\D", "", number)
    decimals = (3, 0) if len(last) == 3 else (len(last),)
    for scale in (1, 1e-3, 1e-6) if name else (1,):
        if any(abs(value * scale * 10**n - digits) <= 0.51 + digits * 1e-9 for n in decimals):
            return size, Format(scale, name, len(number) * number.isdigit(), prefix), ""
    return size, Format(flaw=_MISLEADING), ""


def _is_set(flag: str | None) -> bool:
    return flag in ("1", "true")


def _attribute(element: Element, name: str) -> str:
    """In whichever namespace."""
    return next((value for key, value in element.items() if key.endswith(f"}}{name}")), "")
