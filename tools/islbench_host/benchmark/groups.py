"""The groups of figures that are measured on the emulated Pico."""

from collections.abc import Callable, Iterator

from islbench_host.benchmark.figure import Figure
from islbench_host.benchmark.lists import lists, replies
from islbench_host.benchmark.probe import COMMAND_SLOWDOWN, INTERRUPT_SLOWDOWN, Conditions
from islbench_host.benchmark.pulses import pulses
from islbench_host.benchmark.real_time import faults
from islbench_host.benchmark.records import records
from islbench_host.benchmark.resources import cpu, pico_w, resources
from islbench_host.benchmark.round_trips import round_trips

#: Each with the slowdown that imitates silicon, where that would change its figures.
GROUPS: dict[str, tuple[Callable[[Conditions], Iterator[Figure]], float | None]] = {
    "round-trips": (round_trips, COMMAND_SLOWDOWN),
    "replies": (replies, COMMAND_SLOWDOWN),
    "records": (records, COMMAND_SLOWDOWN),
    "faults": (faults, INTERRUPT_SLOWDOWN),
    "lists": (lists, INTERRUPT_SLOWDOWN),
    "cpu": (cpu, INTERRUPT_SLOWDOWN),
    "pulses": (pulses, None),
    "resources": (resources, None),
    "pico-w": (pico_w, None),
}


def measure(
    name: str, micropython: str, bus_time: bool | None, slowdown: float
) -> dict[Conditions, list[Figure]]:
    """Unless told how, run it with no bus time at full speed, and then as silicon should be."""
    group, on_silicon = GROUPS[name]
    ways = [Conditions(micropython, bool(bus_time), slowdown)]
    if on_silicon and bus_time is None and slowdown == 1:
        ways.append(Conditions(micropython, True, on_silicon))
    return {conditions: list(group(conditions)) for conditions in ways}
