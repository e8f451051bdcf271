"""A user's own code shares the Pico. Whatever it does, the light is watched or it goes out."""

import pytest
from pytest import approx

from host_tests.conftest import LONG, has_long_form, long_only
from host_tests.emulation import RawRepl, needs_image
from host_tests.pico.started import started
from host_tests.runtimes.wire import ask, tell
from islbench_host.sim.signals import Drive

pytestmark = needs_image

DIVE = """
import time
def dive(depth, ms):
    return dive(depth - 1, ms) if depth else time.sleep_ms(ms)
"""
TAKE_EVERY_ALARM = """
import machine
timers = []
try:
    while True:
        timers.append(machine.Timer(period=100_000, callback=len))
except OSError:
    pass
"""
COLLECT_WHEN_GP2_RISES = """
import gc, machine
collected = []
def collect(timer, pin=machine.Pin(2)):
    if pin.value():
        timer.deinit()
        gc.collect()
        collected.append(True)
timer = machine.Timer(period=1, callback=collect)
"""
LOAD = 0x40058004


def lit(*chips, setup=""):
    pico = started(*chips)
    for number in range(len(chips), 0, -1):
        tell(pico, f"INST:NSEL {number};:{setup}FAUL:ACT OFF;:OUTP ON")
    return pico, RawRepl(pico)


def is_shut_down(board):
    return {board.signals["EN"], board.signals["PWM"]} <= {Drive.LOW, Drive.PULL_DOWN}


def is_watched(pico):
    pico.boards[0].set_temperature(160)
    return pico.run_until(lambda: is_shut_down(pico.boards[0]), 2.5)


@has_long_form
@pytest.mark.parametrize("depth", range(20, 34) if LONG else [26])
def test_after_a_deep_call_a_fault_is_still_acted_on(depth):
    pico, repl = lit("ISL97671")
    repl.exec(DIVE)
    pico.write(b"dive(%d, 10)\x04" % depth)
    pico.run(100)
    if b"\x04>" in pico.read():
        assert is_watched(pico)
    else:  # the stack has overflowed in an interrupt
        assert depth > 27
        pico.mcu.write_uint32(LOAD, 2 * 50_000)  # a single feed would undo this short cut
        assert pico.run_until(lambda: pico.resets, 51) and is_shut_down(pico.boards[0])


@has_long_form
@pytest.mark.parametrize("depth", range(20, 28) if LONG else [26])
def test_a_call_that_stays_deep_leaves_the_chip_watched_or_dark(depth):
    pico, repl = lit("ISL97673", setup="MODE DIR;:")
    repl.exec(DIVE)
    pico.write(b"dive(%d, 150)\x04" % depth)
    pico.run(100)
    was_lit = not is_shut_down(pico.boards[0])
    assert is_watched(pico)
    pico.read_until(b"\x04>")
    assert repl.eval("bench.faults") == (["THERMAL"] if was_lit else ["POLL"])


def test_steps_wait_for_room_on_the_stack_and_polls_go_on():
    pico, repl = lit("ISL97673", setup="MODE FINE;:LIST:BRIG 5,40;DWEL 2MS;COUN INF;:")
    repl.exec(f"{DIVE}bench.play()\ndive(20, 70)")
    assert repl.eval("bench.faults, bench.running") == ([], True)


def test_a_user_who_takes_every_alarm_starves_nothing():
    pico = started("ISL97671")
    repl = RawRepl(pico)
    repl.exec(TAKE_EVERY_ALARM + "bench.fault_action = 'OFF'; bench.on()")
    repl.exec("bench.fade(50, 0.03); bench.wait()")
    assert pico.boards[0].brightness == approx(50, abs=0.4) and is_watched(pico)


def test_a_start_with_no_alarm_left_is_refused_in_words():
    repl = RawRepl(started("ISL97671"))
    repl.exec(TAKE_EVERY_ALARM + "from islbench.rp2.hardware import Hardware")
    for step in ("Hardware()", "bench._instrument.hardware.timer(len, 20_000)"):
        with pytest.raises(RuntimeError, match="stop a machine.Timer"):
            repl.exec(step)


def test_a_fan_on_our_pwm_slice_shuts_that_driver_down():
    pico, repl = lit("ISL97671", "ISL97671", setup="MODE DIR;:")
    repl.exec("from machine import PWM, Pin; PWM(Pin(1), freq=25000, duty_u16=32768)")
    assert pico.run_until(lambda: not pico.boards[1].lit_channels, 25)
    assert repl.eval("bench.output, bench.faults") == (True, [])
    repl.exec("bench.driver = 2")
    assert repl.eval("bench.output, bench.faults") == (False, ["PIN"])
    assert "GP16 or its PWM slice" in repl.eval("bench.warnings")[0]
    repl.exec("bench.on()")
    pico.run(50)
    assert pico.boards[1].brightness == approx(10, abs=0.01)


@has_long_form
@pytest.mark.parametrize(
    "code",
    [
        "PWM(Pin(2)).duty_u16(65535)",
        "Pin(3, Pin.IN, Pin.PULL_UP)",
        "mem32[0x40014014] |= 1 << 8",  # GP2's output, inverted
        "mem32[0x40050014] = 0",  # its slice, stopped
        "Pin(2, Pin.OUT, value=1)",
        "Pin(6).value(0)",
        "Pin(10, Pin.IN, Pin.PULL_DOWN)",
    ][: None if LONG else 2],
)
def test_any_change_to_a_pin_of_ours_is_seen(code):
    pico, repl = lit("ISL97671", setup="MODE DIR;LIST:BRIG 20,40;DWEL 30MS;COUN INF;:")
    repl.exec(f"from machine import PWM, Pin, mem32; {code}")
    assert pico.run_until(lambda: is_shut_down(pico.boards[0]), 25)
    assert repl.eval("bench.faults") == ["PIN"]


def test_calls_that_cannot_work_in_a_timer_are_refused_in_words():
    pico, repl = lit("ISL97671")
    repl.exec(
        "import machine, time\n"
        "errors = [None, None]\n"
        "def soft(_):\n"
        " try: bench.fade(80, seconds=0.1); bench.wait()\n"
        " except islbench.BenchError as error: errors[0] = error\n"
        "def hard(_):\n"
        " try: bench.brightness = 5\n"
        " except islbench.BenchError as error: errors[1] = error\n"
        "one = machine.Timer(mode=0, period=1, callback=hard, hard=True)\n"
        "two = machine.Timer(mode=0, period=5, callback=soft)\n"
        "time.sleep_ms(10); bench.wait()"
    )
    soft, hard = repl.eval("[error.detail for error in errors]")
    assert "callback" in soft and "interrupt" in hard
    assert pico.boards[0].brightness == 80 and is_watched(pico)


BREAK_IN = """
import machine, time
def attempt(call, other, us):
    global inside, seen
    def callback(_):
        global seen
        try: other()
        except islbench.BenchError: pass
        seen = inside
        marker.on()
    inside = seen = False
    timer = machine.Timer(mode=0, period=us, tick_hz=1_000_000, callback=callback)
    inside = True
    call()
    inside = False
    while not marker.value(): time.sleep_ms(1)
    marker.off()
    return seen
marker = machine.Pin(12, machine.Pin.OUT, value=0)
"""


@has_long_form
@pytest.mark.parametrize("stop", ["shutdown", "reset"])
def test_nothing_lights_the_chip_after_a_timers_stop(stop):
    pico = started("ISL97671", "ISL97673")
    tell(pico, "INST:NSEL 2;:OUTP ON;:LIST:BRIG 20,40;DWEL 5MS;COUN INF;:INIT;:INST:NSEL 1")
    repl, board, late = RawRepl(pico), pico.boards[0], []
    repl.exec(BREAK_IN)
    board.on_change(lambda: late.append(pico.signal(12) == Drive.HIGH and board.lit_channels))
    overtaken = 0
    for us in range(100, 13_000, 700) if LONG else [7000]:
        pico.run(45)
        overtaken += repl.eval(f"attempt(bench.on, bench.{stop}, {us})")
        assert is_shut_down(board) and not any(late) and not repl.eval("bench.power"), us
    assert overtaken


def test_the_second_core_is_refused():
    pico, repl = lit("ISL97671")
    repl.exec("from islbench.rp2 import callbacks; callbacks._CPUID = 0x4005800C")
    pico.mcu.write_uint32(0x4005800C, 1)  # the emulator has one core, so a scratch register acts it
    with pytest.raises(RuntimeError, match="second core"):
        repl.exec("bench.brightness = 50")
    assert pico.boards[0].brightness == approx(10, abs=0.4)


def test_a_switch_on_is_not_failed_by_the_other_drivers_interrupts():
    pico = started("ISL97671", "ISL97635A")
    tell(pico, "INST:NSEL 2;:MODE FINE;OUTP ON;:LIST:BRIG 20,40;DWEL 2MS;COUN INF;:INIT")
    for _ in range(3):
        tell(pico, "INST:NSEL 1;:OUTP:POW OFF;:OUTP ON")
        assert ask(pico, "FAUL:NEXT?") == "0,NONE,-1"


@long_only
def test_soft_resets_during_a_list_never_hang():
    """Each is at another microsecond of the step. The raw REPL's does not run main.py."""
    for us in range(0, 1000, 37):
        pico, repl = lit("ISL97671", setup="LIST:BRIG 20,40;DWEL 1MS;COUN INF;:")
        repl.exec("bench.play()")
        pico.run(us / 1000)
        repl.soft_reset()
        assert repl.eval("1 + 1") == 2 and is_shut_down(pico.boards[0])


def test_a_collection_in_a_callback_does_not_lengthen_the_enable_pulse():
    """FN7633.3 asks for 4 ms, and under pin control they can show as full light.

    A poll, a step and the guard may all come first. A collection would add 30 ms.
    """
    pico = started("ISL97673", "ISL97671")
    tell(pico, "INST:NSEL 2;:OUTP ON;LIST:BRIG 20,40;DWEL 2MS;COUN INF;:INIT")
    tell(pico, "INST:NSEL 1;:CONT PINS;MODE DIR;BRIG 20")
    board, repl, edges = pico.boards[0], RawRepl(pico), {}
    board.on_change(lambda: edges.setdefault(board.signals["PWM"], pico.now_ns))
    repl.exec(COLLECT_WHEN_GP2_RISES + "bench.on()")
    *_, (level, rose_ns), (_, ended_ns) = edges.items()
    assert level == Drive.HIGH and 4e6 < ended_ns - rose_ns < 5.5e6
    assert board.brightest == board.brightness == approx(20) and board.broken_rules == []
    assert repl.eval("collected, bench.faults") == ([True], [])
