"""Lists: how closely their steps keep time, and what they leave for commands."""

from collections.abc import Iterator

from islbench_host.benchmark.figure import Figure
from islbench_host.benchmark.probe import INTERRUPT_SLOWDOWN, Conditions, Probe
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
    ms, name = max((_slowest_ms(conditions, *heavy), name) for name, heavy in HEAVY.items())
    yield Figure("slowest reply beside two 1 ms lists", ms, "ms", baseline=name)
    yield Figure(
        "the same when both go through 0%", _slowest_ms(conditions, *THROUGH_DARKNESS), "ms"
    )


def _slowest_ms(conditions: Conditions, chip: str, setup: str) -> float:
    probe = Probe(conditions, chip, chip)
    probe.tell(f"INST:NSEL 2;:{setup};:INST:NSEL 1;:{setup}")
    probe.tell("INST:NSEL 2;:INIT;:INST:NSEL 1;:INIT")
    slowest = max(probe.round_trip_ms(f"{line}\n") for line in COMMANDS)
    if probe.ask("RUNN?;:INST:NSEL 2;:RUNN?") != "1;1":
        raise HostError("a list has stopped")
    return slowest


def lists(conditions: Conditions) -> Iterator[Figure]:
    for dwell_ms in (1, 2.78):  # on the grid of the polls, and off it
        probe = Probe(conditions, "ISL97671", "ISL97671")
        probe.collect_often()
        probe.tell(f"INST:NSEL 2;:OUTP ON;:LIST:CHAN 3,12,48;DWEL {dwell_ms}MS;COUN INF")
        probe.tell(f"INST:NSEL 1;:OUTP ON;:LIST:BRIG 20,40,60;DWEL {dwell_ms}MS;COUN INF")
        probe.pico.run(30)
        steps = [_steps(board) for board in probe.pico.boards]
        probe.flood(["INIT;:INST:NSEL 2;:INIT", *(QUERIES + ["FAULT?", "REG? 2"]) * 15])
        # A stretched or missing step puts all that follow it off the grid.
        worst = max(abs(ms) for times in steps for ms in _lateness_ms(times, dwell_ms))
        on_silicon = dwell_ms == 1 and conditions.slowdown <= INTERRUPT_SLOWDOWN
        limit = 0.25 if on_silicon else conditions.target(0.25)
        yield Figure(f"{dwell_ms} ms steps on both drivers in a flood, worst", worst, "ms", limit)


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
