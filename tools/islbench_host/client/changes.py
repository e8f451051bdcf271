"""Change several settings as one: all or none, and never through more light than either end has.

The Pico takes one setting at a time. So the change is first rehearsed on a copy of the bench,
which is the same firmware on a simulated Pico, and only an order that works there is sent.
"""

from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from typing import Any

from islbench.bench import report
from islbench.errors import CONFLICT, OUT_OF_RANGE, BenchError
from islbench_host.client import fields
from islbench_host.client.client import DRIVERS, TIMEOUT_S, Client
from islbench_host.client.conversation import Conversation
from islbench_host.client.drivers import selecting, switch_off
from islbench_host.client.fields import FIELDS, PINS
from islbench_host.client.refusals import OldFirmware
from islbench_host.client.transports import Virtual
from islbench_host.errors import HostError
from islbench_host.inputs.quantities import show

_Values = dict[str, Any]

_SWITCHES = ("power", "output")
_LEVELS = ("brightness", "current")
#: These change what the other values mean.
_CONTEXT = ("limits", "chip", "rset", "scale")
_GPIOS = 29
_ROUNDING = 1.001  # of a current that is read back


def apply(bench: Client, wanted: _Values) -> None:
    """Make the changes. A refusal changes nothing, but switching off happens all the same."""
    off = [name for name in _SWITCHES if wanted.get(name) is False]
    rest = {name: value for name, value in wanted.items() if name not in ("driver", *off)}
    driver = wanted.get("driver") or bench.driver
    with selecting(bench, driver):
        if off:
            switch_off(bench, shutdown="power" in off)
        try:
            if len(rest) > 1:
                _apply_together(bench, rest)
            else:
                list(_put_all(bench, rest))
        except BenchError as refusal:
            if off:
                refusal.add_note("switched off all the same")
            raise
    bench.driver = driver


@contextmanager
def rehearsal(bench: Client) -> Iterator[Client]:
    """A simulated copy of the bench, on which to try something first."""
    with _simulated_copy(_read_both(bench, {}), bench.driver) as copy:
        yield copy


def _apply_together(bench: Client, wanted: _Values) -> None:
    before = _read_both(bench, wanted)
    state = before[bench.driver]
    try:
        order, overshoots = _rehearse(before, bench.driver, wanted)
    except BenchError as refusal:
        refusal.add_note("nothing was set")
        raise
    steps = [(name, wanted[name]) for name in order]
    if overshoots and bench.output:
        steps = [("output", False), *steps, ("output", True)]
    for done, (name, value) in enumerate(steps + [(n, True) for n in _SWITCHES if n in wanted]):
        try:
            _put(bench, name, value)
        except BenchError as failure:
            # The copy has no dead bus, and knows a value only as achieved and not as asked for.
            refused = failure.code in (CONFLICT, OUT_OF_RANGE)
            untouched = refused and not done
            failure.add_note("nothing was set" if untouched else _undo(bench, state, refused))
            raise


def _undo(bench: Client, state: _Values, relight: bool) -> str:
    """Go back to `state` through the dark, and say how that went."""
    with suppress(BenchError):
        bench.shutdown()
    if not _copy(state, bench):
        return "the light is off, and only a part was set"
    for name in _SWITCHES if relight else ():
        fields.put(bench, name, state[name])
    return "nothing was set" if relight else "the light is off, and nothing was set"


def _read_both(bench: Client, wanted: _Values) -> dict[int, _Values]:
    """Each driver's settings. Which pins are free matters only to a pin or a chip that changes."""
    present = {name: _get(bench, name) for name in wanted if name in ("chip", *PINS)}
    pins = PINS if any(wanted[name] != value for name, value in present.items()) else ()
    states = {}
    for driver in DRIVERS:
        with selecting(bench, driver):
            states[driver] = report.snapshot(bench) | {name: _get(bench, name) for name in pins}
    for name in wanted.keys() - states[bench.driver].keys():
        try:
            states[bench.driver][name] = _get(bench, name)
        except BenchError as missing:
            # The chip that is being named may have it, but not if the firmware lacks it.
            if "chip" not in wanted or isinstance(missing, OldFirmware):
                raise
    return states


def _rehearse(before: dict[int, _Values], driver: int, wanted: _Values) -> tuple[list[str], bool]:
    """An order that the firmware takes, and whether it has to be gone through in the dark."""
    with _simulated_copy(before, driver) as copy:
        changes = {name: value for name, value in wanted.items() if name not in _SWITCHES}
        lights, order = [_light(copy)], []
        for name in _put_all(copy, changes):
            order.append(name)
            lights.append(_light(copy))
        for name in wanted.keys() - changes.keys() if copy.chip == "NONE" else ():
            _put(copy, name, True)  # for its refusal; a named chip answers only on its own board
        return order, copy.output and _overshoots(lights)


@contextmanager
def _simulated_copy(states: dict[int, _Values], selected: int) -> Iterator[Client]:
    from islbench_host.sim.cpython.pico import SimulatedPico

    # Any board will do for a driver that has no chip named.
    boards = [state["chip"].replace("NONE", "ISL97671") for state in states.values()]
    with closing(SimulatedPico(boards)) as pico:
        copy = Client(Conversation(Virtual(pico), TIMEOUT_S))
        _clear_pins(copy, states)
        for _ in DRIVERS:  # a driver's pin may be free only once the other's has moved
            for copy.driver, state in states.items():
                _copy(state | {"fault_action": "LOG", "timeout": 0}, copy)
        copy.driver, state = selected, states[selected]
        if state["output"]:
            with suppress(BenchError):  # as when its pins have been moved away from that board
                copy.on()
                if state["running"]:
                    copy.fade(state["brightness"], seconds=3600)
        yield copy


def _clear_pins(copy: Client, states: dict[int, _Values]) -> None:
    """Park each pin that must move on a spare GPIO, or two that were swapped would be stuck."""
    used = {state.get(name) for state in states.values() for name in PINS}
    for copy.driver, state in states.items():
        for name in (name for name in PINS if name in state):
            for spare in range(_GPIOS):
                if fields.get(copy, name) in used - {state[name]} and spare not in used:
                    with suppress(BenchError):
                        fields.put(copy, name, spare)


def _light(bench: Client) -> dict[int, float]:
    """The predicted mean current of each channel."""
    return dict.fromkeys(bench.channels, bench.average_current) if bench.output else {}


def _overshoots(lights: list[dict[int, float]]) -> bool:
    first, last = lights[0], lights[-1]
    return any(
        amps > _ROUNDING * max(first.get(channel, 0), last.get(channel, 0))
        for light in lights
        for channel, amps in light.items()
    )


def _copy(state: _Values, bench: Client) -> bool:
    """Give a driver that is dark the settings in `state`, and say whether it took them all."""
    names = [name for name in state if name in FIELDS and name not in ("driver", "width")]
    left = [name for name in _in_order(names, []) if name not in _SWITCHES]
    while True:
        refused = []
        for name in left:
            try:
                if fields.get(bench, name) != state[name]:
                    fields.put(bench, name, state[name])
            except BenchError:
                refused.append(name)
        if len(refused) in (0, len(left)):
            return not refused
        left = refused


def _put_all(bench: Client, wanted: _Values) -> Iterator[str]:
    """Put each value, darkening first and brightening last, and yield its name once it is in."""
    levels = [name for name in _LEVELS if name in wanted and "chip" not in wanted]
    left = _in_order(list(wanted), [name for name in levels if wanted[name] < _get(bench, name)])
    # A value that is refused beside the old settings may do beside the new ones.
    while left:
        refusals = {}
        for name in left:
            try:
                _put(bench, name, wanted[name])
            except BenchError as refusal:
                if refusal.code not in (CONFLICT, OUT_OF_RANGE) or name in _CONTEXT:
                    raise
                refusals[name] = refusal
            else:
                yield name
        if len(refusals) == len(left):
            raise refusals[left[0]]
        left = list(refusals)


def _in_order(names: list[str], falling: list[str]) -> list[str]:
    middle = [name for name in FIELDS if name not in _LEVELS]
    order = dict.fromkeys([*PINS, *_CONTEXT, *falling, *middle, *_LEVELS])
    return [name for name in order if name in names]


def _get(bench: Client, name: str) -> Any:
    try:
        return fields.get(bench, name)
    except BenchError as refusal:
        raise _named(name, refusal) from None


def _put(bench: Client, name: str, value: Any) -> None:
    try:
        fields.put(bench, name, value)
    except BenchError as refusal:
        if refusal.code == OUT_OF_RANGE and (meant := _likely_meaning(bench, name, value)):
            refusal.add_note(f"you may mean {meant}")
        raise _named(name, refusal) from None


def _named(name: str, refusal: BenchError) -> BenchError:
    refusal.args = (f"{name}: {refusal.detail}",)
    return refusal


def _likely_meaning(bench: Client, name: str, value: Any) -> str:
    """What a number that is out of range stands for, if it only lacks its prefix."""
    unit = FIELDS[name].unit
    if unit not in ("", "%") and isinstance(value, float) and 0.1 <= value < 10_000:
        with suppress(BenchError, HostError):
            low, high = bench.span(name)
            for factor in (1e-3, 1e3, 1e-6, 1e6):
                if low <= value * factor <= high and (factor != 1e-6 or unit == "s"):
                    return show(value * factor, unit).replace(" ", "")
    return ""
