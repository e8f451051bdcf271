"""Measure a board against its datasheet."""

from collections.abc import Callable, Iterator
from contextlib import nullcontext, suppress
from dataclasses import asdict
from datetime import datetime
from functools import partial
from typing import NamedTuple

from islbench_host.client import Client
from islbench_host.datasheets import find_chip
from islbench_host.errors import HostError
from islbench_host.inputs.quantities import show as show_value
from islbench_host.instruments.kit import Kit
from islbench_host.instruments.meter import VisaMeter
from islbench_host.results.folder import COMPLETE, STOPPED, Folder, Results
from islbench_host.results.judge import checks_of, judge
from islbench_host.results.judge.wiring import Wiring
from islbench_host.results.table import Row
from islbench_host.runs import selftest
from islbench_host.runs.characterise import (
    by_hand,
    conditions,
    curves,
    limits,
    own_limits,
    thresholds,
    waveforms,
    wiring,
)
from islbench_host.runs.characterise.plan import Request, fit_to_supply, make_plan
from islbench_host.runs.characterise.session import LINES_LOW_S, Fault, Session, Unsound

__all__ = ["TESTS", "Request", "run"]


class Step(NamedTuple):
    take: Callable[[Session], Iterator[Row] | None]  # which may give the rows of a CSV
    needs: str  # see Session.lacks


class Test(NamedTuple):
    kinds: str
    needs: str = ""  # if not those of its first step
    table: str = ""  # the CSV for its steps' rows, if it has one


#: By the kind of point that each records, which `results.judge.JUDGES` must know.
STEPS = {
    "efficiency": Step(curves.efficiency, "vin iin vout iled"),
    "linearity": Step(curves.linearity, "iled"),
    "matching": Step(curves.matching, "iled strings"),
    "regulation": Step(curves.regulation, "vins iled"),
    "waveforms": Step(waveforms.waveforms, "senses"),
    "shutdown": Step(limits.shutdown_current, "iin"),
    "active": Step(limits.active_current, "iin"),
    "undervoltage": Step(thresholds.undervoltage, "search"),
    "accuracy": Step(limits.current_accuracy, "iled"),
    "en_low": Step(thresholds.en_low_time, "gaps"),
    "duties": Step(limits.duties, "iled"),
    "pins": Step(by_hand.pins, "probe"),
    "headroom": Step(by_hand.headroom, "probe"),
    "open_string": Step(waveforms.open_string, "protection volt apart"),
}
_CURVES = ("efficiency", "linearity", "matching", "regulation", "waveforms")
TESTS = {name: Test(name, table=name) for name in _CURVES} | {
    "limits": Test("shutdown active undervoltage accuracy matching en_low", "anything"),
    "dimming": Test("duties"),
    "probe": Test("pins headroom", table="headroom"),
    "protection": Test("open_string", table="waveforms"),
}
#: These come before the light has been on.
_DARK = ("shutdown", "active")

Show = Callable[[str, Row], None]


def run(bench: Client, kit: Kit, request: Request, folder: Folder, show: Show) -> None:
    """Fill `folder`. Every refusal comes before anything is switched or written."""
    if bench.chip == "NONE":
        raise HostError("name the chip first, as in: islbench set chip=ISL97671")
    chip = find_chip(bench.chip)
    plan = make_plan(bench, chip, kit.has_supply, request)
    supply = kit.supply(max(plan.vins, default=0), plan.current_limit)
    plan = fit_to_supply(plan, supply) if supply else plan
    session = Session(bench, chip, plan, supply, kit)
    if isinstance(iin := session.meters.get("iin"), VisaMeter) and plan.current_limit > iin.most:
        most = show_value(iin.most, "A")
        raise HostError(f"--iin takes at most {most}, so --current-limit must not be more")
    results = folder.results
    lacking = {name: _lacks(session, TESTS[name]) for name in request.tests or TESTS}
    results.skipped = {name: why for name, why in lacking.items() if why}
    if request.tests and results.skipped:
        raise HostError("; ".join(f"no {name}: {why}" for name, why in results.skipped.items()))
    names = [name for name in TESTS if name in lacking and name not in results.skipped]
    if not names:
        return

    results.chip, results.title, results.notes = chip.name, request.title, request.notes
    results.date = datetime.now().astimezone().isoformat(timespec="seconds")
    results.faults, results.readings = session.faults, session.points
    results.limits = request.limits
    results.planned = list(dict.fromkeys(k for name in names for k in TESTS[name].kinds.split()))
    judge(results)  # which refuses a limit that it cannot use
    results.unmeasured = own_limits.foresee(session, results, _unmeasured(session, results))
    conditions.note_instruments(session, results)
    folder.save()
    try:
        with supply or nullcontext():
            try:
                with session.prepared():
                    _run_tests(session, names, folder, show)
            finally:
                if supply:  # the Pico's lines must be low before VIN goes
                    with suppress(HostError):
                        bench.sleep(LINES_LOW_S)
        results.status = COMPLETE
    except (Fault, Unsound) as end:
        results.status = f"{STOPPED} {end}" if isinstance(end, Fault) else f"incomplete: {end}"
        if notes := getattr(end, "__notes__", None):
            with suppress(HostError):
                _conclude(folder)
            raise HostError("; ".join([results.status, *notes])) from end
    except BaseException as error:
        cause = "interrupted" if isinstance(error, KeyboardInterrupt) else str(error)
        # Each nested run has added the same warning, if there is one.
        notes = list(dict.fromkeys(getattr(error, "__notes__", [])))
        error.__notes__ = notes or ["the light and the supply are off"] * bool(supply)
        results.status = "; ".join([f"incomplete: {cause}", *error.__notes__])
        with suppress(HostError):  # which must not hide a warning that the supply is on
            _conclude(folder)
        raise
    _conclude(folder)


def _lacks(session: Session, test: Test) -> str:
    return session.lacks(test.needs or STEPS[test.kinds.split()[0]].needs)


def _unmeasured(session: Session, results: Results) -> dict[str, str]:
    """Each row that the run will not measure, with what it lacks."""
    lacking = {
        kind: session.lacks(STEPS[kind].needs)
        or f"it needs the test {name}" * (kind not in results.planned)
        for name, test in TESTS.items()
        for kind in test.kinds.split()
    }
    blank = Results(results.chip)
    return {row.name: why for kind, why in lacking.items() if why for row in checks_of(blank, kind)}


def _conclude(folder: Folder) -> None:
    folder.results = judge(folder.results)
    folder.save()


def _run_tests(session: Session, names: list[str], folder: Folder, show: Show) -> None:
    results = folder.results
    _check_the_set_up(session, folder)
    with session.test(""):
        conditions.note_state(session, results)
    steps = [(name, kind) for name in names for kind in TESTS[name].kinds.split()]
    # What a person has moved, they may not put back, so nothing else is read after that.
    moved = "matching" in session.plan.named and not session.adjustable
    last = [(n, k) for n, k in steps if n in ("probe", "protection") or moved and k == "matching"]
    for name, kind in [step for step in steps if step not in last]:
        _run_step(session, name, kind, folder, show)
    own_limits.take_readings(session, results)
    for name, kind in last:
        _run_step(session, name, kind, folder, show)
    session.move()


def _run_step(session: Session, name: str, kind: str, folder: Folder, show: Show) -> None:
    def keep(table: str, row: Row) -> None:
        if table:
            folder.add(table, row)
            show(table, row)

    table = TESTS[name].table
    _take(session, kind, partial(keep, table))
    folder.save()
    for check in checks_of(folder.results, kind) if table != name else ():
        keep("limits", {key: value for key, value in vars(check).items() if key != "at_most"})


def _take(session: Session, kind: str, keep: Callable[[Row], object] = dict) -> None:
    if any(point.kind == kind for point in session.points):
        return
    with session.test(kind):
        if why := session.lacks(STEPS[kind].needs):
            session.record(note=why)
        else:
            for row in STEPS[kind].take(session) or ():
                keep(row)


def _check_the_set_up(session: Session, folder: Folder) -> None:
    """Full current must not go into a board, or through meters, that fail at a tenth of it."""
    plan, results = session.plan, folder.results
    if session.supply and plan.nominal:  # until VOUT is known, no more than the table's VIN
        session.nominal = min(plan.nominal, plan.table_vin)
    with session.test("wiring"):
        wiring.while_dark(session)
    # Of a chip that does not answer, only its microamperes may show that it has VIN.
    silent = session.on_bus and session.points[-1].at["state"] != "idle"
    for kind in _DARK:
        if kind in results.planned or (silent and session.unattended("iin")):
            _take(session, kind)
    with session.test("wiring"):
        failure = _self_test(session, folder)
        curves_need_it = bool({"efficiency", "regulation"} & set(results.planned))
        wiring.while_lit(session, curves_need_it or session.nominal != plan.nominal)
    found = Wiring(session.chip, session.points)
    if failure and not found.excuse():
        raise Fault(f"failed self-test ({failure})")
    if failure:
        raise Unsound(f"the self-test failed, and {found.excuse()}")
    if found.faults():
        raise Unsound(wiring.FAILED)
    session.vout = found.vout
    if session.supply and plan.nominal:
        below = [vin for vin in (*plan.vins, plan.nominal) if vin <= plan.nominal]
        if not (fit := [vin for vin in below if not session.too_high(vin)]):
            advice = "a boost needs a --vin below it, and --vout must be on VOUT"
            raise Unsound(f"VOUT is about {found.vout:.3g} V: {advice}")
        session.nominal = max(fit)


def _self_test(session: Session, folder: Folder) -> str:
    """What has failed, if anything has."""
    found = selftest.run(session.bench, use_adc=session.has_the_adc)
    folder.results.selftest = [asdict(result) for result in found]
    # What only the ADC objects to, such as a wrong RSET, is for the tests to measure.
    if any(result.verdict == "FAIL" for result in found):
        for result in selftest.run(session.bench, use_adc=False):
            if result.verdict == "FAIL":
                return f"{result.name}: {result.detail}"
    return ""
