"""The rows of the electrical table, from their points."""

from collections.abc import Iterator

from islbench_host.datasheets.record import Row
from islbench_host.inputs.quantities import show
from islbench_host.results.checks import FAIL, NO_VERDICT, PASS
from islbench_host.results.judge.finding import (
    LEADS_OHMS,
    Evidence,
    Finding,
    at_vin,
    decide,
    missing,
)
from islbench_host.results.judge.wiring import Wiring
from islbench_host.results.points import Point, Value, error, nominal, surely_below

#: The heaviest OVP divider that the datasheets draw, which VIN feeds through the diode.
_DIVIDER_OHMS = 470e3
_LX_LEAKAGE_A = 10e-6  # the limit in every datasheet
#: The most that the leads and the shunt of a milliampere range may have.
_SHUNT_OHMS = 12
_SUPPLY_STEP_V = 0.005  # by which a supply may miss a small change
#: A current that is off by more percent than this is likelier a meter's slip than the board's.
_GROSS = 12


def shutdown_current(seen: Evidence) -> Iterator[Finding]:
    table, point = seen.chip.table, seen.first
    whole_board = "The reading is the whole board's, with the OVP divider and the leakage of LX."
    row = table.shutdown_current._replace(note=f"The table is for the VIN pin alone. {whole_board}")
    if (amps := seen.budget.of(point, "iin")) is None:
        yield missing(row, point.notes)
        return
    if surely_below(amps, 0):
        yield seen.ruled_out(row, "current flows out of the board: do the Pico's pins feed it?")
        return
    # On a meter that is not known, this range may use another socket than the one that was checked.
    proven = {each["iin"].range for each in seen.run if each.kind in ("wiring", "active")}
    if not (surely_below(0, amps) or point.at["listed"] or point["iin"].range in proven):
        yield missing(row, "on its lowest range, --iin reads no more than an open circuit would")
        return
    stray = _LX_LEAKAGE_A + (point.at["vin"] or table.vin) / _DIVIDER_OHMS
    if (senses := point.at.get("senses", 0)) > row.span.high / 2:
        advice = f"The senses may draw {senses * 1e6:.0f} µA: unplug them."
        row = row._replace(note=f"{row.note} {advice}")
    stray += 1.1 * senses
    unusual = surely_below(2 * row.span.high + stray, amps)
    yield Finding(row, amps, f"{at_vin(point)}, EN low", stray=stray, unusual=unusual)


def active_current(seen: Evidence) -> Iterator[Finding]:
    yield seen.finding(seen.chip.table.active_current, seen.first, "iin", ", EN high, dark")


def undervoltage(seen: Evidence) -> Iterator[Finding]:
    table = seen.chip.table
    row, gap = table.undervoltage, table.undervoltage_hysteresis
    edges = {point.at["edge"]: _edge(seen, point) for point in seen.points if not point.notes}
    why = next((point.notes for point in seen.points if point.notes), seen.first.note)
    how = f"seen {'on the bus' if seen.first.at.get('bus') else 'in the input current'}"
    found = [Finding(row, volts, f"VIN {edge}, {how}") for edge, volts in edges.items()]
    if len(found) < 2:
        yield from (missing(row, why), missing(gap, why))
        return
    # The table does not say which edge it means, so either may meet it.
    best_first = PASS, NO_VERDICT, FAIL
    yield min(found, key=lambda each: best_first.index(decide(each, seen.chip).verdict))
    off, on = edges["falling"], edges["rising"]
    yield Finding(gap, on - off, f"off at {nominal(off):.2f} V, on at {nominal(on):.2f} V")


def current_accuracy(seen: Evidence) -> Iterator[Finding]:
    row, point = seen.chip.table.current_accuracy, seen.first
    if (amps := seen.budget.of(point, "iled")) is None:
        yield missing(row, point.notes)
        return
    off = 100 * (amps / (point.at["current"] * point.at["strings"]) - 1)
    if abs(nominal(off)) > _GROSS and not Wiring(seen.chip, seen.run).confirms_iled:
        why = f"the current is {nominal(off):+.0f}% off, and no input power bears that out"
        yield seen.ruled_out(row, f"{why}: check --iled, the strings and the rset setting")
        return
    if (drawn := seen.budget.of(point, "iin")) is not None and surely_below(drawn, amps):
        yield seen.ruled_out(row, "less current goes in than comes out: what feeds the board?")
        return
    excuse = _too_little_current(row, point)
    if nominal(off) < 0 and (volts := _least_vin(point)) < seen.chip.vin.low:
        excuse = f"The leads may leave the board only {volts:.2g} V: give --vin-meter, or more VIN."
    yield Finding(
        row._replace(note="Is the rset setting that of the board?"),
        off,
        f"{at_vin(point)}, {at_load(point)}, RSET {point.at['rset'] / 1e3:g} kΩ",
        f"The ± includes {seen.rset_tolerance:g}% for RSET.",
        margin=seen.rset_tolerance * (1 + max(nominal(off), 0) / 100),
        excuse=excuse,
    )


def matching(seen: Evidence) -> Iterator[Finding]:
    row = seen.chip.table.matching
    amps: dict[object, Value] = {
        point.at.get("channel"): seen.budget.of(point, "iled") for point in seen.points
    }
    if why := next((point.notes for point in seen.points if point.value("iled") is None), ""):
        yield missing(row, why)
    elif not amps or len(amps) < seen.first.at["channels"]:
        yield missing(row, "the run ended before this")
    elif dark := [channel for channel, each in amps.items() if not surely_below(0, each)]:
        yield seen.ruled_out(row, f"--iled reads nothing of channel {dark[0]}, which has no fault")
    elif any(nominal(each) > 1.5 * seen.first.at["current"] for each in amps.values()):
        yield seen.ruled_out(row, "--iled reads more than one string")
    else:
        mean = sum(amps.values(), 0.0) / len(amps)
        errors = {channel: 100 * (each / mean - 1) for channel, each in amps.items()}
        worst = max(errors, key=lambda channel: abs(nominal(errors[channel])))
        at = f"{at_vin(seen.first)}, {show(seen.first.at['current'], 'A')}, one string at a time"
        note = f"Channel {worst} lies furthest from the mean."
        yield Finding(row, errors[worst], at, note, excuse=_too_little_current(row, seen.first))


def en_low_time(seen: Evidence) -> Iterator[Finding]:
    if row := seen.chip.table.en_low_time:
        yield seen.finding(row, seen.first, "gap", ", gaps in the PWM input")


def duties(seen: Evidence) -> Iterator[Finding]:
    full = seen.budget.of(seen.first, "iled")
    for dimmed in seen.chip.table.duties:
        row, point = dimmed.row, seen.where("row", dimmed.row.name)
        if full is None or not surely_below(0, full):
            yield missing(row, seen.first.notes or "there is no current at full duty")
        elif (amps := seen.budget.of(point, "iled")) is None:
            yield missing(row, point.notes)
        else:
            at = f"{at_vin(point)}, mode {point.at['mode']}"
            yield Finding(row, 100 * amps / full, at, margin=dimmed.margin)


def pins(seen: Evidence) -> Iterator[Finding]:
    for pin, row in seen.chip.table.pins.items():
        point = seen.where("pin", pin)
        if (volts := seen.budget.of(point, "pin")) is None:
            yield missing(row, point.notes)
            continue
        if pin == "VDC":
            excuse = "The limits need more VIN." * ((point.at["vin"] or 0) <= 6)
        else:
            dimmed = point.at["current"] < 0.99 * seen.chip.current_gain / point.at["rset"]
            excuse = "The limits are for the full current." * dimmed
        yield probed(seen, Finding(row, volts, at_vin(point), excuse=excuse))


def headroom(seen: Evidence) -> Iterator[Finding]:
    """The converter regulates the channel whose pin is lowest."""
    row, first = seen.chip.table.headroom, seen.first
    points = [point for point in seen.points if point.at["vin"] == first.at["vin"]]
    if why := next((point.notes for point in points or [first] if point.notes), ""):
        yield missing(row, why)
    elif len(points) < first.at["strings"]:
        yield missing(row, "the run ended before this")
    else:
        point = min(points, key=lambda point: point.value("pin") or 0)
        at = f"{at_vin(point)}, {at_load(point)}, {point.at['pin']}"
        yield Finding(row, seen.budget.of(point, "pin"), at)


def probed(seen: Evidence, found: Finding) -> Finding:
    """A probe that has slipped must not fail the chip."""
    volts, (low, high) = nominal(found.value), found.row.span
    if 0.7 * low < volts < 1.3 * high or found.excuse:
        return found
    return seen.ruled_out(found.row, f"that gives {volts:.3g} V: is the probe on its pin?")


def at_load(point: Point) -> str:
    return f"{point.at['strings']} × {show(point.at['current'], 'A')}"


def _edge(seen: Evidence, point: Point) -> Value:
    """It lies `within` so many volts of the last VIN that was read before it."""
    table, within = seen.chip.table, point.at["within"]
    ohms = point.at["leads"] * (2 * LEADS_OHMS if point.at["bus"] else _SHUNT_OHMS)
    amps = table.active_current.span.high
    drop = ohms * amps if point.at["edge"] == "falling" else 0  # or else it has not started
    before = seen.budget.of(point, "vin") or 0.0
    errors = error(abs(within) / 2) + error(drop / 2) + error(_SUPPLY_STEP_V)
    return before + (within - drop) / 2 + errors


def _too_little_current(row: Row, point: Point) -> str:
    low = row.current and point.at["current"] < row.current / 2
    return "The limit is for a much higher LED current." if low else ""


def _least_vin(point: Point) -> float:
    """At the board."""
    volts = point.value("vin") or point.at["vin"] or float("inf")
    return float(volts - point.at["leads"] * LEADS_OHMS * (point.value("iin") or 0))
