"""From a run's readings to its verdicts. Nothing here touches hardware, a file or the clock."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cache

from islbench_host.datasheets import CHIPS
from islbench_host.instruments.reading import CURRENT_LIMIT, OVERLOAD
from islbench_host.results.checks import FAIL, INCOMPLETE, NO_VERDICT, PASS, Check
from islbench_host.results.folder import COMPLETE, STOPPED, Results
from islbench_host.results.judge import curves, limits, own_limits, waveforms
from islbench_host.results.judge.finding import Evidence, Finding, decide, missing
from islbench_host.results.judge.wiring import Wiring
from islbench_host.results.points import Budget, Point

#: Who judges each kind of point. Given no points, a judge still yields its rows.
JUDGES: dict[str, Callable[[Evidence], Iterator[Finding]]] = {
    "efficiency": curves.efficiency,
    "linearity": curves.dimming_ratio,
    "matching": limits.matching,
    "regulation": curves.line_regulation,
    "waveforms": waveforms.records,
    "shutdown": limits.shutdown_current,
    "active": limits.active_current,
    "undervoltage": limits.undervoltage,
    "accuracy": limits.current_accuracy,
    "en_low": limits.en_low_time,
    "duties": limits.duties,
    "pins": limits.pins,
    "headroom": limits.headroom,
    "open_string": waveforms.open_string,
}
#: What the notes of release 0.2.0 say where something went wrong in measuring.
_WENT_WRONG = (CURRENT_LIMIT, OVERLOAD, "time-out", "instrument error", "reversed", "the meters")


def judge(run: Results) -> Results:
    """The same run with its checks, problems, remarks and verdict worked out afresh.

    One that holds no readings, as those of release 0.2.0 do not, keeps its checks.
    """
    complete, broken = run.status == COMPLETE, run.status.startswith(STOPPED)
    if run.planned:
        # On a board that has failed its self-test, the meters have nothing to follow.
        faults = [] if broken else Wiring(CHIPS[run.chip], run.readings).faults()
        checks, problems, remarks = _from_readings(run, run.planned, faults)
    else:
        faults, (checks, problems, remarks) = [], _as_stored(run)
    sound = [] if faults else run.readings
    checks = list(own_limits.beside(checks, run, sound, _blank_rows(run.chip)))
    problems += own_limits.undecided(checks)
    objections = [each for each in run.selftest if each.get("verdict") == FAIL and complete]
    # What only the ADC objects to may be its own wiring's doing, but for a string's voltage.
    broken |= any(each.get("name") == "string voltages" for each in objections)
    if not broken:
        problems += [f"self-test, {each.get('name')}: {each.get('cause')}" for each in objections]
    failed = broken or run.faults or any(check.verdict == FAIL for check in checks)
    passed = PASS if any(check.verdict == PASS for check in checks) else NO_VERDICT
    verdict = FAIL if failed else passed if complete and not problems else INCOMPLETE
    problems = list(dict.fromkeys(problems))
    return replace(run, checks=checks, problems=problems, remarks=remarks, verdict=verdict)


def checks_of(run: Results, kind: str) -> list[Check]:
    """The datasheet's rows for one kind of point, in a run that has passed its wiring check."""
    return _from_readings(run, [kind], [])[0]


@cache
def _blank_rows(chip: str) -> list[Check]:
    """Every row that a run of this chip can have, as one with no readings gives them."""
    return _from_readings(Results(chip), JUDGES, [])[0] if chip in CHIPS else []


def _from_readings(
    run: Results, kinds: Iterable[str], faults: list[str]
) -> tuple[list[Check], list[str], list[str]]:
    chip, checks = CHIPS[run.chip], []
    tolerance = own_limits.rset_tolerance(run.limits)
    tolerance = 100 * chip.resistor_tolerance if tolerance is None else tolerance
    problems, remarks = [f"wiring: {fault}" for fault in faults], list[str]()
    for kind in kinds:
        points = [point for point in run.readings if point.kind == kind and not faults]
        problems += [_problem(point) for point in points if point.went_wrong]
        first = [point for point in points if not point.again]
        seen = Evidence(chip, first, Budget(points), run.readings, tolerance, problems, remarks)
        for finding in JUDGES[kind](seen):
            if faults:
                finding = missing(finding.row, f"the wiring check failed. {faults[0]}")
            checks.append(decide(finding, chip))
    return checks, problems, remarks


def _as_stored(run: Results) -> tuple[list[Check], list[str], list[str]]:
    notes = [check.note for check in run.checks]
    notes += [row.get("note", "") for rows in run.tables.values() for row in rows]
    wrong = [cause for cause in _WENT_WRONG if any(cause in note for note in notes)]
    checks = [
        replace(check, at_most=check.at_most or curves.NO_BOUND) if check.unit == ":1" else check
        for check in run.checks
    ]
    return checks, run.problems + wrong, run.remarks


def _problem(point: Point) -> str:
    vin = point.at.get("vin")
    return f"{point.kind.replace('_', '-')}{f' at {vin:g} V' if vin else ''}: {point.notes}"
