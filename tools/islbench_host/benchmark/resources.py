"""What the firmware takes of the Pico's time and memory, and how it starts."""

from collections.abc import Iterator

from islbench_host.benchmark.figure import Figure
from islbench_host.benchmark.probe import Conditions, Probe
from islbench_host.errors import HostError
from islbench_host.sim.emulated import EmulatedPico
from islbench_host.sim.pico import HARNESS


def resources(conditions: Conditions) -> Iterator[Figure]:
    probe = Probe(conditions, "ISL97671")
    probe.tell("BRIG 40;OUTP ON")
    yield conditions.figure("CPU for polling at 2 ms", probe.cpu_percent(), "%", 6)
    if conditions.bus_time:
        slow = Probe(conditions, "ISL97635A")
        slow.tell("FAUL:PER MIN;:OUTP ON")
        period = f"{float(slow.ask('FAUL:PER?')) * 1000:g} ms"
        what = "CPU for an ISL97635A at its shortest period"
        yield conditions.figure(what, slow.cpu_percent(), "%", baseline=period)
        return

    probe.enter_raw_repl()
    baseline = f"empty Pico: {Probe(conditions).free_heap_kb():.0f} kB"
    yield Figure("free heap, one driver on", probe.free_heap_kb(), "kB", baseline=baseline)
    yield Figure("its largest free block", probe.largest_block_kb(), "kB")
    before = probe.pico.now_ns
    probe.python("gc.collect()")
    yield Figure("one garbage collection", (probe.pico.now_ns - before) / 1e6, "ms")
    growth = "import time; a = 0; a = gc.mem_alloc(); time.sleep_ms(200); print(gc.mem_alloc() - a)"
    yield Figure("allocated by 100 polls", int(probe.python(growth)), "bytes", 0)
    probe.python("bench.save_board()")
    flash = probe.pico.snapshot()
    for path in probe.pico.list_files():
        if path.endswith(".mpy"):
            module = path.removeprefix("lib/").removesuffix(".mpy").removesuffix("/__init__")
            probe.python(f"import {module.replace('/', '.')}")
    yield Figure("free heap, every module loaded", probe.free_heap_kb(), "kB")

    yield from _heap_with_full_lists(conditions)
    yield Figure("soft reset while lit, PWM frozen high", _freeze_ms(conditions), "ms")

    pico = EmulatedPico(flash=flash, micropython=conditions.micropython)
    pico.write(b"*IDN?\n")
    pico.read_until(b"\n", 5000)
    yield Figure("reset to first reply", pico.last_output_ns / 1e9, "s", 1)


def _heap_with_full_lists(conditions: Conditions) -> Iterator[Figure]:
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
    probe.enter_raw_repl()
    yield Figure("free heap, two full lists running", probe.free_heap_kb(), "kB", 20, True)
    yield Figure("its largest free block", probe.largest_block_kb(), "kB")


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
