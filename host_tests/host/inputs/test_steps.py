from pathlib import Path

import pytest

from islbench_host.errors import HostError
from islbench_host.inputs.steps import Step, read_steps

PLAIN = "brightness,dwell (µs),channels,notes\n12.5,1500,0 2:4,café\n100,250.5,all,\n"


@pytest.fixture
def read(tmp_path):
    def read(content, encoding=None):
        path = tmp_path / "steps.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return [(s.brightness, s.dwell, s.channels) for s in read_steps(path, encoding)]

    return read


def test_the_example():
    steps = read_steps(Path(__file__).parents[3] / "examples" / "steps.csv")
    assert len(steps) == 7
    assert steps[2] == Step(line=4, brightness=12.5, dwell=0.1, channels=(0, 1, 2))


SAVED = {
    **{
        name: PLAIN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "CRLF": PLAIN.replace("\n", "\r\n"),
    "CR": PLAIN.replace("\n", "\r"),
    "tabs": PLAIN.replace(",", "\t"),
    "German": PLAIN.replace(",", ";").replace(".", ","),
    "declared separator": "sep=!\n" + PLAIN.replace(",", "!"),
    "title": "Brightness steps, dwell test\n,,,\n\n" + PLAIN + ",,,\n",
    "comments": PLAIN + "# 50,100,all\n,,,the end\n",
    "header forms": ' Brightness [%] , "DWELL\nTIME_US" ,Ch\n12.5 %,1500,"0,2:4"\n100%,250.5,ALL',
    "other order": "#,channels,dwell/ms,brightness\n#1,0 2-4,1.5,12.5\n#2,all,0.2505,100",
    "units in cells": "brightness,dwell,mask\n12.5,1.5 ms,0x1D\n1E2,250.5us,all",
    "units row": "brightness,dwell,mask\n%,[us],-\n12.5,1\u00a0500,29\n100,250.5,all",
    "full width": PLAIN.replace("(µs)", "（µs）").replace("12.5", "１２．５"),
}


@pytest.mark.parametrize("form", SAVED)
def test_each_way_to_save_gives_the_same_steps(read, form):
    assert read(SAVED[form]) == [(12.5, 1.5e-3, (0, 2, 3, 4)), (100, 250.5e-6, None)]


@pytest.mark.parametrize(
    ("column", "cell", "channels"),
    [
        ("channels", "none", ()),
        ("channels", "", None),
        ("channels", "0,2", (0, 2)),
        ("channels", "(@1,4:6)", (1, 4, 5, 6)),
        ("channels", "CH3", (3,)),
        ("channels", "02:04:00", (2, 3, 4)),
        ("mask", "63", (0, 1, 2, 3, 4, 5)),
        ("mask", "0", ()),
        ("Channel mask", "0b101", (0, 2)),
        ("mask (hex)", "21", (0, 5)),
    ],
)
def test_channels(read, column, cell, channels):
    assert read(f"brightness;dwell;{column}\n50;2;{cell}") == [(50, 2, channels)]


def test_three_decimals_are_taken_when_the_file_shows_its_decimal_mark(read):
    assert read("brightness;dwell\n12,5;1,250") == [(12.5, 1.25, None)]
    assert read("brightness,dwell\n12,1.250") == [(12, 1.25, None)]


def test_a_named_encoding_is_used(read):
    assert read("brightness,dwell (µs)\n5,20".encode("cp850"), "cp850") == [(5, 20e-6, None)]
    with pytest.raises(HostError, match="not an encoding"):
        read(PLAIN, "klingon")
    with pytest.raises(HostError, match="not valid utf-8"):
        read(PLAIN.encode("cp1252"), "utf-8")


def test_an_encoding_that_is_detected_wrongly_points_to_the_option(read):
    with pytest.raises(HostError, match="--encoding"):
        read("brightness,dwell (µs)\n5,20".encode("cp850"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no header"),
        ("10,1\n20,1", "no header"),
        ("brightness,dwell\n", "line 1: no steps"),
        ("title\nbrightness,time\n1,2", "line 2: no dwell column"),
        ("brightness,dwell (ticks)\n1,2", "line 1: .*ticks.* not understood"),
        ("brightness (0-255),dwell\n1,2", "line 1: .*not understood"),
        ("brightness,dwell,chanels\n1,2,3", "line 1: .*chanels.* not understood"),
        ("brightness,dwell,CH0,CH1\n1,2,1,0", "line 1: .*CH0.* not understood"),
        ("brightness,dwell,dwell_ms\n1,2,3", "line 1: two columns"),
        ("brightness,dwell,mask,channels\n1,2,3,4", "line 1: keep either"),
        ("brightness,dwell\r\n\r\n101,1", "line 3: .*outside 0-100%"),
        ("brightness,dwell\nnan,1", "line 2: brightness 'nan' is not a number"),
        ("brightness,dwell\n#REF!,1", "line 2: .*not a number"),
        ("brightness,dwell\n#REF!,#REF!", "line 2: .*not a number"),
        ("brightness,dwell\n5", "line 2: dwell is empty"),
        ("brightness,dwell\n5,0", "line 2: .*more than 0"),
        ("brightness,dwell\n5,1e999", "line 2: .*too large"),
        ("brightness,dwell\n5,5m", "line 2: .*unknown unit"),
        ("brightness;dwell_ms\n5;1.500", "line 2: .*ambiguous"),
        ('brightness,dwell_ms\n5,"1,500"', "line 2: .*ambiguous"),
        ("brightness,dwell\n12,5,1", "line 2: .*put quotes"),
        ("brightness,dwell,channels,notes\n5,1,0,2:4", "line 2: .*put quotes"),
        ('brightness,dwell,notes\n5,1,"open\n6,1,x', "line 2: a quote opens"),
        ("step,brightness,dwell\n1,5,1\n2;6;1", "line 3: brightness is empty"),
        ("brightness,dwell,channels\n5,1,0\n5,1,", "line 3: channels is empty"),
        ("brightness,dwell,channels\n5,1,7", "line 2: .*channels 0-6"),
        ("brightness,dwell,channels\n5,1,02-Apr", "line 2: .*channels 0-6"),
        ("brightness,dwell,mask\n5,1,64", "line 2: mask"),
        ("brightness,dwell,mask\n5,1,000011", "line 2: mask"),
        ("brightness,dwell\n\x1b[2J\x9b\u202e,1", "line 2: .*not a number"),
        (b"PK\x03\x04", "save the sheet as CSV"),
        (bytes(range(256)), "not text"),
    ],
)
def test_refusals_name_the_line_and_the_cause(read, content, message):
    with pytest.raises(HostError, match=message) as refusal:
        read(content)
    assert str(refusal.value).isprintable()


def test_a_list_holds_1000_steps(read):
    assert len(read("brightness,dwell\n" + "5,1\n" * 1000)) == 1000
    with pytest.raises(HostError, match="line 1002: .*at most 1000"):
        read("brightness,dwell\n" + "5,1\n" * 1001)


def test_a_missing_file(tmp_path):
    with pytest.raises(HostError, match="absent.csv: cannot be read"):
        read_steps(tmp_path / "absent.csv")


@pytest.mark.parametrize(
    "header",
    [
        "Level (%),Duration (ms),Strings",
        "Brightness,Duration_ms,enabled channels",
        "LED level,step duration [ms],strings on",
        "brightness,dwell (ms),Channels enabled",
    ],
)
def test_plain_synonyms(read, header):
    assert read(f"{header}\n40,250,0 2") == [(40, 0.25, (0, 2))]


@pytest.mark.parametrize(
    ("column", "setting"),
    [
        *[(c, "current") for c in ("current (mA)", "LED Current", "I (mA)", "currentmA", "curent")],
        *[(c, "frequency") for c in ("frequency", "PWM freq", "f [kHz]", "pwmFrequency")],
        ("Mode", "mode"),
        ("duty cycle (%)", "duty"),
        ("pulse width", "width"),
        ("on/off", "output"),
        ("channel current", "current"),
        ("driver", "driver"),
    ],
)
def test_a_column_for_another_setting_is_refused(read, column, setting):
    with pytest.raises(HostError, match=f"line 1: .* names the setting {setting},"):
        read(f"brightness,dwell,channels,{column}\n40,1,all,5")


@pytest.mark.parametrize("column", ["number of strings", "strngs", "string 1", "which channels"])
def test_a_column_that_may_mean_the_channels_is_refused(read, column):
    with pytest.raises(HostError, match="not understood: name it channels"):
        read(f"brightness,dwell,{column}\n40,1,2")


def test_ignored_columns_are_listed(tmp_path):
    path, ignored = tmp_path / "steps.csv", []
    path.write_text("step;;brightness;dwell;duration;measured current;;\n1;a;40;2;9;8;;")
    assert read_steps(path, on_ignored=ignored.extend) == [Step(2, 40, 2, None)]
    assert ignored == ["'step'", "number 2", "'duration'", "'measured current'"]


def test_the_separator_is_blamed_only_when_it_is_the_cause(read):
    with pytest.raises(HostError, match="no dwell column among 'Brightness', 'Time .ms.': name"):
        read("Brightness,Time (ms)\n40,1")
    with pytest.raises(HostError, match="separate the columns"):
        read("brightness dwell\n40 1")
    with pytest.raises(HostError, match="no chip has a channel 9"):
        read("brightness,dwell,channels\n40,1,0:9")
