"""Lists: how closely their steps keep time, and what they leave for commands."""

import statistics
from collections.abc import Iterator

from islbench_host.benchmark.figure import Figure
from islbench_host.benchmark.probe import Conditions, Probe
from islbench_host.benchmark.real_time import QUERIES
from islbench_host.errors import HostError
from islbench_host.sim.board import Board

ENDLESS = "OUTP ON;:LIST:DWEL 1MS;COUN INF;BRIG "
#: The heaviest lists of each kind. Both drivers play one.
HEAVY = {
    "registers": ("ISL97671", ENDLESS + "20,40"),
    "pulses": ("ISL97671", f"MODE DIR;{ENDLESS}20,40"),
    "four writes a step": ("ISL97635A", f"MODE FINE;{ENDLESS}20,40;CHAN 1,2"),
}
THROUGH_DARKNESS = "ISL97673", f"MODE PWM;{ENDLESS}0,40,0,30,20"
COMMANDS = ("*IDN?", "BRIG?", "FAUL?", "REG? 0", "OUTP?", "FAUL:ACT OFF;*OPC?")


def replies(conditions: Conditions) -> Iterator[Figure]:
    times = {name: _replies_ms(conditions, *heavy) for name, heavy in HEAVY.items()}
    for turn, what in enumerate(("to a new header", "to one used before")):
        ms, name = max((both[turn], name) for name, both in times.items())
        what = conditions.label(f"slowest reply beside two 1 ms lists, {what}")
        yield Figure(what, ms, "ms", 50, baseline=name)
    what = conditions.label("the same beside two that go through 0%")
    yield Figure(what, _replies_ms(conditions, *THROUGH_DARKNESS)[1], "ms", 50)


def _replies_ms(conditions: Conditions, chip: str, setup: str) -> list[float]:
    probe = Probe(conditions, chip, chip)
    probe.tell(f"INST:NSEL 2;:{setup};:INST:NSEL 1;:{setup}")
    probe.enter_raw_repl()
    probe.python("import gc; gc.collect(); gc.threshold(-1)")  # none is to fall among the commands
    probe.leave_raw_repl()
    probe.tell("INST:NSEL 2;:INIT;:INST:NSEL 1;:INIT")
    slowest = [max(probe.round_trip_ms(f"{line}\n") for line in COMMANDS) for _ in range(2)]
    if probe.ask("RUNN?;:INST:NSEL 2;:RUNN?") != "1;1":
        raise HostError("a list has stopped")
    return slowest


def lists(conditions: Conditions) -> Iterator[Figure]:
    for mode in ("REG", "DIR", "FINE"):
        probe = Probe(conditions, "ISL97671")
        probe.tell(f"MODE {mode};{ENDLESS}20,40;:INIT")
        what = f"CPU with a 1 ms list and the poll, in {mode}"
        yield conditions.figure(what, probe.cpu_percent(), "%", None if mode == "FINE" else 25)

    for dwell_ms in (1, 2.78, 5):
        probe = Probe(conditions, "ISL97671", "ISL97671")
        probe.collect_often()
        probe.tell(f"INST:NSEL 2;:OUTP ON;:LIST:CHAN 3,12,48;DWEL {dwell_ms}MS;COUN INF")
        probe.tell(f"INST:NSEL 1;:OUTP ON;:LIST:BRIG 20,40,60;DWEL {dwell_ms}MS;COUN INF")
        probe.pico.run(30)
        steps = [_steps(board) for board in probe.pico.boards]
        probe.flood(["INIT;:INST:NSEL 2;:INIT", *(QUERIES + ["FAULT?", "REG? 2"]) * 15])
        worst = max(abs(ms) for times in steps for ms in _lateness_ms(times, dwell_ms))
        what = f"{dwell_ms} ms steps on both drivers in a query flood, worst"
        yield conditions.figure(what, worst, "ms", 0.25, f"{len(steps[0])} steps each")

    if not conditions.bus_time:
        probe = Probe(conditions, "ISL97671")
        probe.tell("OUTP ON;:LIST:DWEL 5MS")
        for _ in range(20):
            probe.tell("LIST:BRIG:APP " + ",".join(f"{20 + 1.3 * n:.1f}" for n in range(50)))
        times = _steps(probe.board)
        probe.ask("INIT;RUNN?")
        probe.pico.run(5010)
        if len(times) != 1000:
            raise HostError(f"the list took {len(times)} steps")
        late = _lateness_ms(times, 5)
        yield Figure("1,000 steps of 5 ms, idle, worst", max(map(abs, late)), "ms", 0.5)
        drift = statistics.mean(late[-100:]) - statistics.mean(late[1:101])
        yield Figure("drift, last 100 steps against first 100", abs(drift), "ms", 0.05)


def _steps(board: Board) -> list[int]:
    """A list that gains the time of each change of the light from now on."""
    times: list[int] = []
    shown = [(board.brightness, board.lit_channels)]

    def look() -> None:
        light = board.brightness, board.lit_channels
        if light != shown[0]:
            shown[0] = light
            times.append(board.clock.now_ns)

    board.on_change(look)
    return times


def _lateness_ms(times: list[int], dwell_ms: float) -> list[float]:
    return [(ns - times[0]) / 1e6 - dwell_ms * step for step, ns in enumerate(times)]
