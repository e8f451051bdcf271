"""Watching the chip, and what a fault triggers."""

import pytest

from host_tests.firmware.lab import SMBUS_CHIPS
from islbench_host.sim.signals import Drive


def test_open_string_is_named(bench, board):
    bench.on()
    board.open_string(2)
    board.run(ms=50)
    assert bench.faults == ["CH2"]
    assert board.lit_channels == [0, 1, 3, 4, 5]


def test_a_standing_fault_is_one_event_with_its_time(lab):
    lab.bench.on()
    lab.run(1000)
    lab.board.open_string(2)
    lab.run(1000)
    ms, kind, channel = lab.ask("FAULT:NEXT?").split(",")
    assert (kind, channel) == ("CHANNEL", "2")
    assert 1030 <= int(ms) <= 1040  # six cycles of 200 Hz after the break
    assert lab.ask("FAULT:NEXT?") == "0,NONE,-1"


@pytest.mark.parametrize("chip", SMBUS_CHIPS)
def test_each_further_channel_is_noticed(make_lab, chip):
    lab = make_lab(chip)
    lab.bench.on()
    for channel in (5, 0, 3, 1, 2, 4):
        lab.board.open_string(channel)
        lab.run(50)
        assert [event[2] for event in lab.bench.events()] == [channel]


@pytest.mark.parametrize("chip", SMBUS_CHIPS)
@pytest.mark.parametrize("kind", ["THERMAL", "OVERCURRENT"])
def test_a_shutdown_by_the_chip_blames_no_other_channel(make_lab, chip, kind):
    lab = make_lab(chip)
    lab.bench.on()
    lab.board.open_string(2)
    lab.run(50)
    lab.board.inject(kind)
    lab.run(50)
    assert lab.ask("FAULT?") == f"CH2,{kind}"
    lab.board.repair()
    assert lab.ask("FAULT:CLE;:FAULT?") == "NONE"
    assert len(lab.board.lit_channels) == 6


def test_overheating_between_the_two_reads_of_a_poll_blames_no_channel(lab):
    lab.bench.on()
    lab.board.open_string(1)
    lab.board.open_string(2)
    lab.run(50)
    write = lab.board.i2c_write

    def overheat_on_register_9(byte):
        if byte == 0x09:
            lab.board.set_temperature(160)
        return write(byte)

    lab.board.i2c_write = overheat_on_register_9
    lab.run(10)
    assert lab.bench.faults == ["CH1", "CH2", "THERMAL"]


def test_masking_a_failed_channel_deals_with_it(lab):
    lab.bench.on()
    lab.board.open_string(2)
    lab.run(50)
    lab.ask("CHAN (@0,1,3:5)")
    lab.run(50)
    assert lab.ask("FAULT?;REG? 2") == "NONE;8"


def test_a_cause_that_remains_is_a_new_event(bench, board):
    bench.on()
    board.open_string(2)
    for _ in range(2):
        board.run(ms=50)
        assert [event[1:] for event in bench.events()] == [("CHANNEL", 2)]
        bench.clear_faults()


@pytest.mark.parametrize("chip", ["ISL97672B", "ISL97673"])
def test_flag_comes_by_interrupt_and_is_cleared_by_an_enable_cycle(lab_in, chip):
    lab = lab_in(chip, "PINS", "DIR")
    lab.ask("FAULT:PER 10;:OUTP ON")
    assert lab.bench.faults == []
    lab.board.open_string(2)
    lab.run(20)
    assert lab.kinds() == ["FLAG"]
    lab.board.repair()
    assert lab.bench.faults == ["FLAG"]
    lab.bench.clear_faults()
    assert lab.bench.faults == [] and len(lab.board.lit_channels) == 6


@pytest.mark.parametrize(
    ("chip", "control"),
    [("ISL97671", "PINS"), ("ISL97692", "PINS"), ("ISL97693", "PINS"), ("ISL97694A", "I2C")],
)
def test_a_chip_that_cannot_report_says_unknown(make_lab, chip, control):
    assert make_lab(chip).ask(f"CONT {control};OUTP ON;FAULT?") == "UNKNOWN"


@pytest.mark.parametrize("chip", [*SMBUS_CHIPS, "ISL97672B"])
def test_action_off_shuts_down_and_keeps_the_cause(make_lab, chip):
    lab = make_lab(chip)
    lab.ask("FAULT:ACT OFF;:OUTP ON")
    lab.run(10)
    lab.board.set_temperature(160)
    lab.run(3.5)
    assert lab.board.signals["EN"] == lab.board.signals["PWM"] == Drive.LOW
    assert lab.bench.faults in (["THERMAL"], ["FLAG"])
    assert lab.ask("OUTP?;:OUTP:POW?") == "0;0"


def test_action_off_also_meets_a_fault_that_already_stands(lab):
    lab.bench.on()
    lab.board.open_string(0)
    lab.run(50)
    assert lab.ask("FAULT:ACT OFF;:OUTP?") == "0"


@pytest.mark.parametrize("chip", ["ISL97671", "ISL97673", "ISL97672B"])
def test_en_falls_even_while_callbacks_are_held_up(make_lab, chip):
    lab = make_lab(chip)
    lab.ask("FAULT:ACT OFF;:OUTP ON")

    def long_collection():
        lab.run(10)
        assert lab.board.lit_channels
        lab.board.set_temperature(160)
        lab.run(7)
        assert lab.board.signals["EN"] == lab.board.signals["PWM"] == Drive.LOW
        lab.board.repair()
        lab.run(40)

    lab.hardware.scheduler.call(long_collection)
    assert lab.ask("OUTP?") == "0" and len(lab.bench.events()) == 1


@pytest.mark.parametrize(("kind", "channel"), [("OPEN", 2), ("OVERCURRENT", None)])
def test_retry_recovers_once_the_cause_has_gone(lab, kind, channel):
    lab.ask("FAULT:ACT RETR;:OUTP ON")
    lab.board.inject(kind, channel)
    lab.run(100)
    lab.board.repair()
    lab.run(400)
    assert lab.ask("FAULT?;OUTP?") == "NONE;1"
    assert len(lab.board.lit_channels) == 6


@pytest.mark.parametrize(("kind", "channel"), [("OPEN", 2), ("THERMAL", None)])
def test_retry_is_bounded_and_ends_dark(lab, kind, channel):
    lab.ask("FAULT:ACT RETR")
    lab.board.inject(kind, channel)
    for _ in range(2):
        lab.bench.on()
        lab.run(3000)
        assert len(lab.bench.events()) == 4
        assert not lab.board.enabled


@pytest.mark.parametrize("line", ["OUTP OFF", "OUTP:POW OFF", "*RST", "FAULT:ACT LOG"])
def test_a_pending_retry_does_not_overrule_the_user(lab, line):
    lab.ask("FAULT:ACT RETR;:OUTP ON")
    lab.board.short_output()
    lab.run(50)
    lab.board.repair()
    lab.ask(line)
    lab.run(1000)
    assert lab.board.lit_channels == []


def test_the_log_is_bounded_and_says_so(bench, board):
    bench.on()
    board.open_string(1)
    for _ in range(50):
        board.run(ms=40)
        bench.clear_faults()
    assert [kind for _, kind, _ in bench.events()] == ["CHANNEL"] * 32 + ["OVERFLOW"]


def test_a_query_does_not_wait_for_the_next_poll(lab):
    lab.ask("FAULT:PER 10;:OUTP ON")
    lab.board.unplug()
    assert lab.ask("OUTP?;FAULT?") == "0;BUS"


@pytest.mark.parametrize(("period", "polls"), [("2MS", 500), ("0.1", 10)])
def test_poll_period(lab, period, polls):
    lab.ask(f"OUTP ON;FAULT:PER {period}")
    lab.run(110)
    before = lab.board.transfers
    lab.run(1000)
    assert (lab.board.transfers - before) / 2 == pytest.approx(polls, abs=1)
    lab.bench.shutdown()
    before = lab.board.transfers
    lab.run(1000)
    assert lab.board.transfers == before


def test_a_poll_that_meets_a_command_comes_straight_after(lab):
    lab.ask("FAULT:PER 0.1;ACT OFF;:OUTP ON;MODE PWM;PWM:FREQ 200;:BRIG 0")
    due = lab.instrument.driver
    lab.ask("FAULT:PER 0.101")
    lab.run(100)
    lab.clock.call_later(2_000_000, lambda: lab.board.set_temperature(160))
    lab.bench.brightness = 50  # which holds the bus for two periods of the input
    lab.run(1)
    assert due.log.standing and lab.board.signals["EN"] == Drive.LOW


def test_timeout_counts_from_the_last_command(lab):
    lab.ask("OUTP:TIM 1;:OUTP ON")
    for keep_alive in (lambda: lab.send("*OPC?"), lambda: lab.bench.brightness, lambda: None):
        lab.run(950)
        assert lab.board.lit_channels
        keep_alive()
    lab.run(100)
    assert lab.board.signals["EN"] == Drive.LOW
    lab.run(3000)
    assert lab.kinds() == ["TIMEOUT"]


def test_two_drivers_keep_their_own_settings_and_faults(make_lab):
    lab = make_lab("ISL97671", "ISL97635A")
    first, second = lab.boards
    lab.ask("BRIG 20;OUTP ON;INST:NSEL 2;:BRIG 60;OUTP ON")
    second.open_string(4)
    lab.run(50)
    assert (first.brightness, second.brightness) == (20, 60)
    assert lab.ask("FAULT?;INST:NSEL 1;:FAULT?;FAULT:NEXT?") == "CH4;NONE;0,NONE,-1"
    lab.ask("INST:NSEL 2;*RST")
    assert first.lit_channels == second.lit_channels == [] and lab.bench.driver == 1


def test_one_driver_is_watched_while_the_other_starts(make_lab):
    lab = make_lab("ISL97671", "ISL97671")
    lab.ask("FAULT:ACT OFF;:OUTP ON;INST:NSEL 2;:CONT PINS")
    lab.clock.call_later(10_000_000, lambda: lab.board.set_temperature(160))
    start = lab.clock.now_ns
    lab.bench.on()
    fell, _ = lab.hardware.line(3).changes[-1]
    assert fell - start < 13e6 < lab.clock.now_ns - start


def test_an_unexpected_exception_in_a_callback_shuts_down_silently(lab):
    lab.bench.on()
    lab.board.i2c_read = lambda: 1 / 0
    lab.run(10)
    assert lab.board.signals["EN"] == Drive.LOW
    (error,) = lab.errors()
    assert error.startswith("-300,") and "ZeroDivisionError" in error


def test_each_event_has_its_own_time(lab):
    lab.bench.on()
    for channel in range(4):
        lab.board.open_string(channel)
        lab.run(500)
    lab.board.set_temperature(160)
    lab.run(500)
    times = [ms for ms, _, _ in lab.bench.events()]
    # The chip takes 30 ms to report a string, and from the third no status bit shows it.
    assert [ms - times[0] for ms in times] == pytest.approx([0, 500, 1000, 1500, 1970], abs=22)


def test_the_tries_refill_after_a_minute_without_one(lab):
    lab.ask("FAUL:PER 0.05;ACT RETR;:OUTP ON")
    for pause_ms in (1000, 1000, 61_000, 1000, 1000, 1000, 1000):
        assert lab.bench.output
        lab.board.set_temperature(160)
        lab.run(100)
        lab.board.repair()
        lab.run(pause_ms)
    assert not lab.bench.output
