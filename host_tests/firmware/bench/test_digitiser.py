"""Records, through SCPI and at the REPL. `host_tests/pico/test_digitiser.py` has the DMA."""

import math
import struct

import pytest
from pytest import approx

from islbench import BenchError

VIN = 12


@pytest.fixture
def lab(make_lab):
    lab = make_lab("ISL97671", "ISL97671")
    lab.ask("BOAR:SENS VOLT,20;SENS CURR,0.1;:BRIG 100")
    return lab


def fetch(lab, sensor):
    return [float(text) for text in lab.ask(f"FETC:ARR:{sensor}?").split(",")]


def test_a_start_up_is_recorded_around_the_write_that_lights_the_chip(lab):
    lab.ask("SENS:SWE:POIN 300;TINT 100US;OFFS:POIN -50;:TRIG:ACQ:SOUR OUTP;:INIT:ACQ")
    assert lab.ask("*OPC?;:INIT:ACQ?") == "1;ARMED"
    assert "no trigger" in lab.refusal("FETC:ARR:VOLT?")
    assert lab.ask("OUTP ON;:INIT:ACQ?") == "TRIGGERED"
    volts, amps = fetch(lab, "VOLT"), fetch(lab, "CURR")
    assert lab.ask("INIT:ACQ?") == "DONE"
    assert volts[:49] == approx([VIN] * 49, abs=0.02) and volts[53] > VIN + 0.1
    assert (len(volts), volts[-1]) == (300, approx(lab.board.vout, abs=0.02))
    assert (amps[0], amps[-1]) == (0, approx(6 * 0.020, rel=0.005))
    assert list(lab.bench.fetch("current")) == approx(amps, rel=1e-5)


@pytest.mark.parametrize(
    ("source", "line", "before", "after"),
    [
        ("OFF", "OUTP OFF", 0.12, 0),
        ("STEP", "LIST:CHAN 3,63;DWEL 1;:INIT", 0.12, 0.04),
    ],
)
def test_other_triggers(lab, source, line, before, after):
    lab.bench.on()
    lab.run(50)
    lab.bench.arm(source, points=20, interval=1e-4, offset=-10)
    lab.ask("INST:NSEL 2;:OUTP ON;:OUTP OFF;:INST:NSEL 1")  # the other driver triggers nothing
    assert lab.bench.acquisition() == "ARMED"
    lab.ask(line)
    amps = lab.bench.fetch("CURR")
    assert (amps[5], amps[15]) == approx((before, after), abs=0.002)


@pytest.mark.parametrize("action", ["LOG", "OFF", "RETR"])
def test_what_led_up_to_a_fault_is_kept(lab, action):
    lab.ask(f"FAUL:ACT {action};:OUTP ON")
    lab.run(50)
    regulated = lab.board.vout
    lab.bench.arm("FAULT", points=100, interval=1e-3, offset=-80)
    lab.run(5000)
    lab.board.open_string(2)
    lab.run(2000)
    volts = lab.bench.fetch("VOLT")
    assert volts[0] == approx(regulated, abs=0.02) and max(volts[:80]) > regulated + 3


def test_real_is_a_block_of_big_endian_floats(lab):
    lab.ask("INIT:ACQ;:FORM REAL,32")
    lab.session._write = (sent := bytearray()).extend
    lab.send("FORM?;:FETC:ARR:VOLT?;:FORM?")
    assert (sent[:11], sent[4011:]) == (b"REAL;#44000", b";REAL\n")
    assert struct.unpack(">1000f", sent[11:4011]) == approx([VIN] * 1000, abs=0.02)


def test_points_from_before_arming_are_not_numbers(lab):
    lab.bench.arm("OUTP", points=1000, interval=1e-3, offset=-900)
    lab.bench.on()
    volts = fetch(lab, "VOLT")
    assert volts[:390] == [9.91e37] * 390 and max(volts[410:]) < 45
    assert math.isnan(lab.bench.fetch("VOLT")[0])
    lab.bench.arm("IMM", points=1000, interval=1e-3, offset=-900)
    assert max(fetch(lab, "VOLT")) < 45


def test_the_inputs_share_the_adcs_half_million_samples_a_second(lab):
    assert lab.ask("SENS:SWE:TINT? MIN;TINT? MAX;POIN? MAX") == "4E-06;0.001;4096"
    assert lab.code("SENS:SWE:TINT 3US") == -222
    assert lab.ask("SENS:SWE:TINT MIN;:BOAR:SENS LIGH,1;:SENS:SWE:TINT?") == "6E-06"
    assert lab.ask("SENS:SWE:TINT 10.4US;TINT?") == "1E-05"


def test_refusals_leave_the_record_alone(lab):
    assert lab.code("FETC:ARR:VOLT?") == -230
    lab.ask("INIT:ACQ")
    volts = fetch(lab, "VOLT")
    for line, code in [
        ("SENS:SWE:POIN 4097", -222),
        ("SENS:SWE:POIN 0", -222),
        ("SENS:SWE:TINT 2MS", -222),
        ("TRIG:ACQ:SOUR BUS", -224),
        ("FORM REAL,64", -224),
        ("FORM", -109),
        ("FETC:ARR:LIGH?", -221),
    ]:
        assert lab.code(line) == code, line
    with pytest.raises(BenchError, match="at least 4 us"):
        lab.bench.arm(interval=2e-6)
    lab.ask("SENS:SWE:POIN 1000;:ABOR:ACQ;:MEAS:VOLT?")
    assert fetch(lab, "VOLT") == volts
    lab.ask("SENS:SWE:POIN 10")
    assert lab.code("FETC:ARR:VOLT?") == -230


@pytest.mark.parametrize("ending", ["ABOR:ACQ", "*RST"])
def test_while_it_is_armed_the_adc_is_taken(lab, ending):
    lab.ask("TRIG:ACQ:SOUR FAUL;:INIT:ACQ")
    assert [lab.code(line) for line in ("MEAS:VOLT?", "SENS:SWE:POIN 5")] == [-221, -221]
    assert lab.ask(f"{ending};:INIT:ACQ?;:MEAS:VOLT?") == "IDLE;12"


def test_it_needs_a_sense(make_lab):
    assert make_lab("ISL97671").code("INIT:ACQ") == -221


def test_sync_can_mark_the_trigger_until_a_reset(lab):
    edges = lab.hardware.line(9).changes
    lab.ask("OUTP:SYNC TRIG;:TRIG:ACQ:SOUR OUTP;:INIT:ACQ")
    edges.clear()
    lab.ask("OUTP ON;:LIST:BRIG 20,40,60;DWEL 5MS;:INIT;*WAI")
    assert len(edges) == 1
    lab.ask("*RST;OUTP ON;:LIST:BRIG 20,40,60;DWEL 5MS;:INIT;*WAI")
    assert len(edges) == 4 and lab.ask("OUTP:SYNC?") == "STEP"


def test_a_record_gives_way_to_a_command_that_needs_its_memory(lab, monkeypatch):
    lab.ask("OUTP ON;:INIT:ACQ")
    fade = type(lab.bench).fade

    def needs_the_room(bench, *arguments):
        if bench.acquisition() != "FAILED":
            raise MemoryError
        fade(bench, *arguments)

    monkeypatch.setattr(type(lab.bench), "fade", needs_the_room)
    assert lab.refusal("FADE 50,1").startswith('-225,"Out of memory;send it again')
    assert lab.ask("FADE 50,1;:OUTP?;RUNN?") == "1;1"
    assert "needed its memory" in lab.refusal("FETC:ARR:VOLT?")
