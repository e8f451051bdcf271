"""The groups of figures that are measured on the emulated Pico."""

from collections.abc import Callable, Iterator, Sequence

from islbench_host.benchmark.figure import Figure
from islbench_host.benchmark.lists import lists, replies
from islbench_host.benchmark.probe import Conditions
from islbench_host.benchmark.pulses import pulses
from islbench_host.benchmark.real_time import faults
from islbench_host.benchmark.records import records
from islbench_host.benchmark.resources import resources
from islbench_host.benchmark.round_trips import round_trips

GROUPS: dict[str, Callable[[Conditions], Iterator[Figure]]] = {
    group.__name__.replace("_", "-"): group
    for group in (pulses, round_trips, faults, resources, lists, replies, records)
}


def measure(
    names: Sequence[str], micropython: str, bus_time: bool | None, slowdown: float = 1
) -> Iterator[Figure]:
    """With `bus_time` None, each group that uses the bus runs without it and then with it."""
    for name in names:
        both = (False,) if name == "pulses" else (False, True)
        for timed in both if bus_time is None else (bus_time,):
            yield from GROUPS[name](Conditions(micropython, timed, slowdown))
