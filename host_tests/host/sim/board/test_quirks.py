"""Each other reading of the datasheets, beside the model's usual one."""

import random

import pytest

from host_tests.host.sim.board.driven_board import (
    AT_0X2C,
    FLOAT,
    HIGH,
    LOW,
    ON_A_BUS,
    DrivenBoard,
)
from islbench_host.sim.board import CHIPS, QUIRKS

CASES = []


def case(quirk, chip, usual, other, **parts):
    """The decorated function gives `usual` on a plain board, and `other` with the quirk."""

    def add(observe):
        CASES.append(pytest.param(quirk, chip, parts, observe, usual, other, id=f"{quirk}-{chip}"))
        return observe

    return add


@case("reserved_bits_read_0", "ISL97671", 0x1F, 0x07)
@case("reserved_bits_read_0", "ISL97635A", 0xFF, 0x07)
@case("reserved_bits_read_1", "ISL97671", 0x1F, 0x3F)
@case("config_resets_to_0x0f", "ISL97635A", 0xFF, 0x0F)
def config_after_reset(board):
    return board.wake().read(0x08)


@case("reserved_bits_read_0", "ISL97694A", 0x5A, 0x50)
def low_byte_read_back(board):
    board.wake().write(0x02, 0x5A)
    return board.read(0x02)


@case("reserved_bits_read_1", "ISL97635A", 0x01, 0xC1)
def mask_read_back(board):
    board.light().write(0x09, 0x01)
    return board.read(0x09)


@case("later_revision", "ISL97673", 0xC8, 0xCF)
def identity(board):
    return board.wake().read(0x03)


@case("channels_read_back_when_off", "ISL97671", 0, 0x3F)
@case("channels_read_back_when_off", "ISL97635A", 0, 0xFF)
def channels_after_reset(board):
    return board.wake().read(0x09)


@case("channels_read_0_at_0_percent", "ISL97671", (0x08, 0x3F), (0x08, 0))
@case("bl_stat_clears_at_0_percent", "ISL97671", (0x08, 0x3F), (0, 0x3F))
def at_0_percent(board):
    board.light().write(0x00, 0)
    return board.read(0x02), board.read(0x09)


@case("brightness_written_in_pwm_mode", "ISL97671", 0xFF, 10)
@case("brightness_0_when_off", "ISL97635A", 0xFF, 0)
def brightness_written_with_pwm_sel(board):
    board.wake().write(0x01, 0x02)
    board.write(0x00, 10)
    return board.read(0x00)


@case("brightness_ignores_input", "ISL97635A", 127, 0xFF)
def brightness_while_the_input_dims(board):
    board.wake().write(0x01, 0x03)
    board.pulse(1000, 0.5)
    return board.read(0x00)


@case("current_reads_as_it_is", "ISL97671", 0xFF, 191)
def current_after_one_thermal_shutdown(board):
    board.light().set_temperature(160)
    board.repair()
    return board.read(0x07)


@case("two_ch_sd_alone", "ISL97671", 0x39, 0x29)
@case("bl_stat_clears_when_all_out", "ISL97671", 0x39, 0x31)
def six_open_strings(board):
    for channel in range(6):
        board.open_string(channel)
    board.light().run(50)
    return board.read(0x02)


@case("bl_stat_stays_in_shutdown", "ISL97673", (0x03, 0), (0x0B, 0x3F))
def overheated(board):
    board.light().set_temperature(160)
    return board.read(0x02), board.read(0x09)


@case("fault_bits_latch", "ISL97635A", (0x09, 0x08), (0x0B, 0x08))
@case("status_is_read_only", "ISL97635A", (0x09, 0x08), (0x09, 0x09))
def cooled_and_then_cleared(board):
    board.light().set_temperature(160)
    board.set_temperature(25)
    cooled = board.read(0x02)
    board.write(0x02, 0)
    return cooled, board.read(0x02)


@case("switch_on_retries", "ISL97671", (5, 75), (6, 100))
def off_and_on_after_a_repair(board):
    board.light().open_string(1)
    board.run(40)
    board.set_temperature(160)
    board.repair()
    board.write(0x01, 0x04)
    board.write(0x01, 0x05)
    return len(board.lit_channels), round(board.brightness)


@case("unused_channels_ignored", "ISL97671", (0x19, 0x1F), (0x08, 0x1F), strings=range(5))
def five_strings(board):
    board.light().run(40)
    return board.read(0x02), board.read(0x09)


@case("flag_follows_fault", "ISL97673", (False, False), (False, True))
def flag_while_hot_and_after(board):
    board.by_pins(LOW, LOW).set_temperature(160)
    hot = board.level("SDA")
    board.repair()
    return hot, board.level("SDA")


@case("other_restart_temperature", "ISL97671", False, True)
@case("other_restart_temperature", "ISL97673", True, False)
def lit_at_120_degrees(board):
    board.light().set_temperature(160)
    board.set_temperature(120)
    return bool(board.lit_channels)


def milliseconds_until(board, condition):
    for ms in range(200):
        if condition():
            return ms
        board.run(1)
    return None


@case("slow_steady_cycle", "ISL97672B", 30, 60)
def time_to_flag(board):
    board.light().open_string(0)
    return milliseconds_until(board, lambda: not board.level("FLAG"))


@case("light_after_4_ms", "ISL97671", (0, 3), (4, 0))
@case("bl_stat_at_once", "ISL97671", (0, 3), (0, 0))
def time_to_light_and_then_to_bl_stat(board):
    board.wake().write(0x01, 0x05)
    lit = milliseconds_until(board, lambda: board.lit_channels)
    return lit, milliseconds_until(board, lambda: board.read(0x02))


@case("slow_soft_start", "ISL97671", 30, 70)
@case("slow_soft_start", "ISL97635A", 6, 6)
def time_to_find_an_open_string_at_20_percent(board):
    board.wake().open_string(3)
    board.write(0x00, 51)
    board.write(0x01, 0x05)
    return milliseconds_until(board, lambda: board.read(0x02) & 0x10)


@case("pwm_low_always_shuts_down", "ISL97671", None, 28)
def time_awake_with_pwm_low(board):
    board.open_bus().drive("EN", HIGH)
    return milliseconds_until(board, lambda: not board.enabled)


@case("enable_low_acts_at_once", "ISL97671", (True, True, 100), (False, False, 100))
def a_short_low_on_enable(board):
    board.light().drive("EN", LOW)
    seen = bool(board.lit_channels), board.answers()
    board.drive("EN", HIGH)
    return *seen, board.brightness


@case("early_time_out", "ISL97673", 31, 28)
@case("late_time_out", "ISL97671", 31, 34)
@case("late_time_out", "ISL97635A", 28, 31)
@case("isl9769x_time_out", "ISL97693", 0, 30)
def time_to_shut_down(board):
    board.light().drive(board.enable_wire, LOW)
    return milliseconds_until(board, lambda: not board.enabled)


@case("lit_in_enable_pulse", "ISL97673", 4, 0)
@case("bus_low_counts_before_enable", "ISL97671", 60, 0)
def time_to_light_under_pin_control(board):
    for role in ("SDA", "SCL", "SEL"):
        board.drive(role, LOW)
    board.run(100)
    board.drive("PWM", HIGH)
    board.drive("EN", HIGH)
    return milliseconds_until(board, lambda: board.lit_channels)


@case("pin_control_latches", "ISL97671", False, True)
def lit_after_the_bus_rises(board):
    board.wake().drive("SDA", LOW)
    board.drive("SCL", LOW)
    board.run(60)
    return bool(board.open_bus().lit_channels)


@case("scl_read_at_enable", "ISL97694A", 25, None)
@case("scl_low_acts_soon", "ISL97694A", 25, 1)
def time_to_follow_pwmi(board):
    board.wake().drive("SCL", LOW)
    return milliseconds_until(board, lambda: board.mode == "PWM")


@case("enps_read_at_enable", "ISL97692", 1.25e-3, 0)
def delay_after_a_late_enps(board):
    board.light().drive("SEL", HIGH)
    return board.phase_delays[2]


@case("long_fixed_delay", "ISL97673", 1, 32)
def fixed_delay_in_steps(board):
    return round(board.by_pins(FLOAT, HIGH).phase_delays[1] * 200 * 255)


@case("input_duty_quantised", "ISL97671", 0.01, 3 / 255)
@case("input_duty_quantised", "ISL97692", 0.01, 3 / 255)
def duty_from_an_input_of_1_percent(board):
    board.wake().pulse(1000, 0.01)
    if board.chip in ON_A_BUS:
        board.write(0x01, 0x03)
    return board.duty


@case("direct_needs_pwm_sel", "ISL97673", "DIR", "REG")
@case("dc_wins_over_direct", "ISL97673", "DIR", "DC")
def mode_with_both_overrides(board):
    board.light().write(0x08, 0x7F)
    return board.mode


@pytest.mark.parametrize(("quirk", "chip", "parts", "observe", "usual", "other"), CASES)
def test_a_quirk_changes_what_it_says(quirk, chip, parts, observe, usual, other):
    assert observe(DrivenBoard(chip, **parts)) == usual
    assert observe(DrivenBoard(chip, quirks=[quirk], **parts)) == other


def test_every_quirk_has_a_case():
    assert {case.values[0] for case in CASES} == set(QUIRKS)


def test_an_unknown_quirk_is_refused():
    with pytest.raises(ValueError, match="unknown quirk 'shy'; choose from reserved_bits"):
        DrivenBoard("ISL97671", quirks=["shy"])


@pytest.mark.parametrize("chip", CHIPS)
def test_the_datasheets_procedure_works_under_any_mix(chip):
    mixes = [random.Random(seed).sample(list(QUIRKS), len(QUIRKS) // 2) for seed in range(10)]
    for mix in [list(QUIRKS), *mixes]:
        board = DrivenBoard(chip, quirks=mix).light()
        board.run(100)
        assert (board.lit_channels, board.brightness) == (board.channels, 100), mix
        board.open_string(2)
        board.run(100)
        if chip in AT_0X2C:
            assert (board.read(0x02), board.read(0x09) & 0x3F) == (0x19, 0x3B), mix
        board.cycle_enable()
        assert (board.enabled, board.broken_rules) == (False, []), mix


@pytest.mark.parametrize("chip", ON_A_BUS)
def test_a_defect_drops_writes(chip):
    board = DrivenBoard(chip).wake()
    board.ignore_writes(0x00, while_off=True)
    board.write(0x00, 10)
    assert board.light().read(0x00) == 0xFF
    board.write(0x00, 20)
    board.ignore_writes(0x00)
    board.write(0x00, 30)
    assert board.read(0x00) == 20
    board.repair()
    board.write(0x00, 40)
    assert board.read(0x00) == 40
    with pytest.raises(ValueError, match="no register 0x05"):
        board.ignore_writes(0x05)


@pytest.mark.parametrize("chip", ON_A_BUS)
def test_a_defect_loses_a_register_at_switch_on(chip):
    board = DrivenBoard(chip).wake()
    board.lose_at_switch_on(0x00)
    board.write(0x00, 10)
    assert board.read(0x00) == 10
    assert (board.light().read(0x00), board.brightness) == (0xFF, 100)


def test_an_isl97694a_with_scl_grounded_lights_fully_on_enable():
    board = DrivenBoard("ISL97694A")
    board.ground("SCL")
    assert (board.wake().level("SCL"), board.brightness) == (False, 100)
    with pytest.raises(TimeoutError):
        board.answers()
    board.repair()
    assert (board.answers(), board.brightness) == (True, 0)
