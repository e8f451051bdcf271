"""The benchmark's plumbing. Its figures are benchmarks, not timed tests."""

import json
from contextlib import closing

import pytest
from typer.testing import CliRunner

from islbench_host.benchmark.figure import Figure
from islbench_host.benchmark.groups import GROUPS
from islbench_host.cli import app
from islbench_host.client import connect
from islbench_host.sim.cpython.pico import SimulatedPico
from islbench_host.sim.prepare import prepare
from islbench_host.sim.server import Server


def test_a_figure_knows_its_target():
    assert Figure("", 0.5, "ms", 0.5).holds and not Figure("", 0.6, "ms", 0.5).holds
    assert Figure("", 151, "kB", 150, True).holds and not Figure("", 149, "kB", 150, True).holds


@pytest.mark.parametrize(
    ("chip", "query"),
    [
        ("ISL97671", "REG? 2"),
        ("ISL97694A", "REG? 2"),
        ("ISL97672B", "BRIG?"),
        ("ISL97692", "BRIG?"),
    ],
)
def test_round_trips_through_a_port_say_where_they_come_from(chip, query, monkeypatch):
    monkeypatch.setattr("islbench_host.benchmark.real._TRIPS", 30)
    result = CliRunner().invoke(app, ["--port", f"sim:{chip}", "benchmark", "--json"])
    rows = [json.loads(line) for line in result.stdout.splitlines()]
    assert [(row["on"], row["what"]) for row in rows] == [
        ("simulated", f"{query}, median"),
        ("simulated", "BRIG x;*OPC?, median"),
    ]


@pytest.mark.parametrize("chip", ["ISL97671", "ISL97694A"])
def test_round_trips_on_a_board_whose_scl_is_tied_to_ground(chip, monkeypatch):
    """That is how FN7631.3 and FN7839.2 choose pin control. The ISL97671 grounds SDA too."""
    monkeypatch.setattr("islbench_host.benchmark.real._TRIPS", 30)
    with closing(SimulatedPico([chip])) as pico:
        (board,) = pico.boards
        for wire in ["SCL", "SDA"] if chip == "ISL97671" else ["SCL"]:
            board.ground(wire)
        prepare(pico)
        with connect(pico) as bench:
            bench.control = "PINS"
        with Server(pico) as server:
            result = CliRunner().invoke(app, ["--port", server.address, "benchmark"])
    assert result.exit_code == 0 and "BRIG?, median" in result.stdout
    assert 2 <= board.brightest <= 5 and not board.enabled and board.broken_rules == []


@pytest.mark.parametrize(
    "option", ["--only faults", "--no-bus-time", "--slowdown 2", "--micropython 1.25"]
)
def test_an_option_for_the_emulator_does_not_light_a_board(option, monkeypatch):
    monkeypatch.delattr("islbench_host.cli.benchmark.open_bench")
    result = CliRunner().invoke(app, ["--port", "sim:ISL97671", "benchmark", *option.split()])
    assert result.exit_code == 2 and "emulated Pico" in result.stderr


def test_a_group_runs_twice_into_one_table_and_a_miss_is_exit_status_3(monkeypatch):
    def group(conditions):
        yield Figure("a step", 0.2 * conditions.slowdown + conditions.bus_time, "ms", 0.25)

    monkeypatch.setitem(GROUPS, "lists", (group, 1.4))
    result = CliRunner().invoke(app, ["benchmark", "--only", "lists"])
    assert result.exit_code == 3
    assert result.stdout.splitlines()[:3:2] == [
        "|        | emulated | emulated, bus time, 1.4 times slower |",
        "| a step | 0.2 ms   | 1.28 ms, MISSED 0.25                 |",
    ]
