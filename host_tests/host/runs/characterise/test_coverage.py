"""Count the datasheets' figures and rows that runs produce. docs/figures.md gives these counts."""

import re
from pathlib import Path

import pytest

from host_tests.conftest import long_only
from host_tests.host.runs.characterise import lab as labs
from islbench_host.datasheets import CHIPS
from islbench_host.results import citations, folder, plots

lab = labs.lab

_BOTH = ("VOLT", "CURR")
_EVERY = "efficiency linearity matching regulation waveforms limits dimming probe protection"
_SHARED = ["Undervoltage threshold", "Undervoltage hysteresis", "Start-up time", "Current accuracy"]
_SHARED += ["Channel current matching", "Limit on the OVP pin", "Headroom at the"]
_MAINS = [*_SHARED, "VIN shutdown current", "Active current", "Line regulation"]
_MAINS += ["Voltage at VDC", "Voltage at RSET"]
_RANGE = ("Duty at the slowest input", "Duty at the fastest input")
_45_V = [*_MAINS, _RANGE, "Efficiency at 12 V .*12 LEDs", "Efficiency at 12 V .*10 LEDs"]
#: For each row of an electrical table, the checks that must have a reading. The OVP level, the
#: time-out, the dimming ratio and the overshoot are in no such table, so they do not count.
ROWS = {
    "FN7631.3": [*_45_V, "Dimming frequency", "Run-on after EN falls"],
    "FN7633.3": [*_45_V, "Dimming frequency", "EN low time"],
    "FN7995.3": _45_V,
    "FN6564.3": [*_MAINS, "Dimming frequency", "EN low time", "Duty at 0.3 V", "Duty at 1.1 V"]
    + [f"Efficiency at {vin} V" for vin in (6, 12, 18)],
    "FN7839.2": [*_SHARED, _RANGE, "Standby current", "VIN active current"]
    + ["Efficiency at 2.7 V", "Efficiency at 5.5 V"],
}
FIGURES = {
    "FN7631.3": [4, 5, 6, 7, 9, 10, 11, *range(13, 20)],
    "FN7633.3": [3, 4, 5, 6, 8, 9, 10, *range(12, 19)],
    "FN7995.3": [2, 6, 7, 9, 10, 11, *range(13, 19)],
    "FN6564.3": [3, 4, 5, 6, 7, 9, 13],
    "FN7839.2": [2, *range(9, 17), 20],
}


def _45_v_boards(chip, more=""):
    return [
        (chip, {"rset": 20_520, "leds": 12, "ovp": 43}, {}, f"{_EVERY} --vin 6,12,26 {more}"),
        (chip, {"rset": 13_680}, {}, "efficiency --vin 12,24"),
        (chip, {"rset": 20_520}, {}, "efficiency --vin 12"),
    ]


_20_MA = {"rset": 53_300, "leds": 7}
#: The chip, its parts, its settings and the command's words.
RUNS = {
    "FN7631.3": _45_v_boards("ISL97671"),
    "FN7633.3": _45_v_boards("ISL97673"),
    "FN7995.3": _45_v_boards("ISL97672B", "--frequency 20k"),
    "FN6564.3": [("ISL97635A", {"leds": 9}, {}, f"{_EVERY} --vin 6,12,18")],
    "FN7839.2": [
        ("ISL97693", _20_MA, {}, f"{_EVERY} --vin 2.7,3.7,5.5 --frequency 200"),
        ("ISL97693", _20_MA, {}, "matching --vin 3.7"),
        ("ISL97694A", _20_MA, {"control": "PINS"}, "waveforms --vin 3.7"),
    ],
}


def cited(run):
    """The numbers in the captions of the plots for which the run's CSV files have rows."""
    events = {row["event"] for row in run.tables.get("waveforms", [])}
    drawn = [*(plots.PLOTS.keys() & run.tables.keys()), *events]
    captions = " ".join(citations.compare([run], plot) for plot in drawn)
    return {int(number) for number in re.findall(r"figure (\d+)", captions)}


@long_only
@pytest.mark.parametrize("document", RUNS)
def test_runs_give_these_figures_and_rows(lab, document):
    figures, read = set(), []
    for number, (chip, parts, settings, words) in enumerate(RUNS[document]):
        d = lab(chip, sensors=_BOTH, **parts)
        d.person()
        for name, value in ({"rset": parts.get("rset", d.bench.rset)} | settings).items():
            setattr(d.bench, name, value)
        result = d.characterise(f"{words} --out {number}")
        assert result.exit_code == 0, result.output
        run = folder.load(Path(str(number)))
        assert CHIPS[run.chip].document == document
        figures |= cited(run)
        read += [f"{c.name} {c.conditions}" for c in run.checks if c.reading is not None]
    assert sorted(figures) == FIGURES[document]
    names = [name for row in ROWS[document] for name in ([row] if isinstance(row, str) else row)]
    assert [name for name in names if not any(re.match(name, each) for each in read)] == []


def test_the_manual_gives_the_counts():
    figures, rows = (sum(map(len, each.values())) for each in (FIGURES, ROWS))
    page = (Path(__file__).parents[4] / "docs/figures.md").read_text(encoding="utf-8")
    assert figures >= 55 and rows >= 70
    assert f"{figures} of the 77" in page and f"{rows} rows" in page
