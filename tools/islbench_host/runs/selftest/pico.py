"""The self-test of a bare Pico. The firmware's `rp2/loopback.py` measures, and this judges.

A figure is compared with what was asked for, and never with what the bench says it has made.
"""

import statistics
from collections.abc import Callable, Iterator, Sequence
from fnmatch import fnmatch
from typing import Any

from islbench import __version__
from islbench.wiring.pins import ROLES
from islbench_host.client import Client
from islbench_host.client.conversation import NoReply
from islbench_host.client.transports import PortLost
from islbench_host.errors import HostError
from islbench_host.inputs.quantities import show
from islbench_host.runs.selftest.jumpers import JUMPERS, wrong_wires
from islbench_host.runs.selftest.repl import Raised, Repl
from islbench_host.runs.selftest.results import FAIL, PASS, SKIP, Result, figure

Check = Callable[[Repl], Iterator[Result]]
Report = Callable[[Result], None]

_CLOCK_HZ = 125e6
_REPORT = "send the output of --json with a bug report"
_WIRE = "a board is still connected, a jumper is loose or misplaced, or a pin is damaged"
_PULSES = f"a wrong PWM divider or count: {_REPORT}"
_SLOW = "the core is slower than the firmware assumes, or your own code runs beside it"
_NO_PC_CLOCK = "a served emulator does not keep the PC's time"


def check_pico(
    repl: Repl, report: Report, versions: dict[str, str], checks: Sequence[Check] = ()
) -> None:
    """Hand each result to `report` as it comes, and fill `versions` in. The Pico ends dark."""
    _, _, serial, firmware = repl.bench.identity.split(",")
    if serial == "SIMULATED":
        raise HostError("--pico needs a Pico; to try it, serve islbench sim --rp2040 --jumpers")
    _require_free_pins(repl.bench)
    versions |= {"tools": __version__, "firmware": firmware, "pico": serial}
    try:
        report(_round_trip(repl))
        with repl:
            _load(repl)
            if any(
                fnmatch(name, "islbench.burnin*.armed") for name in repl.evaluate("os.listdir()")
            ):
                raise HostError("a burn-in is armed, and would start again in the test: stop it")
            versions["micropython"] = repl.evaluate("sys.version")
            versions["board"] = repl.evaluate("sys.implementation._machine")
            for number, check in enumerate(checks or CHECKS):
                repl.run("bench = islbench.start()")
                # After the hang the port has been opened anew, so it might be another Pico's.
                if (not number or check is soft_reset) and (wrong := _wrong_wires(repl)):
                    report(Result("jumpers", FAIL, wrong, _WIRE))
                    report(Result("the other checks", SKIP, "they need the jumpers"))
                    return
                if not number:
                    report(Result("jumpers", PASS, "all four are in place"))
                repl.needs_restart = True
                try:
                    _measure(repl, "take")
                    for result in check(repl):
                        report(result)
                except Raised as error:
                    report(Result(check.__name__.replace("_", " "), FAIL, str(error), _REPORT))
    except (PortLost, NoReply) as error:
        cause = "a loose cable, a Pico that hangs, or a port that came back under another name"
        report(Result("USB port", FAIL, str(error), cause))


def _require_free_pins(bench: Client) -> None:
    selected, fars = bench.driver, [far for _, far in JUMPERS.values()]
    moved = []
    for bench.driver in (2, 1):
        moved += [role for role in (*ROLES, "SYNC") if bench.pin(role) in fars]
    moved += ["PWM"] * (bench.pin("PWM") in (10, 11))  # which share GP27's slice
    bench.driver = selected
    if moved:
        raise HostError(f"{moved[0]} has been moved to a pin that this test needs: move it back")


def _load(repl: Repl) -> None:
    try:
        repl.run("import islbench, machine, os, sys, time; from islbench.rp2 import loopback")
    except Raised as error:
        raise HostError(f"cannot load the test ({error}); run islbench install") from error


def _wrong_wires(repl: Repl) -> str:
    return "; ".join(wrong_wires(*_measure(repl, "find_jumpers")))


def _measure(repl: Repl, name: str, *arguments: float) -> Any:
    return repl.evaluate(f"loopback.{name}(bench, *{arguments})")


def _round_trip(repl: Repl) -> Result:
    if repl.served:
        return Result("round trip", SKIP, _NO_PC_CLOCK)
    times = []
    for _ in range(21):
        began = repl.now()
        repl.bench.send("*IDN?")
        times.append(1e3 * (repl.now() - began))
    cause = "a busy PC, a virtual machine, or a slow USB hub"
    return figure("round trip", statistics.median(times), "ms", None, 25, cause)


def free_heap(repl: Repl) -> Iterator[Result]:
    cause = "your own code holds memory, or this MicroPython has less than the stock image"
    yield figure("free heap", _measure(repl, "free_heap") / 1e3, "kB", 20, None, cause)


def clock(repl: Repl) -> Iterator[Result]:
    mhz, usual = repl.evaluate("machine.freq()") / 1e6, _CLOCK_HZ / 1e6
    yield figure("system clock", mhz, "MHz", usual, usual, "other code has called machine.freq()")
    if repl.served:
        yield Result("crystal", SKIP, _NO_PC_CLOCK)
        return

    def compare() -> tuple[float, float, int]:
        """How long the question took, and the time on the PC and on the Pico."""
        began, ticks = repl.now(), repl.evaluate("time.ticks_us()")
        return (took := repl.now() - began), began + took / 2, ticks

    first = min(compare() for _ in range(5))
    repl.transport.sleep(4)
    last = min(compare() for _ in range(5))
    seconds, pico_seconds = last[1] - first[1], (last[2] - first[2]) % 2**30 / 1e6
    limit = round(0.1 + 100 * (first[0] + last[0]) / 2 / seconds, 2)
    cause = "a clone with a poor oscillator, or with another crystal than 12 MHz"
    yield figure("crystal", 100 * (pico_seconds / seconds - 1), "%", -limit, limit, cause)


def pulses(repl: Repl) -> Iterator[Result]:
    clock_ns = 1e9 / repl.evaluate("machine.freq()")

    def width(name: str, ns: int, *clocks: int) -> Result:
        """The bench promises 8 ns or 0.1%, and the counter is good to one clock."""
        worst = max((count * clock_ns for count in clocks), key=lambda found: abs(found - ns))
        error = max(8, ns / 1000) + clock_ns
        return figure(name, worst, "ns", ns - error, ns + error, _PULSES)

    yield width("first pulse", 20_000, _measure(repl, "first_pulse", 20e-6))
    for hz, ns in ((200, 350), (100, 500), (1000, 100_000), (30_000, 10_000)):
        name = f"{show(ns / 1e9, 's')} at {show(hz, 'Hz')}"
        (shortest, longest, count), us = _measure(repl, "pulses", hz, ns / 1e9)
        if not us:
            yield Result(name, FAIL, "too few pulses, or none", f"a stuck pin, or {_PULSES}")
            continue
        yield width(name, ns, shortest, longest)
        # It promises 0.02%, and 20 ms are timed to 2 µs.
        yield figure(show(hz, "Hz"), 1e6 * count / us, "Hz", hz * 0.9997, hz * 1.0003, _PULSES)


def steady_levels(repl: Repl) -> Iterator[Result]:
    for percent in (0, 100):
        edges, high = _measure(repl, "steady", percent)
        seen = f"{'high' if high else 'low'}, with {edges} pulses in 10 ms"
        good = (edges, 100 * high) == (0, percent)
        yield _verdict(f"steady {percent}%", good, seen, f"a stuck pin, or {_PULSES}")


def steps(repl: Repl) -> Iterator[Result]:
    edges = _measure(repl, "steps")
    if len(edges) < 45:
        yield Result("1 ms steps", FAIL, f"{len(edges)} steps in 50 ms", _SLOW)
    else:
        late = [us - 1000 * step for step, us in enumerate(edges)]
        worst = max(abs(us - statistics.median(late)) for us in late) / 1000
        yield figure("1 ms steps", worst, "ms off", None, 0.25, _SLOW)
    yield figure("CPU share", 100 * _measure(repl, "cpu_share"), "%", None, 60, _SLOW)


def protection(repl: Repl) -> Iterator[Result]:
    count_ms = 125e3 / repl.evaluate("machine.freq()")
    for name, by_poll, limit in (("/FLAG to EN low", False, 0.5), ("gap between polls", True, 3)):
        counts = _measure(repl, "trips", by_poll)
        cause = f"the protection acts late or not at all: {_REPORT}"
        if min(counts):
            yield figure(name, max(counts) * count_ms, "ms", None, limit, cause)
        else:
            yield Result(name, FAIL, "EN was low before /FLAG fell", _REPORT)


def record(repl: Repl) -> Iterator[Result]:
    edge_us, sync, volts = _measure(repl, "record")
    wanted = (3.3 * sync, 3.3 * sync, 0, 3.3)
    worst = max(abs(found - level) for found, level in zip(volts, wanted, strict=True))
    cause = "the ADC takes its inputs in another order, or one is damaged: do not trust records"
    yield figure("two inputs", worst, "V off", None, 0.2, cause)
    yield figure("trigger", edge_us / 1000, "ms off", -0.3, 0.3, _REPORT)


def flash_pause(repl: Repl) -> Iterator[Result]:
    """The Pico's W25Q16JV erases a sector in 400 ms at most."""
    ms = _measure(repl, "flash_pause") / 1000
    yield figure("flash pause", ms, "ms", None, 450, "a worn flash chip, or a clone's slow one")


def watchdog(repl: Repl) -> Iterator[Result]:
    repl.start("loopback.hang(bench)", b"hanging")
    repl.interrupt()
    repl.soft_reset()  # the Ctrl-C may have broken into main.py
    _load(repl)
    en, pwm, fired, us = repl.evaluate("loopback.after_reset()")
    cause = "the watchdog does not act: do not leave a board lit unattended"
    if fired and us and not (en or pwm):
        yield figure("hang to EN low", us / 1e6, "s", None, 2.05, cause)
    else:
        yield Result("hang to EN low", FAIL, f"no reset after {us / 1e6:.1f} s", cause)
    yield Result("USB port", PASS, "it answers again after the hang")


def soft_reset(repl: Repl) -> Iterator[Result]:
    before = _measure(repl, "light")
    repl.soft_reset()
    _load(repl)
    after = repl.evaluate("loopback.after_reset()")[:2]
    seen = "EN {} to {}, PWM {} to {}".format(
        *("high" if level else "low" for pair in zip(before, after, strict=True) for level in pair)
    )
    cause = "boot.py is not islbench's: run islbench install"
    yield _verdict("soft reset", (before, after) == ((1, 1), (0, 0)), seen, cause)


def _verdict(name: str, good: bool, seen: str, cause: str) -> Result:
    return Result(name, PASS, seen) if good else Result(name, FAIL, seen, cause)


#: The heap comes before the digitiser is loaded, and the last start does not follow the hang.
CHECKS = (
    *(free_heap, clock, pulses, steady_levels, steps, protection, record, flash_pause),
    *(watchdog, soft_reset),
)
