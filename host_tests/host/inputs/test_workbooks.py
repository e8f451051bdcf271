"""Step files as workbooks, written by libraries that share nothing with the reader."""

import datetime
import io
import zipfile

import openpyxl
import pytest
import xlsxwriter
import xlwt
from odf import opendocument, style, table, text

from islbench_host.errors import HostError
from islbench_host.inputs.steps import read_steps

HEADER = ["brightness", "dwell", "channels"]


def pairs(rows):
    """Each cell is a value, or a value and its format."""
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            if cell is not None:
                yield row, column, *(cell if isinstance(cell, tuple) else (cell, "General"))


def xlsx(path, sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row, column, value, code in pairs(rows):
            sheet.cell(row + 1, column + 1, value).number_format = code
    book.save(path)


def xls(path, sheets):
    book = xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for row, column, value, code in pairs(rows):
            if value == "#REF!":
                sheet.row(row).set_cell_error(column, value)
            else:
                sheet.write(row, column, value, xlwt.easyxf(num_format_str=code))
    book.save(path)


def ods_cell(cell, **more):
    value, code = cell if isinstance(cell, tuple) else (cell, "")
    if value is None:
        return table.TableCell(**more)
    if isinstance(value, str):
        made, shown = table.TableCell(valuetype="string", **more), value
    elif isinstance(value, datetime.time):
        made, shown = table.TableCell(valuetype="time", timevalue=f"PT{value:%HH%MM%SS}"), value
    elif code.endswith("%"):
        made, shown = table.TableCell(valuetype="percentage", value=value), f"{value:.0%}"
    else:
        made = table.TableCell(valuetype="float", value=value, **more)
        shown = str(value) + code.lstrip("0.").replace('"', "")
    made.addElement(text.P(text=str(shown)))
    return made


def ods(path, sheets, last_row=None):
    book = opendocument.OpenDocumentSpreadsheet()
    for name, rows in sheets.items():
        sheet = table.Table(name=name)
        for cells in rows:
            row = table.TableRow()
            for cell in cells:
                row.addElement(ods_cell(cell))
            row.addElement(ods_cell(None, numbercolumnsrepeated=16000))  # as LibreOffice pads
            sheet.addElement(row)
        last = table.TableRow(numberrowsrepeated=1_000_000)
        last.addElement(ods_cell(last_row, numbercolumnsrepeated=16000))
        sheet.addElement(last)
        book.spreadsheet.addElement(sheet)
    book.save(str(path))


@pytest.fixture(params=[xlsx, xls, ods])
def read(request, tmp_path):
    def read(rows, sheet=None, **others):
        path = tmp_path / f"steps.{request.param.__name__}"
        request.param(path, {**others, "Steps": rows})
        return [(s.line, s.brightness, s.dwell, s.channels) for s in read_steps(path, None, sheet)]

    return read


@pytest.mark.filterwarnings("ignore:line 1. text has no effect")
def test_cells_mean_what_they_show(read):
    rows = [
        [None, "A title"],
        [],
        [None, *HEADER, "notes"],
        [None, (0.4, "0%"), 1.125, 3, 7],
        [None, (1, "0.0%"), (200, '0 "ms"'), (datetime.time(2, 4), "h:mm")],
        [None, 0.4, "2 min", "0,2"],
        [None, (0.5, '0.0"%"'), 1, "all"],
        [None, (0.07, "0.00%"), 1, "none"],
    ]
    assert read(rows) == [
        (4, 40, 1.125, (3,)),
        (5, 100, 0.2, (2, 3, 4)),
        (6, 0.4, 120, (0, 2)),
        (7, 0.5, 1, None),
        (8, 7, 1, ()),
    ]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ([(40, "0%"), 1], "line 3: brightness '4000 %' is outside"),
        ([40, (0.5, "0%")], "line 3: dwell '50 %' has an unknown unit"),
        (["#REF!", "#REF!"], "line 3: brightness '#ref!' is not a number"),
    ],
)
def test_refusals_name_the_row(read, row, message):
    with pytest.raises(HostError, match=message):
        read([HEADER, [1, 1], row])


def test_the_sheet_with_steps_is_found_and_two_need_a_choice(read):
    rows, cover = [HEADER, [10, 1]], [["Brightness tests"], [1, 2]]
    assert read(rows, Cover=cover) == [(2, 10, 1, None)]
    assert read(rows, "old", Old=[HEADER, [90, 1]]) == [(2, 90, 1, None)]
    with pytest.raises(HostError, match="sheets 'Old', 'Steps' have steps: .*--sheet"):
        read(rows, Old=rows)
    with pytest.raises(HostError, match="no sheet 'New': it has 'Steps'"):
        read(rows, "New")


def test_what_an_xlsx_does_not_say_is_not_guessed(tmp_path):
    for cell, message in (("=A1", "no saved result"), ((0.5, "[<1]0%;0"), "conditions")):
        xlsx(tmp_path / "s.xlsx", {"Steps": [HEADER, [cell, cell]]})
        with pytest.raises(HostError, match=f"line 2: .*{message}"):
            read_steps(tmp_path / "s.xlsx")


def rich_xlsx(path, rows, hidden=(), struck=(), merged=None):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        if merged:
            sheet.merge_range(merged[0], merged[1], merged[0] + 1, merged[1], "")
        for row, column, value, code in pairs(rows):
            look = book.add_format({"num_format": code, "font_strikeout": row in struck})
            sheet.write(row, column, value, look)
        for row in hidden:
            sheet.set_row(row, options={"hidden": True})


def rich_xls(path, rows, hidden=(), struck=(), merged=None):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Steps", cell_overwrite_ok=True)
    if merged:
        sheet.merge(merged[0], merged[0] + 1, merged[1], merged[1])
    for row, column, value, code in pairs(rows):
        look = xlwt.easyxf(f"font: struck_out {row in struck}", code)
        sheet.write(row, column, xlwt.Formula(value[1:]) if str(value)[0] == "=" else value, look)
        sheet.row(row).hidden = row in hidden
    book.save(path)


def rich_ods(path, rows, hidden=(), struck=(), merged=None):
    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="Steps")
    out = style.Style(name="out", family="table-cell")
    out.addElement(style.TextProperties(textlinethroughstyle="solid"))
    book.automaticstyles.addElement(out)
    for number, cells in enumerate(rows):
        row = table.TableRow(visibility="filter" if number in hidden else "visible")
        for column, cell in enumerate(cells):
            more = {"stylename": "out"} if number in struck else {}
            more |= {"numberrowsspanned": 2} if merged == (number, column) else {}
            if isinstance(cell, tuple):  # the text as the format would show it
                made = table.TableCell(valuetype="float", value=cell[0])
                made.addElement(text.P(text=SHOWN[cell]))
            else:
                formula = str(cell)[0] == "="
                made = table.TableCell(formula=f"of:{cell}") if formula else ods_cell(cell, **more)
            row.addElement(made)
        sheet.addElement(row)
    book.spreadsheet.addElement(sheet)
    book.save(str(path))


SHOWN = {
    (1540, '0.0,"s"'): "1,5s",
    (1500, '#,##0 "ms"'): "1.500 ms",
    (21, '"0x"00'): "0x21",
    (101, '"0b"000000'): "0b000101",
    (5, "00"): "05",
    (0.5, "#.00"): ".50",
    (11, "000000"): "000011",
    (1500, "0.0,"): "1.5",
    (15, '0"."0'): "1.5",
}


@pytest.fixture(params=[rich_xlsx, rich_xls, rich_ods])
def read_rich(request, tmp_path):
    def read(rows, skip_hidden=False, **looks):
        request.param(tmp_path / "steps", rows, **looks)
        steps = read_steps(tmp_path / "steps", skip_hidden=skip_hidden)
        return [(step.brightness, step.dwell, step.channels) for step in steps]

    return read


def test_formats_that_scale_or_spell_a_mask(read_rich):
    rows = [
        ["brightness", "dwell (ms)", "mask"],
        [1, (1540, '0.0,"s"'), (21, '"0x"00')],
        [2, (1500, '#,##0 "ms"'), (101, '"0b"000000')],
        [(0.5, "#.00"), 10, (5, "00")],
    ]
    assert read_rich(rows) == [(1, 1.54, (0, 5)), (2, 1.5, (0, 2)), (0.5, 0.01, (0, 2))]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ([1, 1, (11, "000000")], "mask '000011' is ambiguous"),
        ([1, (1500, "0.0,"), 1], "dwell has a format .* changes its digits"),
        ([(15, '0"."0'), 1, 1], "brightness has a format .* changes its digits"),
        (["=A2*2", "=B2", "=C2"], "brightness is a formula with no saved result"),
        ([1, 1, "=C2"], "mask is a formula with no saved result"),
    ],
)
def test_a_cell_that_does_not_hold_what_it_shows_is_refused(read_rich, row, cause):
    with pytest.raises(HostError, match=f"line 3: {cause}"):
        read_rich([["brightness", "dwell", "mask"], [5, 1, 1], row])


def test_a_result_that_was_saved_is_used(tmp_path):
    path = tmp_path / "steps.xlsx"
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, HEADER)
        sheet.write_formula(1, 0, "=1-1")
        sheet.write_formula(1, 1, "=1+1", value=2)
    edited(path, b' fullCalcOnLoad="1"', b"")  # as a spreadsheet saves it
    assert [(step.brightness, step.dwell) for step in read_steps(path)] == [(0, 2)]


def test_hidden_rows_play_with_a_warning_or_are_skipped(read_rich):
    rows = [HEADER, [10, 1], [100, 1], [20, 1]]
    with pytest.warns(match="line 3: hidden, but played unless you add --skip-hidden"):
        assert [step[0] for step in read_rich(rows, hidden=[2])] == [10, 100, 20]
    with pytest.warns(match="line 3: skipped"):
        assert [step[0] for step in read_rich(rows, True, hidden=[2])] == [10, 20]


def test_a_row_that_is_struck_through_is_refused(read_rich):
    with pytest.raises(HostError, match="line 3: brightness is struck through"):
        read_rich([HEADER, [10, 1], [100, 1]], struck=[2])


def runs_xlsx(path, row, column, runs, **options):
    with xlsxwriter.Workbook(path, options) as book:
        sheet, out = book.add_worksheet(), book.add_format({"font_strikeout": True})
        sheet.write_row(0, 0, ["brightness", "dwell", "notes"])
        sheet.write_row(1, 0, row)
        sheet.write_rich_string(1, column, out, *runs)


def runs_inline_xlsx(*arguments):
    runs_xlsx(*arguments, constant_memory=True)


def runs_xls(path, row, column, runs):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Steps", cell_overwrite_ok=True)
    for r, c, value, _ in pairs([["brightness", "dwell", "notes"], row]):
        sheet.write(r, c, value)
    sheet.write_rich_text(1, column, [(runs[0], xlwt.easyfont("struck_out True")), runs[1]])
    book.save(path)


def runs_ods(path, row, column, runs):
    ods(
        path,
        {"Steps": [["brightness", "dwell", "notes"], [*row[:column], "@", *row[column + 1 :]]]},
    )
    span = f'<text:span text:style-name="T1">{runs[0]}</text:span>{runs[1]}'
    edited(path, b">@<", f">{span}<".encode())


@pytest.mark.parametrize("write", [runs_xlsx, runs_inline_xlsx, runs_xls, runs_ods])
def test_mixed_formatting_is_refused_only_where_it_would_play(tmp_path, write):
    path, row = tmp_path / "steps", [10, 1, "dim"]
    for column, name, runs in ((0, "brightness", ("5", "8")), (1, "dwell", ("50", " 100"))):
        write(path, row, column, runs)
        with pytest.raises(HostError, match=f"line 2: {name} has mixed formatting"):
            read_steps(path)
    write(path, row, 2, ("old", "new"))
    assert [(step.brightness, step.dwell) for step in read_steps(path)] == [(10, 1)]


def test_a_merged_tick_skips_each_of_its_rows(read_rich):
    rows = [["brightness", "dwell", "skip"], [90, 1, "x"], [100, 1], [20, 1]]
    with pytest.warns(match="lines 2, 3: skipped"):
        assert read_rich(rows, merged=(1, 2)) == [(20, 1, None)]


def edited(path, old, new):
    with (
        zipfile.ZipFile(io.BytesIO(path.read_bytes())) as source,
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as target,
    ):
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new))


@pytest.mark.parametrize(
    ("write", "old", "new"),
    [
        (xlsx, b"<sheetData>", b"<sheetData>" + b" " * 5_000_000),
        (xlsx, b'r="B2"', b'r="XFD1048576"'),
        (xlsx, b"<worksheet", b'<!DOCTYPE a [<!ENTITY b "c">]><worksheet'),
        (ods, b"brightness<", b'<text:s text:c="2000000000"/><'),
        (ods, b"<table:table-row>", b'<table:table-row table:number-rows-repeated="999999999">'),
    ],
    ids=["padding", "far corner", "entities", "spaces", "repeated rows"],
)
def test_a_small_file_that_unpacks_to_a_huge_one_is_refused(tmp_path, write, old, new):
    path = tmp_path / "steps"
    write(path, {"Steps": [HEADER, [10, 1]]})
    edited(path, old, new)
    assert path.stat().st_size < 20_000
    with pytest.raises(HostError, match="large.*save only the table"):
        read_steps(path)


def test_one_long_text_in_many_cells_counts_each_time(tmp_path):
    xls(tmp_path / "steps.xls", {"Steps": [["x" * 30_000]] * 200})
    with pytest.raises(HostError, match="larger than 4 MB"):
        read_steps(tmp_path / "steps.xls")


@pytest.mark.parametrize("write", [xlsx, xls, ods])
def test_half_a_workbook(tmp_path, write):
    path = tmp_path / "steps"
    write(path, {"Steps": [HEADER, [10, 1]]})
    path.write_bytes(path.read_bytes()[:1000])
    with pytest.raises(HostError, match="damaged"):
        read_steps(path)
