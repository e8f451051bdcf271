"""The datasheets' typical curves. A test yields the rows of its CSV as they come."""

import math
from collections.abc import Iterator

from islbench_host.inputs.quantities import show
from islbench_host.instruments.kit import METERS
from islbench_host.results.checks import LINEAR_WITHIN
from islbench_host.results.judge.curves import efficiency_of
from islbench_host.results.points import Budget, Point, nominal
from islbench_host.results.table import Row
from islbench_host.runs.characterise.session import Session
from islbench_host.runs.loop import shut_down

#: Where the current cannot be set, the load goes by duty. Any meter's window holds whole periods.
_LOAD_HZ = 1500
_DUTIES = [digit * 10.0**power for power in range(1, -4, -1) for digit in (5, 2, 1)]


def efficiency(session: Session) -> Iterator[Row]:
    bench, roles = session.bench, "vin iin vout iled"
    few = session.by_hand(roles)
    usual, *others = session.boost_frequencies or (None,)
    loads = [(usual, load) for load in ((50, 100) if few else (10, 20, 35, 50, 75, 100))]
    loads += [(hz, 100) for hz in others if not few]
    if session.adjustable:
        session.run.remember("current", "boost_frequency")
    else:
        if bench.mode == "DIR":
            session.run.set("frequency", min(session.plan.frequencies, default=_LOAD_HZ))
        session.run.remember("brightness")

    def apply(boost: float | None, load: float) -> None:
        if boost:
            shut_down(bench)
            bench.boost_frequency, bench.current = boost, session.current * load / 100
        else:
            bench.brightness = load

    settings = [
        {"vin": vin, "boost": hz, "load": load} for vin in session.plan.vins for hz, load in loads
    ]
    for point in session.series(roles, settings, apply):
        percent, why = efficiency_of(point, Budget([]))
        at = point.at
        place = {"vin_set_V": at["vin"], "boost_Hz": at["boost"], "load_pct": at["load"]}
        found = None if percent is None else nominal(percent)
        yield place | _row(point, roles, efficiency_pct=found) | {"note": why}


def linearity(session: Session) -> Iterator[Row]:
    """A curve for each of the user's frequencies and VINs."""
    for hz in session.plan.frequencies or [0]:
        least, how = _dim_furthest(session, hz)
        session.run.remember("brightness")  # or else the frequency could not be put back
        between = (10, 1) if session.by_hand("iled") else _DUTIES
        duties = [100, *(duty for duty in between if duty > 1.3 * least), least]
        for vin in session.plan.vins if session.plan.given else [session.vin]:
            yield from _curve(session, [{"vin": vin, "asked": duty, "how": how} for duty in duties])


def _curve(session: Session, settings: list[Row]) -> Iterator[Row]:
    def apply(asked: float, how: str) -> None:
        session.bench.brightness = asked

    full = None
    for point in session.series("iled", settings, apply):
        duty = point.at.get("duty", point.at["asked"])
        full = point.value("iled") if point.at["asked"] == 100 else full
        ideal = full * duty / 100 if full and full > 0 else None
        error = _percent_off(point, ideal)
        step = 100 * point.step("iled") / ideal if ideal and error is not None else None
        row = _row(point, "iled", ideal_A=ideal, error_pct=error, resolution_pct=step)
        if step and step > LINEAR_WITHIN:
            row["note"] = f"unresolved: the meter's step is {step:.0f}% of this"
        hz = float(f"{point.at['hz']:.3g}") if "hz" in point.at else None  # the duty moves it
        yield {"vin_set_V": point.at["vin"], "frequency_Hz": hz, "duty_pct": duty} | row


def matching(session: Session) -> Iterator[Row]:
    """Each string lit alone, or else all of them, with the meter moved from one to the next."""
    if masks := session.adjustable:
        session.run.remember("channels")
    session.set_ranges(strings=1)

    def apply(channel: int, channels: int) -> None:
        if masks:
            shut_down(session.bench)  # so that VOUT starts afresh, and no string seems shorted
            session.bench.channels = [channel]
        else:
            session.move(iled=f"CH{channel}")

    settings = [{"channel": each, "channels": len(session.channels)} for each in session.channels]
    for point in session.series(f"iled {session.unattended('vout') * masks}", settings, apply):
        error = _percent_off(point, session.current)
        yield {"channel": point.at["channel"]} | _row(point, "iled vout", error_pct=error)


def regulation(session: Session) -> Iterator[Row]:
    roles, vins = "vin vout iled", list(session.plan.vins)
    if not session.plan.given and not session.by_hand(roles):
        vins = [round(vins[0] + (vins[-1] - vins[0]) * n / 6, 2) for n in range(7)]
    for point in session.series(roles, [{"vin": vin} for vin in vins]):
        error = _percent_off(point, session.current * len(session.channels))
        yield {"vin_set_V": point.at["vin"]} | _row(point, roles, error_pct=error)


def _row(point: Point, roles: str, **results: float | None) -> Row:
    values = {f"{role}_{METERS[role][1]}": point.value(role) for role in roles.split()}
    return values | results | {"note": point.notes}


def _percent_off(point: Point, reference: float | None) -> float | None:
    amps = point.value("iled")
    return None if amps is None or not reference else 100 * (amps / reference - 1)


def _dim_furthest(session: Session, hz: float) -> tuple[float, str]:
    """Set the mode and the frequency for that. Gives the least duty, and how it is made."""
    bench, headline = session.bench, session.chip.least_duty
    session.run.set("brightness", 0)
    if session.on_bus and bench.fpwm == "DIR":
        session.leave_the_bus()
    mode, bits = session.use_mode("DIR", "REG", "PWM"), 8
    if mode == "REG":
        session.run.set("resolution", bits := max(bench.choices("resolution")))
    if mode != "DIR":
        return 100 / (2**bits - 1), f"mode {mode} at {bits} bits"
    base = session.meters["iled"].base_hz or 1
    session.run.set("frequency", hz or math.ceil(headline.hz / base - 1e-6) * base)
    shortest, period = bench.span("width")
    least = max(headline.percent, 100 * shortest / period)
    return least, f"mode DIR at {show(bench.frequency, 'Hz')}"
