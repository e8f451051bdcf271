"""The user's own limits, from a TOML file."""

import math
import tomllib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from islbench_host.errors import HostError
from islbench_host.inputs.quantities import parse, quote
from islbench_host.inputs.sheets import read_text
from islbench_host.results.checks import FAIL, NO_VERDICT, OWN, PASS, Check, verdict

#: By the name of a check, its `min` and `max` as they were written. `RSET` stands beside them.
Limits = dict[str, Any]

RSET = "rset_tolerance"


def read_limits(path: Path) -> Limits:
    try:
        if not (limits := tomllib.loads(read_text(path, None))):
            raise HostError("it holds no limits")
        rset_tolerance(limits)
        for name in limits.keys() - {RSET}:
            if (
                not isinstance(ends := limits[name], dict)
                or not {"min", "max"} >= ends.keys()
                or not ends
            ):
                raise HostError(f'write ["{name[:40]}"] on a line, and under it min, max or both')
    except (HostError, tomllib.TOMLDecodeError) as error:
        raise HostError(f"{path}: {error}") from error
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
        least, most = _span(check)
        found = verdict((least + most) / 2, (most - least) / 2, low, high)
        note = "" if found in (PASS, FAIL) else "The reading cannot resolve this limit."
    blank = replace(check, typ=None, typ_sign="", conditions="")
    return replace(blank, name=check.name + OWN, verdict=found, min=low, max=high, note=note)


def named(limits: Limits) -> Iterator[tuple[str, dict[str, Any]]]:
    return ((name, ends) for name, ends in limits.items() if name != RSET)


def _span(check: Check) -> tuple[float, float]:
    reading, uncertainty = check.reading or 0, check.uncertainty or 0
    return reading - uncertainty, check.at_most or reading + uncertainty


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
    # 8 would be amperes where microamperes are meant, and everything would pass.
    if unit in ("A", "s") and not math.fabs(number) < 0.5:
        raise HostError(f'{quote(name)}: give {quote(text)} with its unit, as in "8 m{unit}"')
    return number
