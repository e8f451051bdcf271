"""The width and frequency of the pulses at the PWM pin."""

import itertools
import statistics
from collections.abc import Iterator

from islbench_host.benchmark.figure import Figure
from islbench_host.benchmark.probe import Conditions, Probe
from islbench_host.sim.emulated import EmulatedPico
from islbench_host.sim.pico import HARNESS

PWM = HARNESS[0]["PWM"]


def pulses(conditions: Conditions) -> Iterator[Figure]:
    probe = Probe(conditions, "ISL97693")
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
                stock = Probe(conditions)
                stock.python(f"import machine; machine.PWM({PWM}, freq={hz}, duty_ns={ns})")
                baseline = f"machine.PWM: {statistics.mean(_shape(stock.pico, hz)[0]):.0f} ns"
                yield Figure(f"{ns} ns at {hz} Hz, worst miss", miss, "ns", 8, baseline=baseline)
    yield Figure("pulse width, worst of 25 points", worst_width, "×", 1, baseline="of 8 ns or 0.1%")
    yield Figure("frequency, worst of 25 points", worst_hz, "%", 0.02)


def _shape(pico: EmulatedPico, hz: float) -> tuple[list[int], float]:
    """The widths of three pulses at the pin, and their mean period."""
    pico.run(25)  # the period under way ends first, and a new divider may stretch it
    edges = pico.watch(PWM)
    edges.clear()
    pico.run(4100 / hz)
    times = [ns for ns, _ in itertools.dropwhile(lambda edge: not edge[1], edges)]
    return [times[n + 1] - times[n] for n in (0, 2, 4)], (times[6] - times[0]) / 3
