"""The firmware under each other fair reading of the datasheets, and under mixes of them.

Each reading may take its time, so these tests wait longer than those that they repeat.
"""

import random
from functools import partial

import pytest
from pytest import approx

from host_tests.conftest import LONG, SOAK, has_long_form
from host_tests.firmware import test_any_sequence as fuzz
from host_tests.firmware.chips.test_modes import CHANGES
from host_tests.firmware.lab import SMBUS_CHIPS, WAYS, Lab, tied_to_vin
from host_tests.host.sim.board.test_quirks import CASES
from host_tests.runtimes import test_scenarios as scenarios
from host_tests.runtimes.wire import tell
from islbench_host.sim.board import CHIPS, QUIRKS
from islbench_host.sim.cpython.pico import SimulatedPico
from islbench_host.sim.signals import Drive

HALF_A_STEP = 50 / 255 + 0.01  # in percent: a measured duty may be rounded to 8 bits


def mix(seed):
    """Seed 0 gives them all."""
    dice = random.Random(seed)
    return [quirk for quirk in QUIRKS if not seed or dice.random() < 0.5]


MIXES = [pytest.param(mix(seed), id=f"mix{seed}") for seed in range(12 if SOAK else 3)]
#: Each quirk alone on a chip that it concerns, or in a soak on every chip, and then the mixes.
READINGS = [
    pytest.param(chip, [quirk], id=f"{chip}-{quirk}")
    for quirk in QUIRKS
    for chip in CHIPS
    if SOAK or (quirk, chip) in [case.values[:2] for case in CASES]
] + [pytest.param(chip, *each.values, id=f"{chip}-{each.id}") for chip in CHIPS for each in MIXES]


def lab_for(make_lab, way, quirks):
    chip, control, mode = way
    lab = make_lab(chip, quirks=quirks, **({"fpwm": None} if tied_to_vin(chip, mode) else {}))
    lab.ask(f"CONT {control};MODE {mode}")
    return lab


def ends_dark(lab):
    """Dark from the shutdown on, although the chip may run for a while yet."""
    lab.bench.shutdown()
    lab.board.brightest = 0
    lab.run(70)
    assert (lab.board.brightest, lab.board.enabled) == (0, False)


class PatientPico(SimulatedPico):
    def run(self, ms):
        super().run(ms + 25)


@pytest.mark.parametrize(("chip", "quirks"), READINGS)
def test_the_scenario(chip, quirks):
    pico = PatientPico([chip], quirks=quirks)
    try:
        tell(pico, f"BOAR:CHIP {chip}")
        getattr(scenarios, chip.lower())(pico, pico.boards[0])
        assert pico.boards[0].broken_rules == []
    finally:
        pico.close()


@pytest.mark.parametrize(("chip", "quirks"), READINGS)
def test_every_mode_gives_the_light_that_is_reported(make_lab, chip, quirks):
    for way in [way for way in WAYS if way[0] == chip]:
        lab = lab_for(make_lab, way, quirks)
        bench, board = lab.bench, lab.board
        bench.power = True
        lab.run(35)
        assert board.brightest == 0, way
        bench.on()
        for percent in (10, 0, 1, 100, 0, 40):
            board.brightest, before = 0, board.brightness
            bench.brightness = percent
            lab.run(35)
            assert board.brightness == approx(bench.brightness, abs=HALF_A_STEP), way
            assert board.brightest <= max(before, 10, percent) + HALF_A_STEP, way
        assert board.mode == way[2].replace("FINE", "REG")
        assert (bench.output, bench.events()) == (True, []), way
        bench.off()
        lab.run(35)
        assert board.lit_channels == [], way
        bench.on()
        lab.run(5)
        assert board.brightness == approx(40, abs=HALF_A_STEP), way
        ends_dark(lab)


@pytest.mark.parametrize("quirks", MIXES)
def test_no_change_of_mode_or_control_flashes(make_lab, quirks):
    for old, new in CHANGES:
        lab = lab_for(make_lab, old, quirks)
        lab.ask("BRIG 20;OUTP ON")
        lab.run(5)
        lab.ask(f"CONT {new[1]};MODE {new[2]}")
        lab.run(5)
        assert lab.board.mode == new[2].replace("FINE", "REG"), (old, new)
        assert lab.board.brightness == approx(20, abs=0.06), (old, new)
        assert (lab.board.brightest < 20.06, lab.bench.events()) == (True, []), (old, new)


SMBUS_READINGS = [each for each in READINGS if each.values[0] in SMBUS_CHIPS]


@pytest.mark.parametrize(("chip", "quirks"), SMBUS_READINGS)
def test_faults_name_the_true_strings_and_no_others(make_lab, chip, quirks):
    lab = make_lab(chip, quirks=quirks)
    lab.ask("BRIG 50;OUTP ON")
    for channel in (4, 1):
        lab.board.open_string(channel)
        lab.run(60)
    for line in ("BRIG 0", "BRIG 50", "CURR 0", "CURR MAX"):
        lab.ask(line)
        lab.run(10)
        assert lab.ask("FAULT?;OUTP?") == "CH1,CH4;1", line
    lab.board.inject("THERMAL")
    lab.run(10)
    assert lab.ask("FAULT?") == "CH1,CH4,THERMAL"
    lab.board.repair()
    lab.run(10)
    lab.ask("BRIG 60;FAULT:CLE")
    lab.run(60)
    assert (lab.ask("FAULT?"), len(lab.board.lit_channels)) == ("NONE", 6)
    assert lab.board.brightness == 60
    for channel in range(6):
        lab.board.open_string(channel)
        lab.run(40)
    assert lab.ask("FAULT?") == "CH0,CH1,CH2,CH3,CH4,CH5"
    lab.board.repair()
    lab.ask("FAULT:CLE")
    lab.run(10)
    assert (lab.ask("FAULT?"), len(lab.board.lit_channels)) == ("NONE", 6)
    lab.ask("BRIG 0")
    lab.board.undervoltage()
    lab.run(20)
    assert lab.ask("FAULT?;OUTP?") == "RESET;0"


@pytest.mark.parametrize(("chip", "quirks"), SMBUS_READINGS)
@pytest.mark.parametrize("opened", [[3], range(6)], ids=["one", "all"])
def test_action_off_takes_the_enable_low(make_lab, chip, quirks, opened):
    lab = make_lab(chip, quirks=quirks)
    for channel in opened:
        lab.board.open_string(channel)
    lab.ask("FAULT:ACT OFF;:OUTP ON")
    lab.run(120)
    assert lab.board.signals["EN"] == lab.board.signals["PWM"] == Drive.LOW
    assert lab.board.lit_channels == []
    # The enable falls first, and a chip that is deaf from then on cannot name the string.
    named = ["FLAG"] if "enable_low_acts_at_once" in quirks else [f"CH{n}" for n in opened]
    assert (lab.bench.faults, lab.bench.output) == (named, False)


@pytest.mark.parametrize("quirks", MIXES)
@pytest.mark.parametrize("chip", ["ISL97672B", "ISL97673"])
def test_a_flag_is_caught_and_cleared(make_lab, chip, quirks):
    lab = lab_for(make_lab, (chip, "PINS", "DIR"), quirks)
    lab.ask("BRIG 100;OUTP ON")
    for cause in (partial(lab.board.open_string, 2), partial(lab.board.inject, "THERMAL")):
        cause()
        lab.run(80)
        lab.board.repair()
        assert lab.ask("FAULT?;FAULT:CLE;:FAULT?") == "FLAG;NONE"
        assert (len(lab.board.lit_channels), lab.board.brightness) == (6, 100)


@pytest.mark.parametrize("quirks", MIXES)
def test_enps_is_set_before_enable(make_lab, quirks):
    lab = make_lab("ISL97692", quirks=[*quirks, "enps_read_at_enable"])
    for phase, delay in (("EQU", 1 / 800), ("NONE", 0), ("EQU", 1 / 800)):
        lab.ask(f"PHAS:MODE {phase};:OUTP ON")
        assert lab.board.phase_delays[2] == lab.bench.phase_delay == approx(delay)


class LateLab(Lab):
    def state(self):
        """Without the light, which an earlier command may bring on during a refused one."""
        return super().state()[:-1]


@pytest.mark.parametrize("chip", CHIPS)
@has_long_form
def test_random_sessions_under_mixes(chip, monkeypatch):
    dice = random.Random(None if SOAK else chip)
    for _ in range(400 if SOAK else 60 if LONG else 8):
        # The sessions compare currents more finely than a rounded duty allows.
        quirks = [quirk for quirk in mix(dice.random()) if quirk != "input_duty_quantised"]
        monkeypatch.setattr(fuzz, "Lab", partial(LateLab, quirks=quirks))
        session = type(chip, (fuzz.AfternoonAtTheBench,), {"chip": chip})()
        steps = [("wire_up", dice.choice(fuzz.FPWMS), dice.random() < 0.3)]
        steps += [fuzz.random_step(dice.choice) for _ in range(60)]
        for count, (name, *arguments) in enumerate(steps, 1):
            try:
                getattr(session, name)(*arguments)
                session.no_rule_is_broken()
                if dice.random() < 0.5 and not session.bench.running:
                    session.wait(5)
                    session.queries_agree_with_the_light()
            except AssertionError as failure:
                failure.add_note(f"with {quirks} after {steps[:count]}")
                raise
