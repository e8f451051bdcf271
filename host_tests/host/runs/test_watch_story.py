"""What `watch` says beyond the Pico's own events."""

import itertools
import json

import pytest

from host_tests.host.picos import Wire, islbench, prepared
from islbench_host import connect


@pytest.fixture
def pico():
    with prepared("ISL97671") as pico:
        connect(pico).send("BOAR:SENS LIGH,0;SENS VOLT,0;:BRIG 50;:OUTP ON")
        yield Wire(pico)


def watch(pico, happenings, last, *options):
    """Each happening comes after that many of the watcher's polls."""
    polls = itertools.count()

    def in_turn(data):
        if b"NSEL 2;:FAUL:NEXT?" in data:
            if (poll := next(polls)) == last:
                raise KeyboardInterrupt
            happenings.get(poll, list)()

    pico.on_write = in_turn
    result = islbench(pico, "watch", "--json", *options)
    rows = [json.loads(line) for line in result.stdout.splitlines()[1:]]
    return result.exit_code, [(row["kind"], row.get("channel")) for row in rows]


def test_a_shutdown_is_told_also_if_it_came_before(pico):
    connect(pico).fault_action = "OFF"
    told = watch(pico, {1: lambda: pico.boards[0].open_string(2)}, 4)
    assert told == (3, [("CHANNEL", 2), ("SHUTDOWN", None)])
    assert watch(pico, {}, 2) == (0, [("SHUTDOWN", None)])


def test_a_fault_has_gone_only_once_a_retry_has_worked(pico):
    connect(pico).fault_action = "RETR"
    board = pico.boards[0]
    _, told = watch(pico, {0: lambda: board.open_string(2), 4: board.repair}, 12)
    assert told == [("CHANNEL", 2), ("CHANNEL", 2), ("CHANNEL_CLEARED", 2)]


def test_a_dropout_is_told_and_recorded(pico, tmp_path):
    def open_briefly():
        pico.boards[0].open_string(1)
        pico.run(10)
        pico.boards[0].repair()

    told = watch(pico, {2: open_briefly}, 5, "--dropouts", "--records", str(tmp_path))
    assert told == (3, [("DROPOUT", None), ("RECORD", None)])


def test_save_names_what_it_does_not_keep(pico):
    result = islbench(pico, "set", "fault_action=off", "timeout=600", "output=on", "--save")
    assert "not fault_action, timeout. For those" in result.stderr and "*SAV 0" in result.stderr
    assert "never saves output" in result.stderr
    assert islbench(pico, "set", "rset=21k", "sense_light=2", "--save").stderr == ""
