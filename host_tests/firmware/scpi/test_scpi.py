"""Syntax, as IEEE 488.2 chapter 7 and SCPI-99 volume 1 give it."""

import re

import pytest
from pytest import approx

import islbench


@pytest.mark.parametrize(
    "line",
    [
        "PWM:FREQ 2500",
        "source:pwm:frequency 2500",
        ":SOUR:PWM:FREQuency\t +2500.",
        "  PWM:FREQ 2.5e3  ",
        "PWM:FREQ .25 E +4",
        "PWM:FREQ 2.5KHZ",
        "PWM:FREQ 2.5 kHz",
        "PWM:FREQ 0.0025MHZ",
        "PWM:FREQ #H9c4",
        "PWM:FREQ #Q4704",
        "PWM:FREQ #B100111000100",
        "PWM:DCYC 50;FREQ 2500",
        "PWM:DCYC 50 ; *CLS ; FREQ 2500",
        "BOOS:FREQ MAX;:PWM:FREQ 2500;",
    ],
)
def test_spellings(lab, line):
    for _ in range(2):  # a header is remembered the second time
        lab.ask("*RST")
        assert lab.ask(line) is None
        assert lab.ask("PWM:FREQ?") == "2500"


@pytest.mark.parametrize(
    ("line", "reply"),
    [
        ("BRIG 40PCT;BRIG?", "40"),
        ("BRIG 40 %;BRIG?", "40"),
        ("BRIG MAX;BRIG?;BRIG MIN;BRIG?", "100;0"),
        ("BRIG 60;BRIG DEF;BRIG?", "10.1961"),
        ("BRIG? MAX;BRIG? minimum;BRIG? DEF", "100;0;10"),
        ("PWM:FREQ? MIN;FREQ? MAX", "200;30000"),
        ("MODE DIR;PWM:WIDT? MIN;WIDT? MAX;WIDT? DEF;DCYC? DEF", "3.5E-07;0.001;0.0001;10"),
        ("BOAR:RSET 41.05KOHM;RSET?;RSET? DEF;:CURR?;CURR? DEF", "41050;20520;0.01;0.01"),
        ("PROT:SHOR? MIN;SHOR 5.8;SHOR?;SHOR OFF;SHOR?", "3.6;5.85;OFF"),
        ("OUTP 1;OUTP?;OUTP 0.4;OUTP?;OUTP:STAT 2;STAT?;STAT off;STAT?", "1;0;1;0"),
        ("MODE direct;MODE?", "DIR"),
        ('BOAR:CHIP "isl97673";CHIP?', "ISL97673"),
        ("CHAN (@0,2:4);CHAN?;CHAN (@ 5 : 3 );CHAN?;CHAN (@);CHAN?", "(@0,2,3,4);(@3,4,5);(@)"),
        ("PHAS:STEP 4.6;STEP?", "5"),
        ("LIST:COUN INF;COUN?;COUN DEF;COUN?", "INF;1"),
        ("MODE:CAT?;:PROT:SHOR:CAT?", "REG,PWM,DIR,DPST,FINE;3.6,4.8,5.85,OFF"),
        ("SYST:VERS?;WARN?", '1999.0;""'),
        ("", None),
    ],
)
def test_exchanges(lab, line, reply):
    assert lab.ask(line) == reply


@pytest.mark.parametrize(
    ("line", "code"),
    [
        ("BRIGH 5", -113),
        ("SOURC:BRIG 5", -113),
        ("BRIG50", -113),
        ("PWM::FREQ 500", -113),
        ("*IDN", -113),
        ("*RST?", -113),
        ("FAULT 1", -113),
        (":", -113),
        ("?", -113),
        (":*RST", -102),
        ("BRIG\x7f 5", -101),
        ("BRIG", -109),
        ("REG 0", -109),
        ("BRIG 1,2", -108),
        ("*RST 1", -108),
        ("*OPC? 1", -108),
        ("MODE? MAX", -108),
        ("REG 0,,1", -102),
        ("OUTP ON OFF", -102),
        ("BRIG 1_0", -120),
        ("BRIG 1 0", -120),
        ("BRIG 1.2.3", -120),
        ("BRIG #H-1", -120),
        ("BRIG #B12", -120),
        ("BRIG -INF", -120),
        ("BRIG 5HZ", -131),
        ("PWM:FREQ 1KV", -131),
        ("PHAS:STEP 3S", -138),
        ("BRIG NAN", -104),
        ("BRIG INF", -104),
        ("MODE 1", -104),
        ("CHAN 1", -104),
        ("OUTP MAYBE", -224),
        ("CHAN (@a)", -102),
        ("CHAN (@1:2:3)", -102),
        ("CHAN (@0:99999999999)", -222),
        ("BRIG 100.1", -222),
        ("BRIG -1", -222),
        ("BRIG 1E999", -222),
        ("PWM:FREQ 1E999", -222),
        ("*SAV 10", -222),
        ("*ESE 256", -222),
        ("INST:NSEL 1E30", -222),
        ("REG 0,256", -222),
        ("REG? 4", -222),
        ("REG? 99999999999999999999", -222),
        ("REG 3,0", -224),
        ("MODE FAST", -224),
        ("BRIG? SOME", -224),
        ("MEAS:VOLT?", -221),
        ("*RCL 3", -221),
        ("BOAR:BUS?", -221),
    ],
)
def test_bad_input_gets_a_standard_error_and_changes_nothing(lab, line, code):
    lab.bench.on()
    error = lab.refusal(line)
    assert re.fullmatch(rf'{code},"[A-Z][\w -]+;[ -~]+"', error)


def test_a_header_after_a_semicolon_is_relative(lab):
    lab.ask("BRIG 20;:PWM:FREQ 500;:BRIG 20")
    lab.send("PWM:FREQ 500;BRIG 40")
    assert "relative" in lab.errors()[0]
    assert lab.code("FREQ 500") == lab.code("PWM::BRIG 20") == -113


def test_a_command_error_ends_the_line_and_an_execution_error_does_not(lab):
    assert lab.send("BRIG 20;BRIG?;NONSENSE;OUTP ON;*OPC?") == "20"
    assert lab.send("BRIG 200;BRIG?") == "20"
    assert lab.send('BOAR:CHIP "x;OUTP ON;"') is None
    assert not lab.bench.output


def test_identity(lab):
    assert lab.ask("*IDN?") == f"islbench,ISL97671,SIMULATED,{islbench.__version__}"


def test_every_listed_header_is_known(lab):
    headers = lab.ask("SYST:HELP:HEAD?").replace('"', "").split(",")
    assert len(headers) == len(set(headers)) > 120
    for header in headers:
        for spelling in (re.sub(r"[][]", "", header), re.sub(r"\[.*?\]|[a-z]", "", header)):
            lab.send(spelling)
            assert not any(error.startswith("-113") for error in lab.errors()), spelling


def test_every_setting_takes_what_its_query_gives(lab):
    headers = lab.ask("SYST:HELP:HEAD?").replace('"', "").split(",")
    lab.ask("MODE DIR;PWM:WIDT 350NS;:CURR 7MA;OUTP ON")
    for header in headers:
        spelling = re.sub(r"[][]", "", header)
        event = header in ("*OPC", "INITiate[:IMMediate]:ACQuire")
        if header + "?" in headers and (reply := lab.send(spelling + "?")) and not event:
            lab.errors()
            assert lab.ask(f"{spelling} {reply};:{spelling}?".replace(":*", "*")) == reply
    assert lab.board.brightness == approx(0.0352 * 89 / 255)


def test_with_no_chip_nothing_is_driven_high(make_lab):
    lab = make_lab("ISL97671", named=False)
    for line in ("OUTP ON", "OUTP:POW ON", "BRIG 50", "MODE REG", "REG? 0", "BOAR:RSET 20000"):
        assert "name the chip first" in lab.refusal(line)
    assert lab.ask("*RST;OUTP OFF;*TST?;FAULT?;OUTP?") == "0;UNKNOWN;0"
    assert not [
        s for gpio in range(29) for _, s in lab.hardware.line(gpio).changes if s.name == "HIGH"
    ]


def test_long_replies_go_out_in_pieces(lab):
    lab.bench.list_brightness = [12.5] * 1000
    pieces = []
    lab.session._write = pieces.append
    lab.send("BRIG?;LIST:BRIG?" + ";BRIG?" * 20 + ";CHAN?" + ";*IDN?" * 50)
    column, identity = (
        ",".join(["12.5"] * 1000),
        f"islbench,ISL97671,SIMULATED,{islbench.__version__}",
    )
    replies = b"".join(pieces).decode().removesuffix("\n").split(";")
    assert replies[1:] == [column] * 21 + ["NONE"] + [identity] * 50
    assert max(map(len, pieces)) < 512


def test_a_long_reply_is_given_up_when_nobody_reads(lab):
    lab.bench.list_brightness = [12.5] * 1000
    tries = []
    lab.session._write = lambda piece: tries.append(piece) or 0
    lab.send("LIST:BRIG?")
    assert len(tries) == 2
    assert lab.session.owners["status"].next_error().startswith(b"-360,")
