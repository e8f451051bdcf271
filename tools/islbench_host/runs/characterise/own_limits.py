"""What the user's own limits ask of a run."""

import warnings

from islbench_host.instruments.supply import ReadBack
from islbench_host.results.folder import Results
from islbench_host.results.judge.own_limits import KIND, LEADS, Target, named, target_of
from islbench_host.runs.characterise.session import Session
from islbench_host.runs.loop import shut_down


def foresee(session: Session, results: Results, unmeasured: dict[str, str]) -> dict[str, str]:
    """Warn of each limit that may stay undecided. Returns what those lack that surely will."""
    lacking = {}
    for name in named(results.limits):
        target = target_of(name)
        if why := _lacks(session, results, target) if target else unmeasured.get(name):
            lacking[name] = why
            warning = f"{name} will not be measured, so the run cannot pass: {why}"
        elif target and not target.role and isinstance(session.meters.get("vin"), ReadBack | None):
            warning = f"your limit on {name} may stay undecided: {LEADS}"
        else:
            continue
        warnings.warn(warning, stacklevel=2)
    return lacking


def take_readings(session: Session, results: Results) -> None:
    """Those that a limit names, and that no test has taken."""
    for name in named(results.limits):
        target = target_of(name)
        if not (target and target.role) or name in results.unmeasured:
            continue
        if not any(target.role in each.readings for each in filter(target.is_at, session.points)):
            with session.test(KIND):
                _take(session, target)


def _take(session: Session, target: Target) -> None:
    if target.channel is not None:
        if not session.adjustable:  # the test matching has yet to come
            return
        shut_down(session.bench)
        session.run.set("channels", [target.channel])
        session.set_ranges(strings=1)
    setting = {"vin": target.vin, "channel": target.channel}
    list(session.series(target.role, [setting]))


def _lacks(session: Session, results: Results, target: Target) -> str:
    if target.vin not in session.plan.vins:
        return f"it needs {target.vin:g} in --vin"
    if not target.role:
        unplanned = "efficiency" not in results.planned
        return results.skipped.get("efficiency", "it needs the test efficiency" * unplanned)
    if target.channel is None:
        return session.lacks(target.role)
    if target.channel not in session.channels:
        return f"channel {target.channel} is not enabled"
    if target.role == "iled" and not session.adjustable:  # so the meter is moved by hand
        taken = "matching" in results.planned and target.vin == session.plan.nominal
        untaken = "" if taken else "it needs the test matching at that VIN"
        return session.lacks("iled strings") or untaken
    return session.lacks(f"{target.role} masks")
