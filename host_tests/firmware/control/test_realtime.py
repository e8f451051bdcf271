"""What runs as an interrupt: it keeps time, and leaves time for the rest."""

import itertools

import pytest
from pytest import approx

from islbench_host.sim.signals import Drive

SYNC = 9


def hold_callbacks(lab, ms):
    """As a garbage collection does."""
    lab.hardware.scheduler.call(lambda: lab.run(ms))


@pytest.mark.parametrize(
    ("chip", "clock", "floor"),
    [("ISL97671", "MAX", 0.001), ("ISL97635A", "MAX", 0.002), ("ISL97671", "MIN", 0.02)],
)
def test_polls_take_no_more_than_a_fifth_of_the_bus(make_lab, chip, clock, floor):
    """A read is four bytes of nine clocks."""
    lab = make_lab(chip)
    assert lab.ask(f"BOAR:CLOC {clock};:FAUL:PER 1MS;PER?;PER? MIN;:OUTP ON") == f"{floor};{floor}"
    lab.run(100)
    before = lab.board.transfers
    lab.run(1000)
    assert 0.05 < (lab.board.transfers - before) / 2 * 36 / lab.bench.bus_clock <= 0.2


def test_an_event_has_the_time_at_which_it_was_seen(lab):
    lab.bench.on()
    lab.run(100)
    lab.clock.call_later(3_000_000, lambda: lab.board.set_temperature(160))
    at_ms = lab.clock.now_ns / 1e6 + 3
    hold_callbacks(lab, 25)
    assert lab.bench.events() == [(approx(at_ms + 1, abs=1.5), "THERMAL", -1)]


def test_a_trip_names_the_channel_however_late_the_callback_is(lab):
    lab.ask("FAUL:ACT OFF;:OUTP ON")
    lab.board.open_string(4)
    hold_callbacks(lab, 100)
    assert lab.board.signals["EN"] == Drive.LOW and lab.bench.faults == ["CH4"]


@pytest.mark.parametrize("start", ["LIST:BRIG 20,40;DWEL 10MS;COUN INF;:INIT", "FADE 100,1"])
def test_steps_go_on_while_callbacks_are_held_up(lab, start):
    lab.ask(f"OUTP ON;{start}")
    for _ in range(5):
        lab.run(47)
        hold_callbacks(lab, 25)
    times = [ns for ns, _ in lab.hardware.line(SYNC).changes][2:]
    assert len(times) > 30
    assert [(b - a) / 1e6 for a, b in itertools.pairwise(times)] == approx(
        [10] * len(times[1:]), abs=0.3
    )


def test_steps_that_would_fill_the_bus_are_stretched_with_a_warning(lab_in):
    lab = lab_in("ISL97635A", "I2C", "FINE")
    lab.ask("OUTP ON;LIST:BRIG 20,40;CHAN 1,2;DWEL 1MS;COUN INF;:INIT")
    lab.board.writes.clear()
    lab.run(100)
    # A write is 27 clocks at 100 kHz. Steps share three quarters of the time with the polls.
    assert 50 < len(lab.board.writes) < 0.68 * 100e-3 / 270e-6
    assert "stretches" in lab.bench.warnings[0]


@pytest.mark.parametrize("chip", ["ISL97671", "ISL97673"])
def test_steps_that_pass_while_the_chip_is_switched_are_warned_of(lab_in, chip):
    """Out of 0%, the chip must first measure two periods of the input, which take 10 ms."""
    lab = lab_in(chip, "I2C", "PWM")
    lab.ask("PWM:FREQ 200;:OUTP ON;:LIST:BRIG 0,20,30,40,50,60,70,80;DWEL 2MS;:INIT;*WAI")
    assert any("left out steps" in warning for warning in lab.bench.warnings)
    lab.ask("LIST:DWEL 50MS;:INIT;*WAI;:BRIG 0;:FADE 80,0.1;*WAI")
    assert lab.bench.warnings == []


def test_a_list_that_is_shown_whole_gives_no_warning(lab_in):
    lab = lab_in("ISL97671", "I2C", "PWM")
    lab.ask("PWM:FREQ 200;:OUTP ON;:LIST:BRIG 0,20,0,40;CHAN 1,2,3,4;DWEL 50MS;COUN 2;:INIT;*WAI")
    assert lab.bench.warnings == []


def test_a_new_cpu_clock_keeps_the_frequency(lab_in):
    lab = lab_in("ISL97693", "PINS", "DIR")
    lab.ask("PWM:FREQ 30000;:OUTP ON")
    lab.hardware.clock_hz = 200_000_000
    lab.run(20)
    assert lab.board.dimming_hz == approx(30_000, rel=0.0002)
    assert lab.board.brightness == approx(10, abs=0.02)


def test_the_watchdog_runs_only_while_a_chip_is_enabled(make_lab):
    lab = make_lab("ISL97671", "ISL97693")
    guarded = lab.hardware.watchdog.guarded
    lab.ask("OUTP:POW ON;:INST:NSEL 2;:OUTP ON")
    assert guarded == {0, 1}
    lab.ask("OUTP:POW OFF")
    assert guarded == {0}
    lab.ask("*RST;*TST?;BOAR:PROB?;BUS?")
    assert guarded == set()


def test_without_hard_timers_it_works_and_says_so(lab):
    assert lab.bench.warnings == []
    lab.hardware.hard_timers = False
    lab.ask("OUTP ON;LIST:BRIG 20,40;DWEL 5MS;:INIT;*WAI")
    assert lab.board.brightness == 40 and "hard timers" in lab.bench.warnings[0]


def test_missed_polls_and_steps_are_not_made_up(lab):
    lab.ask("OUTP ON;LIST:BRIG 20,40;DWEL 2MS;COUN INF;:INIT")
    state = lab.hardware.disable_irq()
    lab.run(400)  # as a flash erase does
    before = lab.board.transfers
    lab.board.writes.clear()
    lab.hardware.enable_irq(state)
    lab.run(9)
    assert len(lab.board.writes) == 5 and lab.board.transfers - before < 40  # of 600 missed
    assert "stretches" in lab.bench.warnings[0] and lab.bench.faults == []


def test_polls_come_before_steps(make_lab):
    lab = make_lab("ISL97635A", "ISL97635A")
    for number in (2, 1):
        lab.ask(f"INST:NSEL {number};:MODE FINE;OUTP ON;:LIST:BRIG 20,40;CHAN 1,2;DWEL 1MS")
        lab.ask("FAUL:ACT OFF;:LIST:COUN INF;:INIT")
    lab.run(100)
    assert len(lab.boards[0].writes) > 20 < len(lab.boards[1].writes)
    lab.board.set_temperature(160)
    lab.run(2 + 2 * 4 * 0.27 + 0.8)  # the period, one step of each driver, and both polls
    assert lab.board.signals["EN"] == Drive.LOW
