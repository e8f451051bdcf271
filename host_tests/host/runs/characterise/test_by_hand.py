"""Tests for which a person moves a lead. That person follows the prompts, or slips."""

import re
from dataclasses import replace

import pytest
from pytest import approx

from host_tests.conftest import LONG, has_long_form, long_only
from host_tests.host.runs.characterise import lab as labs
from host_tests.host.runs.characterise.lab import checks, having, rows, summary

lab = labs.lab


def with_pins(d, **volts):
    stage = d.board._stage  # the back door has no way to a chip that is out of its limits
    table = stage.ratings.electrical
    stage.ratings = replace(
        stage.ratings, electrical=replace(table, pin_volts=table.pin_volts | volts)
    )


def test_matching_with_a_meter_that_is_moved_finds_the_odd_string(lab):
    d = lab("ISL97692", seed=None, realistic=True)
    d.board.scale_current(3, 1.05)
    asked = d.person()
    assert d.characterise("matching --vin 3.7").exit_code == 3
    found = checks()["Channel current matching"]
    assert found["reading"] == approx(100 * (1.05 / (4.05 / 4) - 1), abs=0.05)
    assert "Channel 3" in found["note"] and [row["channel"] for row in rows("matching")] == [
        *"1234"
    ]
    assert "back in the lead of all strings" in asked[-1] and d.all_is_off()


@long_only
def test_a_meter_that_is_not_moved_passes_nothing(lab):
    d = lab("ISL97672B")
    d.person(lambda what, pin, back: None)
    assert d.characterise("matching --vin 12").exit_code == 4
    assert "more than one string" in checks()["Channel current matching"]["note"]


@long_only
def test_a_string_left_open_by_a_move_does_not_fail_the_board(lab):
    d = lab("ISL97672B")
    d.person(lambda what, pin, back: d.board.open_string(0))
    assert (d.characterise("matching --vin 12").exit_code, summary()["faults"]) == (4, [])
    assert "look at the leads" in checks()["Channel current matching"]["note"]


@long_only
def test_nothing_is_read_through_a_meter_that_may_not_have_been_put_back(lab):
    d = lab("ISL97693")
    d.person(lambda what, pin, back: back or d.instruments.move(what, pin, back))
    assert d.characterise("matching limits --vin 3.3").exit_code == 0
    assert {"Channel current matching", "Current accuracy"} <= set(having("PASS"))


@long_only
@pytest.mark.parametrize(
    ("volts", "status", "failed"),
    [
        ({}, 0, []),
        ({"VDC": 4.5, "RSET": 1.25}, 3, ["Voltage at VDC", "Voltage at RSET"]),  # FN7631.3
        ({"VDC": 0}, 4, []),  # the probe has slipped
    ],
)
def test_the_pins_are_probed(lab, volts, status, failed):
    d = lab()
    with_pins(d, **volts)
    d.person()
    assert (d.characterise("probe --vin 6,12").exit_code, having("FAIL")) == (status, failed)
    assert checks()["Headroom at the CH pin"]["reading"] == approx(0.5, abs=0.01)
    *_, other = found = rows("headroom")
    assert (len(found), other["vin_set_V"], float(other["headroom_V"])) == (
        7,
        "6",
        approx(0.5, 0.02),
    )


@long_only
def test_a_handheld_meter_is_the_probe_on_a_board_with_no_supply_under_control(lab):
    d = lab("ISL97635A", sensors=["VOLT"])
    d.board.set_vin(12)
    asked = d.person()
    named = dict.fromkeys(("supply", "vout", "iin"))
    assert d.characterise("probe --vin 12", **named).exit_code == 0
    assert having("PASS") == ["Voltage at VDC", "Voltage at RSET"]
    assert re.match("Switch VIN off.* pin VDC. Switch VIN on", asked[0])


@has_long_form
@pytest.mark.parametrize(
    ("chip", "ovp", "pin", "wait", "failed"),
    [
        ("ISL97671", 40, 1.22, 30e-3, []),
        ("ISL97672B", 49, 1.22, 30e-3, ["OVP level"]),
        ("ISL97635A", 31, 1.28, 6e-3, ["Limit on the OVP pin"]),
        ("ISL97693", 23, 1.22, 30e-3, []),
    ][: 4 if LONG else 1],
)
def test_an_open_string_shows_the_ovp_level_and_the_time_out(lab, chip, ovp, pin, wait, failed):
    d = lab(chip, sensors=["VOLT"], ovp=ovp)
    with_pins(d, OVP=pin)
    asked, before = d.person(), d.settings()
    result = d.characterise(f"protection --vin {5 if ovp < 26 else 12}")
    assert (result.exit_code, having("FAIL")) == (3 * bool(failed), failed), result.output
    for name, truth in (("OVP level", ovp), ("Limit on the OVP pin", pin)):
        assert checks()[name]["reading"] == approx(truth, abs=checks()[name]["uncertainty"])
    assert checks()["Limit on the OVP pin"]["uncertainty"] < 0.025  # the ADC alone has 0.06
    time_out = checks()["Open-string time-out"]
    assert time_out["typ"] == approx(wait) and wait / 2 < time_out["reading"] <= wait
    assert "connect the string" in asked[-1] and summary()["faults"] == []
    assert d.bench.faults == ["UNKNOWN"] * (chip == "ISL97693")  # which reports none
    assert d.all_is_off() and d.settings() == before


@long_only
def test_a_string_that_is_not_disconnected_gives_no_ovp_level(lab):
    d = lab(sensors=["VOLT"])
    d.person(lambda what, *where: what == "string" or d.instruments.move(what, *where))
    assert (d.characterise("protection --vin 12").exit_code, having("PASS")) == (4, [])
    assert "is the string disconnected?" in checks()["OVP level"]["note"]
