"""A simulated bench, from a chip's name and `NAME=VALUE` pairs."""

import contextlib

from islbench_host import connect
from islbench_host.client import assignments, changes
from islbench_host.sim.cpython.pico import SimulatedPico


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
