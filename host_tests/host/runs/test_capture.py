import csv
import json
import struct

import pytest
from pytest import approx

from host_tests.host.picos import Wire, islbench, prepared
from islbench_host import connect
from islbench_host.client import Record

VIN, FULL_CURRENT = 12, 6 * 0.020


@pytest.fixture
def pico(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with prepared("ISL97671") as pico:
        connect(pico).brightness = 100
        yield Wire(pico)


def column(name):
    with open("capture.csv") as file:
        return [float(row[name]) for row in csv.DictReader(file)]


def test_a_start_up_ends_dark(pico):
    result = islbench(pico, "capture", "on", "--plot", "start.svg")
    assert (result.exit_code, result.stderr) == (0, "")
    times, volts = column("time_s"), column("vout_V")
    assert (len(times), times[0], times[100]) == (1000, -0.002, 0)
    assert volts[0] == approx(VIN, abs=0.02) and volts[-1] > 30
    assert column("iled_A")[-1] == approx(FULL_CURRENT, rel=0.005)
    with open("start.svg", encoding="utf-8") as file:
        plot = file.read()
    assert "SIMULATED" in plot and "VOUT" in plot and "Warning" not in plot
    bench = connect(pico)
    assert (bench.power, bench.timeout) == (False, 0)


def test_a_start_up_of_a_lit_panel_begins_with_an_empty_capacitor(pico):
    connect(pico).on()
    connect(pico).sleep(0.1)
    result = islbench(pico, "capture", "on")
    assert (result.exit_code, result.stderr) == (0, "")
    assert column("vout_V")[0] == approx(VIN, abs=1)


def test_without_the_voltage_a_start_up_of_a_lit_panel_is_warned_of(pico):
    connect(pico).send("BOAR:SENS VOLT,0;:OUTP ON")
    assert "VOUT had not fallen" in islbench(pico, "capture", "on").stderr


def test_a_switch_off(pico):
    assert "add --on" in islbench(pico, "capture", "off").stderr
    assert islbench(pico, "capture", "off", "--on").exit_code == 0
    amps = column("iled_A")
    assert (amps[95], amps[105]) == approx((FULL_CURRENT, 0), abs=0.001)


def test_a_step_of_the_list_that_is_loaded(pico):
    connect(pico).send("LIST:CHAN 1;DWEL 1")
    assert islbench(pico, "capture", "step", "--on").exit_code == 0
    amps = column("iled_A")
    assert (amps[0], amps[-1]) == approx((FULL_CURRENT, 0.020), abs=0.001)


def test_a_fault_is_awaited_and_the_light_is_left_alone(pico):
    connect(pico).on()
    board = pico.boards[0]
    board.clock.call_later(2 * 10**9, lambda: board.open_string(3))
    result = islbench(pico, "capture", "fault", "--json")
    assert (result.exit_code, json.loads(result.stdout)["faults"]) == (3, ["CH3"])
    volts = column("vout_V")
    assert max(volts[:800]) > volts[0] + 3
    assert board.lit_channels == [0, 1, 2, 4, 5]


@pytest.mark.parametrize(("options", "lit"), [([], True), (["--on"], False)])
def test_ctrl_c_disarms_and_ends_dark_only_if_it_switched_on(pico, options, lit):
    connect(pico).on()
    pico.interrupt_at(b"INIT:ACQ?")
    assert islbench(pico, "capture", "fault", "--sync", *options).exit_code == 130
    bench = connect(pico)
    assert (bench.output, bench.send("INIT:ACQ?;:OUTP:SYNC?")) == (lit, "IDLE;STEP")


def test_pulses_that_no_point_falls_on_are_warned_of(pico):
    connect(pico).send("MODE DIR;PWM:FREQ 1KHZ;WIDT 1US")
    result = islbench(pico, "capture", "now", "--on", "--points", "100", "--plot", "now.svg")
    assert "too short for 20 µs a point" in result.stderr
    with open("now.svg", encoding="utf-8") as file:
        assert "Warning: pulses" in file.read()


def test_the_third_input_can_stand_for_vin(pico):
    pico.boards[0].wire_third_input("VIN")
    connect(pico).sense("LIGH", 20)
    result = islbench(pico, "capture", "now", "--third-input", "vin", "--points", "5")
    assert "VIN: 12 V to 12 V" in result.stdout
    assert column("vin_V") == approx([VIN] * 5, abs=0.02)
    refused = islbench(None, "--port", "sim:ISL97671", "capture", "on", "--third-input", "iin")
    assert "light sensor" in refused.stderr


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--interval", "5us"], "6 us to 1 ms"),
        (["--interval", "20"], "6 us to 1 ms"),
        (["--plot", "start.jpg"], ".png"),
        (["--csv", "none/start.csv"], "no folder"),
    ],
)
def test_a_refusal_leaves_a_lit_panel_lit(pico, options, cause):
    connect(pico).on()
    result = islbench(pico, "capture", "on", *options)
    assert (result.exit_code, cause in result.stderr) == (1, True)
    assert pico.boards[0].lit_channels


def test_the_client_reads_a_block_with_line_ends_and_keeps_the_format(pico):
    bench = connect(pico)
    (awkward,) = struct.unpack(">f", b"\x42\n\r\r")
    bench.sense("VOLT", awkward / (round(VIN / 20 / 3.3 * 4096) * 3.3 / 4096))
    bench.arm(points=300)
    assert bench.fetch("VOLT") == approx([awkward] * 300, rel=1e-6)
    assert bench.send("FORM?") == "ASC"


@pytest.mark.parametrize(
    ("values", "warning"),
    [
        ([0, 0, 0, 0, 1] * 20, "too short"),
        ([0, 0, 0, 1, 1, 1] * 20, None),
        ([0, 0.002] * 50, None),
        ([0, 1, 2, 4095 * 3.3 / 4096], "clipped"),
        ([float("nan"), 1], "no sample"),
    ],
)
def test_what_a_record_warns_of(values, warning):
    found = Record("IMM", 1e-5, 0, {"current": values}, {"current": 1}).warnings()
    assert [warning in text for text in found] == [True] * bool(warning)
