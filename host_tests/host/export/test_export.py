"""Exported code gives the bench's light on the model, and breaks none of the datasheet's rules."""

import functools
import re
import warnings

import pytest
from pytest import approx

from host_tests.conftest import LONG, has_long_form, long_only
from host_tests.emulation import RawRepl, needs_image
from host_tests.firmware.lab import WAYS, tied_to_vin
from host_tests.host.export.benches import bench_with, options
from host_tests.host.export.product import C, Cpp, PicoSdk, Refused, Script, needs_cc, needs_cpp
from host_tests.host.export.uno import Uno, build_core, needs_avr
from islbench_host.export import c, micropython, table
from islbench_host.export.record import record
from islbench_host.export.settings import read_settings
from islbench_host.sim.board import Board
from islbench_host.sim.board.quirks import QUIRKS
from islbench_host.sim.clock import VirtualClock
from islbench_host.sim.pico import HARNESS
from islbench_host.sim.signals import Pulses

in_each_language = pytest.mark.parametrize("language", [pytest.param(C, marks=needs_cc), Script])
READINGS = [[], list(QUIRKS), *([name] for name in QUIRKS if LONG)]
SETTLE_MS = 10


def way(chip, control, mode):
    board = " fpwm=dir" * tied_to_vin(chip, mode)
    dpst = " frequency=2k duty=50" * (mode == "DPST")
    return f"{chip} control={control} mode={mode} brightness=40{board}{dpst}"


EVERY_WAY = [way(*each) for each in WAYS]
SETUPS = [
    "ISL97671 current=5mA channels=0,2,3 phase_mode=step phase_step=9 boost_frequency=1.2M",
    "ISL97671 mode=dir frequency=200 width=350ns short_threshold=3.6",
    "ISL97673 mode=fine current=10mA brightness=0.37 boost_slew=50 phase_mode=equ",
    "ISL97673 mode=fine current=7mA scale=cie brightness=30 write_check=off",
    "ISL97673 control=pins mode=pwm phase_mode=fix brightness=100",
    "ISL97673 control=pins mode=pwm phase_mode=equ frequency=30k",
    "ISL97635A boost_frequency=600k short_threshold=3.1 bus_clock=20k rset=50k current=9mA",
    "ISL97635A mode=dir frequency=10k brightness=99.5",
    "ISL97692 phase_mode=equ brightness=0.03",
    "ISL97694A resolution=10 brightness=33.3 phase_mode=equ",
    "ISL97694A resolution=12 brightness=0.05",
]


def light(board):
    timing = board.dimming_hz, board.boost_hz, *board.phase_delays.values()
    return [*board.currents.values(), *timing, board.short_threshold or 0, board.slew or 0]


@functools.cache
def exported(setup):
    """The procedures from a bench that is lit, and the light that it gives."""
    with bench_with(setup) as (bench, board), warnings.catch_warnings(action="ignore"):
        bench.on()
        bench.sleep(SETTLE_MS / 1000)
        board.writes.clear()
        found = record(read_settings(bench, {}), {}, dict(HARNESS[0]))
        assert not board.writes
        return found, light(board)


def product(language, setup, folder):
    return language(exported(setup)[0], folder)


def start(code, setup, **more):
    board = Board(setup.split()[0], VirtualClock(), **options(setup), **more)
    code.fit(board)
    code("start")
    board.run(SETTLE_MS)
    return board


def allowed(code, what="brightness"):
    """The divisor and the spans of each level, as the code's comment gives them."""
    words = " ".join(re.sub(r"(?m)^ \* ", "", code.source).split())
    top, levels = re.search(rf"the {what} is [^/]+/ (\d+), where (.*?)\.", words).groups()
    return int(top), [[int(n) for n in re.findall(r"\d+", one)] for one in levels.split(";")]


@has_long_form
@in_each_language
@pytest.mark.parametrize(
    "setup",
    EVERY_WAY
    + SETUPS[::3]
    + [pytest.param(s, marks=long_only) for s in SETUPS if s not in SETUPS[::3]],
)
def test_the_same_light_under_every_reading_and_no_rule_broken(language, setup, tmp_path):
    code, expected = product(language, setup, tmp_path), exported(setup)[1]
    assert max(map(len, code.source.splitlines())) <= 100 and code.source.isascii()
    assert max(map(len, table.render(exported(setup)[0]).splitlines())) <= 100
    top, levels = allowed(code)
    # The script rounds a pulse up by 8 ns at most.
    error = 100 * 8 / top if language is Script and ("ANAL" in setup or "=30k" in setup) else 0.01
    for quirks in READINGS if setup in EVERY_WAY else READINGS[:2]:
        board = start(code, setup, quirks=quirks)
        if not quirks:
            # The bench makes 352 ns of 350 ns, and 304 of 300. The script rounds up further.
            shortest = (0.1 if language is Script else 0.014) * (
                "350ns" in setup or "=0.03" in setup
            )
            assert light(board) == approx(expected, rel=2e-3 + shortest)
            first = board.brightness
        assert board.brightness == approx(first, abs=0.2)
        assert board.brightest == approx(board.brightness) or "lit_in_enable_pulse" in quirks
        assert code.wiring.reads == [0x08] * (board.chip == "ISL97635A")

        code("set_brightness", *(ends[-1] for ends in levels))
        full = board.brightness
        for level in [*levels[0], levels[0][-1] // 3]:
            code("set_brightness", level, *(ends[-1] for ends in levels[1:]))
            board.run(40)  # longer than any chip's time-out
            share = level / levels[0][-1]
            assert board.brightness == approx(full * share, abs=0.2 if quirks else error)
        assert len(levels) == 2 or top == levels[0][-1]

        code("start")  # over a lit chip
        board.run(SETTLE_MS)
        assert board.brightness == approx(first, abs=0.2)
        code("shut_down")
        assert board.brightness == 0 or board.mode == "PWM" and not board.duty
        board.run(40)
        with pytest.raises(Refused):
            code("set_brightness", *(ends[-1] for ends in levels))
        board.run(10)
        assert not board.enabled and board.broken_rules == []
        assert not any(isinstance(signal, Pulses) for signal in board.signals.values())


@in_each_language
@pytest.mark.parametrize(
    ("setup", "refused"),
    [
        (way("ISL97671", "I2C", "REG"), [256, -1]),
        (way("ISL97671", "I2C", "DIR"), [0, 340, 1_000_001]),  # 350 ns, and low is a shutdown
        (way("ISL97673", "PINS", "DC"), [0, 3_900]),  # 1/255
        (way("ISL97635A", "I2C", "DIR"), [0, 9_900, 995_100, 999_999]),  # 1 to 99.5%
        (way("ISL97672B", "PINS", "DIR"), [1, 340]),
    ],
)
def test_a_level_that_the_datasheet_forbids_changes_nothing(language, setup, refused, tmp_path):
    code = product(language, setup, tmp_path)
    board = start(code, setup)
    for level in refused:
        with pytest.raises(Refused):
            code("set_brightness", level)
        assert board.brightness == approx(40, abs=0.01)


@in_each_language
def test_two_factors_never_overshoot(language, tmp_path):
    setup = way("ISL97671", "I2C", "FINE")
    code = product(language, setup, tmp_path)
    board = start(code, setup)
    code("set_brightness", 255, 10)
    for factors in (10, 255), (255, 10):
        board.brightest = 0
        code("set_brightness", *factors)
        assert board.brightest == approx(100 * 10 / 255) == board.brightness


@in_each_language
@pytest.mark.parametrize(
    ("setup", "open_string", "undervoltage"),
    [
        (way("ISL97671", "I2C", "REG"), 0x11, 0x100),  # 1_CH_SD and FAULT
        (way("ISL97635A", "I2C", "REG"), 0x11, 0x100),
        (way("ISL97694A", "I2C", "REG"), 0, 0x100),
        (way("ISL97673", "PINS", "DIR"), 1, 0),
        (way("ISL97672B", "PINS", "DIR"), 1, 0),
    ],
)
def test_faults_are_read(language, setup, open_string, undervoltage, tmp_path):
    code = product(language, setup, tmp_path)
    board = start(code, setup)
    assert code("read_faults") == 0
    board.open_string(2)
    board.run(100)
    assert code("read_faults") == open_string
    board.repair()
    vin = board.vin
    for volts in (1.5, vin):
        board.set_vin(volts)
        board.run(20)
    assert code("read_faults") == undervoltage


@in_each_language
@pytest.mark.parametrize("chip", ["ISL97671", "ISL97635A"])
def test_a_failed_string_is_named_and_tried_again(language, chip, tmp_path):
    code = product(language, f"{chip} channels=0,2,3,5", tmp_path)
    board = start(code, chip, quirks=["channels_read_0_at_0_percent"])
    code("set_brightness", 0)
    assert code("read_failed_channels") == 0
    code("set_brightness", 255)
    board.open_string(3)
    board.run(100)
    assert code("read_failed_channels") == 1 << 3
    board.repair()
    code("clear_faults")
    board.run(100)
    assert code("read_faults") == code("read_failed_channels") == 0
    assert board.lit_channels == [0, 2, 3, 5] and board.broken_rules == []
    code("shut_down")
    with pytest.raises(Refused):
        code("clear_faults")


@in_each_language
@pytest.mark.parametrize("chip", ["ISL97673", "ISL97635A"])
def test_dpst_has_a_second_factor(language, chip, tmp_path):
    code = product(language, way(chip, "I2C", "DPST"), tmp_path)
    board = start(code, chip)
    top, (levels,) = allowed(code, "duty")
    assert top == 500_000  # 2 kHz
    for level in [*levels, 125_000]:
        code("set_duty", level)
        board.run(40)
        assert board.brightness == approx(40 * level / top, abs=0.2)
    with pytest.raises(Refused):
        code("set_duty", 0)
    assert board.broken_rules == []


@pytest.fixture(scope="module")
def core(tmp_path_factory):
    return build_core(tmp_path_factory.mktemp("core"))


@has_long_form
@pytest.mark.parametrize(
    "target",
    [
        pytest.param(Cpp, marks=needs_cpp),
        pytest.param(PicoSdk, marks=needs_cc),
        pytest.param(Uno, marks=needs_avr),
    ],
)
@pytest.mark.parametrize(
    "setup",
    [
        pytest.param(setup, marks=() if "3 control=I2C mode=DPST" in setup else long_only)
        for setup in EVERY_WAY
    ],
)
def test_the_files_light_the_board_where_users_build(target, setup, tmp_path, request):
    found, expected = exported(setup)
    code = target(found, tmp_path, *[request.getfixturevalue("core")] if target is Uno else [])
    board = start(code, setup)
    # An Uno has only 320 counts for ANAL's 50 kHz, and each is 0.8% of full brightness.
    error = 0.02 if target is Uno and "ANAL" in setup else 2e-3
    assert light(board) == approx(expected, rel=error)
    first, levels = board.brightness, allowed(code)[1]
    assert not found.faults or code("read_faults") == 0
    for level in levels[0][-1], levels[0][-1] // 5 * 2:
        code("set_brightness", level, *(ends[-1] for ends in levels[1:]))
        board.run(40)
        assert board.brightness == approx(first * 2.5 * level / levels[0][-1], rel=2 * error)
    if "FLAG" in found.faults or "read_failed_channels" in found.functions:
        board.open_string(2)
        board.run(100)
        assert code("read_faults") == (1 if "FLAG" in found.faults else 0x11)
        code("start")  # which has to reset the chip, with a wait that is not cut short
        assert code("read_faults") == 0
    code("shut_down")
    board.run(40)
    assert not board.enabled and board.broken_rules == []


def test_a_chip_that_reports_no_faults_gets_no_function_that_says_all_is_well():
    found = exported(way("ISL97693", "PINS", "DIR"))[0]
    assert "read_faults" not in c.render(found) + micropython.render(found)
    assert "reports none" in table.render(found)


@in_each_language
@pytest.mark.parametrize("kind", ["NAK", "DATA_NAK", "TIMEOUT"])
def test_one_failed_transfer_leaves_it_dark(language, kind, tmp_path):
    setup = way("ISL97635A", "I2C", "REG")
    code = product(language, setup, tmp_path)
    for after in range(start(code, setup).transfers):
        code.fit(board := Board("ISL97635A", VirtualClock()))
        board.fail_bus(kind, after=after, count=2)  # a read is two transfers
        with pytest.raises(Refused):
            code("start")
        board.run(40)
        assert board.brightest == 0 and not board.enabled


@pytest.mark.parametrize("setup", [setup for setup in SETUPS if "mode=fine" in setup])
def test_a_dark_bench_gives_the_same_and_stays_dark(setup):
    with bench_with(setup) as (bench, board):
        before = bench.send("MODE?;BRIG?;CURR?")
        found = record(read_settings(bench, {}), {}, dict(HARNESS[0]))
        assert bench.send("MODE?;BRIG?;CURR?") == before and not board.transfers
    assert found == exported(setup)[0]


@pytest.mark.parametrize("setup", [setup for setup in EVERY_WAY if "ISL97673" in setup])
def test_the_code_says_so_if_the_start_can_flash(setup, tmp_path):
    code = product(Script, setup, tmp_path)
    code.fit(board := Board("ISL97673", VirtualClock(), quirks=["lit_in_enable_pulse"]))
    seen = []
    board.on_change(lambda: seen.append(board.brightness))
    code("start")
    flashes = max(seen) == approx(100)
    assert flashes == ("PINS" in setup) == ("flash at full brightness" in code.source)


@needs_image
@long_only
@pytest.mark.parametrize("setup", EVERY_WAY + SETUPS)
def test_the_script_runs_on_stock_micropython(setup):
    from islbench_host.sim.emulated import EmulatedPico

    found, expected = exported(setup)
    pico = EmulatedPico([found.chip.name], blank=True, started=True, **options(setup))
    (board,), repl = pico.boards, RawRepl(pico)
    repl.exec(micropython.render(found), 3000)
    pico.run(SETTLE_MS)
    shortest = "350ns" in setup or "=0.03" in setup
    assert light(board) == approx(expected, rel=0.1 if shortest else 2e-3)
    assert not found.faults or repl.eval("read_faults()") == 0
    for ends in zip(*found.functions["set_brightness"].levels.values(), strict=True):
        for levels in zip(*ends, strict=True):
            repl.exec(f"set_brightness(*{levels})")
            pico.run(30)
    assert board.lit_channels
    repl.exec("shut_down()")
    pico.run(40)
    assert not board.enabled and board.broken_rules == []
