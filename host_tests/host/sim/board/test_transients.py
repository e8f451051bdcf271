"""The senses between operating points, against the datasheets' numbers and the laws of physics."""

import math
import random
from statistics import fmean

import pytest
from pytest import approx

from host_tests.conftest import LONG, has_long_form
from host_tests.host.sim.board.driven_board import BATTERY, HIGH, LOW, DrivenBoard
from islbench_host.sim.board import CHIPS

MS = 1_000_000
FARADS = 2 * 4.7e-6  # what every datasheet recommends
BLEED_OHMS = 1 / (1 / 200_000 + 1 / 1_030_000)  # the manual's divider and the OVP divider


def read(board, role, at_ms):
    return board.sense(role, at_ms * MS) * board.sense_scale[role]


def trace(board, role, from_ms, until_ms, points=200):
    return [read(board, role, from_ms + (until_ms - from_ms) * n / points) for n in range(points)]


def now_ms(board):
    return board.clock.now_ns / MS


def started(chip, **parts):
    """A board that is lit, and when its converter was told to start."""
    board = DrivenBoard(chip, third_input="IIN", **parts)
    lit = []
    board.on_change(lambda: board.lit_channels and lit.append(now_ms(board)))
    board.light().run(50)
    return board, lit[0]


def start_up_ms(chip, **parts):
    board, start = started(chip, **parts)
    amps = trace(board, "CURR", start, start + 10)
    return next(n for n, each in enumerate(amps) if each > 0.9 * amps[-1]) / 20


@pytest.mark.parametrize(
    ("chip", "vin", "step_amps", "step_ms"),
    [
        ("ISL97671", 4.5, 0.275, 8 / 7),
        ("ISL97672B", 4.5, 0.275, 8 / 7),
        ("ISL97673", 4.5, 0.275, 8 / 7),
        ("ISL97635A", 6, 0.375, 1 / 7),
        *((chip, 2.7, 0.35, 1) for chip in BATTERY),
    ],
)
def test_the_current_limit_rises_in_the_datasheets_steps(chip, vin, step_amps, step_ms):
    # With so large an inductor there is no ripple, and the mean current is the limit.
    board, start = started(chip, vin=vin, inductance=0.01, cout=1e-3)
    steps = [read(board, "LIGH", start + (n + 0.75) * step_ms + n * 0.015) for n in range(9)]
    assert steps == approx([min(n, 8) * step_amps for n in range(1, 10)], rel=0.01)


@pytest.mark.parametrize("chip", CHIPS)
@pytest.mark.parametrize("seed", [None, 1])
def test_a_start_ends_at_the_operating_point_by_itself(chip, seed):
    board, start = started(chip, seed=seed)
    assert read(board, "CURR", start + 0.02) < 0.001
    assert read(board, "VOLT", start + 15) == approx(board.vout, abs=0.002)
    assert read(board, "CURR", start + 15) == approx(sum(board.currents.values()))
    assert read(board, "LIGH", start + 15) == approx(board.input_current, rel=0.005)


def test_a_start_takes_longer_from_a_lower_vin_and_into_a_larger_capacitor():
    from_6, from_24 = (start_up_ms("ISL97671", vin=vin) for vin in (6, 24))
    assert from_24 < from_6 < start_up_ms("ISL97671", vin=6, cout=47e-6) < 8


def test_the_ideal_converter_neither_makes_nor_loses_energy():
    board, start = started("ISL97671", vin=6)
    volts, amps, drawn = (trace(board, r, start, start + 8, 800) for r in ("VOLT", "CURR", "LIGH"))
    stored = FARADS * (volts[-1] ** 2 - 6**2) / 2
    used = fmean(v * a for v, a in zip(volts, amps, strict=True)) * 0.008
    assert 6 * fmean(drawn) * 0.008 == approx(stored + used, rel=0.02)


def test_the_inrush_is_the_capacitors_charge_and_comes_before_the_soft_start():
    board, start = started("ISL97671", realistic=True)
    assert read(board, "VOLT", 0) == 0
    assert read(board, "VOLT", start) == approx(12, abs=0.01)
    inrush = [amps - read(board, "LIGH", 2) for amps in trace(board, "LIGH", 0, 2, 400)]
    assert fmean(inrush) * 0.002 == approx(FARADS * 12, rel=0.05)


@pytest.mark.parametrize(("fault_switch", "volts"), [(True, 0), (False, 12)])
def test_a_meter_and_the_adc_see_the_same_vout_in_shutdown(fault_switch, volts):
    board = DrivenBoard("ISL97671", realistic=True, fault_switch=fault_switch)
    board.run(10)
    assert (board.vout, 20 * board.sense("VOLT")) == approx((volts, volts), abs=0.01)


def test_slow_dimming_at_a_low_duty_stretches_the_soft_start():
    def full_current_ms(hz):
        board = DrivenBoard("ISL97672B", vin=6)
        board.drive("EN", HIGH)
        board.pulse(hz, 0.2)
        board.run(60)
        pulse_ends = [(n + 0.19) * 1000 / hz for n in range(hz // 20)]
        return next(at for at in pulse_ends if read(board, "CURR", at) > 0.122)

    assert full_current_ms(5_000) < 8 < 15 < full_current_ms(200)


@pytest.mark.parametrize(("realistic", "rest"), [(False, 12), (True, 0)])
def test_the_output_discharges_through_the_dividers(realistic, rest):
    board, _ = started("ISL97672B", realistic=realistic)
    off, volts = now_ms(board), board.vout
    board.drive("EN", LOW)
    board.run(14_000)
    assert read(board, "CURR", off + 0.029) > 0.1  # FN7995.3 figure 19: it stops after 30 µs
    assert read(board, "CURR", off + 0.031) == 0
    assert read(board, "VOLT", off + 500) == approx(
        volts * math.exp(-0.5 / BLEED_OHMS / FARADS), rel=0.001
    )
    assert read(board, "VOLT", off + 14_000) == approx(rest, abs=0.01)


def test_a_line_step_moves_vout_the_same_way_and_leaves_the_leds_alone():
    board, _ = started("ISL97671", vin=6)
    board.wire_third_input("vin")
    for vin, sign in ((26, 1), (6, -1)):
        step, before = now_ms(board), board.vin
        board.set_vin(vin)
        board.run(10)
        errors = [sign * (volts - 32.5) for volts in trace(board, "VOLT", step, step + 10)]
        assert max(errors) > 0.1 and errors[-1] == approx(0, abs=0.002)
        assert min(trace(board, "CURR", step, step + 10)) == approx(0.12, rel=0.01)
        # One time constant of 190 kΩ ∥ 10 kΩ and 1 nF.
        assert read(board, "LIGH", step + 0.0095) == approx(vin + (before - vin) / math.e)


@pytest.mark.parametrize("chip", CHIPS)
def test_an_open_string_takes_vout_to_the_ovp_level_before_it_is_shut_off(chip):
    ovp = 24 if chip in BATTERY else 36
    board, _ = started(chip, ovp=ovp)
    opened, usual = now_ms(board), board.vout
    board.open_string(2)
    board.run(50)
    volts = trace(board, "VOLT", opened, opened + 5, 250)
    assert usual < volts[2] < ovp - 1
    assert max(volts) == approx(ovp, abs=0.1) == volts[-1]
    assert read(board, "VOLT", opened + 50) == approx(usual, abs=0.01)


def test_the_past_is_the_same_whenever_and_in_whatever_order_it_is_sampled():
    def busy(watched):
        board, seen = started("ISL97671")[0], []
        for n in range(30):
            board.write(0x07, 100 + 5 * n) if n % 7 else board.write(0x01, 0x04 + (n + 1) % 2)
            board.run(0.7)
            seen += [board.sense("VOLT")] if watched else []
        return board, seen

    (board, _), (_, seen) = busy(False), busy(True)
    for n in range(1_000):  # ten seconds of other events
        board.write(0x00, n % 255 + 1)
        board.run(9.9)
    order = random.Random(1).sample(range(30), 30)
    assert [board.sense("VOLT", (59.7 + 0.7 * n) * MS) for n in order] == approx(
        [seen[n] for n in order], abs=1e-3
    )


def test_the_third_input_takes_only_what_it_can_be_wired_to():
    with pytest.raises(ValueError, match="choose from LIGH, IIN, VIN"):
        DrivenBoard("ISL97671", third_input="LX")


@has_long_form
@pytest.mark.parametrize("chip", CHIPS)
def test_no_run_of_events_takes_vout_past_the_ovp_level_or_leaves_it_unsettled(chip):
    for seed in range(20 if LONG else 2):
        dice = random.Random(seed)
        ovp, vins = (24, (0, 2.4, 5.5)) if chip in BATTERY else (36, (0, 3, 4.5, 24))
        board, _ = started(chip, ovp=ovp, seed=seed % 2 or None, leds=dice.choice([2, 6]))
        for _ in range(12):
            event, *arguments = dice.choice(
                [
                    (board.set_vin, dice.choice(vins)),
                    (board.pulse, dice.choice([200, 30_000]), dice.choice([0.001, 0.5])),
                    (board.drive, dice.choice(["EN", "PWM"]), dice.choice([LOW, HIGH, HIGH])),
                    (board.open_string, dice.choice(board.strings)),
                    (board.short_leds, dice.choice(board.strings)),
                    (board.short_output,),
                    (board.repair,),
                ]
            )
            event(*arguments)
            board.run(dice.choice([0, 0.003, 1, 8]))
            assert 0 <= read(board, "VOLT", now_ms(board)) < ovp + 0.2
            assert min(board.sense("CURR"), board.sense("LIGH")) >= 0
        board.run(20_000)
        if board.enabled:
            assert read(board, "VOLT", now_ms(board)) == approx(board.vout, abs=0.01)
