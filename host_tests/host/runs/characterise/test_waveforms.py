"""The records of `characterise waveforms`, against what the model did."""

import re
from pathlib import Path

import pytest
from pytest import approx
from typer.testing import CliRunner

from host_tests.conftest import LONG, SOAK, has_long_form, long_only
from host_tests.host.runs.characterise import lab as labs
from host_tests.host.runs.characterise.lab import checks, having, rows, summary
from host_tests.host.sim.board.driven_board import BATTERY
from host_tests.host.sim.board.test_transients import start_up_ms
from islbench_host import Client
from islbench_host.cli import app
from islbench_host.results import folder, waveform_plots
from islbench_host.sim.board import CHIPS

lab = labs.lab
BOTH = ("VOLT", "CURR")
ADC_ALONE = dict.fromkeys(("supply", "vout", "iled", "iin"))


def curve(event, column):
    return [float(row[column]) for row in rows("waveforms") if row["event"] == event]


def holds(check, truth):
    return abs(check["reading"] - truth) <= check["uncertainty"]


def alone(lab, chip="ISL97671", sensors=BOTH, vin=6, **parts):
    d = lab(chip, sensors=sensors, vin=vin, **parts)
    d.board.set_vin(vin)
    return d


@has_long_form
@pytest.mark.parametrize("chip", CHIPS if LONG else ["ISL97671"])
def test_every_event_is_recorded_and_the_start_up_time_is_the_models(lab, chip):
    low, high = (3.3, 5.5) if chip in BATTERY else (6, 18)
    d = lab(chip, sensors=BOTH, third_input="VIN")
    d.bench.sense("LIGH", 20)
    before = d.settings()
    result = d.characterise(f"waveforms --vin {low},{high} --third-input vin")
    assert (result.exit_code, having("TYP ONLY")[0], having("PASS")[0]) == (
        0,
        "Start-up time",
        "Start-up overshoot",
    ), result.output
    assert chip in ("ISL97672B", "ISL97693") or holds(checks()["Dimming frequency"], 200)
    time = checks()["Start-up time"]
    assert f"VIN {low:g} V" in time["measured_at"] and time["uncertainty"] < 0.5e-3
    if chip != "ISL97672B":  # whose fault switch has closed by then, and not yet in the other test
        assert holds(time, start_up_ms(chip, vin=low, seed=1) / 1000)
    # The tables' typical times. A drawn part takes up to 5% longer.
    if run_on := {"ISL97671": 30.5e-3, "ISL97673": 30.5e-3, "ISL97635A": 28e-3}.get(chip):
        assert checks()["Run-on after EN falls"]["reading"] == approx(1.025 * run_on, rel=0.025)
    for event, first, last in (("line step up", low, high), ("line step down", high, low)):
        assert curve(event, "vin_V")[::1199] == approx([first, last], abs=0.1)
    full = curve("load step up", "iled_A")[-1]
    assert curve("load step up", "iled_A")[0] == curve("load step down", "iled_A")[-1] == 0
    assert curve("shutdown", "iled_A")[::1199][:2] == approx([full, 0], abs=0.001)
    dimmed = curve("dimming", "iled_A")
    assert sum(dimmed) / len(dimmed) == approx(full * (0.17 if chip == "ISL97693" else 0.5), 0.03)
    assert curve("start-up", "vout_V")[0] < low + 0.5
    assert d.all_is_off() and d.settings() == before
    plot = next(waveform_plots.draw([folder.load(Path("run"))]))
    assert [axes.get_ylabel() for axes in plot.figure.axes] == ["VIN", "VOUT", "LED current"]
    assert plot.title == f"Start-up at {low} V"
    assert chip != "ISL97671" or plot.caption.endswith("FN7631.3 figure 13 (12 LEDs a string).")


@long_only
@pytest.mark.parametrize(("told", "found"), [(100, "FAIL"), (200, "NO VERDICT")])
def test_a_dimming_frequency_15_percent_off_fails_where_the_table_limits_it(lab, told, found):
    d = alone(lab, sensors=["CURR"], fpwm=1.15 * told)
    d.bench.fpwm = told
    d.characterise("waveforms", **ADC_ALONE)
    row = checks()["Dimming frequency"]
    assert row["verdict"] == found and holds(row, 1.15 * told)


def test_with_no_sense_it_is_skipped_with_the_reason(lab):
    d = lab()
    result = d.characterise("waveforms")
    assert result.exit_code == 1 and "it needs the VOLT or CURR sense" in result.output
    assert not d.vins


def test_firmware_with_no_digitiser_is_a_reason_too(lab, monkeypatch):
    monkeypatch.setattr(Client, "acquisition", lambda bench: bench.send("NO:SUCH?"))
    result = lab(sensors=BOTH).characterise("waveforms")
    assert "no waveforms: the Pico's firmware is too old" in result.output


def test_ctrl_c_leaves_the_light_off_and_the_digitiser_free(lab):
    d = alone(lab)
    armed, arm = [], d.pico.hardware.recording
    d.pico.hardware.recording = lambda *how: armed.append(how) or arm(*how)
    d.press_ctrl_c_when(lambda: armed)
    assert d.characterise("waveforms", **ADC_ALONE).exit_code == 130
    assert d.is_off() and d.bench.acquisition() == "IDLE"


@long_only
@pytest.mark.parametrize("chip", CHIPS if SOAK else ["ISL97694A"])
def test_a_sim_port_needs_nothing_more(chip, tmp_path):
    vin = 5.5 if chip in BATTERY else 12
    words = f"--port sim:{chip} characterise waveforms --vin {vin} --out".split()
    assert CliRunner().invoke(app, [*words, str(tmp_path / "run")]).exit_code == 0
    page = (tmp_path / "run" / "report.html").read_text(encoding="utf-8")
    assert f"<h2>Start-up at {vin} V" in page and ">IIN<" in page
    assert ("Compare FN" in page) == (chip not in BATTERY)  # whose figures are for 3.7 V


@long_only
def test_a_slow_start_gets_a_longer_record_and_stands_out(lab):
    d = alone(lab, cout=220e-6)
    assert d.characterise("waveforms --vin 6", **ADC_ALONE).exit_code == 0
    # At 32 V it holds 0.11 J, and the soft start lets through 30 mJ in its 8 ms, and then 11 W.
    assert having("UNUSUAL") == ["Start-up time"] and checks()["Start-up time"]["reading"] > 0.014


@long_only
def test_vout_alone_gives_a_time_that_can_fail_a_limit_of_the_users(lab, tmp_path):
    (tmp_path / "own.toml").write_text('["Start-up time"]\nmax = "2ms"\n', encoding="utf-8")
    d = alone(lab, sensors=["VOLT"])
    assert d.characterise("waveforms --limits own.toml", **ADC_ALONE).exit_code == 3
    assert having("FAIL") == ["Start-up time, own limit"]
    assert "until VOUT reaches" in checks()["Start-up time"]["measured_at"]


@long_only
def test_a_start_that_may_have_been_from_a_charged_output_passes_no_limit(lab, tmp_path):
    (tmp_path / "own.toml").write_text('["Start-up time"]\nmax = "10ms"\n', encoding="utf-8")
    d = alone(lab, sensors=["CURR"])
    assert d.characterise("waveforms --limits own.toml", **ADC_ALONE).exit_code == 4
    assert having("NO VERDICT") == ["Start-up time, own limit"]


@long_only
@pytest.mark.parametrize("chip", ["ISL97671", "ISL97673"])
def test_a_chip_that_starts_by_its_own_timer_gives_no_time(lab, chip):
    d = alone(lab, chip)
    d.bench.control = "PINS"
    assert d.characterise("waveforms", **ADC_ALONE).exit_code == 0
    assert re.search("Not measured.*own timer", checks()["Start-up time"]["note"])
    by_its_fpwm = chip == "ISL97671"  # the other dims directly
    assert having("PASS") == ["Start-up overshoot"] + ["Dimming frequency"] * by_its_fpwm


def test_a_fault_during_a_record_ends_the_run_and_is_not_lit_again(lab):
    d = alone(lab)
    d.when(lambda: 49 < d.board.brightness < 51, lambda: d.board.open_string(2))
    film = d.film()
    assert d.characterise("waveforms", **ADC_ALONE).exit_code == 3
    assert summary()["faults"] == ["CH2"] and "Start-up time" in having("NO VERDICT")
    after = [lit for _, lit, _ in film if 2 not in lit and len(lit) != 1][-2:]
    assert after == [[0, 1, 3, 4, 5], []] and film[-2][2] < 51
    assert d.is_off() and d.bench.acquisition() != "ARMED"
