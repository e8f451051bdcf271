"""What the firmware takes of the Pico's time and memory, and how it starts."""

import dataclasses
from collections.abc import Iterator

from islbench_host.benchmark.figure import Figure
from islbench_host.benchmark.lists import ENDLESS
from islbench_host.benchmark.probe import Conditions, Probe
from islbench_host.errors import HostError
from islbench_host.sim.emulated import EmulatedPico
from islbench_host.sim.image import PICO_W
from islbench_host.sim.pico import HARNESS

HEAP_BLOCK = 16
#: For each load, its chip, what is sent, and its target.
LOADS = {
    "polling at 2 ms": ("ISL97671", "BRIG 40;OUTP ON", None),
    "polling an ISL97635A": ("ISL97635A", "OUTP ON", None),
    "a 1 ms list in REG, with the poll": ("ISL97671", f"{ENDLESS}20,40;:INIT", 25),
    "the same in DIR": ("ISL97671", f"MODE DIR;{ENDLESS}20,40;:INIT", 25),
    "the same in FINE": ("ISL97671", f"MODE FINE;{ENDLESS}20,40;:INIT", None),
}


def cpu(conditions: Conditions) -> Iterator[Figure]:
    for what, (chip, line, limit) in LOADS.items():
        probe = Probe(conditions, chip)
        probe.tell(line)
        yield Figure(
            f"CPU for {what}", probe.cpu_percent(), "%", limit and conditions.target(limit)
        )


def pico_w(conditions: Conditions) -> Iterator[Figure]:
    probe = Probe(dataclasses.replace(conditions, micropython=PICO_W), "ISL97671")
    probe.tell("BRIG 40;OUTP ON")
    yield _free_heap(probe, "free heap on a Pico W, one driver on", 60)


def resources(conditions: Conditions) -> Iterator[Figure]:
    probe = Probe(conditions, "ISL97671")
    probe.tell("BRIG 40;OUTP ON")
    yield _free_heap(probe, "free heap, one driver on")
    before = probe.pico.now_ns
    probe.python("gc.collect()")
    yield Figure("one garbage collection", (probe.pico.now_ns - before) / 1e6, "ms")
    growth = "import time; a = 0; a = gc.mem_alloc(); time.sleep_ms(200); print(gc.mem_alloc() - a)"
    yield Figure("allocated by 100 polls", int(probe.python(growth)), "bytes", 0)
    probe.python("bench.save_board()")

    pico = EmulatedPico(flash=probe.pico.snapshot(), micropython=conditions.micropython)
    pico.write(b"*IDN?\n")
    pico.read_until(b"\n", 5000)
    yield Figure("reset to first reply", pico.last_output_ns / 1e9, "s")
    yield Figure("soft reset while lit, PWM frozen high", _freeze_ms(conditions), "ms")
    yield _heap_with_full_lists(conditions)


def _free_heap(probe: Probe, what: str, least_kb: float | None = None) -> Figure:
    """The heap is never compacted, so its largest block is the most that one record can take."""
    probe.enter_raw_repl()
    free_kb = int(probe.python("import gc; gc.collect(); print(gc.mem_free())")) / 1000
    report = probe.python("import micropython; micropython.mem_info()")
    largest_kb = int(report.split("max free sz:")[1]) * HEAP_BLOCK / 1000
    return Figure(what, free_kb, "kB", least_kb, True, f"{largest_kb:.0f} kB in one block")


def _heap_with_full_lists(conditions: Conditions) -> Figure:
    probe = Probe(conditions, "ISL97671", "ISL97671")
    probe.tell("*SAV 1;*RCL 1;:SYST:HELP:HEAD?")
    probe.enter_raw_repl()
    probe.python("bench.help(); bench.status()")
    for driver in (2, 1):
        probe.python(
            f"bench.driver = {driver}; bench.on(); bench.list_count = 'INF'\n"
            "bench.list_brightness = (n / 11 for n in range(1000))\n"
            "bench.list_channels = (1 + n % 63 for n in range(1000))\n"
            "bench.list_dwell = (0.02 + n / 1e5 for n in range(1000)); bench.play()"
        )
    probe.leave_raw_repl()
    for column in ("BRIG", "CHAN", "DWEL"):
        probe.tell(f"LIST:{column}?")
    if probe.ask("RUNN?;:INST:NSEL 2;:RUNN?") != "1;1":
        raise HostError("reading the lists back has stopped them")
    return _free_heap(probe, "free heap, two full lists running", 20)


def _freeze_ms(conditions: Conditions) -> float:
    """At 99% the slice all but always stops with its output high."""
    probe = Probe(conditions, "ISL97693")
    probe.tell("BRIG 99;OUTP ON")
    probe.enter_raw_repl()
    edges = probe.pico.watch(HARNESS[0]["PWM"])
    probe.pico.run(2)
    probe.pico.write(b"\x04")
    probe.pico.read_until(b"exit\r\n>")
    return (edges[-1][0] - edges[-2][0]) / 1e6
