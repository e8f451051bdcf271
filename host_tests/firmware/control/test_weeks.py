"""Ticks wrap at 2**30: microseconds after 17.9 minutes, milliseconds after 12.4 days."""

import pytest
from pytest import approx

WRAPS_NS = {"microseconds": 2**30 * 1_000, "both": 2**30 * 1_000_000}


@pytest.fixture(params=WRAPS_NS)
def lab(request, make_lab):
    """A lit bench, half a second before a wrap."""
    lab = make_lab("ISL97673", now_ns=WRAPS_NS[request.param] - 505_000_000)
    lab.bench.on()
    return lab


def test_a_fade(lab):
    lab.ask("BRIG 0;FADE 100,1")
    lab.run(750)
    assert lab.board.brightness == approx(75, abs=1.2)


def test_a_list(lab):
    lab.ask("LIST:BRIG 20,40;DWEL 0.1;COUN 5;:INIT;*WAI")
    times = [ns for ns, _ in lab.hardware.line(9).changes][1:]
    assert [(ns - times[0]) / 1e6 for ns in times] == approx(range(0, 1000, 100), abs=0.3)


def test_a_time_out(lab):
    lab.ask("OUTP:TIM 1")
    lab.run(990)
    assert lab.board.lit_channels
    lab.run(60)
    assert lab.bench.events() == [(approx(1025, abs=20), "TIMEOUT", -1)]


def test_the_wait_for_a_reset(lab):
    lab.run(490)
    lab.ask("OUTP:POW OFF;POW ON")
    *_, (fell, _), (rose, _) = lab.hardware.line(2).changes
    assert rose - fell == approx(40e6, rel=0.001)


def test_a_step_longer_than_the_microsecond_counter(make_lab):
    lab = make_lab("ISL97693")
    lab.ask("FAULT:PER 10;:OUTP ON;LIST:BRIG 20,40;DWEL 1200;:INIT")
    lab.run(1_199_990)
    assert lab.board.brightness == approx(20)
    lab.run(20)
    assert lab.board.brightness == approx(40)


def test_event_times_keep_rising_for_weeks(make_lab):
    lab = make_lab("ISL97672B")
    day_ms = 86_400_000
    for week in range(1, 6):
        while lab.clock.now_ns < (7 * week * day_ms - 3_600_000) * 10**6:
            lab.clock.now_ns += 1_800_000 * 10**6  # in leaps, or this would take all day
            lab.run(100)
        lab.clock.now_ns = (7 * week * day_ms - 100) * 10**6
        lab.run(100)
        lab.ask("FAULT:ACT OFF;:OUTP ON")
        lab.board.set_temperature(160)
        lab.run(1)
        lab.board.repair()
        assert lab.bench.events() == [(approx(week * 7 * day_ms, abs=20), "FLAG", -1)]
