"""The user's own limits, from a TOML file."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from islbench_host.errors import HostError, blaming
from islbench_host.inputs.quantities import parse, quote
from islbench_host.inputs.toml_files import reading_toml
from islbench_host.results.checks import ACCURACY, MATCHING, NO_VERDICT, OWN, Check, verdict
from islbench_host.results.folder import COMPLETE, Results
from islbench_host.results.judge.finding import at_vin
from islbench_host.results.judge.limits import at_load
from islbench_host.results.points import Budget, Point, doubt, nominal

#: By the name of a check, its `min` and `max` as they were written. `RSET` stands beside them.
Limits = dict[str, Any]

RSET = "rset_tolerance"
#: A bare number from here up was meant in a smaller unit, and would let everything pass.
_TOO_LARGE = {"A": 0.1, "s": 0.1, "V": 50}
LEADS = "give --vin-meter, so that the supply's leads do not count in its ±"
#: What can be limited at any VIN, with its meter and its unit. Efficiency has its own judge.
_AT_A_VIN = {
    "Efficiency": ("", "%"),
    "VOUT": ("vout", "V"),
    "LED current": ("iled", "A"),
    "Input current": ("iin", "A"),
    "CH<n> current": ("iled", "A"),
    "CH<n> VOUT": ("vout", "V"),
}
#: The kind of point that is taken for such a limit alone, and the others that can serve for one.
KIND = "own limit"
_AT_FULL_DUTY = (KIND, "efficiency", "regulation", "matching")


class Target(NamedTuple):
    """A reading that a limit names."""

    role: str
    unit: str
    vin: float
    channel: int | None

    def is_at(self, point: Point) -> bool:
        place = point.at.get("vin"), point.at.get("channel"), point.at.get("load", 100)
        return point.kind in _AT_FULL_DUTY and place == (self.vin, self.channel, 100)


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


def beside(
    checks: list[Check], run: Results, points: list[Point], blank: list[Check]
) -> Iterator[Check]:
    """Each of the datasheet's rows followed by the user's, and then the user's other rows.

    `points` are those that can be trusted, and `blank` is every row that the chip can have.
    """
    wanted = named(run.limits)
    for check in checks:
        if check.limited or check.typ is not None:
            yield check
        if ends := wanted.pop(check.name, None):
            yield _against(check, ends, run)
    known = {check.name: check for check in blank}
    usual = "run characterise with these limits"
    for name, ends in wanted.items():
        why = run.unmeasured.get(name, usual if run.status == COMPLETE else "the run ended early")
        if target := target_of(name):
            check = _reading(Check(name, NO_VERDICT, target.unit), target, points, why)
        elif name in known or not known:
            check = replace(known.get(name, Check(name, NO_VERDICT)), note=f"Not measured: {why}.")
        else:
            names = ", ".join([*known, *(f"{each} at <VIN> V" for each in _AT_A_VIN)])
            raise HostError(f"--limits names {quote(name)}, and an {run.chip} has only: {names}")
        yield _against(check, ends, run)


def undecided(checks: list[Check]) -> list[str]:
    return [
        f"your limit on {check.name.removesuffix(OWN)} is not decided. {check.note}"
        for check in checks
        if check.name.endswith(OWN) and check.verdict == NO_VERDICT
    ]


def target_of(name: str) -> Target | None:
    found = re.fullmatch(r"(CH([0-9]) )?(.+) at ([0-9]+(\.[0-9]*[1-9])?) V", name)
    if not found or (what := "CH<n> " * bool(found[1]) + found[3]) not in _AT_A_VIN:
        return None
    return Target(*_AT_A_VIN[what], float(found[4]), int(found[2]) if found[1] else None)


def _reading(row: Check, target: Target, points: list[Point], why: str) -> Check:
    for point in filter(target.is_at, points):
        value = Budget(each for each in points if each.kind == point.kind).of(point, target.role)
        if value is not None:
            at = f"{at_vin(point)}, {at_load(point)}"
            return replace(row, reading=nominal(value), uncertainty=doubt(value), measured_at=at)
        why = point.notes or why
    return replace(row, note=f"Not measured: {why}.")


def _against(check: Check, ends: dict[str, Any], run: Results) -> Check:
    """The same reading beside the user's limits, which are for the whole board."""
    low, high = _span(check, ends)
    found, note = NO_VERDICT, check.note
    if check.reading is not None:
        least = check.reading - (check.uncertainty or 0)
        most = check.at_most or check.reading + (check.uncertainty or 0)
        found = verdict((least + most) / 2, (most - least) / 2, low, high)
        note = _what_would_decide(check, run) if found == NO_VERDICT else ""
    blank = replace(check, typ=None, typ_sign="", conditions="")
    return replace(blank, name=check.name + OWN, verdict=found, min=low, max=high, note=note)


def _span(check: Check, ends: dict[str, Any]) -> tuple[float | None, float | None]:
    low, high = (_number(check.name, ends.get(end), check.unit) for end in ("min", "max"))
    if low is not None and high is not None and low > high:
        raise HostError(f"the min of {quote(check.name)} is above its max")
    if check.name.startswith("Efficiency") and any(0 < (end or 0) <= 1 for end in (low, high)):
        raise HostError(f"the limits of {quote(check.name)} are in percent, such as 90")
    if check.name == MATCHING:  # of the worst string, so another may lie as far the other way
        sizes = [abs(end) for end in (high, min(low or 0, 0)) if end]
        if not sizes:
            raise HostError(f"give {quote(check.name)} a max above 0")
        return -min(sizes), min(sizes)
    is_deviation = check.typ_sign or (check.min or 0) < 0
    return (-high, high) if is_deviation and not low and high and high > 0 else (low, high)


def _what_would_decide(check: Check, run: Results) -> str:
    if check.at_most:
        return f"The reading is only the least that it can be. {check.note}".strip()
    remedy = "use a more accurate meter"
    if check.name.startswith("Efficiency") and any(point.at.get("leads") for point in run.readings):
        remedy = LEADS
    elif check.name == ACCURACY:
        remedy = f"give a smaller {RSET} if your resistor has one, or {remedy}"
    return f"{check.shown} lies too near the limit: {remedy}."


def named(limits: Limits) -> Limits:
    return {name: ends for name, ends in limits.items() if name != RSET}


def _number(name: str, written: Any, unit: str) -> float | None:
    if written is None:
        return None
    if isinstance(written, bool) or not isinstance(written, str | int | float):
        raise HostError(f"a limit of {quote(name)} is not a number")
    text = str(written).removesuffix(":1") if unit == ":1" else str(written)
    with blaming(quote(name)):
        number = parse(text, unit.replace(":1", ""))
    if abs(number) >= _TOO_LARGE.get(unit, math.inf) and not text.strip()[-1].isalpha():
        raise HostError(f'{quote(name)}: give {quote(text)} with its unit, as in "8 m{unit}"')
    return number
