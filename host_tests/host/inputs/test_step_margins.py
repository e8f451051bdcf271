"""Step files as people keep them: with totals, ticks, titles and columns of their own."""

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
@pytest.mark.parametrize("values", ["90,0.3", "30,0.1", "30,0.3"])
def test_a_summary_under_numbered_rows_is_refused_in_any_language(read, label, values):
    with pytest.raises(HostError, match="line 5: .*sum up the others"):
        read(f"{NUMBERED}{label},{values}")


@pytest.mark.parametrize(
    ("text", "line"),
    [
        (NAMED + "Yhteensä,90,0.3", 5),
        (NAMED + "Total,85,0.4", 5),  # typed in, and out of date
        (NAMED + "Gesamt,85,0.4", 5),
        (NAMED + "Average,30,0.1", 5),
        (NUMBERED + "Max,60,0.1", 5),
        (NUMBERED + "Total (3 steps),90,0.3", 5),
        (NUMBERED.replace("\n1", "\nRazem,90,0.3\n1"), 2),
        (NUMBERED + "Razem,90,0.3\n4,5,1\n5,5,1", 5),
        ("n,brightness,dwell\nS1,10,1\nS2,20,1\nToplam,30,2", 4),
        ("brightness,dwell,notes\n10,1,\n20,1,\n30,2,total", 4),
        ("brightness,dwell,Nr\n10,1,1\n20,1,2\n30,2,", 4),
    ],
)
def test_other_summaries(read, text, line):
    with pytest.raises(HostError, match=f"line {line}: .*sum up the others"):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        "brightness,dwell\n10,1\n20,1\n30,2",
        "step,brightness,dwell\n1,10,1\n2,20,1\n3,30,1\n4,60,3",
        "name,brightness,dwell\nmin,1,1\naverage,40,1\nmax,100,2",
        "name,brightness,dwell\noff,0,1\non,50,1\noff,0,1\nhold,50,3",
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
        *[f"{title}\n{NUMBERED}" for title in ("Ms. Ito", "MS Excel", "Contact us", "All in s")],
        *[f"{title}\n{NUMBERED}" for title in ("min to max", "Microsoft", "Items, RMS", "US lab")],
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
        ("brightness,dwell\n10,1\n20,1\n60,1\n90,3", 4, "line 5 is the sum of the others"),
        (with_column("rise;unit", "2;ms", ";", "9;us"), 3, "'2 ms' has no effect"),
        (NUMBERED.replace("\n2", "\n#REF!"), 3, "line 3 is not numbered"),
        ("n,brightness,dwell\nCH1,50,1\nCH2,50,1\nboth,50,1", 3, "line 4 is not numbered"),
        ("n,brightness,dwell\n1,100,1\n2,0,1\nhold,100,2", 3, "line 4 is not numbered"),
        ("brightness;dwell_ms\n12,5;1,500", 1, "line 2: dwell '1,500' is taken as 1.5 ms"),
        ("Rise time,5,ms\n" + NUMBERED, 3, "the dwells are in seconds"),
        ("Rise time (ms),5\n" + NUMBERED, 3, "the dwells are in seconds"),
    ],
)
def test_one_sign_alone_plays_with_a_warning(read, text, count, doubt):
    assert len(read(text)) == count
    assert doubt in read.told[0]


@pytest.mark.parametrize("label", ["#2", "# 2", "//2", "#"])
def test_a_row_that_is_commented_out_is_skipped(read, label):
    assert read(NUMBERED.replace("\n2", f"\n{label}")) == [(10, 0.1, None), (60, 0.1, None)]
    assert read.told == ["line 3: skipped as a comment"]


@pytest.mark.parametrize(
    "text",
    [
        *[
            NUMBERED.replace("\n2", f"\n{label}")
            for label in ("(2)", ";2", "*2", "!2", "--2", "%2")
        ],
        NAMED.replace("mid", "#mid"),
        "n,brightness,dwell\n#1,10,1\n##2,20,1\n#3,0,1",
        "brightness,dwell,n\n10,1,1\n20,1,#2\n0,1,3",
    ],
)
def test_a_row_that_may_be_crossed_out_is_refused(read, text):
    with pytest.raises(HostError, match="line 3: .*(crossed out|comment)"):
        read(text)


@pytest.mark.parametrize(
    ("heading", "no", "yes"),
    [("skip", "", "x"), ("Skip?", "FALSE", "TRUE"), ("Überspringen", "nein", "ja"), ("跳过", 0, 1)],
)
def test_a_skip_column_is_obeyed(read, heading, no, yes):
    assert read(with_column(heading, no, yes, no)) == [(10, 5, None), (30, 5, None)]
    assert read.told == ["line 3: skipped"]


@pytest.mark.parametrize(
    "column",
    [
        ("ohita", "", "x", ""),
        ("ohita", "kyllä", "", "kyllä"),
        ("käytä", "kyllä", "ei", "kyllä"),
        ("LED", "on", "off", "on"),
        ("aktiv", 1, 0, 1),
        ("use", "TRUE", "FALSE", "TRUE"),
        ("実行", "○", "×", "○"),
        ("건너뛰기", "", "✓", ""),
        ("", "", "x", ""),
        ("status", "run", "skip", "new"),
    ],
)
def test_other_ticks_are_refused(read, column):
    with pytest.raises(HostError, match="line 1: column .* marks some steps"):
        read(with_column(*column))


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
        (with_column("yksikkö", "millisekuntia"), "line 2: 'millisekuntia' names a unit of time"),
        ("brightness,dwell (s),unit\n10,500,ms", "line 2: .*both in s and in ms"),
        ("brightness,unit,dwell\n10,nits,5", "line 1: .*unit.* percent"),
        (with_column("Kanavat", "0 2", "3"), "line 1: .*seems to hold channels"),
        (with_column("LEDs", "all", "1"), "line 1: .*seems to hold channels"),
        (with_column("bitit", "0x3F", "0x01"), "line 1: .*seems to hold channels"),
        (with_column("aktive Kanäle", 1, 2), "line 1: .*name it channels"),
        (with_column("Strom", 10, 20), "line 1: .*names the setting current"),
        ("yksikkö,brightness,dwell\nms,10,5", "line 2: 'ms' names a unit of time"),
        ("Brightness 0-255\n" + NUMBERED, "line 1: .*full brightness is 255"),
        (NUMBERED + "# all times in ms", "line 5: .*names a unit of time"),
        (NUMBERED + "Times in ms", "line 5: .*names a unit of time"),
        (with_column("(all times in ms)", "", ""), "line 1: .*names a unit of time"),
        (with_column("notes", "all times in ms", ""), "line 2: .*names a unit of time"),
    ],
)
def test_what_would_change_the_steps_is_refused(read, text, cause):
    with pytest.raises(HostError, match=cause):
        read(text)


@pytest.mark.parametrize(
    "title",
    [
        *["All times in ms", "TIMES IN MS", "times in us", "t/µs", ",,[ms]", "unit,ms", "in msec"],
        *[
            "Zeiten in Millisekunden",
            "Durées en millisecondes",
            "Czas w milisekundach",
            "Time (min)",
        ],
        *[
            "时间单位：毫秒",
            "時間の単位はms",
            "単位：ミリ秒",
            "Время в мс",
            "단위: 밀리초",
            "Zeit in Minuten",
        ],
    ],
)
def test_a_title_with_a_unit_of_time_is_refused(read, title):
    with pytest.raises(HostError, match=r"line 1: .*names a unit of time.* dwell \(ms\)"):
        read(f"{title}\n{NUMBERED}")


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


@pytest.mark.parametrize("header", ["brightness;dwell", "Helligkeit;Dauer", "a;b"])
def test_reading_stops_at_the_limit(read, header):
    began = time.process_time()
    with pytest.raises(HostError, match="line 1002: .*at most 1000|no header"):
        read(f"{header}\n" + "50;0,1\n" * 400_000)
    assert time.process_time() - began < 2
