"""`islbench design`, against the datasheets' worked examples and limits."""

import json
import subprocess
import sys

import pytest
from hypothesis import given, settings, strategies
from pytest import approx
from typer.testing import CliRunner

from islbench_host.cli.design import commands
from islbench_host.datasheets.record import Span
from islbench_host.design.ovp import Divider
from islbench_host.errors import HostError

NOTEBOOK = "--vin 9:16 --leds 8 --vf 3.0:3.4 --current 20mA"
TABLET = "--vin 2.7:4.2 --leds 6 --vf 3:4 --current 20mA"
QUANTITIES = "vin bias vf current fsw fpwm pwm tolerance rset r-upper r-lower inductor cout esr"
CHIPS = ["ISL97671", "ISL97673", "ISL97635A", "ISL97672B", "ISL97692", "ISL97693", "ISL97694A"]


def run(chip, options=""):
    """A sound design for that chip, with `options` overriding it."""
    base = TABLET if chip.startswith("ISL9769") else NOTEBOOK
    return CliRunner().invoke(commands, f"--chip {chip} {base} {options}")


def report(chip, options=""):
    result = run(chip, options + " --json")
    found = json.loads(result.stdout)
    assert (result.exit_code, found["ok"]) == ((3, False) if found["broken"] else (0, True))
    return found


def complaint(result):
    """The message, out of the box that it is wrapped in."""
    return " ".join(result.output.replace("│", " ").split() + [str(result.exception)])


def values(chip, options=""):
    return report(chip, options)["values"]


@pytest.mark.parametrize(
    ("chip", "options", "key", "printed", "last_digit"),
    [
        ("ISL97671", "", "rset_exact", 20.52e3, 10),  # equation 4
        ("ISL97673", "", "rset_exact", 20.52e3, 10),  # equation 4
        ("ISL97672B", "", "rset_exact", 20.52e3, 10),  # equation 2
        ("ISL97635A", "", "rset_exact", 36.6e3, 100),  # equation 3
        ("ISL97635A", "--rset 20.9k", "channel_current", 35e-3, 1e-4),
        ("ISL97692", "--current 40mA", "rset_exact", 26.65e3, 10),  # equation 2
        ("ISL97692", "--current 40mA", "rset", 26.7e3, 0),
        ("ISL97693", "--rset 35.5k", "channel_current", 30e-3, 1e-4),
        # These two print 41.2 V, which their own equation does not give.
        ("ISL97671", "--r-upper 1M --r-lower 30k", "ovp", 41.5, 0.1),
        ("ISL97673", "--r-upper 1M --r-lower 30k", "ovp", 41.5, 0.1),
        ("ISL97672B", "--r-upper 1M --r-lower 30k", "ovp", 41.9, 0.05),
        ("ISL97635A", "--r-upper 1M --r-lower 39k", "ovp", 32.2, 0.05),
        ("ISL97692", "--r-upper 470k --r-lower 23k7", "ovp", 25.41, 0.005),  # equation 10
        ("ISL97671", "--fpwm 100", "r_fpwm", 660e3, 6e3),
        ("ISL97673", "--fpwm 100", "r_fpwm", 660e3, 6e3),
        ("ISL97635A", "--fpwm 200", "c_fpwm", 27e-9, 0),
        ("ISL97635A", "--fpwm 200 --pwm 1k", "c_pwmo", 220e-9, 0),
        ("ISL97692", "--fpwm 480", "r_fpwm", 121e3, 0),  # equation 8
        ("ISL97692", "--fsw 400k", "r_fsw", 216e3, 1e3),
        ("ISL97692", "--fsw 600k", "r_fsw", 144e3, 1e3),
        ("ISL97692", "--fsw 1.2M", "r_fsw", 72.1e3, 1e3),
        ("ISL97692", "--fsw 1.5M --series E192", "r_fsw", 57.7e3, 1e3),
        ("ISL97672B", "--fsw 1.5M --series E24", "r_fsw", 33e3, 0),
        ("ISL97672B", "--fsw 250k", "r_fsw", 200e3, 0),  # the table says 200 kHz
        ("ISL97672B", "--pwm 200", "least_duty", 0.007, 1e-9),
        ("ISL97693", "--pwm 200", "least_duty", 0.007, 1e-9),  # equation 5
        ("ISL97693", "--pwm 200", "direct_steps", 62500, 1e-6),  # equation 6 prints 14286
    ],
)
def test_worked_example(chip, options, key, printed, last_digit):
    assert values(chip, options)[key] == approx(printed, abs=last_digit, rel=1e-12)


@pytest.mark.parametrize(
    ("chip", "rset"), [("ISL97671", "20.52k"), ("ISL97673", "20.52k"), ("ISL97635A", "36k6")]
)
def test_brtdc_200_gives_15_7_ma(chip, rset):
    assert 200 * values(chip, f"--rset {rset}")["current_step"] == approx(15.7e-3, abs=5e-5)


@pytest.mark.parametrize(
    ("chip", "floor"), [("ISL97671", 25.6), ("ISL97673", 25.6), ("97672b", 24)]
)
def test_ovp_at_40_v_suits_ten_leds_and_not_six(chip, floor):
    divider = "--r-upper 1M --r-lower 31.3k --vf 3.45"
    ten = report(chip, f"{divider} --leds 10")
    assert ten["broken"] == {}
    assert ten["values"]["ovp"] == approx(40, abs=0.25)
    assert 40 * ten["values"]["window"]["min"] / ten["values"]["ovp_band"]["max"] == approx(floor)
    assert list(report(chip, f"{divider} --leds 6")["broken"]) == ["ovp_window"]


@pytest.mark.parametrize("chip", ["ISL97671", "ISL97673", "ISL97672B"])
def test_33_to_1_takes_100_pf_and_3_3_nf(chip):
    found = values(chip, "--r-upper 990k --r-lower 30k")
    assert (found["c_upper"], found["c_lower"]) == (100e-12, 3.3e-9)


def test_fn7839_tolerance_band():
    band = Divider(470e3, 23.7e3).band(Span(1.18, 1.24), 0.001)
    assert band == approx((24.53, 25.88), abs=0.005)  # equations 13 and 14
    # The electrical table allows 1.245 V where the example takes 1.24 V.
    window = values("ISL97693", "--r-upper 470k --r-lower 23.7k")["window"]
    assert window == approx({"min": 10.35 * 1.245 / 1.24, "max": 24.53}, abs=0.005)


@pytest.mark.parametrize(
    ("leds", "broken"), [(3, {"ovp_window"}), (4, set()), (6, set()), (7, {"ovp_low", "vout"})]
)
def test_fn7839_divider_suits_four_to_six_leds(leds, broken):
    found = report("ISL97693", f"--r-upper 470k --r-lower 23.7k --leds {leds}")
    assert set(found["broken"]) == broken


def test_fn7839_saturation_current():
    """Equation 17 gives 1.47 A at the OVP band's bottom."""
    found = values("ISL97692", "--r-upper 470k --r-lower 23.7k --current 30mA --rset 35533")
    assert found["isat_datasheet"] == approx(1.47 * 25.98 / 24.53, abs=0.005)  # the band's top


@pytest.mark.parametrize(
    ("chip", "parallel", "total"),
    [
        ("ISL97671", 3, 90),
        ("ISL97673", 3, 90),
        ("ISL97672B", 3, 90),
        ("ISL97635A", 3, 105),
        ("ISL97692", 2, 80),
        ("ISL97692", 4, 160),
        ("ISL97693", 2, 60),
        ("ISL97693", 3, 90),
        ("ISL97694A", 6, 180),
    ],
)
def test_joined_channels(chip, parallel, total):
    found = report(chip, f"--parallel {parallel} --strings 1 --current {total}mA")
    assert "current" not in found["broken"] | found["warnings"]
    assert total * 0.975 < found["values"]["output_current"] * 1000 <= total


@pytest.mark.parametrize(
    ("chip", "options"),
    [
        ("ISL97671", "--vin 12 --leds 13 --vf 3.2"),
        ("ISL97673", "--vin 12 --leds 13 --vf 3.2"),
        ("ISL97672B", "--vin 12 --leds 13 --vf 3.2"),
        ("ISL97671", "--vin 3:4.2 --bias 5 --leds 8 --vf 3.2"),
        ("ISL97635A", "--vin 6:24 --leds 9 --vf 3.5 --current 30mA"),
        ("ISL97635A", "--vin 6:24 --leds 10 --vf 3.2"),
        ("ISL97694A", "--vin 3.7 --leds 7 --vf 3"),
    ],
)
def test_the_datasheets_panels_fit_with_close_resistors(chip, options):
    assert report(chip, options + " --tolerance 0.1%")["broken"] == {}


def test_boost_equations():
    """FN7631.3 equations 22 to 24, worked by hand for 12 V to 36 V at 120 mA."""
    found = values("ISL97671", "--vin 12 --leds 10 --vf 3.55 --rset 20525 --cout 10uF --esr 10m")
    assert found["duty"]["max"] == approx(66.67, abs=0.01)
    assert found["peak_current"] == approx(0.4235 + 0.6667, abs=1e-4)
    assert found["ripple"] == approx(0.01333 + 0.0012, abs=1e-5)


@pytest.mark.parametrize(
    ("chip", "options", "kind", "code"),
    [
        ("ISL97671", "--current 42mA", "broken", "current"),
        ("ISL97671", "--current 35mA", "warnings", "current"),
        ("ISL97672B", "--current 45mA", "warnings", "current"),
        ("ISL97635A", "--current 37mA", "broken", "current"),
        ("ISL97693", "--current 1mA", "broken", "current"),
        ("ISL97693", "--rset 35.5k", "warnings", "rset"),
        ("ISL97692", "--strings 5", "broken", "channels"),
        ("ISL97671", "--parallel 2", "warnings", "parallel"),
        ("ISL97671", "--vin 4:12", "broken", "vin"),
        ("ISL97635A", "--vin 12:25", "broken", "vin"),
        ("ISL97693", "--vin 12", "broken", "vin"),
        ("ISL97693", "--vin 24 --bias 3V3", "broken", "supply"),
        ("ISL97693", "--vin 2.5:4", "warnings", "low_vin"),
        ("ISL97671", "--vin 4.5 --leds 11", "broken", "low_vin"),
        ("ISL97671", "--vin 26.5 --vf 3.4", "broken", "step_up"),
        ("ISL97671", "--vin 12:23", "warnings", "duty"),
        ("ISL97671", "--vin 5 --fsw 1.2M", "broken", "duty"),  # VIN/0.19 is 26.3 V
        ("ISL97671", "--leds 14", "broken", "vout"),
        ("ISL97671", "--leds 13 --vf 3.2", "broken", "ovp_low"),
        ("ISL97671", "--r-upper 1M --r-lower 27k", "broken", "ovp_rating"),
        ("ISL97671", "--vf 2:3.4", "broken", "ovp_window"),
        ("ISL97671", "--vf 2.8:3.4", "warnings", "short_threshold"),
        ("ISL97671", "--inductor 4u7", "broken", "peak_current"),
        ("ISL97671", "--inductor 5u6", "warnings", "peak_current"),
        ("ISL97693", "--inductor 22uH", "warnings", "inductor"),
        ("ISL97672B", "--fsw 1.5M", "broken", "fsw"),
        ("ISL97672B", "--fsw 250k", "warnings", "fsw"),
        ("ISL97694A", "--fpwm 2k --bits 12", "broken", "fpwm"),
        ("ISL97635A", "--fpwm 6.8k", "broken", "fpwm"),
        ("ISL97635A", "--fpwm 300", "warnings", "dpst"),
        ("ISL97635A", "--pwm 25k", "broken", "pwm"),
    ],
)
def test_findings(chip, options, kind, code):
    assert code in report(chip, options)[kind]
    assert code not in report(chip)[kind]


@pytest.mark.parametrize("series", ["E12", "E24", "E96"])
@pytest.mark.parametrize(
    ("chip", "amperes", "volts"),
    list(
        zip(
            CHIPS,
            [0.04, 0.04, 0.035, 0.05, 0.04, 0.03, 0.03],
            [45, 45, 34.5, 45] + [26] * 3,
            strict=True,
        )
    ),
)
def test_rounding_stays_on_the_safe_side(chip, amperes, volts, series):
    found = values(chip, f"--current {amperes} --leds 15 --series {series}")
    assert found["channel_current"] <= amperes
    assert found["ovp_band"]["max"] <= volts


@pytest.mark.parametrize("chip", CHIPS)
def test_a_sound_design_reads_well(chip):
    result = run(chip)
    assert result.exit_code == 0
    assert "kΩ" in result.stdout and "No datasheet limit is broken" in result.stdout


def test_a_broken_limit_is_printed():
    result = run("ISL97693", "--vin 12")
    assert result.exit_code == 3
    assert "BROKEN" in result.stdout and "--bias" in result.stdout


@pytest.mark.parametrize("typed", ["9:16", "9V-16V", "9..16", "'9 V to 16 V'", "16:9"])
def test_ranges(typed):
    assert values("ISL97671", f"--vin {typed}")["vin"] == {"min": 9, "max": 16}


@pytest.mark.parametrize(
    ("chip", "options", "cause"),
    [
        ("ISL9999", "", "not one of ISL97671"),
        ("ISL97671", "--current 20V", "not in A"),
        ("ISL97671", "--current 0", "above 0"),
        ("ISL97671", "--vin -5", "above 0"),
        ("ISL97671", "--vf nan", "not a number"),
        ("ISL97671", "--fsw 1M", "600 kHz or 1.2 MHz"),
        ("ISL97671", "--bits 12", "takes 8"),
        ("ISL97671", "--series E7", "E96"),
        ("ISL97671", "--tolerance 100", "0% to 20%"),
        ("ISL97693", "--fpwm 200", "no FPWM pin"),
        ("ISL97635A", "--bias 5", "no separate supply"),
        ("ISL97671", "--vin 9:", "MIN:MAX"),
        ("ISL97671", "--vin 9:12:16", "MIN:MAX"),
        ("ISL97671", "--vin 9:230", "give 1 V to 100 V"),
        ("ISL97671", "--inductor 1e99", "give 470 nH to 470 µH"),
        ("ISL97671", "--esr -1m", "0 or more"),
        ("ISL97671", "--r-upper 30k --r-lower 1M", "swapped"),
        ("ISL97671", "--leds 10 --vf 30:34", "--vf is for one LED, which may be 3 V to 3.4 V"),
        ("ISL97671", "--leds 72", "--leds counts the LEDs of one string, which may be 12"),
    ],
)
def test_bad_input(chip, options, cause):
    result = run(chip, options)
    assert result.exit_code in (1, 2)
    assert cause in complaint(result)


@pytest.mark.parametrize(
    ("option", "typed", "meant"),
    [
        ("vin", "12000", "12V"),
        ("vin", "12m", "12V"),
        ("bias", "5000", "5V"),
        ("vf", "3200", "3.2V"),
        ("current", "20", "20mA"),
        ("current", "1", "1mA"),
        ("current", "20uA", "20mA"),
        ("fsw", "600", "600kHz"),
        ("fsw", "1.2", "1.2MHz"),
        ("fsw", "1200", "1.2MHz"),
        ("fpwm", "200k", "200Hz"),
        ("pwm", "1", "1kHz"),
        ("pwm", "30", "30kHz"),
        ("rset", "20.5", "20.5k"),
        ("rset", "20.5M", "20.5k"),
        ("r-upper", "1", "1M"),
        ("r-upper", "1m", "1M"),
        ("r-upper", "470", "470k"),
        ("r-lower", "30", "30k"),
        ("inductor", "10", "10uH"),
        ("inductor", "10mH", "10uH"),
        ("inductor", "4n7", "4.7uH"),
        ("cout", "4.7", "4.7uF"),
        ("cout", "10pF", "10uF"),
        ("esr", "5", "5m"),
        ("esr", "5M", "5m"),
        ("tolerance", "0.01", "1%"),
    ],
)
def test_an_absurd_value_is_refused_with_its_likely_meaning(option, typed, meant):
    result = run("ISL97671", f"--{option} {typed}")
    assert (result.exit_code, result.stdout) == (2, "")
    assert f"--{option}" in complaint(result) and f"write {meant} " in complaint(result)
    assert run("ISL97671", f"--{option} {meant}").exit_code in (0, 3)


@given(
    chip=strategies.sampled_from(CHIPS),
    options=strategies.dictionaries(
        strategies.sampled_from(QUANTITIES.split()),
        strategies.builds("{}e{}".format, strategies.integers(0, 99), strategies.integers(-9, 7)),
        max_size=2,
    ),
)
@settings(max_examples=150, deadline=None, derandomize=True)
def test_any_number_gets_a_report_or_a_refusal(chip, options):
    result = run(chip, " ".join(f"--{name} {typed}" for name, typed in options.items()))
    assert isinstance(result.exception, SystemExit | HostError | None)


@pytest.mark.parametrize(("bias", "broken"), [(4.5, True), (5, False), (12, False), (15, True)])
def test_the_isl97672b_takes_a_bias_of_5_to_12_v(bias, broken):
    found = report("ISL97672B", f"--vin 3.3:4.2 --leds 6 --bias {bias}")
    assert list(found["broken"]) == ["vin"] * broken


@pytest.mark.parametrize(
    ("options", "broken"),
    [
        ("--vin 3", []),
        ("--vin 3:4.2 --leds 7", []),
        ("--vin 4.4:12", []),
        ("--vin 2.9", ["vin"]),
        ("--vin 4 --leds 8", ["vin"]),  # 27.7 V
        ("--vin 3 --r-upper 1M --r-lower 43k", ["ovp_rating"]),  # an open string gives 29.6 V
    ],
)
def test_vout_feeds_an_isl97672b_from_3_v_as_in_its_figure_23(options, broken):
    found = report("ISL97672B", f"--leds 6 {options}")
    assert list(found["broken"]) == broken
    assert broken == ["vin"] or "figure 23" in found["warnings"]["bootstrap"]
    assert broken or found["values"]["ovp_band"]["max"] <= 26.5


@pytest.mark.parametrize("vin", ["5", "4.5:5.5"])
def test_the_isl97635a_runs_from_5_v_with_vdc_tied(vin):
    found = report("ISL97635A", f"--vin {vin} --leds 6")
    assert found["broken"] == {}
    assert "Tie VDC to VIN" in found["warnings"]["vdc"]


@pytest.mark.parametrize(
    ("chip", "options", "code", "cause"),
    [
        ("ISL97635A", "--vin 5:12", "vin", "With VDC tied to VIN it takes 2.7 V to 5.5 V"),
        ("ISL97635A", "--vin 5.8", "vin", "takes 6 V to 24 V"),
        ("ISL97635A", "--vin 2.5:5", "vin", "2.7 V to 5.5 V"),
        ("ISL97672B", "--vin 3.3", "vin", "of 5 V to 12 V (--bias)"),
        ("ISL97672B", "--bias 15", "vin", "The bias on the VIN pin is 15 V"),
        ("ISL97671", "--current 100mA", "current", "--parallel 3"),
        ("ISL97671", "--current 350mA", "current", "together give 240 mA"),
        ("ISL97671", "--rset 8.2k", "current", "RSET must be at least 10.26 kΩ"),
        ("ISL97692", "--strings 3 --parallel 2", "channels", "6 channels with --parallel 2"),
    ],
)
def test_a_broken_limit_names_its_cause(chip, options, code, cause):
    assert cause in report(chip, options)["broken"][code]


def test_a_fine_tolerance_is_printed_as_it_is():
    assert "RSET ±0.05%" in run("ISL97671", "--tolerance 0.05%").stdout


def test_the_command_line_starts_without_the_calculator():
    code = "import sys, islbench_host.cli; sys.exit('eseries' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
