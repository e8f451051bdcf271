"""The currents and duties of the electrical table."""

import math

from islbench_host.instruments.meter import VisaMeter
from islbench_host.instruments.reading import OVERLOAD, Signal
from islbench_host.runs.characterise.session import LINES_LOW_S, Session
from islbench_host.runs.characterise.wiring import enable
from islbench_host.runs.loop import shut_down

#: The time constant of an output capacitor with its OVP divider: 20 µF and 1 MΩ.
_EMPTYING_S = 20
#: The lower resistor of a sense's divider, as the manual wires it.
_SENSE_OHMS = 10e3
_MICROAMPERES, MILLIAMPERES = 100e-6, 0.05


def shutdown_current(session: Session) -> None:
    """Take this before the light has been on, while the output capacitor is empty."""
    session.bench.sleep(session.plan.settle + LINES_LOW_S)
    _dark_current(session, _MICROAMPERES, _EMPTYING_S, senses=_drawn_by_the_senses(session))


def active_current(session: Session) -> None:
    """With the light on, the boost's current would hide the chip's own."""
    if enable(session):
        _dark_current(session, 2 * session.chip.table.active_current.span.high)
    elif session.on_bus:
        session.record(note="the chip does not answer")
    else:
        session.record(note="under pin control, this chip is enabled only while lit")


def current_accuracy(session: Session) -> None:
    list(session.series(f"iled {session.unattended('vin iin')}", [{"rset": session.bench.rset}]))


def duties(session: Session) -> None:
    """Full current, and then the current at each row's settings."""
    rows = {each.row.name: each for each in session.chip.table.duties}
    session.leave_the_bus()

    def apply(row: str) -> None:
        shut_down(session.bench)
        session.run.set("brightness", 100)
        if dimmed := rows.get(row):
            session.use_mode(*dimmed.modes.split())
            if dimmed.hz:
                session.run.set("frequency", dimmed.hz)
            session.run.set("brightness", dimmed.brightness)

    list(session.series("iled", [{"row": name} for name in ("", *rows)], apply))


def _drawn_by_the_senses(session: Session) -> float:
    """VOUT's divider draws from VIN on a board with no fault switch, and VIN's does on any."""
    bench = session.bench
    sensors = ["VOLT"] + ["LIGH"] * (session.plan.third_input == "vin")
    pin_volts = [bench.measure(each) / scale for each in sensors if (scale := bench.sense(each))]
    return sum(pin_volts) / _SENSE_OHMS


def _dark_current(session: Session, most: float, slowest: float = 0, senses: float = 0) -> None:
    meter = session.meters["iin"]
    if why := session.trouble():
        session.record(note=why, failed=True)
        return
    if not meter.manual:  # on its high range first, to see that the low one can take it
        rough = session.read("iin")["iin"]
        most = max(most, 1.5 * ((rough.value or 0) - rough.accuracy))
    for peak in (most, max(most, MILLIAMPERES), session.plan.current_limit):
        meter.set_range(peak)
        signal = Signal(peak / 10 if slowest else peak / 2)
        # Only a meter that reads microamperes can see what the capacitor does.
        fine = not meter.manual and meter.sample(signal).accuracy < _MICROAMPERES
        found = session.take({"iin": (meter, signal)}, slowest * fine)
        if found["iin"].note != OVERLOAD:
            break
    listed = not isinstance(meter, VisaMeter) or meter.most < math.inf
    session.record(found, listed=listed, senses=senses)
