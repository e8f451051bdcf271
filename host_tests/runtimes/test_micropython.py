"""The hardware-free modules under real MicroPython."""

import os
import random
import subprocess
from pathlib import Path

import mpy_cross
import pytest

from host_tests.conftest import SOAK
from host_tests.runtimes.unix import FIRMWARE, MICROPYTHON, UnixPico, needs_micropython
from host_tests.runtimes.wire import ask
from islbench_host.benchmark.spelling import header_forms
from islbench_host.sim.board import CHIPS
from islbench_host.sim.cpython.pico import SimulatedPico

pytestmark = needs_micropython

WORDS = """0 1 2 7 40 99.5 0.01 1e3 #H1F 5MS 2KHZ 350NS 12MA MIN MAX DEF ON OFF INF NONE DIR PINS
FINE CIE EQU RETR (@0,2:4) (@1) EN,11 VOLT VOLT,20 8,27 1,5 30,0.01 1,2,3 1_0 nan 1e 1.2.3 - "x" é
1e999 #B2 +.5 1E+1 5% ,"""
PARAMETERS = WORDS.split()
#: After these, few other commands would do anything.
LEFT_OUT = ("BOAR:CHIP", "INST", "SYST:LIM", "OUTP:TIM", "LIST:COUN", "BURN:STAR")


def messages(headers, rng):
    for header in headers:
        short = header_forms(header)[0]
        if not short.startswith(LEFT_OUT):
            for parameter in ["", *rng.sample(PARAMETERS, 40 if SOAK else 4)]:
                yield f"{short} {parameter}"


@pytest.mark.parametrize("chip", CHIPS)
def test_the_same_replies_as_under_cpython(chip):
    picos = SimulatedPico([chip]), UnixPico([chip])
    try:
        rng = random.Random(chip)
        first, second = (ask(pico, "SYST:HELP:HEAD?") for pico in picos)  # so the clocks agree
        assert first == second
        headers = first.replace('"', "").split(",")
        lines = [line for line in messages(headers, rng) if not line.startswith(("*OPC?", "*WAI"))]
        for line in [f"BOAR:CHIP {chip};:OUTP ON", *rng.sample(lines, len(lines))]:
            first, second = (
                ask(pico, f"*ESE?;{line}\nABOR") + ask(pico, "SYST:ERR?") for pico in picos
            )
            assert first == second, line
        assert picos[0].boards[0].writes == picos[1].boards[0].writes
    finally:
        for pico in picos:
            pico.close()


def test_free_memory_does_not_change(tmp_path):
    for source in (FIRMWARE / "islbench").rglob("*.py"):
        if source.name != "ports.py" and source.parent.name != "rp2":
            target = tmp_path / source.relative_to(FIRMWARE).with_suffix(".mpy")
            target.parent.mkdir(parents=True, exist_ok=True)
            if "@micropython.viper" in source.read_text():
                target.with_suffix(".py").write_text(source.read_text())
            else:
                assert mpy_cross.run("-o", target, "-s", source.name, source).wait() == 0
    counts = ("100000", "1000000") if SOAK else ("3000", "30000")
    # A 64-bit MicroPython has blocks of twice the size, so this is as many as a Pico has.
    result = subprocess.run(
        [MICROPYTHON, "-X", "heapsize=480K", Path(__file__).with_name("churn.py"), *counts],
        env=os.environ | {"MICROPYPATH": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stdout + result.stderr
    first, second = result.stdout.split()
    assert first == second
