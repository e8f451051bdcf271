"""A reading against a row of the electrical table, and the verdict."""

import math
from dataclasses import dataclass

from islbench_host.inputs.quantities import show

PASS, FAIL, NO_VERDICT = "PASS", "FAIL", "NO VERDICT"
#: For a whole run, in which something went wrong in measuring.
INCOMPLETE = "INCOMPLETE"
#: The exit status of a run, the worst first. With no limit decided, a run has NO VERDICT.
EXITS = {FAIL: 3, INCOMPLETE: 4, NO_VERDICT: 0, PASS: 0}
#: For a row that has only a typical value, which nothing can fail.
TYPICAL, UNUSUAL = "TYP ONLY", "UNUSUAL"
VERDICTS = (FAIL, UNUSUAL, NO_VERDICT, PASS, TYPICAL)
OWN = ", own limit"  # ends the name of a check against a limit of the user's
MATCHING, ACCURACY = "Channel current matching", "Current accuracy"
#: No datasheet gives a tolerance for linearity. A duty counts as usable within this percentage.
LINEAR_WITHIN = 10


@dataclass(frozen=True)
class Check:
    """Its values are in `unit`, with no prefix."""

    name: str
    verdict: str
    unit: str = ""
    min: float | None = None
    typ: float | None = None
    max: float | None = None
    typ_sign: str = ""  # ± where the datasheet prints one
    reading: float | None = None
    uncertainty: float | None = None
    conditions: str = ""  # the datasheet's
    measured_at: str = ""
    note: str = ""
    at_most: float | None = None  # where the reading is only the least that the truth can be

    def show(self, value: float | None) -> str:
        if value is None:
            return ""
        if self.unit == ":1":
            return f"{value:,.0f}:1"
        return f"{round(value, 2):zg}%" if self.unit == "%" else show(value, self.unit)

    @property
    def limited(self) -> bool:
        return self.min is not None or self.max is not None

    @property
    def oddity(self) -> str:
        """Why it is worth a look although it has not failed, or nothing."""
        if self.verdict == NO_VERDICT and self.reading is not None:
            beyond = verdict(self.reading, self.uncertainty or 0, self.min, self.max) == FAIL
            return f"Beyond its limit, but not decided: {self.told}. {self.note}" * beyond
        return f"Far from typical: {self.told}" * (self.verdict == UNUSUAL)

    @property
    def limits(self) -> tuple[str, str, str]:
        return self.show(self.min), self.typ_sign + self.show(self.typ), self.show(self.max)

    @property
    def told(self) -> str:
        """The name, the reading and what it is held against."""
        ends = zip(("min", "typ", "max"), self.limits, strict=True)
        against = [f"{end} {text}" for end, text in ends if text and (end == "typ") != self.limited]
        return f"{self.name}: {self.shown} ({', '.join(against)})"

    @property
    def shown(self) -> str:
        """The reading, to the digits that its uncertainty supports."""
        if self.reading is None or not self.uncertainty:
            return self.show(self.reading)
        digits = 1 - math.floor(math.log10(self.uncertainty))
        spread = max(round(self.uncertainty, digits), 0.01 * (self.unit == "%"))
        return f"{self.show(round(self.reading, digits))} ± {self.show(spread)}"


def verdict(
    reading: float, uncertainty: float, low: float | None, high: float | None, allowance: float = 0
) -> str:
    """PASS or FAIL only if that holds for every value that the reading may stand for.

    `allowance` is how much of the reading may be the board's doing, and not the chip's.
    """
    low = -math.inf if low is None else low
    high = math.inf if high is None else high
    if low <= reading - uncertainty and reading + uncertainty <= high:
        return PASS
    doubt = uncertainty + allowance
    return FAIL if reading + doubt < low or reading - doubt > high else NO_VERDICT
