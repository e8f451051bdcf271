"""A plot says at what conditions it was taken, and cites only a figure that has the same."""

from pathlib import Path

import pytest
from pytest import approx

from host_tests.conftest import long_only
from host_tests.host.runs.characterise import lab as labs
from host_tests.host.runs.characterise.lab import checks, having, rows
from islbench_host import characterise
from islbench_host.instruments.reading import Reading
from islbench_host.results import drawings, folder
from islbench_host.results.citations import compare, conditions
from islbench_host.results.folder import Results
from islbench_host.results.points import Point

lab = labs.lab

FULL = {"vin": 12, "strings": 6, "current": 0.02, "duty": 100, "mode": "DIR", "hz": 200}
TWO_VINS, BY_DUTY = [{}, {"vin": 6}], [{}, {"duty": 50}]


def run_of(chip, plot, *points, **shared):
    read = {"iled": Reading(0.1)}
    at = FULL | {"record": plot} | shared
    return Results(chip, readings=[Point(plot, at | each, read) for each in points or [{}]])


@pytest.mark.parametrize(
    ("run", "cited"),
    [
        # FN7995.3 figures 4 and 5 are against the current, at 100% duty.
        (run_of("ISL97672B", "efficiency", *TWO_VINS, *BY_DUTY), "FN7995.3 figure 6"),
        (run_of("ISL97671", "efficiency", *TWO_VINS, boost=600e3), ""),
        (run_of("ISL97672B", "linearity", *BY_DUTY), ""),
        (run_of("ISL97672B", "linearity", *BY_DUTY, hz=20e3), "FN7995.3 figure 2"),
        (run_of("ISL97673", "linearity", *TWO_VINS, *BY_DUTY), "FN7633.3 figure 9"),
        (run_of("ISL97671", "regulation", *TWO_VINS), ""),  # figures 15 and 16 are records
        (run_of("ISL97671", "line step up", vin=24, before=6), ""),
        (run_of("ISL97671", "start-up", current=0.03), ""),
        (run_of("ISL97671", "load step up", least=1), ""),
        (run_of("ISL97693", "dimming", vin=3.7, duty=50, hz=1000), ""),
        (run_of("ISL97692", "start-up", vin=3.7, strings=4), ""),
        (run_of("ISL97694A", "start-up", vin=3.7, mode="REG"), ""),
        (run_of("ISL97693", "start-up", vin=3.7), "FN7839.2 figure 13 (7 LEDs a string)"),
    ],
)
def test_what_is_cited(run, cited):
    assert compare([run], run.readings[0].kind) == f" Compare {cited}." * bool(cited)


def test_runs_that_are_laid_over_each_other_give_both_conditions():
    runs = [run_of("ISL97671", "linearity", {"duty": 1}, hz=hz) for hz in (200.04, 200, 20e3)]
    line = conditions(runs, "linearity").replace("\xa0", " ")
    assert line == "VIN 12 V, 6 × 20 mA, 1% duty, mode DIR, dimming at 200 Hz / 20 kHz"


@long_only
def test_an_isl97635a_is_measured_at_the_boost_frequency_that_is_set(lab):
    d = lab("ISL97635A")
    assert d.characterise("efficiency --vin 12").exit_code == 0
    assert "boost at 1.2 MHz" in checks()["Efficiency at 12 V"]["measured_at"]  # from power-up
    full = {row["boost_Hz"]: float(row["efficiency_pct"]) for row in rows("efficiency")}
    assert checks()["Efficiency at 12 V"]["reading"] == approx(full["1.2e+06"], abs=0.01)
    assert full["600000"] > full["1.2e+06"] + 1


@long_only
def test_a_row_that_is_recorded_at_every_vin_is_judged_at_the_tables(lab):
    d = lab(sensors=("VOLT", "CURR"))
    found = characterise(d.bench, "waveforms", vin=[6, 12], frequency=200, settle=0.02)
    at = {check.name: check.measured_at for check in found.checks}
    assert at["Dimming frequency"] == at["Run-on after EN falls"] == "VIN 12 V"  # FN7631.3


@long_only
def test_linearity_has_a_curve_for_each_frequency_and_vin(lab):
    d = lab("ISL97672B")
    before = d.settings()
    assert d.characterise("linearity --vin 6,12 --frequency 20k,200").exit_code == 0
    least = {(r["vin_set_V"], r["frequency_Hz"]): float(r["duty_pct"]) for r in rows("linearity")}
    shortest = {(vin, hz): 350e-7 * int(hz) for vin in ("6", "12") for hz in ("200", "20000")}
    assert least == approx(shortest, rel=0.02) and d.settings() == before
    assert having("UNUSUAL") == [] and "at 200 Hz" in checks()["Dimming ratio"]["measured_at"]
    plot = next(drawings.draw([folder.load(Path("run"))]))
    assert "VIN 6 V, 20 kHz" in plot.figure.axes[0].get_legend_handles_labels()[1]
    assert plot.caption.endswith("Compare FN7995.3 figure 2, figure 10.")


@long_only
def test_a_chip_that_does_not_follow_its_fastest_input_fails(lab):
    d = lab("ISL97694A")
    before = d.settings()
    fast = lambda: d.board.wave("SDA").hz > 29e3  # noqa: E731
    d.before("iled", lambda line: "+7.0E-02" if line == "READ?" and fast() else ...)
    assert d.characterise("dimming --vin 3.7").exit_code == 3
    assert (having("PASS"), having("FAIL")) == (
        ["Duty at the slowest input"],
        ["Duty at the fastest input"],
    )
    assert d.settings() == before


@long_only
@pytest.mark.parametrize(("wired", "duties"), [(True, [91, 11]), (False, [100, 100])])
def test_the_duty_at_each_voltage_on_pwmo(lab, monkeypatch, wired, duties):
    """FN6564.3 equation 11."""
    d = lab("ISL97635A")
    if not wired:
        monkeypatch.setattr(d.board._chip, "_pwmo_volts", lambda: 0.21)
    assert d.characterise("dimming --vin 12").exit_code == 0
    assert [check["reading"] for check in checks().values()] == approx(duties, abs=0.5)
    assert having("UNUSUAL") == ["Duty at 1.1 V on PWMO"] * (not wired)
