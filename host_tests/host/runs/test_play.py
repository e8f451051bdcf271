import json
from pathlib import Path

import pytest
from pytest import approx

from host_tests.host import measuring
from host_tests.host.measuring import shown
from host_tests.host.picos import islbench
from islbench_host.runs.loop import Run
from islbench_host.sim.board import CHIPS

desk = measuring.desk

ALL = [0, 1, 2, 3, 4, 5]


def play(d, rows, *options):
    Path("steps.csv").write_text(f"A title\nbrightness,dwell (ms),channels\n{rows}")
    return d.cli("play", "steps.csv", *options)


def test_steps_repeat_on_time_and_settings_come_back(desk):
    d = desk()
    d.bench.brightness, d.bench.channels = 90, [5]
    before, frames = d.settings(), d.film()
    result = play(d, "20,10,all\n40,30,0 2\n", "--repeat", 2)
    assert result.exit_code == 0
    lit, percents, ms = zip(*shown(frames), strict=True)
    assert lit == (ALL, [0, 2]) * 2
    assert percents == approx((20, 40) * 2)
    assert ms[:3] == approx((10, 30, 10), abs=0.5)
    assert d.board.brightest == approx(40)
    assert d.is_off()
    assert d.settings() == before


@pytest.mark.parametrize("chip", CHIPS)
def test_every_chip_plays_brightness_alone(desk, chip):
    d = desk(chip)
    frames = d.film()
    assert play(d, "20,10\n0,40\n60,10\n").exit_code == 0
    assert [percent for _, percent, _ in shown(frames)] == approx([20, 0, 60])
    assert d.is_off()


def test_waking_by_pins_takes_no_time_from_the_steps(desk):
    d = desk()
    d.bench.control = "PINS"
    frames = d.film()
    assert play(d, "20,10\n40,10\n60,10\n").exit_code == 0
    assert shown(frames)[1] == (ALL, approx(40), approx(10, abs=0.5))


def test_leave_on_stays_at_the_last_step(desk):
    d = desk()
    assert "light is on" in play(d, "20,10,all\n40,10,1\n", "--leave-on").stdout
    assert (d.board.lit_channels, d.board.brightness) == ([1], approx(40))


@pytest.mark.parametrize(
    ("chip", "rows", "blame"),
    [
        ("ISL97672B", "50,10\n\n0.001,10\n", "line 5: ISL97672B cannot take 0.001%"),
        ("ISL97672B", "50,10,all\n50,10,1\n", "line 4: the ISL97672B cannot select channels"),
        ("ISL97671", "50,10,0\n50,10,6\n", "line 4: no string on channel 6"),
    ],
)
def test_a_step_that_the_chip_refuses_is_named_by_its_line(desk, chip, rows, blame):
    d = desk(chip)
    d.bench.on()
    d.bench.sleep(0.05)
    frames = d.film()
    for options in ([], ["--check"]):
        result = play(d, rows, *options)
        assert result.exit_code == 1
        assert f"steps.csv: {blame}" in result.stderr
    assert d.board.lit_channels == ALL
    assert len(frames) <= 1  # the light as it was found


def test_check_shows_the_steps_and_changes_nothing(desk):
    d = desk()
    before, frames = d.settings(), d.film()
    result = play(d, "12.5,10,all\n0.1,1500,0 2\n", "--check")
    assert [line.split() for line in result.stdout.splitlines()[1:3]] == [
        ["3", "12.5", "%", "10", "ms", "all"],
        ["4", "0.1", "%", "1.5", "s", "0", "2"],
    ]
    assert "2 steps in 1.51 s, which the ISL97671 (simulated) can play" in result.stdout
    assert "line 4: 0.1% rounds to dark" in result.stderr
    assert (result.exit_code, frames, d.settings()) == (0, [], before)
    assert (d.board.enabled, d.bench.list_dwell) == (False, [])
    assert json.loads(play(d, "5,10,none", "--check", "--json").stdout) == {
        "chip": "ISL97671",
        "steps": [{"line": 3, "brightness": 5, "dwell": 0.01, "channels": []}],
    }


def test_check_needs_no_pico(tmp_path):
    (tmp_path / "s.csv").write_text("brightness,dwell\n5,2")
    result = islbench(None, "--port", str(tmp_path / "tty"), "play", f"{tmp_path}/s.csv", "--check")
    assert result.exit_code == 0
    assert "1 step in 2 s, not checked against a chip" in result.stdout


def test_a_warning_that_arises_on_the_way_is_shown_once(desk):
    d = desk()
    d.bench.bus_clock = 10_000
    told = play(d, "20,1,0\n40,1,1\n", "--repeat", 20).stderr.splitlines()
    assert sum("stretch" in line and "steps" in line for line in told) == 1


@pytest.mark.parametrize(
    ("rows", "options", "blame"),
    [
        ("50,10\n50,0.5\n", [], "line 4: a dwell lasts from 1 ms"),
        ("50,10\nhalf,10\n", [], "line 4: brightness 'half'"),
        ("50,10\n", ["--repeat", 0], "--repeat"),
    ],
)
def test_a_bad_file_leaves_the_bench_alone(desk, rows, options, blame):
    d = desk()
    d.bench.on()
    assert blame in play(d, rows, *options).stderr
    assert d.board.lit_channels == ALL


@pytest.mark.parametrize("action", ["LOG", "OFF"])
def test_a_fault_is_reported_and_overrides_leave_on(desk, action):
    d = desk()
    d.bench.fault_action = action
    d.when(lambda: d.board.lit_channels, lambda: d.board.open_string(3))
    result = play(d, "20,100\n", "--leave-on", "--json")
    found = json.loads(result.stdout)
    assert (result.exit_code, found["faults"], found["finished"]) == (3, ["CH3"], action == "LOG")
    assert [(event["kind"], event["channel"]) for event in found["events"]] == [("CHANNEL", 3)]
    assert d.is_off()


def test_an_earlier_fault_is_shown_but_not_blamed_on_the_list(desk):
    d = desk()
    d.bench.on()
    d.board.open_string(1)
    d.bench.sleep(0.05)
    d.board.repair()
    result = play(d, "20,50\n")
    assert result.exit_code == 0
    assert "from before: CH1" in result.stderr


def test_a_bus_that_died_unseen_does_not_stop_the_settings_coming_back(desk):
    d = desk()
    d.bench.fault_period, d.bench.brightness = 10, 40
    with Run(d.bench) as run:
        run.set("brightness", 20)
        d.bench.on()
        d.board.fail_bus()
    assert (d.bench.brightness, d.bench.power) == (40, False)


def test_ctrl_c_ends_an_endless_list_in_the_dark(desk):
    d = desk()
    frames = d.film()
    d.press_ctrl_c_when(lambda: len(frames) > 20)
    assert play(d, "20,5\n40,5\n", "--repeat", "inf", "--leave-on").exit_code == 130
    assert d.is_off()


def test_a_step_that_rounds_to_dark_is_warned_of(desk):
    # 8 bits: half a step is 0.196%.
    result = play(desk(), "0,5\n0.2,5\n0.19,5\n50,5\n0.01,5\n")
    assert result.exit_code == 0
    assert (
        "line 5: 0.19% rounds to dark in mode REG of the ISL97671 (2 such steps)" in result.stderr
    )


def test_a_finer_mode_needs_no_warning_and_notes_are_listed(desk):
    d = desk()
    d.bench.mode = "FINE"
    Path("steps.csv").write_text("level,duration,notes\n0.01,5ms,dim")
    told = "islbench: ignored columns: 'notes'. Whatever they hold, every row will play\n"
    assert d.cli("play", "steps.csv").stderr == told
