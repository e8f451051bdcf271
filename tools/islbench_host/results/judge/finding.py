"""A value beside its row of the electrical table, and the one rule that decides between them."""

from dataclasses import dataclass, field

from islbench_host.datasheets.record import Chip, Row
from islbench_host.results.checks import FAIL, NO_VERDICT, PASS, TYPICAL, UNUSUAL, Check, verdict
from islbench_host.results.points import Budget, Point, Value, doubt, nominal

#: Without a meter on VIN at the board, the leads and an ammeter's shunt may have this resistance.
LEADS_OHMS = 0.5
#: A typical-only row is unusual beyond this factor of its value.
_UNUSUAL = 2
_UNREACHED = Point("", note="the run ended before this")


@dataclass
class Evidence:
    """All that a judge of one kind of point may look at."""

    chip: Chip
    points: list[Point]  # of that kind, without the repeats
    budget: Budget
    run: list[Point]  # of every kind
    rset_tolerance: float  # in percent
    problems: list[str] = field(default_factory=list)  # for a judge to add to
    remarks: list[str] = field(default_factory=list)

    @property
    def first(self) -> Point:
        return self.points[0] if self.points else _UNREACHED

    def where(self, name: str, value: object) -> Point:
        return next((point for point in self.points if point.at.get(name) == value), _UNREACHED)

    def having(self, reading: str, why_not: str) -> Point:
        """Of the points with this reading, the one nearest the table's VIN."""
        found = [point for point in self.points if reading in point.readings]
        found.sort(key=lambda point: abs((point.at["vin"] or 0) - self.chip.table.vin))
        return found[0] if found else Point("", note=why_not)

    def finding(self, row: Row, point: Point, reading: str, how: str = "") -> "Finding":
        """For a row that is one reading as it stands."""
        if (value := self.budget.of(point, reading)) is None:
            return missing(row, point.notes)
        return Finding(row, value, at_vin(point) + how)

    def ruled_out(self, row: Row, why: str) -> "Finding":
        """For a reading that physics does not allow."""
        self.problems.append(f"{row.name}: {why}")
        return missing(row, why)


@dataclass(frozen=True)
class Finding:
    row: Row
    value: Value | None
    measured_at: str = ""
    note: str = ""
    margin: float = 0  # how far the board, and not the chip, may move it either way
    stray: float = 0  # how much of it may be the board's, which only ever adds
    excuse: str = ""  # why it cannot fail
    unusual: bool | None = None  # where a factor of two is not the measure
    at_most: float | None = None  # where the value is only the least that it can be


def missing(row: Row, why: str) -> Finding:
    return Finding(row, None, note=f"Not measured: {why}" + "." * (not why.endswith("?")))


def at_vin(point: Point) -> str:
    return f"VIN {point.at['vin']:g} V" if point.at.get("vin") else "VIN not known"


def decide(finding: Finding, chip: Chip) -> Check:
    row, reading, uncertainty = finding.row, None, 0.0
    found, remark = NO_VERDICT, ""
    if finding.value is not None:
        reading, uncertainty = nominal(finding.value), doubt(finding.value) + finding.margin
        against = _against_limits if row.limited else _against_typical
        found, remark = against(finding, reading, uncertainty)
    # VIN is among the table's conditions, unless the row names or moves it.
    named = "VIN" in row.conditions or row.unit == "V" or not (row.limited or row.typ)
    tables_vin = "" if named else f"VIN {chip.table.vin:g} V"
    return Check(
        name=row.name,
        verdict=found,
        unit=row.unit,
        min=row.min,
        typ=row.typ,
        max=row.max,
        typ_sign="±" * row.either_way,
        reading=reading,
        uncertainty=uncertainty or None,
        conditions=", ".join(filter(None, [tables_vin, row.conditions])),
        measured_at="" if reading is None else finding.measured_at,
        note=f"{finding.note} {remark}".strip(),
        at_most=finding.at_most,
    )


def _against_limits(finding: Finding, value: float, uncertainty: float) -> tuple[str, str]:
    row = finding.row
    found = verdict(value, uncertainty, row.min, row.max)
    if found == FAIL and finding.excuse:
        return NO_VERDICT, finding.excuse
    if found == FAIL:
        return verdict(value, uncertainty, row.min, row.max, finding.stray), row.note
    return found, "" if found == PASS else "The reading cannot resolve this limit."


def _against_typical(finding: Finding, value: float, uncertainty: float) -> tuple[str, str]:
    row, typ, unusual = finding.row, finding.row.span.high, finding.unusual
    usual = -_UNUSUAL * typ if row.either_way else typ / _UNUSUAL, _UNUSUAL * typ
    if unusual is None:
        unusual = verdict(value, uncertainty, *usual, finding.stray) == FAIL
    if unusual:
        return UNUSUAL, f"Far from typical. {row.note}"
    if typ and uncertainty > max(typ, abs(value)):
        return NO_VERDICT, "The reading cannot resolve this value."
    return TYPICAL, row.note if finding.stray and value > usual[1] else ""
