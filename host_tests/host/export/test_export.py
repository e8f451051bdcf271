"""Exported code gives the bench's light on the model, and breaks none of the datasheet's rules."""

import contextlib
import functools
import re
import shutil
import subprocess
import warnings

import pytest
from pytest import approx
from typer.testing import CliRunner

from host_tests.conftest import LONG, has_long_form, long_only
from host_tests.emulation import RawRepl, needs_image
from host_tests.firmware.lab import WAYS, tied_to_vin
from host_tests.host.export.product import CC, CPP, C, Cpp, PicoSdk, Refused, Script
from host_tests.host.export.uno import Uno, build_core, needs_avr
from islbench_host import connect
from islbench_host.cli import app
from islbench_host.client import assignments, changes
from islbench_host.export import c, micropython, table
from islbench_host.export.record import record
from islbench_host.export.settings import read_settings
from islbench_host.sim.board import Board
from islbench_host.sim.board.quirks import QUIRKS
from islbench_host.sim.clock import VirtualClock
from islbench_host.sim.cpython.pico import SimulatedPico
from islbench_host.sim.pico import HARNESS
from islbench_host.sim.prepare import prepare
from islbench_host.sim.server import Server
from islbench_host.sim.signals import Pulses

needs_cc = pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
needs_cpp = pytest.mark.skipif(not shutil.which("c++"), reason="needs a C++ compiler")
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


def options(setup):
    return {"fpwm": None} if "fpwm=dir" in setup else {}


@contextlib.contextmanager
def bench_with(setup):
    chip, *pairs = setup.split()
    with contextlib.closing(SimulatedPico([chip], **options(setup))) as pico:
        bench = connect(pico)
        bench.chip = chip
        changes.apply(bench, assignments.parse_all(pairs))
        yield bench, pico.boards[0]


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


def export(*arguments):
    return CliRunner().invoke(app, ["export", *arguments])


@needs_cc
def test_with_no_hardware_and_no_port(monkeypatch, tmp_path):
    monkeypatch.setenv("ISLBENCH_PORT", str(tmp_path / "absent"))
    lines = [
        " ".join(line.split())
        for line in export("chip=ISL97671", "brightness=40").stdout.splitlines()
    ]
    assert "write 0x00 = 0x66 PWM brightness: BRT=102 (40% duty)" in lines
    assert "I2C address 0x2C (7 bits), at up to 400 kHz." in lines
    (tmp_path / "backlight.c").write_text(export("chip=ISL97671", "--format", "c").stdout)
    subprocess.run([*CC, "-c", "backlight.c"], cwd=tmp_path, check=True)


BOARD_PACKAGE = "#define PIN_PWM 9\n#define ADDRESS 0x50\n#define DRIVE_HIGH (1u << 3)\n"
OLD_PRODUCT = """
#include "backlight.c"
#include "backlight.c"
void board_pin(enum backlight_pin pin, enum backlight_drive drive)
{
    switch (pin) { case PIN_EN: case PIN_PWM: (void)(drive == DRIVE_PULL_UP); }
}
void board_delay_us(uint32_t) {}
bool board_i2c_write(uint8_t at, uint8_t, uint8_t) { return at == ADDRESS; }
bool board_i2c_read(uint8_t, uint8_t, uint8_t *value) { return (*value = 1); }
int main() { uint8_t ok; return !backlight_start() || !read_register(OUTPUT_CHANNELS, &ok); }
"""


@needs_cpp
def test_the_printed_file_keeps_its_short_names_where_they_are_free(tmp_path):
    """In DPST at a duty of 100%, release 0.3.0 asked for no board_pwm."""
    source = export("chip=ISL97671", "mode=dpst", "--format", "c").stdout
    (tmp_path / "backlight.c").write_text(source)
    for name, text in ("old", OLD_PRODUCT), ("pre", BOARD_PACKAGE + source):
        (tmp_path / name).write_text(text)
    (tmp_path / "post").write_text("#define BACKLIGHT_HAS_PWM\n" + source + BOARD_PACKAGE)
    for command in [*CPP, "-c", "pre", "post"], [*CPP, "old", "-oproduct"], ["./product"]:
        subprocess.run(command, cwd=tmp_path, check=True)


@needs_cc
def test_two_chips_in_one_product(tmp_path):
    folder = tmp_path / "new folder"
    for chip, prefix in ("ISL97671", "left"), ("ISL97635A", "Right_"):
        assert export(f"chip={chip}", "--out", str(folder), "--prefix", prefix).exit_code == 0
    names = sorted(path.name for path in folder.iterdir())
    assert names == ["Right.c", "Right.h", "left.c", "left.h"]
    assert not re.search(r"(?i)backlight_|\bboard_", (folder / "left.c").read_text())
    (folder / "both.c").write_text(BOARD_PACKAGE + "".join(f'#include "{n}"\n' for n in names))
    subprocess.run([*CC, "-c", "both.c"], cwd=folder, check=True)


def test_an_export_replaces_only_an_export(tmp_path):
    arguments = "chip=ISL97693", "--out", str(tmp_path)
    assert export(*arguments).exit_code == export(*arguments, "brightness=30").exit_code == 0
    assert "300000" in (tmp_path / "backlight.c").read_text()
    (tmp_path / "backlight.c").write_text("int mine;")
    assert "is not an export" in export(*arguments).stderr
    assert (tmp_path / "backlight.c").read_text() == "int mine;"
    assert "30%" in (tmp_path / "backlight.h").read_text()
    assert export(*arguments, "--format", "micropython").stdout.endswith("backlight.py\n")
    assert "cannot write" in export("chip=ISL97693", "--out", f"{tmp_path}/backlight.c").stderr


@pytest.mark.parametrize("prefix", ["", "2nd", "../left", "é", "left --format micropython"])
def test_a_prefix_that_names_nothing_is_refused(prefix):
    result = export("chip=ISL97693", "--prefix", *prefix.split(" "))
    assert result.exit_code == 2 and "--prefix" in result.stderr


@pytest.mark.parametrize(
    ("setup", "period_ns", "high_ns", "least_ns"),
    [
        ("ISL97692 fpwm=dir frequency=100 width=350ns", 10_000_000, 350, 350),
        ("ISL97693 frequency=30k width=350ns", 33_333, 350, 350),
        ("ISL97672B frequency=22k brightness=33.3", 45_455, 15_137, 350),
        ("ISL97671 mode=pwm frequency=30k scale=cie brightness=76", 33_333, 16_629, 131),
        ("ISL97635A mode=dir frequency=7k brightness=99.5", 142_857, 142_143, 14_286),
    ],
)
def test_the_picos_rounding_is_left_out(setup, period_ns, high_ns, least_ns):
    with bench_with(setup) as (bench, _):
        from_a_bench = micropython.render(record(read_settings(bench, {}), {}, dict(HARNESS[0])))
    typed = export(*f"chip={setup} --format micropython".split()).stdout
    for script, error in (typed, 0), (from_a_bench, 8 * ("cie" in setup)):
        period, high = map(int, re.search(r"pwm\(PIN_\w+, (\d+), (\d+)", script).groups())
        assert (period, high) == (period_ns, approx(high_ns, abs=error))
        assert f"level < {least_ns}" in script and f"level > {period_ns}:" in script


@pytest.mark.parametrize("setup", [setup for setup in EVERY_WAY if "ISL97673" in setup])
def test_the_code_says_so_if_the_start_can_flash(setup, tmp_path):
    code = product(Script, setup, tmp_path)
    code.fit(board := Board("ISL97673", VirtualClock(), quirks=["lit_in_enable_pulse"]))
    seen = []
    board.on_change(lambda: seen.append(board.brightness))
    code("start")
    flashes = max(seen) == approx(100)
    assert flashes == ("PINS" in setup) == ("flash at full brightness" in code.source)


def test_a_sim_port_says_that_it_has_forgotten_what_was_set():
    assert "NAME=VALUE" in export("--port", "sim:ISL97671").stderr
    assert export("--port", "sim:ISL97671", "brightness=40").stderr == ""


def test_changes_are_for_the_export_alone():
    with contextlib.closing(SimulatedPico(["ISL97671", "ISL97694A"])) as pico:
        prepare(pico)
        connect(pico).send("INST:NSEL 2;:BOAR:PIN EN,21;:RES 12;:INST:NSEL 1;:BRIG 20;:OUTP ON")
        with Server(pico) as server:
            arguments = ["driver=2", "brightness=100", "output=on", "--format", "micropython"]
            script = export("--port", server.address, *arguments).stdout
        assert "PIN_EN = 21" in script and "I2C(1, sda=Pin(14), scl=Pin(15)" in script
        assert "write_register(BRIGHTNESS_LSB, 0xF0)" in script
        assert float(connect(pico).send("INST:NSEL?;NSEL 2;:BRIG?").split(";")[1]) < 11
        assert pico.boards[0].brightness == approx(20) and not pico.boards[1].transfers


@pytest.mark.parametrize(
    ("pairs", "cause"),
    [
        ("chip=ISL97671 mode=dir brightness=0", "above 0"),
        ("chip=ISL97673 control=pins brightness=0", "above 0"),
        ("chip=ISL97635A mode=anal brightness=0", "above 0"),
        ("chip=ISL97671 mode=dpst duty=0", "no light"),
        ("chip=ISL97671 current=0", "no light"),
        ("chip=ISL97671 channels=none", "no light"),
        ("chip=ISL97693 mode=reg", "has no mode REG"),
        ("chip=ISL97671 timeout=5", "timeout"),
        ("--port sim:ISL97671 chip=none", "name the chip"),
    ],
)
def test_refusals(pairs, cause):
    result = export(*pairs.split())
    assert (result.exit_code, result.stdout) == (1, "") and cause in result.stderr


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
