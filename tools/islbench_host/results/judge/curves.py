"""The typical values that the datasheets give with their curves, from those curves' points."""

from collections.abc import Iterator

from islbench_host.datasheets.record import Row
from islbench_host.inputs.quantities import show
from islbench_host.results.checks import LINEAR_WITHIN
from islbench_host.results.judge.finding import LEADS_OHMS, Evidence, Finding, at_vin, missing
from islbench_host.results.judge.limits import at_load
from islbench_host.results.points import Budget, Point, Value, doubt, nominal, surely_below

#: Points of efficiency that other LEDs and another good inductor may explain.
_USUAL_LOSS = 3
NO_BOUND = 1e12


def efficiency_of(point: Point, budget: Budget | None) -> tuple[Value | None, str]:
    """In percent, or why there is none. With no `budget` it has no ±, which is far quicker."""
    roles = "vout", "iled", "vin", "iin"
    vout, iled, vin, iin = (budget.of(point, n) if budget else point.value(n) for n in roles)
    if vout is None or iled is None or vin is None or iin is None:
        return None, point.notes
    if min(map(nominal, (vout, iled, vin, iin))) <= 0:
        return None, "a reading is not above zero: check the meters"
    if nominal(vout) < nominal(vin) + 0.2:
        return None, "VOUT is no more than VIN: check the meters"
    if surely_below(100, percent := 100 * vout * iled / (vin * iin)):
        return None, "more power comes out than goes in: check the meters"
    return percent, ""


def efficiency(seen: Evidence) -> Iterator[Finding]:
    """At full load and the boost frequency that is set, for each VIN."""
    costs = []
    for point in seen.points:
        judged = (point.at["load"], point.at["boost"]) == (100, seen.first.at["boost"])
        percent, why = efficiency_of(point, None)
        if judged or why:
            percent, why = efficiency_of(point, seen.budget)
        if why and not point.notes:
            seen.problems.append(f"efficiency at {at_vin(point)}: {why}")
        # What the converter would have, if the leads took their share of VIN.
        share = point.at["leads"] * LEADS_OHMS * (point.value("iin") or 0) / point.at["vin"]
        cost = 0 if percent is None else nominal(percent) * share / max(1 - share, 0.01)
        costs.append(cost := min(cost, max(100 - nominal(percent or 0), 0)))
        if judged:
            yield _at_full_load(seen, point, percent, why, cost)
    if any(costs):
        seen.remarks.append(
            "VIN was not read at the board, so the supply's leads and any ammeter count as the"
            f" board's loss. {LEADS_OHMS:g} Ω would cost up to {max(costs):.1f} points of"
            " efficiency. Give --vin-meter to leave them out."
        )


def dimming_ratio(seen: Evidence) -> Iterator[Finding]:
    """At the lowest frequency that was tried, and the VIN where it is least."""
    headline = seen.chip.least_duty
    conditions = f"{headline.percent:g}% duty at {headline.hz:g} Hz"
    row = Row("Dimming ratio", ":1", None, 100 / headline.percent, None, conditions)
    curves: dict[float, list[Point]] = {}
    for point in seen.points:
        if point.at.get("how") == seen.first.at.get("how") and not point.note.startswith("not run"):
            curves.setdefault(point.at["vin"], []).append(point)
    found = [_ratio(seen, row, *points) for points in curves.values() or [[seen.first]]]
    yield min(found, key=lambda each: (each.value or 0, each.at_most or 0))


def _ratio(seen: Evidence, row: Row, first: Point, *points: Point) -> Finding:
    """From full duty down to the last point before one that is off the line or is not resolved."""
    full = seen.budget.of(first, "iled")
    if full is None or not surely_below(0, full):
        return missing(row, first.notes or "there is no current at full duty")
    ratio, at_most, end = 1.0, NO_BOUND, "the least duty that was tried"
    for point in points:
        amps, ideal = seen.budget.of(point, "iled"), full * point.at["duty"] / 100
        off = 0 if amps is None else 100 * (amps / ideal - 1)
        coarse = 100 * point.step("iled") / nominal(ideal) > LINEAR_WITHIN
        if amps is None or coarse or abs(nominal(off)) > LINEAR_WITHIN:
            why = point.notes or ("unresolved" if coarse else f"{nominal(off):+.1f}% off the line")
            end = f"the reading at {point.at['duty']:.3g}% duty ({why})"
            if abs(nominal(off)) - doubt(off) > LINEAR_WITHIN:
                at_most = 100 / point.at["duty"]
            break
        ratio = 100 / point.at["duty"]
    note = f"Within {LINEAR_WITHIN}% of the line through full duty. Limited by {end}."
    if not (how := first.at["how"]).startswith("mode DIR"):
        note += " The datasheet's figure is for mode DIR, which this board is not set up for."
    # Only a reading that is off the line says anything against the board.
    unusual = at_most < NO_BOUND and ratio < 100 / points[-1].at["duty"] / 10
    return Finding(row, ratio, f"{at_vin(first)}, {how}", note, unusual=unusual, at_most=at_most)


def line_regulation(seen: Evidence) -> Iterator[Finding]:
    if not (row := seen.chip.table.line_regulation):
        return
    sound = [point for point in seen.points if point.value("iled")]
    if len(sound) < 2:
        yield missing(row, "fewer than two VINs gave a reading")
        return
    amps = sorted((seen.budget.of(point, "iled") or 0.0 for point in sound), key=nominal)
    change = 100 * (amps[-1] - amps[0]) / (sound[0].at["current"] * sound[0].at["strings"])
    at = f"VIN {sound[0].at['vin']:g} to {sound[-1].at['vin']:g} V, {at_load(sound[0])}"
    yield Finding(row, change, at, unusual=surely_below(5 * row.span.high, change))


def _at_full_load(
    seen: Evidence, point: Point, percent: Value | None, why: str, cost: float
) -> Finding:
    """Beside the table's row for this VIN, and of several the one with the nearest VOUT."""
    vin, vout = point.at["vin"], point.value("vout") or 0
    row, note, unusual = Row(f"Efficiency at {vin:g} V", "%", None, None, None), "", False
    if rows := [each for each in seen.chip.table.efficiency if each.vin == vin]:
        typical = min(rows, key=lambda each: abs((each.vout or 3.2 * each.leds) - vout))
        advice = "Look at the inductor, the diode and the leads."
        row = row._replace(typ=typical.percent, conditions=typical.conditions, note=advice)
    if percent is None:
        return missing(row, why)
    if rows:
        # Conduction losses grow in share with the load, and the fixed ones as it shrinks.
        load = point.at["current"] * point.at["strings"] / (typical.current * typical.strings)
        least = 100 - (100 - typical.percent) * max(load, 1 / load) - _USUAL_LOSS
        unusual = surely_below(percent, least)
        note = "" if 0.9 < load < 1.1 else f"The load is {load:.2g} times the table's. "
    note += f"The ± includes {cost:.1f} points that the leads may cost." * bool(cost)
    at = f"VIN {vin:g} V, VOUT {vout:.3g} V, {at_load(point)}"
    at += f", boost at {show(hz, 'Hz')}" if (hz := point.at["boost"]) else ""
    return Finding(row, percent, at, note.strip(), margin=cost, unusual=unusual)
