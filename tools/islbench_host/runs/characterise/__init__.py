"""Measure a board against its datasheet."""

from collections.abc import Callable, Iterator
from contextlib import nullcontext, suppress
from dataclasses import asdict
from datetime import datetime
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


class Test(NamedTuple):
    #: By the kind of point that each records, which `results.judge.JUDGES` must know.
    steps: dict[str, Callable[[Session], Iterator[Row]]]
    needs: str = ""  # see Session.lacks


TESTS = {
    "efficiency": Test({"efficiency": curves.efficiency}, "vin iin vout iled"),
    "linearity": Test({"linearity": curves.linearity}, "iled"),
    "matching": Test({"matching": curves.matching}, "iled masks"),
    "regulation": Test({"regulation": curves.regulation}, "vins iled"),
    "waveforms": Test({"waveforms": waveforms.waveforms}, "senses"),
    "limits": Test(
        {
            "shutdown": limits.shutdown_current,
            "active": limits.active_current,
            "undervoltage": thresholds.undervoltage,
            "accuracy": limits.current_accuracy,
            "matching": curves.matching,
            "en_low": thresholds.en_low_time,
        },
        "anything",
    ),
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
    session = Session(bench, chip, plan, supply, kit.meters(supply))
    if isinstance(iin := session.meters.get("iin"), VisaMeter) and plan.current_limit > iin.most:
        most = show_value(iin.most, "A")
        raise HostError(f"--iin takes at most {most}, so --current-limit must not be more")
    results = folder.results
    lacking = {name: session.lacks(TESTS[name].needs) for name in request.tests or TESTS}
    results.skipped = {name: why for name, why in lacking.items() if why}
    if request.tests and results.skipped:
        raise HostError("; ".join(f"no {name}: {why}" for name, why in results.skipped.items()))
    names = [name for name in TESTS if name in lacking and name not in results.skipped]
    if not names:
        return

    results.chip, results.title, results.notes = chip.name, request.title, request.notes
    results.date = datetime.now().astimezone().isoformat(timespec="seconds")
    results.faults, results.readings, results.limits = (
        session.faults,
        session.points,
        request.limits,
    )
    results.planned = list(dict.fromkeys(kind for name in names for kind in TESTS[name].steps))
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


def _unmeasured(session: Session, results: Results) -> dict[str, str]:
    """Each row that the run will not measure, with what it lacks."""
    return {
        check.name: session.lacks(test.needs) or f"it needs the test {name}"
        for name, test in TESTS.items()
        for kind in test.steps
        if kind not in results.planned
        for check in checks_of(results, kind)
    }


def _conclude(folder: Folder) -> None:
    folder.results = judge(folder.results)
    folder.save()


def _run_tests(session: Session, names: list[str], folder: Folder, show: Show) -> None:
    results = folder.results
    _check_the_set_up(session, folder)
    with session.test(""):
        conditions.note_state(session, results)
    for name in names:
        for kind, step in TESTS[name].steps.items():
            if not any(point.kind == kind for point in session.points):
                with session.test(kind):
                    for row in step(session):
                        if name != "limits":
                            folder.add(name, row)
                            show(name, row)
                folder.save()
            for check in checks_of(results, kind) if name == "limits" else ():
                row = {key: value for key, value in vars(check).items() if key != "at_most"}
                folder.add(name, row)
                show(name, row)
    own_limits.take_readings(session, results)


def _check_the_set_up(session: Session, folder: Folder) -> None:
    """Full current must not go into a board, or through meters, that fail at a tenth of it."""
    plan, results = session.plan, folder.results
    if session.supply and plan.nominal:  # until VOUT is known, no more than the table's VIN
        session.nominal = min(plan.nominal, plan.table_vin)
    with session.test("wiring"):
        wiring.while_dark(session)
    # Of a chip that does not answer, only its microamperes may show that it has VIN.
    silent = (
        session.on_bus and session.points[-1].at["state"] != "idle" and session.unattended("iin")
    )
    for kind in (kind for kind in _DARK if kind in results.planned or silent):
        with session.test(kind):
            list(TESTS["limits"].steps[kind](session))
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
