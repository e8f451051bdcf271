"""A timer's callback calls the bench in the middle of another call.

Here it can come at any line. That is harsher than MicroPython, where it comes only at a jump.
"""

import contextlib
import functools
import io
import random
import sys

import pytest
from pytest import approx

import islbench
from host_tests.conftest import LONG, SOAK, has_long_form
from host_tests.firmware.lab import Lab
from islbench import BenchError
from islbench.bench.bench import Bench
from islbench.settings import LIST, READING, TABLE

pytestmark = has_long_form

STOPS = ("shutdown()", "reset()", "off()", "power = False", "output = False")
STARTS = ("on()", "output = True", "power = True", "probe()", "bus_levels()", "self_test()")
CALLS = (
    *STOPS,
    *STARTS,
    *("fade(30, 0.02)", "play()", "abort()", "wait()", "clear_faults()"),
    *("next_event()", "events()", "status()", "help()", "span('frequency')", "choices('mode')"),
    *("read_register(0)", "write_register(0, 51)", "write_register(1, 5)", "registers()"),
    *("pin('ANALOG', 11)", "sense('CURR', 0.1)", "measure('VOLT')"),
    *("arm(points=10)", "disarm()", "acquisition()", "fetch('VOLT')"),
    *(
        "configure(mode='DIR', brightness=30, output=True)",
        "configure(limits=False, pin_analog=11)",
    ),
    *("start_burn_in(1)", "stop_burn_in()", "burn_in_status()", "burn_in_log()"),
    *("save_board()", "save(2)", "recall(1)"),
    *("driver = 1", "limits = False", "chip = 'NONE'", "fpwm = 300", "parallel = True"),
    *("strings = [1, 2, 3]", "rset = 40_000", "bus_clock = 50_000"),
    *("identity_check = False", "write_check = False", "control = 'PINS'", "mode = 'DIR'"),
    *("brightness = 0", "brightness = 20", "scale = 'CIE'"),
    *("frequency = 2000", "duty = 25", "width = 100e-6"),
    *("current = 0.01", "channels = [1, 2]", "phase_mode = 'EQU'", "phase_step = 3"),
    *("resolution = 10", "boost_frequency = 1.2e6", "boost_slew = 50", "short_threshold = 'OFF'"),
    *("fault_action = 'OFF'", "fault_period = 0.003", "timeout = 60"),
    *("list_brightness = [5]", "list_channels = [6]", "list_dwell = [0.003]", "list_count = 2"),
)
#: The model cannot follow these, which say that the board has been rebuilt.
REBUILDS = ("rset = 40_000", "strings = [1, 2, 3]", "parallel = True")
SETUPS = (
    ("ISL97671", "MODE REG"),
    ("ISL97673", "MODE PWM"),
    ("ISL97673", "CONT PINS"),
    ("ISL97635A", "MODE FINE"),
    ("ISL97694A", "MODE REG"),
    ("ISL97672B", "MODE DIR"),
)
FIRMWARE = islbench.__path__[0]


def bench_before(setup, call):
    chip, line = setup
    lab = Lab(chip)
    lab.ask(f"{line};:BRIG 40;*SAV 1;BRIG 50;LIST:BRIG 10,30;DWEL 2MS;:BOAR:SENS VOLT,20")
    if call not in STARTS:
        lab.bench.on()
        lab.run(6)
    return lab


def make(call, bench):
    """A refusal is fine, but not of a stop. Any other exception fails the test."""
    with contextlib.redirect_stdout(io.StringIO()):
        try:
            exec(compiled(call), {"bench": bench})
        except BenchError:
            assert call not in STOPS


@functools.cache
def compiled(call):
    return compile(f"bench.{call}", call, "exec")


def trace(lab, call, on_line):
    def tracer(frame, event, _):
        if not frame.f_code.co_filename.startswith(FIRMWARE) or lab.hardware.scheduler.running:
            return None if event == "call" else tracer
        if event == "line":
            on_line(frame)
        return tracer

    previous = sys.gettrace()
    sys.settrace(tracer)
    try:
        make(call, lab.bench)
    finally:
        sys.settrace(previous)


@functools.cache
def lines_of(setup, call):
    """For each line of the firmware that a call runs, the instants at which it does."""
    make(call, bench_before(setup, call).bench)  # which loads its modules
    places = []
    trace(bench_before(setup, call), call, lambda at: places.append((at.f_code, at.f_lineno)))
    instants = {}
    for instant, place in enumerate(places):
        instants.setdefault(place, []).append(instant)
    return list(instants.values())


def break_in(setup, call, instant, intruder):
    lab, left = bench_before(setup, call), [instant]

    def on_line(_):
        left[0] -= 1
        if left[0] == -1:
            lab.hardware.scheduler.call(lambda: intruder(lab))

    trace(lab, call, on_line)
    return lab


def chip_state(board):
    return board.signals.copy(), board.currents, board.lit_channels and board.registers.copy()


def check(setup, call, instant, other):
    print(setup, call, instant, other)
    overtook = []

    def intruder(lab):
        under_way = lab.instrument.drivers[0].busy
        make(other, lab.bench)
        if other in STOPS and under_way:
            overtook.append(True)
            lab.board.brightest = 0

    lab = break_in(setup, call, instant, intruder)
    bench, board = lab.bench, lab.board
    lab.run(200 if "start_burn_in(1)" in (call, other) else 70)  # which probes the chip first
    assert lab.errors() == [] and board.enabled == bench.power
    if overtook:
        assert board.brightest == 0 and not bench.power
    if not bench.output:
        assert board.lit_channels == []
        return
    if call not in REBUILDS and other not in REBUILDS:
        assert max(board.currents.values()) == approx(bench.average_current, rel=0.01)
        assert board.lit_channels == (bench.channels if bench.brightness else [])
    found = chip_state(board)
    assert is_watched(lab)
    bench.off()
    bench.on()  # which puts all the settings in afresh
    lab.run(70)
    assert chip_state(board) == found


def is_watched(lab):
    """With no query, which would look at the chip itself."""
    if lab.bench.control == "I2C":
        transfers = lab.board.transfers
        lab.run(3500 * lab.bench.fault_period)
        return lab.board.transfers >= transfers + 4
    if lab.bench.faults == ["UNKNOWN"] or not lab.bench.power:
        return True
    lab.board.set_temperature(160)
    lab.run(1)
    lab.board.repair()
    watched = len(lab.bench.events()) == 1
    lab.bench.shutdown()
    return watched


def test_the_calls_here_are_all_that_there_are():
    names = {call.replace("(", " ").split()[0] for call in CALLS}
    methods = {name for name in vars(Bench) if not name.startswith("_")}
    assert names == methods | {setting.name for setting in TABLE if setting.group != READING}


@pytest.mark.parametrize("call", CALLS)
def test_any_call_inside_any_other(call):
    rng = random.Random(None if SOAK else call)
    if SOAK:
        cases = [(rng.choice(SETUPS), other) for other in CALLS]
    else:
        others = rng.choices(CALLS, k=30 if LONG else 2) + rng.choices(STOPS, k=20 if LONG else 2)
        cases = [(rng.choice(SETUPS), other) for other in others]
    for setup, other in cases:
        lines = lines_of(setup, call)
        for instants in lines if SOAK else [rng.choice(lines)]:
            check(setup, call, rng.choice(instants), other)


@pytest.mark.parametrize(
    ("call", "other"),
    [
        ("on()", "reset()"),
        ("on()", "shutdown()"),
        ("on()", "chip = 'NONE'"),
        ("mode = 'DIR'", "span('frequency')"),
    ],
)
def test_the_worst_pairs_at_every_line(call, other):
    for setup in SETUPS if LONG else SETUPS[:1]:
        for instants in lines_of(setup, call)[:: 1 if LONG else 4]:
            check(setup, call, instants[-1], other)


@pytest.mark.parametrize("call", ["play()", "fade(30, 0.02)"])
@pytest.mark.parametrize("other", ["chip = 'NONE'", "configure(pin_analog=11, output=True)"])
def test_steps_are_never_played_on_a_board_that_has_been_replaced(call, other):
    for instants in lines_of(SETUPS[0], call)[:: 1 if LONG else 4]:
        check(SETUPS[0], call, instants[-1], other)


def readings(bench):
    found = {}
    for setting in TABLE:
        if setting.group != LIST and setting.name != "warnings":
            with contextlib.suppress(BenchError):
                found[setting.name] = repr(getattr(bench, setting.name))
    return found


@pytest.mark.parametrize("call", ["on()", "control = 'PINS'", "mode = 'DIR'", "recall(1)"])
def test_a_query_sees_all_of_a_change_or_none(call):
    for setup in SETUPS if LONG else SETUPS[1:2]:
        lab, seen = bench_before(setup, call), []
        before = readings(lab.bench)
        make(call, lab.bench)
        after = readings(lab.bench)
        for instants in lines_of(setup, call)[:: 1 if LONG else 8]:
            break_in(setup, call, instants[-1], lambda lab, s=seen: s.append(readings(lab.bench)))
        assert seen and [each for each in seen if each not in (before, after)] == []


def test_no_plan_changes_once_a_driver_has_had_it():
    lab, plans = bench_before(SETUPS[0], "abort()"), []
    for call in CALLS:
        plan = lab.instrument.drivers[0].plan
        plans.append((plan, repr(vars(plan))))
        lab.send("BOAR:CHIP ISL97671;:OUTP ON;:CURR?")
        make(call, lab.bench)
        lab.run(15)
    assert all(repr(vars(plan)) == content for plan, content in plans)
