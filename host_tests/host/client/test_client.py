"""The client against the firmware: the same names, values and refusals as the REPL."""

import inspect
import math
import subprocess
import sys
import time
import typing
from fractions import Fraction

import pytest

import islbench
from host_tests.host.picos import Wire, prepared
from islbench import values
from islbench.bench import report
from islbench.bench.bench import Bench
from islbench.bench.manual import manual
from islbench.bench.storage import load_instrument
from islbench.settings import READING, SETTINGS, TABLE
from islbench_host import BenchError, Client, HostError, connect
from islbench_host.sim.board import CHIPS, Board
from islbench_host.sim.clock import VirtualClock
from islbench_host.sim.cpython.hardware import Hardware


@pytest.fixture
def pico():
    with prepared("ISL97671", "ISL97673") as pico:
        yield Wire(pico)


@pytest.fixture
def bench(pico):
    return connect(pico)


def public_methods(cls):
    found = inspect.getmembers(cls, inspect.isfunction)
    return {name: list(inspect.signature(f).parameters) for name, f in found if name[0] != "_"}


def test_the_methods_are_the_benchs():
    ours = public_methods(Client)
    for extra in ("record", "send", "simulate", "sleep", "close"):
        del ours[extra]
    assert ours == public_methods(Bench)
    assert BenchError is islbench.BenchError


def test_the_annotations_are_the_table():
    def annotation(setting):
        kinds = {values.NUMBER: float, values.INTEGER: int, values.FLAG: bool}
        one = list[int] if setting.kind is values.CHANNELS else kinds.get(setting.kind, str)
        return list[one] if setting.many else one | str if setting.words else one

    public = {name: kind for name, kind in typing.get_type_hints(Client).items() if name[0] != "_"}
    assert public == {s.name: annotation(s) for s in TABLE}


def outcome(function, *arguments):
    try:
        result = function(*arguments)
    except BenchError as refusal:
        return refusal.code, refusal.detail
    return rounded(result)


def rounded(value):
    """To the six digits of a reply."""
    if isinstance(value, tuple):
        return tuple(map(rounded, value))
    return float(f"{value:.6g}") if isinstance(value, float) else value


@pytest.mark.parametrize("chip", CHIPS)
def test_every_answer_is_the_one_at_the_repl(chip):
    clock = VirtualClock()
    local = Bench(load_instrument(Hardware(clock, [Board(chip, clock)])))
    local.chip = chip
    with prepared(chip) as pico:
        remote = connect(pico)
        for method in ("probe", "bus_levels", "on", "self_test", "next_event"):
            assert outcome(getattr(remote, method)) == outcome(getattr(local, method)), method
        clock.advance(10_000_000)
        remote.sleep(0.01)
        assert outcome(remote.registers) == outcome(local.registers)
        for name, setting in SETTINGS.items():
            assert outcome(getattr, remote, name) == outcome(getattr, local, name), name
            assert outcome(remote.span, name) == outcome(local.span, name), name
            assert outcome(remote.choices, name) == outcome(local.choices, name), name
            if setting.group is not READING and name in report.snapshot(local):
                value = getattr(remote, name)
                assert outcome(setattr, remote, name, value) == outcome(setattr, local, name, value)


def test_an_afternoon_at_the_bench(bench, pico):
    board = pico.boards[0]
    bench.brightness = Fraction(40)
    bench.channels = range(1, 5)
    bench.on()
    assert (board.brightness, board.lit_channels) == (pytest.approx(40), [1, 2, 3, 4])
    assert bench.measure("VOLT") == pytest.approx(board.vout, rel=0.02)

    bench.simulate("open", 2)
    bench.sleep(0.1)
    assert bench.faults == ["CH2"]
    assert [event[1:] for event in bench.events()] == [("CHANNEL", 2)]
    bench.simulate("CLEAR")
    bench.clear_faults()
    bench.sleep(0.1)
    assert (bench.faults, board.lit_channels) == ([], [1, 2, 3, 4])

    bench.save(3)
    bench.write_register(0, 51)
    assert (bench.read_register(0), bench.brightness) == (51, 20)
    bench.off()
    assert (board.lit_channels, board.enabled) == ([], True)
    bench.reset()
    bench.recall(3)
    assert (bench.brightness, bench.power) == (40, False)
    assert (bench.pin("SYNC", 11), bench.sense("voltage", 7.5)) == (11, 7.5)


def test_status_and_help_are_the_firmwares(bench, capsys):
    bench.status()
    bench.help()
    printed = capsys.readouterr().out
    assert printed.startswith("ISL97671 on driver 1: shut down\n")
    assert manual() in printed


def test_odd_replies(bench):
    bench.limits = False
    assert bench.warnings == ["the timing limits are off"]
    bench.short_threshold, bench.list_count, bench.channels = "off", "infinity", []
    assert (bench.short_threshold, bench.list_count, bench.channels) == ("OFF", "INF", [])
    bench.driver = 2
    bench.control = "PINS"
    bench.phase_mode = "FIX"
    assert math.isnan(bench.phase_delay)
    bench.chip = None
    assert bench.identity.startswith("islbench,NONE,")


def test_a_misspelt_name_raises(bench):
    with pytest.raises(AttributeError, match="try brightness"):
        bench.brightnes = 40
    with pytest.raises(AttributeError, match="no setting 'fualts'"):
        _ = bench.fualts
    with pytest.raises(AttributeError, match="reading"):
        bench.faults = []
    assert "brightness" in dir(bench)


def test_a_refusal_is_the_firmwares_error(bench):
    with pytest.raises(BenchError) as refusal:
        bench.frequency = 1e6
    assert (refusal.value.code, str(refusal.value)) == (-222, "ISL97671 takes at most 30000 Hz")
    with pytest.raises(BenchError) as refusal:
        _ = bench.resolution
    assert refusal.value.code == -241
    assert bench.frequency == 1000


@pytest.mark.parametrize("text", ["PWM;:OUTP ON", "PWM\nOUTP ON", "5\r*RST", "PWM\x03", "1,2"])
def test_a_value_cannot_carry_a_command(bench, pico, text):
    sent = pico.sent
    attempts = [(setattr, bench, s.name, text) for s in TABLE if s.group is not READING]
    attempts += [(setattr, bench, name, [text]) for name in ("channels", "list_dwell")]
    attempts += [(f, text) for f in (bench.measure, bench.pin, bench.save, bench.simulate)]
    attempts += [(f, 1, text) for f in (bench.fade, bench.write_register)]
    for function, *arguments in attempts:
        with pytest.raises(BenchError):
            function(*arguments)
    assert pico.sent == sent


@pytest.mark.parametrize("value", [math.nan, math.inf, None, True, "40"])
def test_only_numbers_pass_as_numbers(bench, value):
    with pytest.raises(BenchError, match="frequency takes a"):
        bench.frequency = value


def test_a_long_list_goes_in_parts_and_a_refused_one_changes_nothing(bench, pico):
    levels = [n / 11 for n in range(1000)]
    bench.list_brightness = iter(levels)
    assert max(map(len, pico.sent.split(b"\n"))) <= 512
    for bad in ([*levels, 5], [1, 101], 40):
        with pytest.raises(BenchError):
            bench.list_brightness = bad
        assert bench.list_brightness == pytest.approx(levels, rel=1e-5)
    bench.list_brightness = []
    assert bench.list_brightness == []


def test_wait_outlasts_the_timeout_and_covers_both_drivers(pico):
    bench = connect(pico, timeout=0.3)
    bench.on()
    bench.fade(80, seconds=1)
    bench.driver = 2
    bench.on()
    bench.list_brightness, bench.list_dwell, bench.list_count = [20, 40], [0.1], "INF"
    bench.play()
    bench.wait()
    assert pico.boards[0].brightness == pytest.approx(80)
    assert bench.running
    bench.abort()
    assert not bench.running


def light_both(bench):
    for bench.driver in (2, 1):
        bench.on()


def test_a_calm_end_leaves_the_light_and_closes(pico):
    with connect(pico) as bench:
        light_both(bench)
    assert all(board.lit_channels for board in pico.boards)
    with pytest.raises(HostError, match="closed"):
        bench.off()


@pytest.mark.parametrize("cut_short", [b"BRIG?", b"*WAI"])
def test_an_exception_shuts_both_drivers_down(pico, cut_short):
    with pytest.raises(KeyboardInterrupt), connect(pico, timeout=0.2) as bench:
        light_both(bench)
        bench.fade(50, seconds=3600)
        pico.interrupt_at(cut_short)
        bench.send(cut_short.decode())
    pico.run(40)
    assert [board.enabled for board in pico.boards] == [False, False]
    assert connect(pico).driver == 1


def test_a_failed_shutdown_is_noted_on_the_first_exception(pico):
    with pytest.raises(ZeroDivisionError) as raised, connect(pico, timeout=0.05):
        pico.stalled = True
        raise ZeroDivisionError
    assert "the light may still be on" in raised.value.__notes__[0]


def test_simulate_follows_the_driver_and_refuses_nonsense(bench, pico):
    light_both(bench)
    bench.driver = 2
    bench.simulate("OPEN", 4)
    assert [4 in board.lit_channels for board in pico.boards] == [True, False]
    for arguments in (["OPEN"], ["OPEN", 7], ["THERMAL", 1], ["FIRE"]):
        with pytest.raises(BenchError):
            bench.simulate(*arguments)


def test_a_sim_port_follows_the_wall_clock(monkeypatch):
    monkeypatch.setenv("ISLBENCH_PORT", "sim:isl97671,ISL97694A")
    with connect() as bench:
        assert bench.simulated
        bench.on()
        bench.fade(80, seconds=0.05)
        for _ in range(20):  # the exchanges themselves take far too little simulated time
            time.sleep(0.2)
            if not bench.running:
                break
        assert bench.brightness == 80
        bench.driver = 2
        assert bench.chip == "ISL97694A"


@pytest.mark.parametrize("port", ["sim:", "sim:ISL1", "sim:ISL97671,ISL97671,ISL97671"])
def test_a_bad_sim_port_lists_the_chips(port):
    with pytest.raises(HostError, match="ISL97671, ISL97673"):
        connect(port)


def test_nothing_heavy_is_imported():
    code = (
        "import sys, islbench_host.cli; islbench_host.connect('sim:ISL97671').close();"
        "print(sorted({'matplotlib', 'textual', 'rp2040py', 'littlefs'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n"
