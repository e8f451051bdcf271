"""What a new user reads: help, summaries, and errors in each front end's own words."""

import ast
import inspect
import json
import re
from datetime import datetime

import pytest

from host_tests.firmware.lab import Lab
from host_tests.host.picos import islbench, prepared
from islbench.bench.bench import Bench
from islbench.bench.manual import manual
from islbench.errors import CONFLICT, MISSING_FEATURE, NO_DATA
from islbench.settings import SETTINGS
from islbench_host import BenchError, connect

METHODS = {n: f for n, f in inspect.getmembers(Bench, inspect.isfunction) if n[0] != "_"}


@pytest.fixture
def pico():
    with prepared("ISL97671") as pico:
        yield pico


@pytest.mark.parametrize("name", [*METHODS, *SETTINGS])
def test_help_gives_the_true_call_and_an_example_that_runs(name):
    text = manual(name)
    assert name in manual()
    if name in METHODS:
        parameters = list(inspect.signature(METHODS[name]).parameters)[1:]
        assert re.findall(r"[(* ](\w+)", text.splitlines()[0]) == parameters
    else:
        assert SETTINGS[name].unit in text
    bench = Lab("ISL97671").bench
    bench.sense("VOLT", 20)
    try:
        exec(text.partition("Example: ")[2] or "no example", {"bench": bench})
    except BenchError as refusal:  # for want of another chip or an earlier step
        assert refusal.code in (CONFLICT, MISSING_FEATURE, NO_DATA)


def test_help_takes_a_name_as_people_give_it(pico):
    assert manual("bench.fade()") == manual(connect(pico).fade) == manual("fade")
    with pytest.raises(BenchError, match="try fade$"):
        manual("fader")


def test_the_bench_and_its_registers_show_themselves(pico):
    bench = connect(pico)
    bench.configure(brightness=40, output=True)
    bench.board.open_string(2)
    bench.sleep(0.1)
    assert repr(bench) == "<ISL97671 on driver 1: ON, mode REG, brightness 40 %, faults: CH2>"
    registers = bench.registers()
    assert "0x00: 0x66,  # brightness" in repr(registers)
    assert ast.literal_eval(repr(registers)) == registers == ast.literal_eval(str(registers))
    bench.close()
    assert repr(bench) == "<islbench on the simulated Pico>"


def test_each_front_end_speaks_its_own_words(pico):
    bench = connect(pico)
    bench.chip = None
    with pytest.raises(BenchError, match="set bench.chip to ISL97671"):
        bench.on()
    assert "islbench set chip=ISL97671" in islbench(pico, "on").stderr
    assert "set BOARd:CHIP to ISL97671" in islbench(pico, "send", "OUTP ON").stderr


@pytest.mark.parametrize(
    ("before", "command", "advice"),
    [
        ("BOAR:SENS CURR,0", "measure current", "set sense_current=0.1"),
        ("OUTP ON;FADE 90,600", "set mode=pwm", "send ABORt"),
        ("OUTP ON;FADE 90,600", "export", "send ABORt"),
        ("TRIG:ACQ:SOUR FAUL;:INIT:ACQ", "measure", "send ABORt:ACQuire"),
        ("BURN:STAR 1", "set brightness=5", "burn-in stop"),
    ],
)
def test_a_refusal_names_the_command_that_mends_it(pico, before, command, advice):
    connect(pico).send(before)
    refusal = islbench(pico, *command.split()).stderr
    assert f"islbench {advice.partition('=')[0]}" in refusal and "bench." not in refusal
    assert islbench(pico, *advice.split()).exit_code == 0
    assert islbench(pico, *command.split()).exit_code == 0


@pytest.mark.parametrize(
    ("command", "status"),
    [("watch --seconds 0 --dropouts", 0), ("capture now", 0), ("capture off", 1), ("export", 0)],
)
def test_no_record_or_export_ends_a_burn_in(pico, command, status, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    bench = connect(pico)
    bench.start_burn_in(1)
    bench.sleep(0.3)
    assert islbench(pico, *command.split()).exit_code == status
    assert connect(pico).burn_in_status()["state"] == "RUNNING" and pico.boards[0].lit_channels


def test_the_fault_action_is_called_shutdown_and_still_read_as_off(pico):
    for word in ("shutdown", "off"):
        assert islbench(pico, "set", f"fault_action={word}").stdout == "fault_action = SHUTDOWN\n"
        assert connect(pico).fault_action == "OFF"


def test_watch_dates_a_fault_by_the_picos_clock(pico):
    connect(pico).send("FAUL:PER 1;:OUTP ON")
    pico.boards[0].open_string(1)
    pico.run(31_000)
    lines = islbench(pico, "watch", "--seconds", "0", "--json").stdout.splitlines()
    connected, fault = (datetime.fromisoformat(json.loads(line)["time"]) for line in lines)
    assert 20 < (connected - fault).total_seconds() < 31.5
