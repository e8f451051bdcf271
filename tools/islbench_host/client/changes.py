"""What `islbench set` adds to `configure`: the driver, `all`, senses, lists and advice."""

from contextlib import suppress
from typing import Any

from islbench import chips
from islbench.errors import HARDWARE, OUT_OF_RANGE, BenchError
from islbench.settings import LIST, names
from islbench_host.client.assignments import ALL, FIELDS, PINS, SENSES
from islbench_host.client.client import Client
from islbench_host.client.drivers import selecting, switch_off
from islbench_host.errors import HostError
from islbench_host.inputs.quantities import show

_Values = dict[str, Any]


def apply(bench: Client, wanted: _Values) -> None:
    """Make the changes. A refusal changes nothing, but switching off happens all the same."""
    off = [name for name in ("power", "output") if wanted.get(name) is False]
    rest = {name: value for name, value in wanted.items() if name not in ("driver", *off)}
    # These have passed every check that there is, and a new chip would empty the lists.
    last = {name: rest.pop(name) for name in (*SENSES, *names(LIST)) if name in rest}
    driver = wanted.get("driver") or bench.driver
    with selecting(bench, driver):
        if off:
            switch_off(bench, shutdown="power" in off)
        try:
            bench.configure(**_spell_out_all(bench, rest))
        except BenchError as refusal:
            if meant := _likely_meaning(bench, rest, refusal):
                refusal.add_note(f"you may mean {meant}")
            if len(rest) > 1 or last:
                dark = "the light is off, and " * (refusal.code == HARDWARE)
                refusal.add_note(f"{dark}nothing was set")
            if off:
                refusal.add_note("switched off all the same")
            raise
        for name, value in last.items():
            if name in SENSES:
                bench.sense(SENSES[name], value)
            else:
                setattr(bench, name, value)
    bench.driver = driver


def achieved(bench: Client, name: str) -> Any:
    if name in SENSES:
        return bench.sense(SENSES[name])
    return bench.pin(PINS[name]) if name in PINS else getattr(bench, name)


def _spell_out_all(bench: Client, wanted: _Values) -> _Values:
    if ALL not in wanted.values():
        return wanted
    chip = wanted.get("chip", bench.chip)
    strings = wanted.get("strings", bench.strings if chip == bench.chip else ALL)
    strings = list(chips.load(chip).rules.numbers) if strings == ALL else strings
    return {name: strings if value == ALL else value for name, value in wanted.items()}


def _likely_meaning(bench: Client, wanted: _Values, refusal: BenchError) -> str:
    """What a number that is out of range stands for, if it only lacks its prefix."""
    name = str(refusal).partition(":")[0]
    if refusal.code != OUT_OF_RANGE or not isinstance(value := wanted.get(name), float):
        return ""
    if (unit := FIELDS[name].unit) not in ("", "%") and 0.1 <= value < 10_000:
        with suppress(BenchError, HostError):
            low, high = bench.span(name)
            for factor in (1e-3, 1e3, 1e-6, 1e6):
                if low <= value * factor <= high and (factor != 1e-6 or unit == "s"):
                    return show(value * factor, unit).replace(" ", "")
    return ""
