"""`islbench set` changes all or nothing, and never shows more light than before or after."""

import json
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from host_tests.conftest import SOAK
from host_tests.host.picos import Wire, islbench, prepared
from islbench.bench import report
from islbench_host import BenchError, connect


@pytest.fixture
def pico():
    with prepared("ISL97671", "ISL97673") as pico:
        yield Wire(pico)


def set_(pico, pairs, *options):
    return islbench(pico, "set", *pairs.split(), *options)


def state(pico):
    bench = connect(pico)
    return report.snapshot(bench), bench.pin("EN"), bench.sense("VOLT"), bench.list_dwell


def film(pico):
    """A list that gains each channel's current at every change on the first board."""
    pico.run(20)
    frames, board = [], pico.boards[0]
    frames.append(dict(board.currents))
    board.on_change(lambda: frames.append(dict(board.currents)))
    return frames


@pytest.mark.parametrize(
    ("pairs", "cause"),
    [
        ("current=5 brightness=100", "you may mean 5mA"),
        ("channels=0,7 brightness=100", "ISL97671 has channels 0 to 5"),
        ("channels=0:9 brightness=100", "ISL97671 has channels 0 to 5"),
        ("strings=0:12", "ISL97671 has channels 0 to 5"),
        ("brightness=1 boost_frequency=600", "you may mean 600kHz"),
        ("brightness=1 parallel=on phase_mode=equal", "does not go with"),
        ("brightness=1 resolution=10", "has no resolution"),
        ("chip=ISL97693 current=5mA", "ISL97693 has no current"),
        ("chip=none output=on", "name the chip first"),
        ("pin_en=11 pin_pwm=24", "GP24 is not on the header"),
        ("sense_voltage=3 list_dwell=2 rset=20", "you may mean 20kΩ"),
        ("driver=2 frequency=1M", "ISL97673 takes at most"),
    ],
)
def test_a_refusal_changes_nothing(pico, pairs, cause):
    set_(pico, "brightness=5 output=on")
    before, frames = state(pico), film(pico)
    result = set_(pico, pairs)
    assert (result.exit_code, cause in result.stderr) == (1, True), result.stderr
    assert state(pico) == before
    assert all(frame == frames[0] for frame in frames)


def test_a_refusal_leaves_a_fade_running(pico):
    islbench(pico, "send", "OUTP ON;FADE 90,600")
    assert "abort the fade" in set_(pico, "current=5mA mode=pwm").stderr
    assert set_(pico, "brightness=1 frequency=1M").exit_code == 1
    bench = connect(pico)
    assert (bench.running, bench.current) == (True, pytest.approx(0.02, rel=0.01))


@pytest.mark.parametrize("bad", ["current=5", "brightness=200", "mode=wrong", "x", "output=on"])
@pytest.mark.parametrize("driver", [1, 2])
def test_switching_off_happens_whatever_is_refused(pico, bad, driver):
    islbench(pico, "send", "OUTP ON;:INST:NSEL 2;:OUTP ON;:INST:NSEL 1")
    result = set_(pico, f"{bad} duty=50 output=off driver={driver}")
    assert (result.exit_code, "switched off all the same" in result.stderr) == (1, True)
    assert [bool(board.lit_channels) for board in pico.boards] == [driver != 1, driver != 2]
    assert connect(pico).send("INST:NSEL?;:PWM:DCYC?") == "1;100"


@pytest.mark.parametrize("pairs", ["mode=dir fault_action=off", "current=1mA mode=dir"])
def test_a_conflict_with_a_value_that_does_not_read_back(pico, pairs):
    set_(pico, "frequency=20k brightness=0.15 output=on")  # reads 0%, and is too short for DIR
    before = state(pico)
    result = set_(pico, pairs)
    assert (result.exit_code, result.stderr.endswith("; nothing was set\n")) == (1, True)
    assert state(pico) == before


def test_what_only_the_real_board_refuses_is_undone(pico):
    before = state(pico)[0]
    result = set_(pico, "chip=ISL97694A brightness=80 output=on")  # on an ISL97671's board
    assert (result.exit_code, "the light is off, and nothing was set" in result.stderr) == (1, True)
    assert state(pico)[0] == before
    pico.boards[0].broken_rules.clear()  # the wrong chip's start-up is not this one's


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("brightness=100 mode=dpst duty=5", "mode=reg channels=0"),
        ("mode=pwm brightness=5", "duty=100 channels=0"),
        ("brightness=30 current=1mA channels=0", "scale=cie brightness=35 channels=0:5"),
        ("brightness=5 current=20mA", "mode=pwm duty=100 current=1mA"),
        ("brightness=100 mode=dpst duty=5", "duty=100 brightness=5 current=10mA"),
    ],
)
def test_no_channel_passes_through_more_than_it_has_at_either_end(pico, before, after):
    set_(pico, f"{before} output=on")
    frames = film(pico)
    assert set_(pico, after).exit_code == 0
    pico.run(20)
    for channel in range(6):
        amps = [frame[channel] for frame in frames]
        assert max(amps) <= 1.01 * max(amps[0], amps[-1])
    assert pico.boards[0].lit_channels


PAIRS = st.dictionaries(
    st.sampled_from(["brightness", "mode", "control", "frequency", "channels", "scale", "current"]),
    st.integers(0, 3),
    min_size=2,
    max_size=4,
)
VALUES = {
    "brightness": [0.1, 5, 60, 100],
    "mode": ["REG", "DIR", "DPST", "FINE"],
    "control": ["I2C", "I2C", "PINS", "PINS"],
    "frequency": [200, 1000, 30000, 50000],
    "channels": ["0", "0:5", "1,2", "6"],
    "scale": ["LIN", "LIN", "CIE", "CIE"],
    "current": ["1mA", "10mA", "20mA", "30mA"],
}


@settings(max_examples=300 if SOAK else 8)
@given(st.lists(PAIRS, min_size=2, max_size=3))
def test_whatever_is_refused_changes_nothing(commands):
    with prepared("ISL97671") as pico:
        islbench(pico, "on")
        for command in commands:
            before = state(pico)
            result = set_(pico, " ".join(f"{k}={VALUES[k][v]}" for k, v in command.items()))
            assert connect(pico).output
            assert result.exit_code == 0 or state(pico) == before


def test_senses_and_pins(pico):
    result = set_(pico, "sense_volt=16 sense-current=0.5 pin_en=GP11 pin.sync=12 parallel=yes")
    assert result.stdout.splitlines() == [
        "sense_voltage = 16",
        "sense_current = 0.5",
        "pin_en = GP11",
        "pin_sync = GP12",
        "parallel = on",
    ]
    assert connect(pico).send("BOAR:SENS? VOLT;SENS? CURR;PIN? EN;PIN? SYNC") == "16;0.5;11;12"


def test_pins_that_were_swapped_are_still_known(pico):
    islbench(pico, "send", "BOAR:PIN SEL,11;PIN FLAG,6;PIN SEL,7")
    assert "driver 1's SEL" in set_(pico, "pin_sync=7 brightness=3").stderr
    assert set_(pico, "pin_flag=11 pin_sync=6").exit_code == 0


def test_save_alone_keeps_what_was_set_before(pico):
    assert set_(pico, "").exit_code == 2
    set_(pico, "rset=30k")
    assert set_(pico, "--save").exit_code == 0 and b"BOAR:SAVE" in pico.sent


def test_a_switch_is_echoed_as_on_or_off(pico):
    assert set_(pico, "output=on").stdout == "output = on\n"
    assert set_(pico, "output=0").stdout == "output = off\n"
    assert json.loads(set_(pico, "output=off", "--json").stdout) == {"output": False}


@pytest.mark.parametrize("pair", ["list_dwell=1,5", "list_brightness=12,5", "list_dwell=2,25ms"])
def test_a_comma_that_may_be_decimal_is_refused_in_a_list(pico, pair):
    result = set_(pico, pair)
    assert (result.exit_code, "is ambiguous" in result.stderr, pico.sent) == (1, True, b"")


def test_the_plain_ways_to_write_a_comma(pico):
    assert "brightness = 12.549 %" in set_(pico, "brightness=12,5").stdout
    assert set_(pico, "list_dwell=1s,5s").output == "list_dwell = 1 s, 5 s\n"
    result = set_(pico, "list_brightness=10,50")
    assert "taken as two" in result.stderr
    assert connect(pico).list_brightness == [10, 50]


def test_firmware_that_lacks_a_setting_works_but_for_that(pico):
    pico.write = lambda data: pico.pico.write(re.sub(rb"BOAR:PAR|SYST:CONF", b"UNKNOWN", data))
    assert "parallel" not in json.loads(islbench(pico, "status", "--json").stdout)
    assert set_(pico, "brightness=20").exit_code == set_(pico, "output=on").exit_code == 0
    for pairs in ("parallel=on", "parallel=on brightness=90", "parallel=on chip=ISL97673"):
        assert re.search("too old for .*: run islbench install", set_(pico, pairs).stderr)
    assert pico.boards[0].brightness == pytest.approx(20)
    with pytest.raises(BenchError, match="islbench install"):
        _ = connect(pico).parallel
