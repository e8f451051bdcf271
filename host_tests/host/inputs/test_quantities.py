import pytest

from islbench_host.errors import HostError
from islbench_host.inputs.quantities import parse, show


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("20.5k", "Ω", 20500),
        ("4k7", "ohm", 4700),
        ("4K7", "Ω", 4700),
        ("4R7", "Ω", 4.7),
        ("4,7 kOhm", "Ω", 4700),
        ("1M", "Ω", 1e6),
        ("1meg", "Ω", 1e6),
        ("1M\u2126", "Ω", 1e6),
        ("5 mΩ", "Ω", 0.005),
        ("10uH", "H", 10e-6),
        ("10 µH", "H", 10e-6),
        ("10\u00a0\u03bcH", "H", 10e-6),
        ("4u7F", "F", 4.7e-6),
        ("27NF", "F", 27e-9),
        ("20mA", "A", 0.02),
        ("20ma", "A", 0.02),
        (" .02 ", "A", 0.02),
        ("3V3", "V", 3.3),
        ("\u22120,300 V", "V", -0.3),
        ("350ns", "s", 350e-9),
        ("3.5E-7", "s", 350e-9),
        ("1.2MHZ", "Hz", 1.2e6),
        ("600khz", "Hz", 600e3),
        ("40%", "%", 40),
        ("40", "%", 40),
        ("1e3", "", 1000),
        ("1.5k", "", 1500),
    ],
)
def test_typed_values(text, unit, value):
    assert parse(text, unit) == value


@pytest.mark.parametrize(
    ("text", "unit", "cause"),
    [
        ("20mA", "V", "not in V"),
        ("10Hz", "H", "not in H"),
        ("3V3", "A", "not in A"),
        ("4k%", "%", "not in %"),
        ("40%", "", "not a plain number"),
        ("10²", "", "not a plain number"),
        ("20MA", "A", "ambiguous"),
        ("5MS", "s", "ambiguous"),
        ("1.2mhz", "Hz", "ambiguous"),
        ("1,000", "Hz", "1000 or 1.000"),
        ("1e999", "V", "too large"),
        *[(t, "V", "not a number") for t in ("", "nan", "inf", "1 2", "1.2.3", "4.7k7", "1-2")],
        ("1_000", "V", "not in V"),
    ],
)
def test_refusals_name_the_cause(text, unit, cause):
    with pytest.raises(HostError, match=cause):
        parse(text, unit)


def test_a_message_carries_no_control_characters():
    with pytest.raises(HostError) as refusal:
        parse("\x1b[2J\x9b\u202e" + "9" * 500, "V")
    assert str(refusal.value).isprintable()
    assert len(str(refusal.value)) < 120


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [
        (20520, "ohm", "20.52 kΩ"),
        (10e-6, "H", "10 µH"),
        (0.02, "A", "20 mA"),
        (999.99, "Hz", "1 kHz"),
        (-350e-9, "s", "-350 ns"),
        (0, "V", "0 V"),
        (0.007, "%", "0.007%"),
        (1e-20, "F", "1e-20 F"),
        (12, "", "12"),
    ],
)
def test_shown_values_can_be_typed_back(value, unit, text):
    assert show(value, unit) == text
    assert parse(text, unit) == pytest.approx(value, rel=1e-3, abs=0)
