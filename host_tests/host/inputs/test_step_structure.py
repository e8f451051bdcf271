"""Step files as people keep them: with totals, ticks, titles and columns of their own."""

import re
import time
import warnings

import pytest

from islbench_host.errors import HostError
from islbench_host.inputs.steps import read_steps

NUMBERED = "step,brightness,dwell\n1,10,0.1\n2,20,0.1\n3,60,0.1\n"
NAMED = "name,brightness,dwell\ndim,10,0.1\nmid,20,0.1\nbright,60,0.1\n"


@pytest.fixture
def read(tmp_path):
    """Gives the steps, and leaves the warnings in `read.told`."""

    def read(text, encoding="utf-8"):
        path = tmp_path / "steps.csv"
        path.write_bytes(text.encode(encoding))
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            steps = read_steps(path)
        read.told = [str(warning.message) for warning in caught]
        return [(step.brightness, step.dwell, step.channels) for step in steps]

    return read


def with_column(heading, *cells):
    rows = (f"{10 * (n + 1)};5;{cell}\n" for n, cell in enumerate(cells))
    return f"brightness;dwell;{heading}\n" + "".join(rows)


@pytest.mark.parametrize("label", ["Total", "Summe", "合計", "Yhteensä", "รวม", "", "=", "Σ"])
@pytest.mark.parametrize("values", ["90,0.3", ",0.3", "90%,300 ms"])
def test_totals_under_numbered_rows_are_refused_in_any_language(read, label, values):
    with pytest.raises(HostError, match="line 5: .*sum up the others"):
        read(f"{NUMBERED}{label},{values}")


@pytest.mark.parametrize(
    ("text", "line"),
    [
        (NUMBERED + "Total (3 steps),90,0.3", 5),
        (NUMBERED + "Razem,90,0.3\n4,5,1\n5,5,1", 5),
        (NAMED + ",90,0.3", 5),
        ("n,brightness,dwell\nS1,100,1\nS2,50,1\nToplam,150,2", 4),
        ("n,brightness,dwell\n1,100,1\n2,0,1\nall,100,2", 4),
        (",brightness,dwell\n,10,1\n,20,1\nsum,30,2", 4),
        ("brightness,dwell,Nr\n10,1,1\n20,1,2\n30,2,", 4),
    ],
)
def test_other_totals(read, text, line):
    with pytest.raises(HostError, match=f"line {line}: .*sum up the others"):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        "brightness,dwell\n10,1\n20,1\n30,2",
        "step,brightness,dwell\n1,10,1\n2,20,1\n3,30,1\n4,60,3",
        "name,brightness,dwell\nmin,1,1\naverage,40,1\nmax,100,2",
        "brightness,dwell,notes\n10,1,\n90,1,\n50,1,average level",
        "notes,brightness,dwell\n,10,1\n,20,1\ntotal,30,2",
        "brightness,dwell,notes\n10,1,dim, then bright\n20,1,",
        "brightness,dwell\n10,1,# dim\n20,1",
        with_column("camera", "yes", "no", "yes"),
        with_column("rise;unit", "2;ms", ";", "9;us"),
        "brightness,dwell,notes\n10,1,dim\n20,1,\n0,2,total darkness",
        "#,brightness,dwell\n#1,10,1\n#2,20,1",
        "temp,brightness,dwell\n-10,10,1\n0,20,1\n25,30,1\n85,30,1",
        "brightness,dwell,lux\n10,1,1\n20,1,2\n30,2,2.5\n40,1,4",
        "brightness,dwell,V\n10,1,3\n20,1,\n30,1,7",
        "brightness,dwell,notes\n10,1,rail 1\n20,1,rail 2\n30,1,",
        with_column("Bemerkung", "dunkel", "", "volle Last"),
        with_column("備考", "", "暗い", ""),
        with_column("direction", "up", "up", "down"),
        "brightness,dwell,state\n50,1,on\n0,1,off",
        with_column("group", "A", "A", "B"),
        with_column("cycle", 1, 1, 2),
        with_column("step", 0, 1),
        with_column("checked", "x", "", "x"),
        with_column("note: seen", "x", "", "x"),
        with_column("notes", "min", "", "max"),
        with_column("notes", "settles in 5 ms", "", "-"),
        with_column("Spannung", "2,5", "3,1", "3"),
        with_column("elapsed", "0:00", "0:05", "0:10"),
        with_column("faults", "none", "none"),
        with_column("unit", "A", "B"),
        with_column("rise time (ms)", 2, 3),
        with_column("LEDs", "all", "all"),
        with_column("notes", "min"),
        with_column("notes", "takes minutes to settle", "a few ms of flicker"),
        "name,brightness,dwell\nmin,1,2",
        "side,brightness,dwell\nS,1,2\nS,2,2\nN,3,2",
        "All times in ms\nbrightness,dwell (ms)\n10,1",
    ],
)
def test_what_only_looks_alike_plays_whole_and_without_a_word(read, text):
    rows = text.partition("brightness")[2].strip().count("\n")
    steps = read(text)
    assert (len(steps), read.told) == (rows, [])
    assert all(channels is None for _, _, channels in steps)


@pytest.mark.parametrize(
    ("text", "count", "doubt"),
    [
        (NUMBERED + "end,0,0.3", 4, "line 5 is not numbered like the others"),
        ("n,brightness,dwell\n#1,10,1\n#2,20,1\nend,0,1", 3, "line 4 is not numbered"),
        (NUMBERED + "Average,30,0.1", 4, "line 5 is not numbered"),
        ("n,brightness,dwell\nCH1,50,1\nCH2,50,1\nboth,50,1", 3, "line 4 is not numbered"),
        *[
            (NUMBERED.replace("\n2", f"\n{label}"), 3, "line 3 is not numbered")
            for label in ("(2)", "*2", "//2", "#REF!")
        ],
        ("brightness,dwell\n10,1\n20,1\n60,1\n90,3", 4, "line 5 is the sum of the others"),
        (NAMED + "Total,90,0.3", 4, "line 5 is the sum of the others"),
        ("brightness;dwell_ms\n12,5;1,500", 1, "line 2: dwell '1,500' is taken as 1.5 ms"),
        ("All times in ms\n" + NUMBERED, 3, "line 1: .* with no unit is in seconds"),
        (NUMBERED + "# all times in ms", 3, "line 5: .* with no unit is in seconds"),
        ("brightness,dwell_s\n10,1\nTested by Ito, 3 May", 1, "line 3: .* skipped as a note"),
    ],
)
def test_an_odd_row_plays_with_a_warning(read, text, count, doubt):
    assert len(read(text)) == count
    assert re.search(doubt, read.told[-1])


@pytest.mark.parametrize(
    "text",
    [*[NUMBERED.replace("\n2", f"\n{n}") for n in ("#2", "# 2")], NAMED.replace("mid", "#b")],
)
def test_a_label_with_a_hash_is_said_to_be_a_name(read, text):
    assert [percent for percent, _, _ in read(text)] == [10, 20, 60]
    assert "line 3: the # is taken as part of a name" in read.told[0]


@pytest.mark.parametrize(
    "prose",
    [
        *["Soak test takes several hours", "# ADC range 0-4095", "# ADC range, 0-4095"],
        *["All times in ms", "Brightness 0-255", "# brightness in %, dwell in ms", "Total"],
        *["Tested by Ito, 3 May 2026", "rev 1,2026 build", "单位：毫秒", "=====", "#,see above"],
    ],
)
@pytest.mark.parametrize(
    "table", ["n,brightness,dwell 1,10,1 2,20,2", "brightness,dwell 10,1 20,2"]
)
def test_prose_neither_stops_nor_changes_the_steps(read, prose, table):
    lines = table.split()
    for place in range(len(lines) + 1):
        text = "\n".join([*lines[:place], prose, *lines[place:]])
        assert read(text) == [(10, 1, None), (20, 2, None)]


def test_a_title_that_reads_like_a_header_gives_way(read):
    assert read("Brightness, dwell\nlevel,duration (ms)\n10,5") == [(10, 0.005, None)]


def test_a_row_commented_out_at_its_value_is_left_out(read):
    assert read("brightness,dwell_s\n10,1\n#100,1\n20,1") == [(10, 1, None), (20, 1, None)]


@pytest.mark.parametrize(
    ("heading", "no", "yes"),
    [("skip", "", "x"), ("Skip?", "FALSE", "TRUE"), ("Überspringen", "nein", "ja"), ("跳过", 0, 1)],
)
def test_a_skip_column_is_obeyed(read, heading, no, yes):
    assert read(with_column(heading, no, yes, no)) == [(10, 5, None), (30, 5, None)]
    assert read.told == ["line 3: skipped"]


@pytest.mark.parametrize("heading", ["unit", "Einheit", "単位", "yksikkö", ""])
def test_a_column_of_units_is_obeyed_under_any_heading(read, heading):
    steps = read(with_column(heading, "ms", "s", "min", "µs"))
    assert [dwell for _, dwell, _ in steps] == [0.005, 5, 300, 5e-6]


def test_a_column_named_unit_may_stand_anywhere(read):
    assert read("step,unit,brightness,dwell\n1,ms,10,500") == [(10, 0.5, None)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (with_column("skip", "", "later"), "line 3: skip 'later' is not understood"),
        (with_column("unit", "ms", ""), "line 3: the dwell's unit '' is not"),
        (with_column("unit", "ticks", "ticks"), "line 2: the dwell's unit 'ticks'"),
        ("brightness,dwell (s),unit\n10,500,ms", "line 2: .*both in s and in ms"),
        ("brightness,dwell\n%,ticks\n10,5", "line 2: brightness '%' is not a number"),
        ("brightness,dwell\n10,5\n,ms\n10,5", "line 3: dwell 'ms' is not a number"),
        ("brightness,dwell_ms\n10,5\nbrightness,dwell_s\n10,5", "line 3: this header differs"),
        ("brightness,dwell\n10,5\n5O,1O", "line 3: brightness '5o' has an unknown unit"),
        ("n,brightness,dwell\n#1,10,5\n#2,10,", "line 3: dwell is empty"),
        ("brightness,dwell,name\n12,5,1,dim", "line 2: '1' is in no column"),
        ("brightness,dwell,channels\n12,5,1,all", "line 2: 'all' is in no column"),
    ],
)
def test_what_would_change_the_steps_is_refused(read, text, cause):
    with pytest.raises(HostError, match=cause):
        read(text)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Helligkeit (%);Dauer in ms;Kanäle\n12,5;250;0 2\n50;250;alle", "cp1252"),
        ("Luminosité;Durée (ms);Canaux\n12,5;250;0 2\n50;250;tous", "cp1252"),
        ("亮度,持续时间（毫秒）,通道\n12.5,250,0、2\n50,250,全部", "gbk"),
        ("輝度,保持時間,単位,チャンネル\n12.5,250,ミリ秒,0 2\n50,250,ミリ秒,すべて", "cp932"),
        ("Яркость;Длительность, мс;Каналы\n12,5;250;0 2\n50;250;все", "cp1251"),
        ("Helligkeit;Dauer\nbrightness;dwell_ms;ch\n12,5;250;0 2\n50;250;all", "ascii"),
    ],
)
def test_headings_in_other_languages(read, text, encoding):
    assert read(text) == read(text, encoding) == [(12.5, 0.25, (0, 2)), (50, 0.25, None)]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("brightness,dwell\n5,1500µs\n", "cp1252"),
        ("brightness,dwell\n5,1500 µs\n", "mac_roman"),
        ("brightness,dwell,skip\n5,1.5ms,☐\n6,1,✓\n7,1,×", "utf-8"),
        ("brightness,dwell,notes\n5,1.5ms,żółć\n", "cp1250"),
        ("brightness,dwell\r\n5,1.5ms\r\n\x1a", "ascii"),
    ],
)
def test_a_short_file_with_little_to_tell_its_encoding_by(read, text, encoding):
    assert read(text, encoding) == [(5, 0.0015, None)]


@pytest.mark.parametrize("header", ["brightness;dwell", "Helligkeit;Dauer", "a;b"])
def test_reading_stops_at_the_limit(read, header):
    began = time.process_time()
    with pytest.raises(HostError, match="line 1002: .*at most 1000|no header"):
        read(f"{header}\n" + "50;0,1\n" * 400_000)
    assert time.process_time() - began < 2
