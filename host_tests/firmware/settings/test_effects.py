"""No setting is silently without effect. The model's light and registers say what has one."""

import re

import pytest

from host_tests.firmware.lab import WAYS
from islbench import BenchError

#: A value for each setting that is not its default, and that every chip which has it takes.
VALUES = {"frequency": 5000, "duty": 30, "current": 0.01, "channels": [1, 2], "phase_mode": "EQU"}


def effect(lab):
    lab.run(100)
    board = lab.board
    return board.signals["PWM"], board.signals["SDA"], board.currents, board.phase_delays


@pytest.mark.parametrize("way", WAYS, ids="-".join)
def test_a_value_acts_or_is_refused_or_is_warned_of(lab_in, way):
    for name, value in VALUES.items():
        lab = lab_in(*way)
        lab.ask("PWM:DCYC 50;:OUTP ON" if way[2] == "DPST" else "OUTP ON")
        before = effect(lab)
        try:
            setattr(lab.bench, name, value)
        except BenchError:
            continue
        warned = [text for text in lab.bench.warnings if text.startswith(name)]
        assert len(warned) == (effect(lab) == before), name
        assert all(f"in mode {way[2]}" in text for text in warned)


def test_the_warning_names_the_modes_and_goes_when_the_value_acts(lab):
    lab.ask("PWM:FREQ 5KHZ;DCYC 30;:OUTP ON")
    frequency, duty = lab.bench.warnings
    assert frequency == "frequency has no effect in mode REG: it acts in PWM, DIR, DPST"
    assert duty.startswith("duty has no effect in mode REG: it acts in PWM, DIR, DPST")
    assert lab.ask("MODE DPST;SYST:WARN?") == '""'


@pytest.mark.parametrize(
    ("chip", "line", "words"),
    [
        ("ISL97671", "PHAS:STEP 9", "phase_step has no effect with phase_mode NONE"),
        ("ISL97671", "BOOS:FREQ MAX;:CONT PINS", "boost_frequency .* with control I2C"),
        ("ISL97671", "FAUL:ACT OFF;:CONT PINS", "fault_action .* with control I2C"),
        ("ISL97694A", "RES 12;CONT PINS", "resolution .* REG with control I2C"),
        ("ISL97694A", "PWM:FREQ 500", "frequency .* PWM, DIR with control PINS"),
        ("ISL97693", "FAUL:ACT OFF", "fault_action .* ISL97693 reports no faults"),
    ],
)
def test_settings_that_wait_for_another_control_or_chip(make_lab, chip, line, words):
    lab = make_lab(chip)
    assert lab.bench.warnings == []
    lab.ask(line)
    (warning,) = lab.bench.warnings
    assert re.match(words, warning)
