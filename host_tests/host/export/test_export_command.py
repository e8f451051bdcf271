"""What `islbench export` prints, writes and refuses."""

import contextlib
import re
import subprocess

import pytest
from pytest import approx
from typer.testing import CliRunner

from host_tests.host.export.benches import bench_with
from host_tests.host.export.product import (
    CC,
    CPP,
    needs_cc,
    needs_cpp,
)
from islbench_host import connect
from islbench_host.cli import app
from islbench_host.export import micropython
from islbench_host.export.record import record
from islbench_host.export.settings import read_settings
from islbench_host.sim.cpython.pico import SimulatedPico
from islbench_host.sim.pico import HARNESS
from islbench_host.sim.prepare import prepare
from islbench_host.sim.server import Server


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
