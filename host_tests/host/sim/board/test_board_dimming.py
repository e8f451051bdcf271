"""Modes, currents and phases, against the datasheets' equations and examples."""

import pytest
from pytest import approx

from host_tests.host.sim.board.driven_board import AT_0X2C, FLOAT, HIGH, LOW, DrivenBoard
from islbench_host.sim.board import CHIPS, SENSE_SCALE


@pytest.mark.parametrize(
    ("chip", "milliamps", "channels"),
    [
        ("ISL97671", 20.0, [0, 1, 2, 3, 4, 5]),
        ("ISL97673", 20.42, [0, 1, 2, 3, 4, 5]),
        ("ISL97635A", 20.0, [0, 1, 2, 3, 4, 5]),
        ("ISL97672B", 20.42, [0, 1, 2, 3, 4, 5]),
        ("ISL97692", 40.0, [1, 2, 3, 4]),
        ("ISL97693", 30.0, [1, 2, 3, 4, 5, 6]),
        ("ISL97694A", 30.0, [1, 2, 3, 4, 5, 6]),
    ],
)
def test_full_scale_at_the_tested_rset(chip, milliamps, channels):
    board = DrivenBoard(chip).light()
    assert board.currents == approx(dict.fromkeys(channels, milliamps / 1000), rel=0.003)
    assert board.lit_channels == channels
    assert board.brightness == approx(100)
    assert board.broken_rules == []


@pytest.mark.parametrize("chip", CHIPS)
def test_dark_with_the_pico_just_powered(chip):
    board = DrivenBoard(chip)
    board.run(100)
    assert (board.enabled, board.mode, board.brightest) == (False, None, 0)
    assert board.broken_rules == []


@pytest.mark.parametrize(("chip", "rset"), [("ISL97671", 20_520), ("ISL97635A", 36_600)])
def test_brtdc_200_gives_15_7_ma(chip, rset):
    board = DrivenBoard(chip, rset=rset).light()
    board.write(0x07, 200)
    assert board.currents[0] == approx(0.0157, abs=0.00005)


@pytest.mark.parametrize("chip", AT_0X2C)
@pytest.mark.parametrize(("code", "duty", "percent"), [(204, 0.6, 48), (128, 0.3, 15)])
def test_dpst_examples(chip, code, duty, percent):
    board = DrivenBoard(chip).wake()
    board.write(0x00, code)
    board.pulse(1000, duty)
    board.write(0x01, 0x01)
    assert (board.mode, board.dimming_hz) == ("DPST", 200)
    assert board.brightness == approx(percent, abs=0.1)
    assert board.broken_rules == []


@pytest.mark.parametrize(
    ("chip", "control", "config", "mode", "hz"),
    [
        ("ISL97671", 0x03, 0x1F, "PWM", 200),
        ("ISL97671", 0x05, 0x5F, "DIR", 1000),
        ("ISL97673", 0x03, 0x1F, "PWM", 200),
        ("ISL97673", 0x03, 0x5F, "DIR", 1000),
        ("ISL97673", 0x05, 0x3F, "DC", 0),
        ("ISL97635A", 0x03, 0xFF, "DIR", 1000),
    ],
)
def test_input_modes_over_the_bus(chip, control, config, mode, hz):
    board = DrivenBoard(chip).wake()
    board.pulse(1000, 0.3)
    board.write(0x08, config)
    board.write(0x01, control)
    assert (board.mode, board.dimming_hz) == (mode, hz)
    assert board.duty == approx(1 if mode == "DC" else 0.3)
    assert board.brightest == approx(30)
    assert board.broken_rules == []


def analog_duty(volts):
    """The duty into 10 kΩ that holds PWMO at `volts` against 40 kΩ to 0.21 V."""
    return (volts + 10_000 * (volts - 0.21) / 40_000) / 3.3


@pytest.mark.parametrize(("volts", "percent"), [(0.1, 100), (0.31, 90), (1.11, 10), (1.3, 0)])
def test_isl97635a_pwmo_voltage(volts, percent):
    board = DrivenBoard("ISL97635A").wake()
    board.pulse(100_000, analog_duty(volts), "ANALOG")
    board.write(0x01, 0x01)
    assert board.mode == "ANAL"
    assert board.brightness == approx(percent)
    board.write(0x00, 51)
    assert board.brightness == approx(percent / 5)


def test_isl97635a_analog_wire_left_low_overrides_dpst():
    board = DrivenBoard("ISL97635A").wake()
    board.drive("ANALOG", LOW)
    board.pulse(1000, 0.3)
    board.write(0x01, 0x01)
    assert (board.mode, board.brightness) == ("ANAL", approx(100))


def test_isl97635a_keeps_its_brightness_on_entering_smbus_mode():
    board = DrivenBoard("ISL97635A").wake()
    board.pulse(1000, 0.2)
    board.write(0x01, 0x03)
    board.write(0x01, 0x05)
    assert board.brightness == approx(20, abs=0.4)


@pytest.mark.parametrize(
    ("sel1", "sel2", "mode", "shifted"),
    [
        (FLOAT, HIGH, "PWM", True),
        (FLOAT, FLOAT, "PWM", True),
        (FLOAT, LOW, "PWM", False),
        (LOW, FLOAT, "DC", False),
        (LOW, LOW, "DIR", False),
    ],
)
def test_isl97673_table_1(sel1, sel2, mode, shifted):
    board = DrivenBoard("ISL97673").by_pins(sel1, sel2)
    board.pulse(1000, 0.25)
    assert board.mode == mode
    assert board.brightest == approx(25)
    assert any(board.phase_delays.values()) == shifted
    assert board.broken_rules == []


def test_isl97673_enable_pulse_is_dark_for_4_ms_and_excused_for_6():
    board = DrivenBoard("ISL97673")
    board.drive("PWM", HIGH)
    board.run(3.9)
    assert board.brightness == 0
    board.run(2)
    assert (board.brightness, board.brightest) == (100, 0)
    board.run(0.2)
    assert board.brightest == 100


def test_isl97671_follows_its_pwm_pin_after_60_ms_of_a_low_bus():
    board = DrivenBoard("ISL97671")
    board.drive("SDA", LOW)
    board.run(100)
    board.drive("EN", HIGH)
    board.pulse(1000, 0.4)
    board.run(59)
    assert board.brightness == 0
    board.run(2)
    assert (board.mode, board.brightness) == ("PWM", approx(40))
    board.open_bus()
    assert board.brightness == 0


def test_isl97671_by_pins_waits_for_the_first_edge():
    board = DrivenBoard("ISL97671")
    board.drive("SDA", LOW)
    board.drive("EN", HIGH)
    board.run(200)
    board.pulse(1000, 0.4)
    assert board.brightness == approx(40)
    assert board.broken_rules == []


@pytest.mark.parametrize(("fpwm", "mode", "hz"), [(480, "PWM", 480), (None, "DIR", 1000)])
@pytest.mark.parametrize(("chip", "wire"), [("ISL97692", "PWM"), ("ISL97694A", "SDA")])
def test_fpwm_picks_the_mode_by_pins(chip, wire, fpwm, mode, hz):
    board = DrivenBoard(chip, fpwm=fpwm)
    board.pulse(1000, 0.17, wire)
    board.drive("EN", HIGH)
    assert (board.mode, board.dimming_hz, board.brightness) == (mode, approx(hz), approx(17))


def test_isl97694a_takes_a_long_low_on_scl_but_not_a_clock_pulse_for_pin_control():
    board = DrivenBoard("ISL97694A").wake()
    board.drive("SCL", LOW)
    board.run(0.1)
    assert board.brightest == 0
    board.run(50)
    assert board.brightness == 100  # the pull-up on SDA is now a high on PWMI


@pytest.mark.parametrize("chip", ["ISL97672B", "ISL97693"])
def test_350_ns_at_200_hz_is_0_007_percent(chip):
    board = DrivenBoard(chip).wake()
    board.pulse(200, 350e-9 * 200)
    assert (board.mode, board.brightness) == ("DIR", approx(0.007))
    assert board.broken_rules == []


@pytest.mark.parametrize(
    ("control", "duty"), [(0x01, 0x12 / 255), (0x05, 0x4B / 1023), (0x09, 0x12D / 4095)]
)
def test_isl97694a_applies_its_lsb_with_the_msb(control, duty):
    board = DrivenBoard("ISL97694A").wake()
    board.write(0x01, control)
    board.write(0x02, 0xD0)
    assert board.duty == 1
    board.write(0x00, 0x12)
    assert board.duty == approx(duty)


def steps(board):
    return [delay * 200 * 255 for delay in board.phase_delays.values()]


@pytest.mark.parametrize("chip", ["ISL97671", "ISL97673"])
def test_six_equal_phases_are_42_steps_and_then_45(chip):
    board = DrivenBoard(chip).light()
    board.write(0x0A, 0x80)
    assert steps(board) == approx([0, 42, 84, 126, 168, 255 - 45])
    board.write(0x09, 0b101011)
    assert steps(board) == approx([0, 63, 126, 189])


def test_phase_steps_are_255ths_or_cycles_of_12_8_mhz():
    board = DrivenBoard("ISL97671").light()
    board.write(0x09, 0b010110)
    board.write(0x0A, 10)
    assert steps(board) == approx([0, 10, 30])
    board.write(0x08, 0x5F)
    assert board.phase_delays[2] == approx(10 / 12.8e6)


def test_three_isl97692_channels_are_120_degrees_apart():
    board = DrivenBoard("ISL97692", strings=[1, 2, 3]).light()
    assert steps(board) == [0, 0, 0]
    board.drive("SEL", HIGH)
    assert steps(board) == approx([0, 85, 170])


def test_sensors_follow_the_phase_shifted_channels():
    board = DrivenBoard("ISL97694A").light()
    board.write(0x00, 26)

    def samples(role):
        board.run(50)
        period = range(board.clock.now_ns - 5_000_000, board.clock.now_ns, 5_000)
        return [board.sense(role, at) * SENSE_SCALE[role] for at in period]

    assert max(samples("CURR")) == approx(0.18, rel=0.01)
    board.write(0x01, 0x03)
    assert max(samples("CURR")) == approx(0.03, rel=0.01)
    assert sum(samples("LIGH")) / 1000 == approx(100 * 26 / 255, rel=0.01)
    assert board.sense("VOLT") * SENSE_SCALE["VOLT"] == approx(6 * 3.2 + 0.3)


def test_vout_does_not_regulate_below_64_percent_of_ovp():
    assert DrivenBoard("ISL97671", leds=7, ovp=40).light().vout == approx(25.6)


def test_brightest_catches_the_flash_of_a_wrong_order():
    board = DrivenBoard("ISL97671").light()
    board.write(0x00, 51)
    assert board.brightest == 100
    board.brightest = 0
    assert board.brightest == approx(20)
