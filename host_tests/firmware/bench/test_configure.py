"""Several settings as one change. `host/cli/test_set.py` has what the light does meanwhile."""

import itertools

import pytest
from pytest import approx

from islbench import BenchError


@pytest.mark.parametrize(
    ("before", "change"),
    [
        ({"current": 0.005}, {"control": "PINS", "current": 0.02, "mode": "PWM"}),
        ({"control": "PINS"}, {"control": "I2C", "channels": [1], "mode": "DPST"}),
        ({"mode": "DIR"}, {"frequency": 20_000, "width": 400e-9}),
        ({"mode": "DIR", "brightness": 0.05}, {"frequency": 30_000, "brightness": 50}),
        ({}, {"rset": 12_000, "current": 0.03, "strings": [0, 1]}),
        ({}, {"scale": "CIE", "brightness": 50, "mode": "FINE"}),
        ({"phase_mode": "EQU"}, {"parallel": True, "phase_mode": "NONE"}),
        ({"mode": "DIR"}, {"limits": False, "frequency": 40_000}),
    ],
)
def test_values_that_go_only_together_are_taken_in_any_order(make_lab, before, change):
    for order in itertools.permutations(change):
        bench = make_lab("ISL97671").bench
        bench.configure(**before)
        bench.configure(**{name: change[name] for name in order})
        for name, value in change.items():
            is_number = type(value) in (int, float)
            assert getattr(bench, name) == (approx(value, rel=0.01) if is_number else value)


def test_the_rest_is_checked_against_a_new_chip(make_lab):
    lab = make_lab("ISL97673", named=False)
    assert "name the chip" in lab.refusal("SYST:CONF TIMEOUT,5,OUTPUT,ON")
    assert "resolution: ISL97673 has no" in lab.refusal("SYST:CONF CHIP,ISL97673,RESOLUTION,10")
    lab.ask("syst:conf output,on, channels,(@0, 2:3),brightness,40pct,mode,dc,chip,ISL97673")
    lab.run(50)
    assert (lab.board.lit_channels, lab.bench.mode) == ([0, 2, 3], "DC")


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("", -109),
        ("MODE", -109),
        ("BRIGHTNESS,5,CHANNELS,(@1,2", -104),
        ("BRIGHTNESS,5,FAULTS,1", -224),
        ("BRIGHTNESS,5,DRIVER,2", -224),
        ("BRIGHTNESS,5,PIN_X,2", -224),
        ("BRIGHTNESS,5,PIN_EN,4", -221),
        ("PIN_EN,11,BRIGHTNESS,500", -222),
        ("PIN_EN,11,FREQUENCY,1MHZ", -222),
    ],
)
def test_a_refusal_leaves_the_light_as_it_was(lab, text, code):
    lab.ask("OUTP ON")
    lab.run(50)
    assert (lab.code(f"SYST:CONF {text}"), lab.bench.pin("EN")) == (code, 3)


def test_the_other_driver_can_refuse_the_limits(make_lab):
    lab = make_lab("ISL97671", "ISL97671")
    lab.ask("SYST:LIM OFF;:INST:NSEL 2;:PWM:FREQ 50K;:INST:NSEL 1")
    assert lab.code("SYST:CONF LIMITS,ON,BRIGHTNESS,80") == -221


def test_two_pins_can_be_swapped(bench):
    bench.configure(pin_sel=7, pin_flag=6)
    assert (bench.pin("SEL"), bench.pin("FLAG")) == (7, 6)


def test_switching_off_is_never_held_up(lab):
    lab.bench.on()
    with pytest.raises(BenchError, match="brightness"):
        lab.bench.configure(brightness=101, output=False)
    assert not lab.bench.output


def test_a_dead_bus_ends_dark_with_the_old_settings(lab):
    lab.bench.on()
    lab.board.fail_bus()
    with pytest.raises(BenchError, match="shut"):
        lab.bench.configure(mode="DPST", brightness=80, limits=False)
    assert (lab.bench.power, lab.bench.mode, lab.bench.faults) == (False, "REG", ["BUS"])
    assert [driver.plan.settings["limits"] for driver in lab.instrument.drivers] == [True] * 2
