"""The real `islbench install`, and then an afternoon on the Pico that it has set up."""

import io
import json
import os
import subprocess
import tarfile
from pathlib import Path

import pytest
from pytest import approx

from host_tests.conftest import SOAK, long_only
from host_tests.emulation import RawRepl, needs, needs_image, on_each_board, on_each_micropython
from host_tests.installed import ISLBENCH, run_install
from host_tests.pico.started import name_chips, started
from host_tests.pico.test_watchdog import LOAD
from host_tests.runtimes.wire import ask, tell
from islbench_host.install.build import compile_firmware
from islbench_host.sim.emulated import EmulatedPico
from islbench_host.sim.emulated.rp2040.flash import pack, unpack
from islbench_host.sim.image import PICO_W
from islbench_host.sim.signals import Drive, Pulses

ROOT = Path(__file__).parents[2]
RELEASE = "8247eb1"
CHIPS = ["ISL97671", "ISL97671"]
#: The modules of the release.
RELEASED = """
    __init__ advice bench bus clock diagnosis driver errors fade faults knobs lists memory monitor
    player report rewiring rig sensors settings storage values wiring
    chips/__init__ chips/buschip chips/chip chips/dimming chips/fine chips/isl97635a chips/isl97672b
    chips/isl9767x chips/isl9769x chips/plan chips/pulses chips/rules chips/smbus
    rp2/__init__ rp2/adc rp2/callbacks rp2/hardware rp2/line
    scpi/__init__ scpi/commands scpi/session scpi/shortcuts scpi/status scpi/syntax scpi/titles
    scpi/tree
"""


def build_release(folder):
    """The release's tree for a Pico, or None in a copy of the project that has no history."""
    try:
        archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True)
    except FileNotFoundError:
        return None
    if archive.returncode:
        return None
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(["firmware", "tools"])}
    subprocess.run([*ISLBENCH, "build", "pico"], cwd=folder, env=environment, check=True)
    return folder / "pico"


def two_drivers_dim_and_one_loses_a_string(pico):
    first, second = name_chips(pico).boards
    for number, percent in ((1, 40), (2, 60)):
        tell(pico, f"INST:NSEL {number};*CLS;:FAUL:ACT OFF;:MODE REG;:OUTP ON")
        tell(pico, f"FADE {percent},50MS;*WAI")
    assert (first.brightness, second.brightness) == (approx(40), approx(60))
    second.open_string(3)
    pico.run(80)
    assert ask(pico, "FAUL?;OUTP?;:INST:NSEL 1;:FAUL?;OUTP?") == "CH3;0;NONE;1"
    assert second.signals["EN"] is Drive.LOW and second.lit_channels == []
    assert first.brightness == approx(40) and len(first.lit_channels) == 6
    assert first.broken_rules == second.broken_rules == pico.resets == []
    assert pico.bus_collisions == 0


def a_host_falls_asleep_in_a_long_reply(pico, in_full=SOAK):
    """Whether the watchdog fires. MicroPython spins meanwhile, which is slow to emulate."""
    pico.write(b"SYST:HELP:HEAD?\n")
    assert pico.run_until(pico.read)
    pico.suspended = True
    if not in_full:
        pico.run(25)
        pico.mcu.write_uint32(LOAD, 2 * 100_000)  # a single feed would undo this short cut
    return pico.run_until(lambda: pico.resets, 3000 if in_full else 110)


@on_each_micropython
def test_the_files_that_install_copies(micropython):
    pico = EmulatedPico(CHIPS, started=True, micropython=micropython)
    two_drivers_dim_and_one_loses_a_string(pico)
    assert ("hard timers" in ask(pico, "SYST:WARN?")) == (micropython == "1.25")
    if micropython == "1.25":  # it spins for ever, and runs no callback, so nothing polls the chip
        assert a_host_falls_asleep_in_a_long_reply(pico)
        assert pico.boards[0].signals["EN"] is pico.boards[0].signals["PWM"] is Drive.PULL_DOWN
        if SOAK:
            pico.run(3000)
            pico.suspended = False
            assert "watchdog" in ask(pico, "SYST:ERR?")


@on_each_board
@long_only
def test_a_new_pico(micropython):
    pico = EmulatedPico(CHIPS, blank=True, micropython=micropython)
    lines = run_install(pico)
    assert lines[-1].startswith("islbench,NONE,") and "hard timers" not in "".join(lines)
    assert unpack(pico.snapshot()) == compile_firmware(micropython == PICO_W)
    two_drivers_dim_and_one_loses_a_string(pico)
    assert "hard timers" not in ask(pico, "SYST:WARN?")


@needs("1.25")
@long_only
def test_a_lit_pico_with_the_release_and_micropython_1_25(tmp_path):
    release = build_release(tmp_path)
    pico = EmulatedPico(CHIPS, files=release, blank=not release, micropython="1.25")
    board, stored, frozen = pico.boards[0], {}, []
    if release:
        tell(pico, "BOAR:CHIP ISL97671;RSET 30000;SAVE;:MODE DIR;BRIG 99;*SAV 3;OUTP ON")
        stored = {name: pico.read_file(name) for name in pico.list_files() if ".json" in name}
        assert len(stored) == 2 and isinstance(board.signals["PWM"], Pulses)
        board.on_change(lambda: frozen.append(board.signals["PWM"] is Drive.HIGH))

    lines = run_install(pico)
    assert "no hard timers" in lines[-2] and not any(frozen) and not board.enabled
    assert unpack(pico.snapshot()) == compile_firmware() | stored
    assert "hard timers" in ask(pico, "SYST:WARN?")
    if release:
        assert ask(pico, "*RCL 3;BOAR:RSET?;:MODE?;BRIG?") == "30000;DIR;99"
    two_drivers_dim_and_one_loses_a_string(pico)


@needs_image
@long_only
def test_micropython_1_28_gives_the_reply_up_before_the_watchdog_fires():
    pico = started("ISL97671")
    tell(pico, "BRIG 40;OUTP ON")
    assert not a_host_falls_asleep_in_a_long_reply(pico, in_full=True)
    assert pico.boards[0].brightness == approx(40)


def mip_files():
    """The source of each file that `mip install` writes, by its path on the Pico."""
    urls = json.loads((ROOT / "package.json").read_text())["urls"]
    return {os.path.normpath(f"lib/{to}").replace("\\", "/"): ROOT / source for to, source in urls}


@needs_image
@long_only
def test_nothing_that_mip_leaves_of_the_release_is_imported():
    paths = [f"lib/islbench/{name}{end}" for name in RELEASED.split() for end in (".py", ".mpy")]
    stale = dict.fromkeys(paths, b"1 / 0")
    new = {path: b"" for path in mip_files() if path.startswith("lib/")}
    repl = RawRepl(EmulatedPico(flash=pack(stale | new)))
    for path in new:
        module = path[4:-3].removesuffix("/__init__").replace("/", ".")
        assert repl.eval(f"__import__({module!r}, None, None, 1).__file__") == f"/{path}"


@needs_image
@long_only
def test_the_source_starts_over_the_release(tmp_path):
    tree = build_release(tmp_path) or pytest.skip("the release is not in this copy's history")
    for path, source in mip_files().items():
        (tree / path).parent.mkdir(parents=True, exist_ok=True)
        (tree / path).write_bytes(source.read_bytes())
    pico = EmulatedPico(CHIPS, files=tree, started=True)
    print(f"started from source in {pico.now_ns / 1e9:.1f} s")
    two_drivers_dim_and_one_loses_a_string(pico)
