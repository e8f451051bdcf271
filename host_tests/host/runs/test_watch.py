import csv
import itertools
import json
import math

import pytest

from host_tests.host.picos import Wire, islbench, prepared
from islbench_host import HostError, connect
from islbench_host.client.transports import PortLost
from islbench_host.runs import watch
from islbench_host.sim.server import Server


@pytest.fixture
def pico():
    with prepared("ISL97671", "ISL97673") as pico:
        bench = connect(pico)
        for bench.driver in (1, 2):
            bench.on()
        yield Wire(pico)


def test_both_drivers_events_are_shown_and_appended(pico, tmp_path):
    path = tmp_path / "faults.csv"
    arguments = ("watch", "--seconds", "0", "--csv", str(path))
    assert islbench(pico, *arguments).exit_code == 0
    path.write_bytes(path.read_bytes().rstrip())  # as a power cut might leave it
    pico.boards[0].open_string(2)
    pico.boards[1].inject("THERMAL")
    pico.run(100)
    result = islbench(pico, *arguments)
    assert result.exit_code == 3
    assert "driver 1  CHANNEL CH2" in result.stdout
    rows = list(csv.DictReader(path.read_text().splitlines()))
    assert [(row["driver"], row["kind"], row["channel"]) for row in rows] == [
        *[("", "CONNECTED", "")] * 2,
        ("1", "CHANNEL", "2"),
        ("2", "THERMAL", ""),
    ]
    assert {row["source"] for row in rows} == {"simulator"}
    assert connect(pico).driver == 2


def test_ctrl_c_ends_it_calmly_with_the_light_on(pico):
    pico.interrupt_at(b"FAUL:NEXT?")
    result = islbench(pico, "watch", "--json")
    assert (result.exit_code, json.loads(result.stdout)["kind"]) == (0, "CONNECTED")
    assert all(board.lit_channels for board in pico.boards)
    assert connect(pico).driver == 2


def test_it_survives_a_replug(pico, monkeypatch):
    monkeypatch.setattr(watch, "_RETRY_S", 0.01)
    attempts = []

    def plug():
        attempts.append(server.address)
        if len(attempts) == 2:
            raise HostError("not there yet")
        return connect(server.address)

    with Server(pico.pico) as server:
        entries = watch.follow(plug, math.inf)
        assert next(entries).kind == "CONNECTED"
    assert next(entries).kind == "DISCONNECTED"
    with Server(pico.pico) as server:
        assert next(entries).kind == "CONNECTED"
        server.call(pico.boards[1].open_string, 4)
        entry = next(entries)
        entries.close()
    assert (entry.driver, entry.kind, entry.channel, len(attempts)) == (2, "CHANNEL", 4, 3)


def test_another_pico_on_the_port_is_not_taken_for_it(pico, monkeypatch):
    monkeypatch.setattr(watch, "_RETRY_S", 0)
    with prepared("ISL97671") as other:
        connect(other).on()
        other.boards[0].open_string(5)
        other.run(100)
        stranger = Wire(other)
        stranger.read = lambda: other.read().replace(b"SIMULATED", b"E66138528361BB2F")
        picos = iter([pico, stranger, stranger, pico.pico])
        entries = watch.follow(lambda: connect(next(picos)), math.inf)
        assert next(entries).kind == "CONNECTED"
        pico.stalled = True
        assert next(entries).kind == "DISCONNECTED"
        pico.boards[0].open_string(1)
        with pytest.warns(UserWarning, match="E66138528361BB2F has the port") as told:
            assert next(entries).kind == "CONNECTED"
        assert (next(entries).channel, len(told)) == (1, 1)
        assert [channel for *_, channel in connect(other).events()] == [5]


def test_each_fault_leaves_a_record(pico, tmp_path):
    connect(pico).driver = 1
    board, polls = pico.boards[0], itertools.count()

    def in_turn(data):
        poll = next(polls) if b"NSEL 2;:FAUL:NEXT?" in data else 0
        if poll in (2, 6):
            board.open_string(poll // 2)
        elif poll == 10:
            raise KeyboardInterrupt

    pico.on_write = in_turn
    result = islbench(pico, "watch", "--records", str(tmp_path / "faults"), "--points", "500")
    assert (result.exit_code, result.stdout.count("Record: ")) == (3, 2)
    for path in (tmp_path / "faults").glob("*.csv"):
        rows = list(csv.DictReader(path.read_text().splitlines()))
        before = [float(row["vout_V"]) for row in rows if float(row["time_s"]) < 0]
        assert max(before) > before[0] + 3 and path.with_suffix(".png").exists()
    assert connect(pico).acquisition() == "IDLE" and board.lit_channels == [0, 2, 4, 5]


def test_it_arms_again_if_the_pico_has_dropped_the_record(pico, tmp_path):
    connect(pico).driver = 1
    polls = itertools.count()

    def in_turn(data):
        poll = next(polls) if b"NSEL 2;:FAUL:NEXT?" in data else 0
        if poll == 2:
            pico.pico.write(b"ABOR:ACQ\n")
        elif poll == 5:
            pico.boards[0].open_string(1)
        elif poll == 9:
            raise KeyboardInterrupt

    pico.on_write = in_turn
    result = islbench(pico, "watch", "--records", str(tmp_path), "--points", "50")
    assert (result.stdout.count("Record: "), result.stderr) == (1, "")


def test_a_pico_that_stays_away_is_a_failure(pico):
    def unplug(data):
        if b"FAUL" in data:
            raise PortLost("gone")

    pico.on_write = unplug
    result = islbench(pico, "watch", "--seconds", "0")
    assert (result.exit_code, result.stderr) == (1, "islbench: the Pico did not come back\n")


def test_a_garbled_event_never_reaches_a_cell(pico, tmp_path):
    pico.read = lambda: pico.pico.read().replace(b"0,NONE,", b"0,=HYPERLINK(1),")
    islbench(pico, "watch", "--seconds", "0", "--csv", str(tmp_path / "log.csv"))
    assert "=" not in (tmp_path / "log.csv").read_text()


def test_another_file_is_not_written_to(pico, tmp_path):
    path = tmp_path / "sweep.csv"
    path.write_text("asked,achieved\n")
    for target, message in ((path, "not a log"), (tmp_path, "cannot write")):
        result = islbench(pico, "watch", "--csv", str(target))
        assert (result.exit_code, message in result.stderr) == (1, True)
    assert path.read_text() == "asked,achieved\n"


HEADER = "time,pico_ms,driver,kind,channel,source"
OLD_ROW = "2026-01-02T03:04:05,17,1,CHANNEL,2,hardware"


@pytest.mark.parametrize(
    ("encoding", "separator", "newline"),
    [("utf-8-sig", ";", "\r\n"), ("cp1252", ",", "\n"), ("utf-16", "\t", "\r\n")],
)
def test_a_log_that_a_spreadsheet_saved_again_goes_on_in_its_form(
    pico, tmp_path, encoding, separator, newline
):
    lines = ["Soak test", "Notes,Kind,Time,pico ms,driver,channel,source,kind", "café,THERMAL,1"]
    before = newline.join(lines).replace(",", separator).encode(encoding)
    path = tmp_path / "log.csv"
    path.write_bytes(before)
    assert islbench(pico, "watch", "--seconds", "0", "--csv", str(path)).exit_code == 0
    assert path.read_bytes().startswith(before)
    *kept, added, end = path.read_bytes().decode(encoding).split(newline)
    cells = added.split(separator)
    assert (len(kept), end) == (3, "")
    assert cells[:2] + cells[3:] == ["", "CONNECTED", "", "", "", "simulator", ""]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (HEADER.replace(",channel", ""), "no header names the columns channel;"),
        ("PK\x03\x04", "save the sheet as CSV"),
        (f'{HEADER},notes\n{OLD_ROW},"5 inch\n', "quote on line 2 is never closed"),
    ],
)
def test_a_log_that_cannot_go_on_has_its_cause_named(pico, tmp_path, content, cause):
    path = tmp_path / "log.csv"
    path.write_bytes(content.encode())
    assert cause in islbench(pico, "watch", "--seconds", "0", "--csv", str(path)).stderr
    assert path.read_bytes() == content.encode()
