"""Arm the digitiser, cause or await an event, and fetch the record."""

import math
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from statistics import fmean

from islbench.errors import CONFLICT, OUT_OF_RANGE, BenchError
from islbench_host.client import Client, Record, sensors
from islbench_host.datasheets import CHIPS
from islbench_host.errors import HostError
from islbench_host.runs.loop import Run

_SETTLE_S = 0.1  # from switch-on to a steady output, on every chip
_LONGEST_EMPTYING_S, _POLL_S = 60, 0.25
CHARGED = "VOUT had not fallen to VIN before the start"


@dataclass(frozen=True)
class Plan:
    source: str
    interval: float
    share_before: float  # of the points, unless an offset is given
    points: int = 1000
    offset: int | None = None
    sync: bool = False
    level: float = 0

    @property
    def first_point(self) -> int:
        return -round(self.points * self.share_before) if self.offset is None else self.offset

    def check(self, bench: Client) -> None:
        if not (inputs := len(sensors.wired(bench))):
            advice = "islbench set sense_voltage=<units for each volt at the pin>"
            raise BenchError(CONFLICT, f"no input has a sense yet: {advice}")
        if not 2 * inputs <= round(self.interval * 1e6) <= 1000:
            detail = f"with the senses that are set, the interval is {2 * inputs} us to 1 ms"
            raise BenchError(OUT_OF_RANGE, detail)

    def arm(self, bench: Client) -> None:
        sync = "TRIG" if self.sync else "STEP"
        bench.arm(self.source, self.points, self.interval, self.first_point, sync, self.level)


#: Each event, with the time base that suits it. A chip takes six dimming cycles to report a fault.
PLANS = {
    "on": Plan("OUTP", 20e-6, 0.1),
    "off": Plan("OFF", 100e-6, 0.1),
    "fault": Plan("FAUL", 100e-6, 0.8),
    "dropout": Plan("DROP", 100e-6, 0.5),
    "step": Plan("STEP", 20e-6, 0.25),
    "now": Plan("IMM", 20e-6, 0),
}


@dataclass(frozen=True)
class Capture:
    record: Record
    warnings: list[str]
    faults: list[str]


def capture(bench: Client, plan: Plan, switch_on: bool, seconds: float) -> Capture:
    """Wait up to `seconds` for the trigger. If this switches on, it ends dark."""
    plan.check(bench)
    switch_on |= plan.source == "OUTP"
    if not (switch_on or plan.source == "IMM" or bench.output):
        raise HostError("the light is off, so that cannot happen: add --on")
    if plan.source == "OFF":
        bench.timeout = bench.timeout  # a burn-in refuses any setting, whereas off would end it
    from_the_start = plan.source in ("OUTP", "FAUL")  # as a fault may come at start-up
    empty = plan.source != "OUTP" or not bench.output
    with ExitStack() as stack:
        if switch_on:
            stack.enter_context(Run(bench))
        if plan.source == "OUTP" and bench.sense("VOLT"):
            empty = await_an_empty_output(bench, *CHIPS[bench.chip].vin)
        if switch_on and not from_the_start:
            bench.on()
            bench.sleep(_SETTLE_S)
        stack.callback(_disarm, bench)
        plan.arm(bench)
        if plan.source != "IMM":
            bench.sleep(max(0, -plan.first_point) * plan.interval)
        if switch_on and from_the_start:
            bench.on()
        pulse = shortest_pulse(bench)
        if plan.source == "OFF":
            bench.off()
        elif plan.source == "STEP" and not bench.running:
            bench.play()
        record = bench.record(seconds)
        return Capture(record, record.warnings(pulse) + [CHARGED] * (not empty), bench.faults)


def await_an_empty_output(bench: Client, least_vin: float, most_vin: float) -> bool:
    """A start into a charged capacitor is too quick. A fault switch lets it fall below VIN."""
    before = math.inf
    for _ in range(round(_LONGEST_EMPTYING_S / _POLL_S)):
        bench.sleep(_POLL_S)
        bench.arm("IMM", 20, 10e-6)
        volts = fmean(bench.fetch("VOLT"))
        if volts < least_vin / 2 or 0.995 * before < volts < 1.05 * most_vin + 0.7:
            return True
        before = volts
    return False


def _disarm(bench: Client) -> None:
    """Afterwards the ADC is free, and SYNC marks the steps."""
    with suppress(BenchError, HostError):  # an earlier error is the one to tell
        bench.send("ABOR:ACQ;:OUTP:SYNC STEP")


def shortest_pulse(bench: Client) -> float | None:
    """The shorter of the LED current's pulse and its gap, if the light is dimmed by pulses."""
    if not bench.output or (mode := bench.mode) == "DC" or not (peak := bench.current):
        return None
    duty = bench.average_current / peak
    hz = bench.frequency if mode == "DIR" else float(bench.fpwm)
    return min(duty, 1 - duty) / hz if 0 < duty < 0.99999 else None
