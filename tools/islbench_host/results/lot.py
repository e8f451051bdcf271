"""Many runs as the boards of one lot: which of them count, the yield, and each check's spread."""

import csv
import io
import math
from collections import Counter
from dataclasses import dataclass
from datetime import datetime
from statistics import fmean, stdev

from islbench_host.inputs.quantities import show
from islbench_host.results.checks import MATCHING, OWN, Check
from islbench_host.results.folder import COMPLETE, Results, source
from islbench_host.results.table import cell

#: More runs than there are colours are drawn as bands.
MOST_COMPARED = 6
#: The tables from which those are drawn.
CURVES = ("efficiency", "linearity", "matching", "regulation")
_COLUMNS = ("board", "verdict", "first_verdict", "runs", "failures", "folder", "date", "source")


@dataclass
class Spread:
    """One check over the boards, between the tightest limits that apply to it."""

    check: Check
    readings: dict[str, float]  # by board

    def __post_init__(self) -> None:
        values, check = list(self.readings.values()), self.check
        self.mean, self.sigma = fmean(values), stdev(values) if len(values) > 1 else 0
        ends = (check.min, -1), (check.max, 1)
        room = [sign * (limit - self.mean) for limit, sign in ends if limit is not None]
        self.cpk = min(room) / (3 * self.sigma) if room and self.sigma else math.nan
        sigma = round(self.sigma, 4) if check.unit == "%" else self.sigma  # or it has an exponent
        cpk = "> 99" if self.cpk > 99 else "" if math.isnan(self.cpk) else f"{self.cpk:.2f}"
        self.figures = {
            "Boards": str(len(values)),
            "Mean": check.show(self.mean),
            "σ": show(float(f"{sigma:.2g}"), check.unit.replace(":1", "")),
            "Low limit": check.show(check.min),
            "High limit": check.show(check.max),
            "Cpk": cpk,
        }


class Lot:
    """The runs that were made alike, and apart from them any others.

    With `any_settings`, runs are alike whatever their settings and tests.
    """

    def __init__(self, runs: list[Results], any_settings: bool = False) -> None:
        ways = [(run, _conditions(run)) for run in runs]
        counts = Counter(str(way) for _, way in ways)
        self.usual, usual = max(
            ways, key=lambda pair: (pair[0].status == COMPLETE, counts[str(pair[1])])
        )
        self.apart: list[tuple[Results, str]] = []  # each with how it differs
        self.mixed: set[str] = set()  # how those differ that were counted all the same
        tries: dict[object, list[Results]] = {}
        for run, way in sorted(ways, key=lambda pair: started(pair[0])):
            # A run that a fault has stopped lacks most settings, and must still count.
            other = [name for name in way if way[name] != usual.get(name, way[name])]
            if other and not (any_settings and {"chip", "source", "own limits"}.isdisjoint(other)):
                self.apart.append((run, "; ".join(_differs(name, way, usual) for name in other)))
            else:
                self.mixed.update(other)
                tries.setdefault(run.serial.casefold() or id(run), []).append(run)
        #: The runs of each board, of which the last counts.
        self.boards = sorted(tries.values(), key=lambda runs: (runs[-1].passed, runs[-1].label))
        self.final = [runs[-1] for runs in self.boards]
        self.spreads = _spreads(self.final)

    def yield_of(self, which: int) -> tuple[str, str]:
        """Of each board's first run, or with -1 its last: as a percentage, and as a count."""
        passed, boards = sum(runs[which].passed for runs in self.boards), len(self.boards)
        percent = min(100 * passed / boards, 100 if passed == boards else 99.9)
        return f"{percent:.1f}%", f"{passed} of {boards}"

    def csv(self) -> str:
        spreads, text = self.spreads, io.StringIO()
        writer = csv.writer(text)
        writer.writerow([*_COLUMNS, *(cell(f"{s.check.name} ({s.check.unit})") for s in spreads)])
        for runs, last in zip(self.boards, self.final, strict=True):
            row = last.serial or last.label, last.verdict, runs[0].verdict, len(runs)
            more = "; ".join(last.failures), last.folder, last.date, source(last.simulated)
            readings = [spread.readings.get(last.label) for spread in spreads]
            writer.writerow(map(cell, (*row, *more, *readings)))
        return text.getvalue()


def _spreads(runs: list[Results]) -> list[Spread]:
    """The least capable first."""
    found: dict[str, list[tuple[str, float, Check]]] = {}
    for run in runs:
        for check in run.checks:
            if check.reading is not None:
                name = check.name.removesuffix(OWN)
                reading = float(f"{check.reading:.7g}")  # or else rounding errors would be a spread
                found.setdefault(name, []).append((run.label, reading, check))
    spreads = []
    for name, each in found.items():
        size = name == MATCHING  # whose sign is that of whichever string is the worst
        low = max((c.min for *_, c in each if c.min is not None and not size), default=None)
        high = min((c.max for *_, c in each if c.max is not None), default=None)
        readings = {label: abs(value) if size else value for label, value, _ in each}
        spreads.append(Spread(Check(name, "", each[0][2].unit, low, None, high), readings))
    return sorted(spreads, key=lambda each: math.inf if math.isnan(each.cpk) else each.cpk)


def _conditions(run: Results) -> dict[str, object]:
    settings = {name: str(value) for name, value in run.settings.items() if name != "driver"}
    how = {"own limits": dict(sorted(run.limits.items())), "tests": run.planned}
    return {"chip": run.chip, "source": source(run.simulated), **how, **settings}


def _differs(name: str, way: dict[str, object], usual: dict[str, object]) -> str:
    if isinstance(way[name], str):
        return f"{name} {way[name]}, not {usual[name]}"
    return f"other {name}"


def started(run: Results) -> float:
    return datetime.fromisoformat(run.date).timestamp() if run.date else 0
