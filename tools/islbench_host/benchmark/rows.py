"""One function for each group of figures, all in emulated time."""

import itertools
import statistics
from collections.abc import Callable, Iterator

from islbench_host.benchmark.figure import Figure
from islbench_host.benchmark.probe import RAW_PROMPT, Probe, saved_flash
from islbench_host.errors import HostError
from islbench_host.sim.board import Board
from islbench_host.sim.emulated import EmulatedPico
from islbench_host.sim.pico import HARNESS

PWM, EN, SYNC = HARNESS[0]["PWM"], HARNESS[0]["EN"], 9
TRIPS = 61
BRIGHTNESSES = [f"{10 + 1.3 * n:.1f}" for n in range(TRIPS)]

#: What a user would write without islbench, to be called through the raw REPL.
READY_MADE = """
from machine import I2C, Pin
import time
Pin(8, Pin.OUT, value=1); Pin(3, Pin.OUT, value=1); time.sleep_ms(5)
bus = I2C(0, sda=Pin(4), scl=Pin(5), freq=400000)
def reg(a):
    print(bus.readfrom_mem(44, a, 1)[0])
def brig(p):
    bus.writeto_mem(44, 0, bytes([round(p * 2.55)]))
    print(1)
"""


def pulses() -> Iterator[Figure]:
    probe = Probe("ISL97693")
    probe.tell("OUTP ON")
    worst_width = worst_hz = 0.0
    for hz in (100, 200, 953, 7777, 30_000):
        for ns in (350, 500, 1234, 7976, round(0.37e9 / hz)):
            probe.tell(f"BRIG 50;:PWM:FREQ {hz};WIDT {ns}NS")
            widths, period = _shape(probe.pico, hz)
            miss = max(abs(width - ns) for width in widths)
            worst_width = max(worst_width, miss / max(8, ns / 1000))
            worst_hz = max(worst_hz, abs(1e9 / period / hz - 1) * 100)
            if (hz, ns) in ((100, 500), (200, 350)):
                stock = Probe()
                stock.python(f"import machine; machine.PWM({PWM}, freq={hz}, duty_ns={ns})")
                baseline = f"machine.PWM: {statistics.mean(_shape(stock.pico, hz)[0]):.0f} ns"
                yield Figure(f"{ns} ns at {hz} Hz, worst miss", miss, "ns", 8, baseline=baseline)
    yield Figure("pulse width, worst of 25 points", worst_width, "x (8 ns or 0.1%)", 1)
    yield Figure("frequency, worst of 25 points", worst_hz, "%", 0.02)


def _shape(pico: EmulatedPico, hz: float) -> tuple[list[int], float]:
    """The widths of three pulses at the pin, and their mean period."""
    pico.run(25)  # the period under way ends first, and a new divider may stretch it
    edges = pico.watch(PWM)
    edges.clear()
    pico.run(4100 / hz)
    times = [ns for ns, _ in itertools.dropwhile(lambda edge: not edge[1], edges)]
    return [times[n + 1] - times[n] for n in (0, 2, 4)], (times[6] - times[0]) / 3


def round_trips() -> Iterator[Figure]:
    stock, probe = Probe(), Probe("ISL97671")
    stock.python(READY_MADE)
    probe.tell("OUTP ON")
    for what, limit, calls, lines in (
        ("REG? 2", 0.65, ["reg(2)"] * TRIPS, ["REG? 2"] * TRIPS),
        (
            "BRIG x;*OPC?",
            0.95,
            [f"brig({value})" for value in BRIGHTNESSES],
            [f"BRIG {value};*OPC?" for value in BRIGHTNESSES],
        ),
    ):
        raw = stock.median_ms((call + "\x04" for call in calls), RAW_PROMPT)
        ours = probe.median_ms((line + "\n" for line in lines), b"\n")
        baseline = f"{ours:.3f} ms against {raw:.3f} ms"
        yield Figure(f"{what}, median", ours / raw, "x raw REPL", limit, baseline=baseline)


def _switch_on(probe: Probe, then: str = "BRIG 10") -> None:
    probe.board.repair()
    probe.tell(f"FAULT:ACT OFF;:OUTP ON;:{then}")
    probe.pico.run(5)


def _trip_ms(probe: Probe) -> float:
    """From a fault that the chip shows at once to EN low."""
    edges = probe.pico.watch(EN)
    edges.clear()
    injected = probe.pico.now_ns
    probe.board.set_temperature(160)
    if not probe.pico.run_until(lambda: edges, 100):
        raise HostError("the fault did not take EN low")
    return (edges[0][0] - injected) / 1e6


def _reads(probe: Probe) -> list[int]:
    """A list that gains the time of each register read from now on."""
    times: list[int] = []

    def note() -> int:
        times.append(probe.pico.now_ns)
        return Board.i2c_read(probe.board)

    probe.board.i2c_read = note  # type: ignore[method-assign]
    return times


def faults() -> Iterator[Figure]:
    probe = Probe("ISL97671")
    _switch_on(probe)
    reads = _reads(probe)
    while not reads:
        probe.pico.run(0.005)
    idle = _trip_ms(probe)  # the fault has just missed a poll
    yield Figure("fault to EN low, idle, worst", idle, "ms", 3)

    # Random faults rarely meet the worst moment. So take the longest gap between two polls, over
    # enough work to fill the heap, and add what the idle case needs beyond its 2 ms gap.
    for what, start, load in (
        ("command flood", "BRIG 10", "".join(f"BRIG {value}\n" for value in BRIGHTNESSES) * 20),
        ("fade and flood", "BRIG 0;FADE 100,2", "BRIG?;*OPT?\n" * 150),
        ("FINE fade and flood", "ABOR;:MODE FINE;BRIG 0;FADE 100,0.6", "BRIG?;*OPT?\n" * 150),
    ):
        _switch_on(probe, start)
        reads = _reads(probe)
        probe.pico.write(f"{load}SYST:VERS?\n".encode())
        probe.pico.read_until(b"1999.0\n", 10_000)
        gap = max(later - earlier for earlier, later in itertools.pairwise(reads)) / 1e6
        yield Figure(f"fault to EN low, {what}, worst", gap + idle - 2, "ms", 10)

    probe.enter_raw_repl()
    trips = []
    for _ in range(8):
        probe.board.repair()
        probe.python("import gc; bench.on()")
        probe.pico.write(b"for _ in 'ab': gc.collect()\x04")
        probe.pico.run(probe.random.uniform(4, 12))
        trips.append(_trip_ms(probe))
        probe.pico.read_until(RAW_PROMPT)
    yield Figure("fault to EN low, in a garbage collection, worst of 8", max(trips), "ms", 10)

    probe, trips = Probe("ISL97672B"), []
    for _ in range(30):
        _switch_on(probe)
        probe.drift()
        trips.append(_trip_ms(probe))
    yield Figure("/FLAG to EN low, idle, worst of 30", max(trips), "ms", 0.5)


def resources() -> Iterator[Figure]:
    pico = EmulatedPico(flash=saved_flash("ISL97671"))
    pico.write(b"*IDN?\n")
    pico.read_until(b"\n", 5000)
    yield Figure("reset to first reply", pico.last_output_ns / 1e9, "s", 0.5)

    probe = Probe("ISL97671")
    probe.ask("BRIG 40;OUTP ON;*OPC?")
    probe.pico.run(10)
    before = probe.pico.busy_ns
    probe.pico.run(200)
    yield Figure("CPU while polling", (probe.pico.busy_ns - before) / 2e6, "%", 15)

    free = "import gc; gc.collect(); print(gc.mem_free())"
    probe.enter_raw_repl()
    baseline = f"empty Pico: {int(Probe().python(free)) / 1000:.0f} kB"
    heap = int(probe.python(free)) / 1000
    yield Figure("free heap, one driver on", heap, "kB", 150, True, baseline)
    growth = "import time; a = 0; a = gc.mem_alloc(); time.sleep_ms(200); print(gc.mem_alloc() - a)"
    yield Figure("allocated by 100 polls", int(probe.python(growth)), "bytes", 0)
    probe.python("import islbench.lists, islbench.fade, islbench.memory, islbench.report")
    probe.python("import islbench.diagnosis, islbench.sensors, islbench.rp2.adc")
    probe.python("import islbench.chips.fine")
    probe.python(
        "import islbench.advice, islbench.rewiring, islbench.scpi.titles, islbench.scpi.status"
    )
    yield Figure("free heap, every feature loaded", int(probe.python(free)) / 1000, "kB")


def lists() -> Iterator[Figure]:
    probe = Probe("ISL97671")
    probe.tell("OUTP ON;:LIST:DWEL 5MS")
    for _ in range(20):
        probe.tell("LIST:BRIG:APP " + ",".join(BRIGHTNESSES[:50]))
    edges = probe.pico.watch(SYNC)
    probe.ask("INIT;RUNN?")
    probe.pico.run(5010)
    if len(edges) != 1000:
        raise HostError(f"the list took {len(edges)} steps")
    late = [(ns - edges[0][0]) / 1e6 - 5 * step for step, (ns, _) in enumerate(edges)]
    yield Figure("1,000 steps of 5 ms, worst step", max(map(abs, late)), "ms", 0.5)
    drift = statistics.mean(late[-100:]) - statistics.mean(late[1:101])
    yield Figure("drift, last 100 steps against first 100", abs(drift), "ms", 0.05)


GROUPS: dict[str, Callable[[], Iterator[Figure]]] = {
    group.__name__.replace("_", "-"): group
    for group in (pulses, round_trips, faults, resources, lists)
}
