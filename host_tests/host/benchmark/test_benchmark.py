"""The benchmark's plumbing. Its figures are benchmarks, not timed tests."""

import json

import pytest
from typer.testing import CliRunner

from islbench_host.benchmark.figure import Figure
from islbench_host.benchmark.groups import GROUPS
from islbench_host.cli import app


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
