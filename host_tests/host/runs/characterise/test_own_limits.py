"""A PASS means that the user's limits were met."""

from pathlib import Path

import pytest
from pytest import approx

from host_tests.conftest import long_only
from host_tests.host.runs.characterise import lab as labs
from host_tests.host.runs.characterise.lab import checks, having, summary
from islbench_host import characterise
from islbench_host.results.checks import Check
from islbench_host.results.folder import Results
from islbench_host.results.judge import judge

lab = labs.lab

MATCHING, ACCURACY = "Channel current matching", "Current accuracy"


def limit(text):
    Path("ours.toml").write_text(text, encoding="utf-8")
    return "--limits ours.toml"


@pytest.mark.parametrize(
    ("name", "reading", "ends", "found"),
    [
        (MATCHING, -0.31, {"max": 0.1}, "FAIL"),
        (MATCHING, -0.05, {"min": 0, "max": 0.1}, "PASS"),
        (MATCHING, 0.5, {"min": -0.2, "max": 0.9}, "FAIL"),  # another string may be at -0.4
        (MATCHING, -0.1, {"max": 0.1}, "INCOMPLETE"),
        (ACCURACY, -0.7, {"max": 0.5}, "FAIL"),
        (ACCURACY, -0.3, {"max": 0.5}, "PASS"),
        (ACCURACY, 0.7, {"min": -0.2, "max": 0.9}, "PASS"),
        (ACCURACY, -0.7, {"min": 0.5, "max": 0.9}, "FAIL"),
    ],
)
def test_a_limit_on_a_deviation_applies_to_its_size(name, reading, ends, found):
    row = Check(name, "PASS", "%", -1, None, 1, reading=reading, uncertainty=0.01)
    run = Results("ISL97671", status="complete", checks=[row], limits={name: ends})
    assert judge(run).verdict == found


def test_a_limit_that_the_leads_leave_undecided_is_foretold_and_is_no_pass(lab):
    d = lab(seed=None, realistic=True)
    result = d.characterise("efficiency --vin 6 " + limit('["Efficiency at 6 V"]\nmin = 93'))
    assert (result.exit_code, summary()["verdict"]) == (4, "INCOMPLETE")
    assert "--vin-meter" in result.stderr and "--vin-meter" in summary()["problems"][0]

    assert d.cli("report", "run").exit_code == 0
    for least, status in ((93, 4), (99, 3), (80, 0)):
        words = limit(f'["Efficiency at 6 V"]\nmin = {least}').split()
        assert d.cli("report", "run", *words).exit_code == status
    assert d.cli("report", "run", *limit('["VOUT at 6 V"]\nmax = 20').split()).exit_code == 3
    assert d.cli("report", "run", *limit('["VOUT at 7 V"]\nmax = 40').split()).exit_code == 4


def test_what_will_not_be_measured_is_said_before_the_run_and_after_it(lab):
    lacks = {
        "Efficiency at 12 V": "it needs the test efficiency",
        "VOUT at 9 V": "it needs 9 in --vin",
        "VOUT at 12 V": "it needs --vout",
        "CH7 current at 12 V": "channel 7 is not enabled",
        "Dimming ratio": "it needs the test linearity",
    }
    words = limit("".join(f'["{name}"]\nmax = {0.02 if "CH" in name else 40}\n' for name in lacks))
    result = lab().characterise(f"matching --vin 12 {words}", vout=None)
    assert (result.exit_code, having("PASS")) == (4, [MATCHING])
    for name, why in lacks.items():
        assert f"{name} will not be measured, so the run cannot pass: {why}" in result.stderr
        assert why in checks()[f"{name}, own limit"]["note"]


def test_a_reading_that_no_test_takes_is_taken_for_its_limit(lab):
    d = lab(seed=None, realistic=True)
    d.board.scale_current(3, 0.9)
    before = d.settings()
    words = limit(
        '["CH3 current at 6 V"]\nmin = "19 mA"\n["CH2 current at 6 V"]\nmin = "19 mA"\n'
        '["Input current at 12 V"]\nmax = "1 A"\n["LED current at 12 V"]\nmin = "110 mA"'
    )
    assert d.characterise(f"regulation --vin 6,12 --serial B017 {words}").exit_code == 3
    assert having("FAIL") == ["CH3 current at 6 V, own limit"] and len(having("PASS")) == 3
    assert checks()["CH3 current at 6 V, own limit"]["reading"] == approx(0.018, rel=0.01)
    assert checks()["LED current at 12 V, own limit"]["reading"] == approx(0.118, rel=0.01)
    assert summary()["serial"] == "B017" and "FAIL. B017" in d.cli("report", "run").stdout
    assert d.all_is_off() and d.settings() == before


@long_only
def test_a_run_that_decides_no_limit_is_not_called_a_pass(lab):
    result = lab().characterise("regulation --vin 6,12")
    assert (result.exit_code, summary()["verdict"]) == (0, "NO VERDICT")
    assert "PASS" not in result.stdout


@long_only
def test_a_string_that_cannot_be_masked_is_limited_where_the_meter_is_moved_to_it(lab):
    d = lab("ISL97672B", seed=None, realistic=True)
    limit('["CH1 current at 12 V"]\nmin = "19 mA"\n["CH1 current at 6 V"]\nmin = "19 mA"')
    with pytest.warns(UserWarning, match="at 6 V will not be measured"):
        found = characterise(d.bench, "matching", vin=[6, 12], limits="ours.toml", settle=0.02)
    assert [check.verdict for check in found.checks] == ["PASS", "PASS", "NO VERDICT"]
    assert not found and "the test matching at that VIN" in found.failures[0]
