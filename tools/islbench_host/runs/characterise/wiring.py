"""Make changes at low power that every meter must follow. The judge says whether they did."""

from dataclasses import replace

from islbench_host.instruments.reading import DARK, Reading, Signal
from islbench_host.instruments.supply import ReadBack, VisaSupply
from islbench_host.results.judge.wiring import Wiring
from islbench_host.runs.characterise.session import (
    LINES_LOW_S,
    Session,
    Unsound,
    despite_a_dead_bus,
)
from islbench_host.runs.selftest.lighting import BRIGHTNESS

FAILED = "the wiring check failed"

_ALL = "vin iin vout iled"
_SOFT_START_S = 0.15  # at that brightness
_LONGEST_EMPTYING_S = 120


def while_dark(session: Session) -> None:
    bench = session.bench
    bench.sleep(session.plan.settle + LINES_LOW_S)
    _await_an_empty_output(session)
    _record(session, "off")
    vin, meter = session.vin, session.meters.get("vin")
    if vin and isinstance(session.supply, VisaSupply) and not isinstance(meter, ReadBack):
        session.set_vin(round(0.9 * vin, 2))
        _record(session, "lower", session.unattended("vin"))
        session.set_vin(vin)
    if Wiring(session.chip, session.points).faults():  # the Pico must not feed a board with no VIN
        raise Unsound(FAILED)
    if enable(session):
        _record(session, "idle")


def while_lit(session: Session, needs_vout: bool) -> None:
    """A person is asked only for VOUT, and only if the run cannot do without."""
    session.run.set("fault_action", "LOG")
    session.run.set("brightness", BRIGHTNESS)
    lit = session.lights()
    session.bench.sleep(_SOFT_START_S)
    leds, at = session.load()
    roles = session.unattended(_ALL) + " vout" * (needs_vout and session.by_hand("vout"))
    readings = _read(session, roles, replace(leds, hz=None)) if lit else {}
    why, faults = session.trouble(readings), session.take_faults()
    why = why or (session.starved(faults, leds) if "RESET" in faults else "")
    at |= {"faults": " ".join(faults), "supply": isinstance(session.meters.get("iin"), ReadBack)}
    session.record({} if why else readings, why, bool(why), state="lit", **at)


def enable(session: Session) -> bool:
    """Take EN high with the light off. False if the chip cannot have that, or does not answer."""
    with despite_a_dead_bus():
        session.bench.power = True
    session.bench.sleep(session.plan.settle + LINES_LOW_S)
    return bool(session.bench.power)


def _await_an_empty_output(session: Session) -> None:
    """Until the output capacitor is down to VIN, it feeds VIN through the diode's leakage."""
    if not session.unattended("vout"):
        return
    empty, before, waited = 1 + (session.vin or session.chip.vin.high), 1e9, 0
    while waited < _LONGEST_EMPTYING_S:
        volts = session.meters["vout"].sample(session.signal("vout", None)).value or 0
        if not empty < volts < 0.995 * before:
            return
        session.bench.sleep(2)
        before, waited = volts, waited + 2


def _record(session: Session, state: str, roles: str | None = None) -> None:
    readings = _read(session, session.unattended(_ALL) if roles is None else roles, None)
    why = session.trouble(readings)
    session.record({} if why else readings, why, bool(why), state=state)


def _read(session: Session, roles: str, leds: Signal | None) -> dict[str, Reading]:
    """Beside an ammeter, the supply's own reading is a witness."""
    meters = {role: (session.meters[role], session.signal(role, leds)) for role in roles.split()}
    supply = session.supply
    if isinstance(supply, VisaSupply) and session.meters["iin"] is not supply.ammeter:
        meters["supply"] = supply.ammeter, DARK
    return session.take(meters)
