"""Good boards pass, planted defects are found, and a reading that cannot tell says so."""

import re
from pathlib import Path

import pytest
from pytest import approx
from typer.testing import CliRunner

from host_tests.conftest import LONG, SOAK, has_long_form, long_only
from host_tests.host.picos import islbench, prepared
from host_tests.host.runs.characterise import lab as labs
from host_tests.host.runs.characterise.lab import checks, having, rows, summary
from islbench_host.cli import app
from islbench_host.results.checks import verdict
from islbench_host.sim.instruments import Instruments

lab = labs.lab

#: The least duty on each datasheet's first page, and the highest recommended VIN.
CHIPS = {
    "ISL97671": (0.007, 26.5),
    "ISL97673": (0.007, 26.5),
    "ISL97672B": (0.007, 26.5),
    "ISL97635A": (1, 24),
    "ISL97692": (0.005, 5.5),
    "ISL97693": (0.005, 5.5),
    "ISL97694A": (0.005, 5.5),
}
BY_HAND = ("probe", "protection")


@has_long_form
@pytest.mark.parametrize("chip", CHIPS if LONG else ["ISL97635A", "ISL97694A"])
@pytest.mark.parametrize("seed", range(2, 12) if SOAK else [2])
def test_a_good_board_passes(lab, chip, seed):
    least, highest = CHIPS[chip]
    direct = chip in ("ISL97692", "ISL97694A")
    d = lab(chip, seed=seed, **{"fpwm": None} if direct else {})
    if direct:
        d.bench.fpwm = "DIR"
    before = d.settings()
    result = d.characterise("--vin 6,12,24" * (chip == "ISL97635A"))
    assert (result.exit_code, having("FAIL"), having("UNUSUAL")) == (0, [], []), result.output
    assert "Undervoltage threshold" in having("PASS")
    for name in having("NO VERDICT"):
        row = checks()[name]
        if name == "Current accuracy":  # RSET's 1% takes most of the datasheet's 1.5%
            assert abs(row["reading"]) + row["uncertainty"] > 1.5 > row["uncertainty"]
        else:
            assert "Not measured" in row["note"]
    masks = chip in ("ISL97671", "ISL97673", "ISL97635A")
    assert list(summary()["skipped"]) == ["matching"] * (not masks) + ["waveforms", *BY_HAND]
    assert float(rows("linearity")[-1]["duty_pct"]) == approx(least, rel=0.01)
    for row in rows("efficiency"):
        if not row["note"]:
            vin, iin, vout, iled = (float(row[n]) for n in ("vin_V", "iin_A", "vout_V", "iled_A"))
            assert float(row["efficiency_pct"]) == approx(100 * vout * iled / vin / iin, rel=1e-4)
    assert max(d.vins) <= highest
    assert d.all_is_off() and d.settings() == before


def test_the_typical_part_reads_as_its_table(lab):
    d = lab("ISL97673", seed=None, realistic=True)
    assert d.characterise("limits").exit_code == 0
    found = {name: check["reading"] for name, check in checks().items()}
    assert found["Active current"] == approx(5e-3, rel=0.02)  # FN7633.3
    assert found["Undervoltage hysteresis"] == approx(0.275, abs=0.015)
    assert found["EN low time to shutdown"] == approx(30.5e-3, abs=0.4e-3)
    row = rows("limits")[0]
    assert (row["name"], row["max"], row["verdict"]) == ("VIN shutdown current", "1e-05", "PASS")
    assert (row["conditions"], row["measured_at"]) == ("VIN 12 V", "VIN 12 V, EN low")


def test_a_string_that_is_4_percent_off_is_named(lab):
    d = lab(seed=None, realistic=True)
    d.board.scale_current(3, 1.04)
    assert (d.characterise("matching").exit_code, having("FAIL")) == (
        3,
        ["Channel current matching"],
    )
    found = checks()["Channel current matching"]
    assert found["reading"] == approx(100 * (1.04 / (6.04 / 6) - 1), abs=0.02)
    assert "Channel 3" in found["note"]


@pytest.mark.parametrize(
    ("chip", "ohms", "error"), [("ISL97672B", 22_100, -9.05), ("ISL97693", 33_200, 6.93)]
)
def test_a_wrong_rset_fails_the_accuracy(lab, chip, ohms, error):
    d = lab(chip, seed=None, realistic=True, sensors=["CURR"])
    d.board.set_rset(ohms)
    assert d.characterise("limits").exit_code == 3
    assert having("FAIL") == ["Current accuracy"]
    assert checks()["Current accuracy"]["reading"] == approx(error, abs=0.1)


@pytest.mark.parametrize(("chip", "vin"), [("ISL97671", 12), ("ISL97693", 2.7)])
def test_a_lossy_inductor_stands_out_and_fails_nothing(lab, chip, vin):
    d = lab(chip)
    d.board.set_dcr(2 if vin == 12 else 0.3)
    assert d.characterise(f"efficiency --vin {vin} --current-limit 5").exit_code == 0
    assert having("UNUSUAL") == [f"Efficiency at {vin} V"]


@pytest.mark.parametrize(
    ("leak", "named", "found"),
    [
        (60e-6, {}, "FAIL"),
        (2e-3, {}, "FAIL"),  # which overloads the lowest range
        (12e-6, {}, "NO VERDICT"),  # which an OVP divider explains
        (1e-9, {"iin": None}, "NO VERDICT"),  # the supply reads milliamperes
        (20e-3, {"iin": None}, "FAIL"),
    ],
)
def test_shutdown_current(lab, leak, named, found):
    d = lab("ISL97672B")
    d.supply.levels["VOLT"] = 12
    d.board.add_leakage(leak)
    if "iin" not in named:
        d.supply.switch("ON")
        named = {"supply": None}
    result = d.characterise("limits --vin 12", iled=None, **named)
    assert checks()["VIN shutdown current"]["verdict"] == found
    assert result.exit_code == (3 if found == "FAIL" else 0)


def test_the_adc_alone_runs_what_it_can_and_says_what_it_cannot_resolve(lab):
    d = lab(sensors=["VOLT", "CURR"])
    d.board.set_vin(12)
    result = d.characterise(supply=None, vout=None, iled=None, iin=None)
    assert result.exit_code == 0
    assert "Skipped efficiency: it needs --supply" in result.stdout
    assert "Skipped regulation: it needs --supply" in result.stdout
    assert "The light is off. VIN is as it was." in result.stdout
    assert "cannot resolve" in checks()["Current accuracy"]["note"]
    # 2003 samples resolve 10% of a reading down to 0.5% duty, and no further.
    assert 100 <= checks()["Dimming ratio"]["reading"] <= 200
    assert rows("linearity")[-1]["note"].startswith("unresolved")


@pytest.mark.parametrize("own_meters", [True, False])
def test_the_adc_may_be_watching_the_other_board(tmp_path, own_meters):
    with prepared("ISL97671", "ISL97693") as pico, Instruments(pico.boards[1]) as served:
        islbench(pico, "set", "driver=2")
        if own_meters:
            meters = ["--iled", served.resources["iled"], "--vout", served.resources["vout"]]
            result = islbench(pico, "characterise", "limits", "--out", str(tmp_path), *meters)
        else:
            words = ["duty", "--points", "2", "--csv", str(tmp_path / "out.csv")]
            result = islbench(pico, "sweep", *words)
    assert result.exit_code == 0
    assert ("both drivers share the ADC" in result.stderr) != own_meters


def test_a_board_that_leaves_the_line_has_a_lower_ratio(lab):
    d = lab("ISL97672B")
    d.before(
        "iled", lambda line: "+9.0E-05" if line == "READ?" and 0 < d.board.duty < 6e-4 else ...
    )
    assert d.characterise("linearity").exit_code == 0
    assert checks()["Dimming ratio"]["reading"] == approx(1000, rel=0.01)
    assert having("UNUSUAL") == ["Dimming ratio"]


def test_with_nothing_to_measure_with_nothing_is_switched(lab):
    d = lab()
    result = d.characterise(supply=None, vout=None, iled=None, iin=None)
    assert (result.exit_code, d.board.brightest, Path("run").exists()) == (4, 0, False)
    assert len(re.findall("^Skipped .*it needs", result.stdout, re.M)) == 8


def test_the_example_with_a_handheld_meter_asks_six_questions(lab):
    d = lab()
    words = "efficiency --vin 6,12,24 --current-limit 2"
    result = d.characterise(words, iled="manual", iin=None, input="60.2\n120.0\n" * 3)
    assert (result.exit_code, result.stderr.count("Read the LED current")) == (0, 6)
    assert [float(row["iled_A"]) for row in rows("efficiency")] == [0.0602, 0.12] * 3
    assert summary()["instruments"]["iin"] == "the supply's own reading"
    assert d.supply.levels["CURR"] == 2


def test_the_users_current_and_channels_are_the_most_that_is_lit(lab):
    d = lab()
    d.bench.current, d.bench.channels, d.bench.mode = 0.005, [1, 4], "FINE"
    d.bench.phase_mode, d.bench.scale = "EQU", "CIE"
    before, frames = d.settings(), d.film()
    assert d.characterise("efficiency matching --vin 12").exit_code == 0
    assert max(percent for _, _, percent in frames) == approx(25, abs=0.2)
    assert [row["channel"] for row in rows("matching")] == ["1", "4"]
    assert d.settings() == before


@pytest.mark.parametrize("chip", ["ISL97671", "ISL97673", "ISL97694A"] if SOAK else ["ISL97673"])
def test_under_pin_control(lab, chip):
    d = lab(chip)
    d.bench.control = "PINS"
    result = d.characterise("linearity limits")
    assert (result.exit_code, having("UNUSUAL")) == (0, []), result.output
    assert "Current accuracy" in having("PASS") and d.all_is_off()


@pytest.mark.parametrize(
    ("reading", "uncertainty", "found"),
    [(0.7, 0.3, "PASS"), (0.9, 0.2, "NO VERDICT"), (-1.1, 0.2, "NO VERDICT"), (-1.3, 0.2, "FAIL")],
)
def test_a_verdict_holds_over_the_whole_uncertainty(reading, uncertainty, found):
    assert verdict(reading, uncertainty, -1, 1) == found


@long_only
def test_the_whole_simulated_run_in_one_command(tmp_path):
    out = tmp_path / "run1"
    tests = ["efficiency", "limits", "linearity", "matching", "regulation"]
    words = ["--port", "sim:ISL97671", "characterise", "--out", str(out)]
    result = CliRunner().invoke(app, words)
    assert result.exit_code == 0, result.output
    files = [f"{test}.csv" for test in tests] + ["report.html", "results.json", "waveforms.csv"]
    assert sorted(path.name for path in out.iterdir()) == files
    page = (out / "report.html").read_text(encoding="utf-8")
    plots = re.findall(r"<svg.*?</svg>", page, re.S)
    assert ["SIMULATED" in plot for plot in plots] == [True] * 14
    order = ["Verdicts", "FN7631.3 figure 4, figure 6.", "figure 9.", "<h2>Conditions"]
    order += ["Simulated supply", "<dd>20.52 kΩ", "<h4>Registers", "Self-test"]
    places = [page.rindex(words) for words in order]
    assert places == sorted(places)
