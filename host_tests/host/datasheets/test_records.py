"""The records against the datasheets' tables, which are typed here a second time."""

import pytest

from islbench_host.datasheets import CHIPS, find_chip
from islbench_host.datasheets.record import Row
from islbench_host.errors import HostError

ISL97671_3 = ("ISL97671", "ISL97673")
ISL9769X = ("ISL97692", "ISL97693", "ISL97694A")
WITH_BUS = (*ISL97671_3, "ISL97635A", "ISL97694A")


@pytest.mark.parametrize(
    ("chips", "vin", "shutdown", "undervoltage", "matching", "accuracy"),
    [
        (ISL97671_3, (4.5, 26.5), 10e-6, (2.6, 3.3), 1.0, 1.5),
        (["ISL97672B"], (4.5, 26.5), 5e-6, (2.1, 2.6), 1.0, 1.5),
        (["ISL97635A"], (6, 24), 5e-6, (2.45, 2.8), 3.5, None),
        (ISL9769X, (2.4, 5.5), None, (2.0, 2.35), 2.5, 3.0),
    ],
)
def test_the_limits_that_give_verdicts(chips, vin, shutdown, undervoltage, matching, accuracy):
    for chip in map(find_chip, chips):
        table = chip.table
        assert chip.vin == vin
        assert table.shutdown_current.max == shutdown
        assert table.undervoltage.span == undervoltage
        assert table.matching.span == (-matching, matching)
        assert table.current_accuracy.max == accuracy
        assert table.current_accuracy.limited == bool(accuracy)
        assert not table.active_current.limited


@pytest.mark.parametrize("chip", CHIPS.values(), ids=CHIPS)
def test_a_record_agrees_with_itself(chip):
    for row in (*vars(chip.table).values(), *chip.table.pins.values()):
        if isinstance(row, Row):
            given = [value for value in (row.min, row.typ, row.max) if value is not None]
            assert given and given == sorted(given), row.name
    assert all(chip.vin.holds(point.vin) for point in chip.table.efficiency)
    assert chip.vin.holds(chip.table.vin) and chip.pwm_input.holds(chip.least_duty.hz)
    assert chip.least_duty.percent / 100 / chip.least_duty.hz > 349e-9


@pytest.mark.parametrize(
    ("chip", "address", "good", "bad"),
    [
        ("ISL97671", 3, [0xC8, 0xCF], [0x48, 0xC0]),  # any revision
        ("ISL97671", 8, [0x1F, 0x07], [0x1B, 0x5F, 0xFF]),  # figure 35: bits 5 to 3 are (W)
        ("ISL97673", 8, [0x1F], [0x07, 0x3F]),
        ("ISL97635A", 8, [0x07, 0x0F, 0xFF], [0xFB]),
        ("ISL97671", 9, [0x00, 0x3F, 0xFF], [0x3B]),
        ("ISL97635A", 9, [0x00, 0x3F, 0xFF], [0x01]),
        ("ISL97694A", 2, [0xF0, 0xFF], [0x00]),
    ],
)
def test_what_a_register_may_read_after_a_reset(chip, address, good, bad):
    register = CHIPS[chip].registers[address]
    assert [byte for byte in good + bad if register.reads_as_reset(byte)] == good


@pytest.mark.parametrize("chip", WITH_BUS)
def test_patterns_use_only_promised_bits_and_light_nothing(chip):
    registers = CHIPS[chip].registers
    for register in registers.values():
        named = sum((2 << bits.high) - (1 << bits.low) for bits in register.fields)
        assert register.reads_back & ~named == 0
        assert bool(register.patterns) == bool(register.reads_back)
        assert all(pattern & ~register.reads_back == 0 for pattern in register.patterns)
    assert not any(pattern & 1 for pattern in registers[1].patterns)


def test_a_chip_is_found_by_a_loose_name():
    assert find_chip(" 97694a").name == "ISL97694A"
    with pytest.raises(HostError, match="'ISL97694' is not one of ISL97671"):
        find_chip("ISL97694")
