"""The user's own limits, from a TOML file."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

from islbench_host.errors import HostError
from islbench_host.inputs.quantities import parse, quote
from islbench_host.inputs.toml_files import reading_toml
from islbench_host.results.checks import FAIL, NO_VERDICT, OWN, PASS, Check, verdict

#: By the name of a check, its `min` and `max` as they were written. `RSET` stands beside them.
Limits = dict[str, Any]

RSET = "rset_tolerance"
#: A bare number from here up was meant in a smaller unit, and would let everything pass.
_TOO_LARGE = {"A": 0.1, "s": 0.1, "V": 50}


def read_limits(path: Path) -> Limits:
    with reading_toml(path) as limits:
        if not limits:
            raise HostError("it holds no limits")
        rset_tolerance(limits)
        for name, ends in named(limits).items():
            if not (isinstance(ends, dict) and ends and ends.keys() <= {"min", "max"}):
                raise HostError(f'write ["{name[:40]}"] on a line, and under it min, max or both')
    return limits


def rset_tolerance(limits: Limits) -> float | None:
    percent = _number(RSET, limits.get(RSET), "%")
    if percent is not None and not 0 <= percent <= 20:
        raise HostError(f"{RSET} is in percent, from 0 to 20")
    return percent


def against(check: Check, ends: dict[str, Any]) -> Check:
    """The same reading beside the user's limits, which are for the whole board."""
    low, high = (_number(check.name, ends.get(end), check.unit) for end in ("min", "max"))
    if low is not None and high is not None and low > high:
        raise HostError(f"the min of {quote(check.name)} is above its max")
    if check.name.startswith("Efficiency") and any(0 < (end or 0) <= 1 for end in (low, high)):
        raise HostError(f"the limits of {quote(check.name)} are in percent, such as 90")
    found, note = NO_VERDICT, check.note
    if check.reading is not None:
        least = check.reading - (check.uncertainty or 0)
        most = check.at_most or check.reading + (check.uncertainty or 0)
        found = verdict((least + most) / 2, (most - least) / 2, low, high)
        note = "" if found in (PASS, FAIL) else "The reading cannot resolve this limit."
    blank = replace(check, typ=None, typ_sign="", conditions="")
    return replace(blank, name=check.name + OWN, verdict=found, min=low, max=high, note=note)


def named(limits: Limits) -> Limits:
    return {name: ends for name, ends in limits.items() if name != RSET}


def _number(name: str, written: Any, unit: str) -> float | None:
    if written is None:
        return None
    if isinstance(written, bool) or not isinstance(written, str | int | float):
        raise HostError(f"a limit of {quote(name)} is not a number")
    text = str(written).removesuffix(":1") if unit == ":1" else str(written)
    try:
        number = parse(text, unit.replace(":1", ""))
    except HostError as error:
        raise HostError(f"{quote(name)}: {error}") from error
    if abs(number) >= _TOO_LARGE.get(unit, math.inf) and not text.strip()[-1].isalpha():
        raise HostError(f'{quote(name)}: give {quote(text)} with its unit, as in "8 m{unit}"')
    return number
