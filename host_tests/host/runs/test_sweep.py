import csv
import importlib.util
import json
from pathlib import Path

import pytest
from pytest import approx

from host_tests.host import measuring
from islbench_host.results import plots, style
from islbench_host.results.folder import Results
from islbench_host.results.table import TableWriter
from islbench_host.runs import sweep
from islbench_host.sim.instruments import Instruments

desk = measuring.desk

FULL_SCALE = 410.5 / 20_520  # FN7631.3, with the RSET that it is tested with
QUICK = ("--settle", "0", "--csv", "out.csv")


def rows(name="out.csv"):
    with open(name, encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def column(name):
    return [float(row[name]) if row[name] else None for row in rows()]


def test_brightness_rows_hold_asked_achieved_predicted_and_read(desk):
    d = desk()
    result = d.cli("sweep", "brightness", "--points", 3, *QUICK)
    assert result.exit_code == 0
    amps = [6 * FULL_SCALE * code / 255 for code in (0, 128, 255)]
    assert column("asked_brightness_pct") == [0, 50, 100]
    assert column("achieved_brightness_pct") == approx([0, 100 * 128 / 255, 100])
    assert column("predicted_current_A") == approx(amps, rel=1e-5)
    assert column("adc_current_A") == approx(amps, rel=2e-3)
    assert column("adc_vout_V")[1] == approx(10 * 3.2 + 0.5)
    assert {(row["source"], row["faults"]) for row in rows()} == {("simulator", "NONE")}
    assert "(simulated)" in result.stdout


@pytest.mark.parametrize(
    ("words", "percents"),
    [
        ("duty --from 1 --to 100% --log --mode dir", [1, 10, 100]),
        ("duty --from 20 --to 60 --mode DPST --brightness 80", [16, 32, 48]),
        ("width --from 350ns --to 35us --log --mode DIR --frequency 200Hz", [0.007, 0.07, 0.7]),
        ("current --from 20mA --to 4mA --brightness 100", [100, 60, 20]),
    ],
)
def test_each_quantity_reaches_the_leds_and_is_put_back(desk, words, percents):
    d = desk(sensors=())
    d.bench.brightness = 90
    before, frames = d.settings(), d.film()
    assert d.cli("sweep", *words.split(), "--points", 3, *QUICK).exit_code == 0
    assert [percent for _, lit, percent in frames if lit] == approx(percents, rel=0.02)
    assert d.is_off()
    assert d.settings() == before


def test_frequency_spans_the_datasheets_range(desk):
    d = desk("ISL97672B", sensors=())
    assert d.cli("sweep", "frequency", "--points", 2, *QUICK).exit_code == 0
    assert column("achieved_frequency_Hz") == approx([200, 30_000], rel=2e-4)
    assert d.bench.frequency == 1000


def test_a_log_sweep_starts_at_the_shortest_pulse(desk):
    d = desk("ISL97672B", sensors=())
    d.cli("sweep", "duty", "--log", "--frequency", 200, "--points", 2, *QUICK)
    assert column("achieved_duty_pct") == approx([0.007, 100], rel=0.02)  # FN7995.3, page 1


def test_settings_that_the_sweeps_mode_hides_come_back(desk):
    d = desk(sensors=())
    d.bench.current, d.bench.duty = 0.01, 60
    d.bench.mode, d.bench.brightness = "FINE", 0.01
    before = d.settings()
    d.cli("sweep", "current", "--mode", "REG", "--points", 2, *QUICK)
    d.cli("sweep", "duty", "--mode", "DIR", "--points", 2)
    assert d.settings() == before
    d.bench.mode = "REG"
    assert (d.bench.current, d.bench.duty) == approx((0.01, 60), rel=0.01)


def test_refused_points_are_recorded_and_the_rest_measured(desk):
    d = desk("ISL97635A", sensors=())  # FN6564.3: 10 to 99.5% at 20 kHz
    words = ("duty", "--from", 4, "--to", 16, "--points", 4, "--mode", "DIR", "--frequency", "20k")
    result = d.cli("sweep", *words, *QUICK)
    assert result.exit_code == 0
    assert column("achieved_duty_pct") == approx([None, None, 12, 16])
    assert "nearest allowed is 10%" in rows()[0]["note"]
    assert "2 of 4 points are missing" in result.stdout


def test_a_sweep_with_every_point_refused_fails_and_never_lights(desk):
    d = desk(sensors=())
    result = d.cli("sweep", "current", "--from", "30mA", "--to", "40mA", "--points", 2, *QUICK)
    assert (result.exit_code, d.board.brightest) == (1, 0)
    assert "every point was refused" in result.stderr


def test_short_pulses_are_called_unresolved(desk):
    d = desk("ISL97672B", sensors=["CURR"])
    d.cli("sweep", "duty", "--from", 0.1, "--to", 10, "--points", 2, *QUICK)
    assert [row["note"].partition(":")[0] for row in rows()] == ["unresolved", ""]
    assert column("adc_resolution_A")[0] == approx(6 * 410.5 / 20_100 / 2003, rel=0.01)


def test_without_sensors_nothing_is_called_a_reading(desk):
    result = desk("ISL97693", sensors=()).cli("sweep", "duty", "--points", 2, "--json", *QUICK)
    points = json.loads(result.stdout)["points"]
    assert not [name for name in points[1] if name.startswith("adc")]
    assert points[1]["predicted_current_A"] == approx(6 * 1066 / 35_500, rel=1e-5)
    assert (points[1]["faults"], result.exit_code) == ("UNKNOWN", 0)


@pytest.mark.parametrize(("action", "faults"), [("LOG", 2), ("OFF", 1)])
def test_a_fault_is_recorded_and_a_shutdown_ends_the_sweep(desk, action, faults):
    d = desk(sensors=())
    d.bench.fault_action = action
    d.when(lambda: d.board.brightness > 30, lambda: d.board.open_string(2))
    result = d.cli("sweep", "brightness", "--from", 20, "--points", 3, "--csv", "out.csv")
    assert result.exit_code == 3
    assert [row["faults"] for row in rows()] == ["NONE"] + ["CH2"] * faults
    assert ("shut down at point 2 of 3" in result.stdout) == (action == "OFF")


def test_a_long_wait_does_not_trip_the_timeout(desk):
    d = desk("ISL97693", sensors=())
    d.bench.timeout = 0.3
    assert d.cli("sweep", "duty", "--points", 2, "--settle", "0.5").exit_code == 0


def test_rows_are_on_disk_as_they_come_and_ctrl_c_keeps_them(desk):
    d = desk(sensors=())
    before, on_disk = d.settings(), []

    def third_point():
        if d.board.brightness > 45:
            on_disk.extend(rows())
        return on_disk

    d.press_ctrl_c_when(third_point)
    result = d.cli("sweep", "brightness", "--points", 5, *QUICK)
    assert (result.exit_code, len(on_disk)) == (130, 2)
    assert "2 points so far are in out.csv" in result.stderr
    assert d.is_off()
    assert d.settings() == before


def test_earlier_data_stays_unless_told(desk):
    d = desk("ISL97693", sensors=())
    for name in ("out.csv", "out.png", "sweep-duty-1.csv"):
        Path(name).write_text("precious")
    assert "out.csv exists" in d.cli("sweep", "duty", *QUICK).stderr
    assert "out.png exists" in d.cli("sweep", "duty", "--plot", "out.png").stderr
    assert d.cli("sweep", "current", "--overwrite", *QUICK).exit_code == 1
    assert "sweep-duty-2.csv" in d.cli("sweep", "duty", "--points", 2).stdout
    assert Path("out.csv").read_text() == Path("sweep-duty-1.csv").read_text() == "precious"
    d.cli("sweep", "duty", "--points", 2, "--overwrite", "--plot", "out.png", *QUICK)
    assert len(rows()) == 2
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        ("duty", "add --mode PWM or DIR or DPST"),
        ("current --mode FINE", "add --mode REG"),
        ("brightness --brightness 5", "drop --brightness"),
        ("brightness --to 500", "'500' is over 100%"),
        ("duty --mode DIR --from 101", "'101' is over 100%"),
        ("current --brightness 500", "'500' is over 100%"),
        ("current --to 20", "--to 20 A, but current goes from 0 A to 20 mA"),
        ("frequency --mode DIR --to 50k", "frequency goes from 200 Hz to 30 kHz"),
        ("width --mode DIR --from 1ms --to 10ms", "--to 10 ms, but width"),
        ("brightness --iled nonsense", "not a VISA resource"),
        ("brightness --iled adc", "has no scale"),
        ("brightness --iled sim", "needs --port sim:"),
        ("brightness --log --from 0", "above 0"),
        ("brightness --mode ANAL", "has no mode ANAL"),
        ("width --from 3V", "350ns"),
        ("brightness --settle -1", "--settle"),
        ("brightness --plot out.bmp", ".png"),
        ("brightness --plot same.svg --csv same.svg", "different names"),
        ("brightness --csv nowhere/out.csv", "no folder"),
    ],
)
def test_a_mistake_is_explained_and_changes_nothing(desk, words, advice):
    d = desk(sensors=())
    result = d.cli("sweep", *words.split())
    assert result.exit_code in (1, 2)
    assert advice in result.stderr
    assert (d.board.brightest, d.bench.mode, list(Path().iterdir())) == (0, "REG", [])
    assert d.bench.brightness == approx(10, abs=0.2)


def test_missing_matplotlib_is_said_before_the_sweep(desk, monkeypatch):
    d = desk(sensors=())
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    assert "needs matplotlib" in d.cli("sweep", "brightness", "--plot", "out.png").stderr
    assert d.board.brightest == 0


def test_the_first_columns_keep_their_places_and_the_conditions_follow(desk):
    d = desk()
    d.cli("sweep", "current", "--brightness", 40, "--frequency", 500, "--points", 2, *QUICK)
    row = rows()[1]
    assert ",".join(row).startswith(
        "asked_current_A,achieved_current_A,predicted_current_A,adc_vout_V,adc_current_A,"
        "adc_dark_current_A,adc_resolution_A,adc_error_pct,adc_light,adc_dark_light,"
        "faults,note,chip,mode,channels_enabled,source,"
    )
    conditions = [row[name] for name in ("brightness_pct", "frequency_Hz", "fpwm_Hz", "rset_ohm")]
    assert conditions == ["40", "500", "200", "20520"]
    assert row["date"] and row["version"]


def test_each_reading_is_shown_before_the_next_is_taken(desk):
    d = desk(sensors=())
    d.press_ctrl_c_when(lambda: d.board.brightness > 45)
    lines = d.cli("sweep", "brightness", "--points", 5, *QUICK).stdout.splitlines()
    assert [line.split()[0] for line in lines[1:]] == ["asked", "0%", "25%"]


def test_a_meter_resolves_what_the_adc_cannot(desk):
    d = desk("ISL97693")
    words = "duty --frequency 100 --from 0.005 --to 50 --log --points 3 --plot out.svg"
    with Instruments(d.board) as lab:
        meters = [
            word for role in ("vout", "iled", "iin") for word in (f"--{role}", lab.resources[role])
        ]
        result = d.cli("sweep", *words.split(), *meters, *QUICK)
    assert result.exit_code == 0
    full = 6 * 1066 / 35_500  # FN7839.2, equation 1
    assert column("iled_A") == approx([full * 5e-5, full * 5e-3, full * 0.5], rel=0.05)
    assert [row["note"] for row in rows()] == ["", "", ""]
    assert column("vout_V")[2] == approx(column("adc_vout_V")[2], rel=0.01)
    assert "Simulated meter" in rows()[0]["iin_meter"]
    assert all(words in Path("out.svg").read_text("utf-8") for words in ("RSET 35.5 kΩ", "100 Hz"))


def test_a_sweep_by_hand_is_short_and_marks_an_overload(desk):
    d = desk(sensors=())
    typed = "0 uA\n30\nOL\n90\n120,1\n"
    result = d.cli("sweep", "brightness", "--iled", "manual", *QUICK, input=typed)
    assert column("iled_A") == [0, 0.03, None, 0.09, 0.1201]
    assert rows()[2]["note"] == "overload (iled)"
    assert "Nothing was measured" not in result.stdout


def test_text_in_a_cell_stays_text(tmp_path):
    file = TableWriter(tmp_path / "out.csv")
    file.add({"error": -1.5, "note": "\t=1+1", "faults": "a,\nb"})
    file.close()
    assert rows(file.path) == [{"error": "-1.5", "note": "'=1+1", "faults": "a, b"}]


def words_and_errors(sensor, simulated, log=False):
    """A plot of a board that gives 10% too little at 10%, on an ADC that reads 1 when dark."""
    name = {"CURR": "current_A", "LIGH": "light"}.get(sensor)
    table = [
        {"asked_duty_pct": x or 0.001, "achieved_duty_pct": x, "predicted_current_A": x}
        | ({f"adc_{name}": y, f"adc_dark_{name}": 1} if name else {})
        for x, y in ((None, None), (10, 10), (100, 101))
    ]
    with style.styled():
        results = Results("ISL97672B", simulated, tables={"sweep": table})
        top, bottom = plots.draw_sweeps([results], log).axes
    words = [top.figure.get_supxlabel(), top.get_ylabel(), *top.get_legend_handles_labels()[1]]
    return " ".join(words), list(bottom.lines[0].get_ydata()), top


@pytest.mark.parametrize("sensor", ["CURR", "LIGH"])
def test_the_plot_shows_the_error_against_the_ideal_line(sensor):
    words, errors, top = words_and_errors(sensor, simulated=False, log=True)
    assert errors == approx([-10, 0])
    assert (top.get_xscale(), top.get_yscale()) == ("log", "log")
    assert "Measured" in words and "Refused" in words and "SIMULATED" not in words


def test_the_plot_calls_neither_predictions_nor_simulations_measured():
    predicted, simulated = words_and_errors(None, False)[0], words_and_errors("CURR", True)[0]
    assert "Predicted" in predicted and "SIMULATED" in simulated
    assert "measured" not in (predicted + simulated).lower()


def test_spacing_ends_exactly():
    assert sweep.spaced(100, 0.1, 4, log=True) == [100, 10, 1, 0.1]
    assert sweep.spaced(0, 0.3, 4, log=False) == [0, 0.1, 0.2, 0.3]
