"""The trigger on a level, and the count of drop-outs."""

import weakref

import pytest
from pytest import approx

from host_tests.conftest import SOAK, long_only
from host_tests.firmware.lab import WAYS
from islbench import BenchError
from islbench.bench.level import Dropouts

SCALES = {"VOLT": 20, "CURR": 0.1, "LIGH": 50}


def lit(lab, sensor, brightness=50):
    lab.bench.sense(sensor, SCALES[sensor])
    lab.bench.brightness = brightness
    lab.bench.on()
    return lab


def open_briefly(lab, ms=10):
    lab.board.open_string(lab.bench.channels[-1])
    lab.run(ms)
    lab.board.repair()


def count(lab, dropouts, ms):
    found = 0
    for _ in range(ms // 20):
        lab.run(20)
        found += dropouts.look()
    return found


@pytest.mark.parametrize("sensor", SCALES)
def test_a_string_that_opens_for_10_ms_is_recorded_though_the_chip_says_nothing(lab, sensor):
    bench = lit(lab, sensor).bench
    bench.arm("DROP", points=600, interval=100e-6, offset=-200)
    lab.run(200)
    assert bench.acquisition() == "ARMED"
    open_briefly(lab)
    lab.run(60)
    values = bench.fetch(sensor)
    before, during, after = max(values[:150]), max(values[210:290]), max(values[-50:])
    assert during > 1.1 * before if sensor == "VOLT" else during == approx(before * 5 / 6, rel=0.03)
    assert after == approx(before, rel=0.02) or sensor == "VOLT"
    assert bench.events() == []


@pytest.mark.parametrize(("level", "state"), [(0.11, "DONE"), (0.09, "ARMED")])
def test_a_level_that_is_given_is_kept_to(lab, level, state):
    """Six strings carry 120 mA, and five 100 mA."""
    lit(lab, "CURR").ask("SENS:SWE:POIN 400;TINT 100US")
    lab.ask(f"TRIG:ACQ:SOUR CURR;LEV {level};:INIT:ACQ")
    lab.run(160)
    open_briefly(lab)
    lab.run(60)
    assert lab.ask("INIT:ACQ?") == state


def dim_in_every_way(lab, sensor):
    bench = lit(lab, sensor, 100).bench
    dropouts = Dropouts(lab.instrument, lab.instrument.driver)
    dark = 0 if bench.control == "I2C" else 2  # by pins, 0% can be a shutdown
    bench.list_brightness, bench.list_dwell = [100, 20, dark, 90], [0.001, 0.2, 0.015, 0.2]
    changes = [
        lambda: setattr(bench, "brightness", 12),
        lambda: bench.fade(90, 0.1),
        bench.play,
        lambda: (bench.off(), lab.run(15), bench.on()),
    ]
    if bench.control == "I2C" and bench.chip != "ISL97694A":
        changes += [
            lambda: setattr(bench, "channels", [0, 1, 2]),
            lambda: setattr(bench, "current", 0.01),
        ]
    assert count(lab, dropouts, 300) == 0
    for change in changes:
        change()
        assert count(lab, dropouts, 460 if change == bench.play else 300) == 0
    return dropouts


def test_dimming_is_no_dropout_and_each_dropout_counts_once(lab):
    dropouts = dim_in_every_way(lab, "CURR")
    for ms in (10, 20):
        assert dropouts.blind == ""
        open_briefly(lab, ms)
        assert count(lab, dropouts, 200) == 1
    dropouts.close()
    assert not lab.instrument.trigger.event


@long_only
@pytest.mark.parametrize("sensor", ["CURR", "VOLT"] if SOAK else ["CURR"])
@pytest.mark.parametrize("way", WAYS if SOAK else WAYS[1::4], ids="-".join)
def test_the_same_in_every_mode(lab_in, way, sensor):
    lab = lab_in(*way)
    dropouts = dim_in_every_way(lab, sensor)
    if blind := dropouts.blind:
        assert sensor == "CURR" and ("phase shift" in blind or "three points" in blind)
    open_briefly(lab)
    assert count(lab, dropouts, 100) == (not blind)


@pytest.mark.parametrize(
    ("line", "why"),
    [
        ("BRIG 2", "shorter than three points"),
        ("PHAS:MODE EQU", "phase shift"),
        ("SENS:SWE:POIN 200", "30 ms"),
        ("TRIG:ACQ:SOUR VOLT", "units per volt"),
    ],
)
def test_arming_is_refused_where_it_could_not_tell(lab, line, why):
    lit(lab, "CURR").ask(f"TRIG:ACQ:SOUR DROP;:SENS:SWE:TINT 100US;:{line}")
    assert why in lab.refusal("INIT:ACQ")


def test_the_count_needs_a_sense(lab):
    with pytest.raises(BenchError, match="units per volt"):
        Dropouts(lab.instrument, lab.instrument.driver)


def test_a_record_that_is_given_up_frees_its_memory(lab):
    bench = lit(lab, "CURR").bench
    bench.arm("DROP", interval=100e-6)
    recording = weakref.ref(bench._digitiser._recording)
    bench.disarm()
    assert recording() is None
