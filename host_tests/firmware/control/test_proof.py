"""While a chip is enabled, its polls are seen to run and its pins are ours, or it goes dark."""

import itertools

import pytest

from host_tests.firmware.lab import WAYS
from islbench import BenchError
from islbench.control.scheduler import POLL
from islbench_host.sim.pico import HARNESS
from islbench_host.sim.signals import Drive


def is_shut_down(board):
    return board.signals["EN"] == board.signals["PWM"] == Drive.LOW


def kill_alarm(lab, for_good):
    alarm = lab.instrument.scheduler.alarm
    alarm.cancel()
    if for_good:
        alarm.start = lambda: None


def test_a_lost_alarm_is_restarted(lab):
    lab.ask("FAUL:ACT OFF;:OUTP ON")
    kill_alarm(lab, for_good=False)
    lab.run(60)
    assert lab.board.lit_channels and lab.bench.faults == []
    lab.board.set_temperature(160)
    lab.run(2.5)
    assert is_shut_down(lab.board)


@pytest.mark.parametrize("way", WAYS, ids="-".join)
def test_an_alarm_that_stays_dead_ends_dark_with_the_reason(lab_in, way):
    lab = lab_in(*way)
    lab.ask("OUTP ON")
    lab.run(33)
    kill_alarm(lab, for_good=True)
    lab.run(100)
    assert is_shut_down(lab.board) and lab.bench.faults == ["POLL"]
    assert "polls stopped" in lab.errors()[0] and "polls stopped" in lab.bench.warnings[0]


@pytest.mark.parametrize("period_ms", [1, 2, 500])
def test_one_dead_poll_shuts_only_its_driver_down(make_lab, period_ms):
    lab = make_lab("ISL97671", "ISL97672B")
    lab.ask(f"INST:NSEL 2;:OUTP ON;:INST:NSEL 1;:FAUL:PER {period_ms}MS;:OUTP ON")
    lab.run(1200)
    lab.instrument.scheduler.stop(POLL)
    lab.run(100 + period_ms)
    assert lab.bench.faults == ["POLL"] and is_shut_down(lab.board)
    assert lab.boards[1].lit_channels


def test_a_dead_bus_ends_dark_while_a_callback_blocks_the_recovery(lab):
    lab.bench.on()
    lab.board.fail_bus("NAK")
    seen = []
    lab.hardware.scheduler.call(lambda: (lab.run(100), seen.append(is_shut_down(lab.board))))
    assert seen == [True]


def test_the_watchdog_is_fed_only_while_the_guard_runs(lab):
    feeds = []
    lab.instrument.guard._feed = lambda: feeds.append(lab.clock.now_ns)
    lab.bench.on()
    lab.run(100)
    kill_alarm(lab, for_good=True)
    died_ns = lab.clock.now_ns
    lab.run(500)
    assert died_ns - 21e6 < feeds[-1] < died_ns + 31e6


def test_a_time_out_does_not_wait_for_a_shallow_stack(lab):
    lab.ask("OUTP:TIM 1;:OUTP ON")
    lab.hardware.stack_used = lambda: 5000
    lab.run(1100)
    assert is_shut_down(lab.board)
    lab.hardware.stack_used = lambda: 0
    lab.run(20)
    assert lab.kinds() == ["TIMEOUT"] and not lab.bench.output


@pytest.mark.parametrize("role", sorted(set(HARNESS[0]) - {"PULLUP"}))  # which fails the bus first
def test_a_pin_that_other_code_changes_shuts_the_driver_down(lab, role):
    lab.bench.on()
    gpio = HARNESS[0][role]
    lab.hardware.line(gpio).disturb(Drive.PULL_UP)
    lab.run(21)
    assert is_shut_down(lab.board) and lab.bench.faults == ["PIN"]
    assert f"GP{gpio} " in lab.errors()[0] and f"GP{gpio} " in lab.bench.warnings[0]
    lab.ask("OUTP ON")
    lab.run(100)
    assert lab.board.lit_channels and lab.bench.faults == lab.bench.warnings == []


def test_the_enable_of_a_shut_down_chip_is_put_back(lab):
    lab.hardware.line(HARNESS[0]["EN"]).disturb(Drive.HIGH)
    lab.run(21)
    assert is_shut_down(lab.board) and lab.bench.faults == ["PIN"]


def test_the_pins_of_a_driver_with_no_chip_are_free(lab):
    lab.bench.on()
    line = lab.hardware.line(HARNESS[1]["EN"])
    line.disturb(Drive.HIGH)
    lab.run(100)
    assert line.signal == Drive.HIGH and lab.errors() == []


def test_sync_is_put_back(lab):
    lab.bench.on()
    lab.hardware.line(9).disturb(Drive.FLOAT)
    lab.run(41)
    assert lab.hardware.line(9).signal == Drive.LOW and lab.board.lit_channels
    assert ["SYNC" in error for error in lab.errors()] == [True]


def in_callback(lab, function):
    errors = []

    def callback():
        try:
            function()
        except BenchError as error:
            errors.append(error.detail)

    lab.hardware.scheduler.call(callback)
    return errors


def test_waiting_in_a_callback_is_refused_and_the_fade_goes_on(lab):
    lab.bench.on()
    (error,) = in_callback(lab, lambda: (lab.bench.fade(80, seconds=0.1), lab.bench.wait()))
    assert "callback" in error
    lab.bench.wait()
    assert lab.board.brightness == 80


def test_a_callback_cannot_break_into_a_command_but_can_end_the_light(lab):
    bench, errors = lab.bench, []
    lab.clock.call_later(2_000_000, lambda: errors.extend(in_callback(lab, bench.clear_faults)))
    bench.on()
    assert "break into" in errors[0] and lab.board.lit_channels == [0, 1, 2, 3, 4, 5]
    lab.clock.call_later(300_000, lambda: errors.extend(in_callback(lab, bench.shutdown)))
    lab.send("MODE DIR")
    lab.run(50)
    assert len(errors) == 1 and is_shut_down(lab.board) and not bench.output


def held_up(lab, ms, event=None):
    """As native code does: interrupts go on, and no callback runs. Is the chip off at the end?"""
    seen = []

    def native():
        lab.run(ms - 30)
        if event:
            event()
        lab.run(30)
        seen.append(is_shut_down(lab.board))

    lab.hardware.scheduler.call(native)
    lab.run(20)
    return seen[0]


@pytest.mark.parametrize("way", WAYS, ids="-".join)
def test_a_chip_that_needs_no_housekeeping_stays_lit_without_it(lab_in, way):
    lab, feeds = lab_in(*way), []
    lab.ask("FAUL:PER 0.05;:OUTP:TIM 60;:OUTP ON")
    lab.instrument.guard._feed = lambda: feeds.append(lab.clock.now_ns)
    assert not held_up(lab, 2500) and lab.errors() == [] and lab.bench.output
    assert max(later - earlier for earlier, later in itertools.pairwise(feeds)) < 1.1e9


@pytest.mark.parametrize(
    ("setup", "ms", "fault"),
    [("OUTP ON", 1100, True), ("MODE DIR;OUTP ON;:LIST:BRIG 20,0;DWEL 0.5;:INIT", 1100, False)]
    + [("FAUL:PER 0.05;:OUTP ON", 10_100, False)],
    ids=["a fault to log", "a step to switch", "nobody could switch it off"],
)
def test_housekeeping_that_is_overdue_with_work_ends_dark_with_the_reason(lab, setup, ms, fault):
    lab.ask(setup)
    assert held_up(lab, ms, fault and (lambda: lab.board.set_temperature(160)))
    assert lab.bench.faults == ["THERMAL"] * fault + ["POLL"]
    assert "held up" in lab.errors()[0]


def test_a_time_out_does_not_wait_for_the_housekeeping(lab):
    lab.ask("OUTP:TIM 2;:OUTP ON")
    assert not held_up(lab, 1950)
    lab.ask("")
    assert held_up(lab, 2100) and lab.kinds() == ["TIMEOUT"]


def test_without_hard_timers_flash_writes_on_end_never_trip(lab):
    """Each erase holds everything off, and then one callback runs. The tasks may not be it."""
    lab.hardware.hard_timers = False
    lab.bench.on()
    alarm = lab.instrument.scheduler.alarm
    start, alarm.start = alarm.start, lambda *_: None
    alarm.cancel()
    for _ in range(8):
        state = lab.hardware.disable_irq()
        lab.run(45)
        lab.hardware.enable_irq(state)
    alarm.start = start
    start()
    lab.run(50)
    assert lab.bench.faults == [] and lab.board.lit_channels
