"""The rows that come from the digitiser's records."""

from collections.abc import Iterator
from dataclasses import replace

from islbench_host.datasheets.record import Row
from islbench_host.results.judge.curves import NO_BOUND
from islbench_host.results.judge.finding import Evidence, Finding, at_vin, missing
from islbench_host.results.judge.limits import probed
from islbench_host.results.points import Point, Value, doubt, nominal, surely_below

START_UP = "start-up"
#: The share of its final level from which an input shows that the light is on.
LIT_FROM = {"current": 0.9, "voltage": 0.98}
FAULT_CYCLES = 6  # of the dimming, after which most of the chips drop an open string
_SIGNALS = {"current": "the LED current", "voltage": "VOUT"}


def records(seen: Evidence) -> Iterator[Finding]:
    """The start-up's time and overshoot are given at the VIN where each is greatest."""
    yield _time(seen)
    yield _overshoot(seen)
    if row := seen.chip.table.fpwm:
        yield _frequency(seen, row)
    if row := seen.chip.table.en_low_time:
        point = seen.having("run_on", "it needs the CURR sense, and a chip on the bus")
        yield seen.finding(row._replace(name="Run-on after EN falls"), point, "run_on")


def open_string(seen: Evidence) -> Iterator[Finding]:
    point, advice = seen.first, "Look at the OVP divider."
    level = Row("OVP level", "V", None, None, seen.chip.vout_max, "VOUT's maximum", advice)
    wait = Row("Open-string time-out", "s", None, point.at.get("expected"), None)
    yield from (seen.finding(level, point, "adc_ovp"), seen.finding(wait, point, "time"))
    at_ovp, pin, vout = (seen.budget.of(point, name) for name in ("adc_ovp", "pin", "adc"))
    reference = seen.chip.table.ovp_reference
    if pin is None or vout is None:
        yield missing(reference, point.notes)
    else:  # the ADC's gain cancels
        yield probed(seen, Finding(reference, pin * at_ovp / vout, at_vin(point)))


def _frequency(seen: Evidence, row: Row) -> Finding:
    """The table's row, scaled to the frequency for which the board is built."""
    point = seen.having("hz", "it needs the CURR sense, and a mode other than DIR")
    if (hz := seen.budget.of(point, "hz")) is None:
        return missing(row, point.notes)
    scale = point.at["fpwm"] / (row.typ or 1)
    low, typ, high = (each and each * scale for each in (row.min, row.typ, row.max))
    excuse = "" if abs(scale - 1) < 0.05 else f"The table's limits are for {row.typ:g} Hz."
    row = row._replace(min=low, typ=typ, max=high, note="Is the fpwm setting that of the board?")
    return Finding(row, hz, at_vin(point), margin=0.01 * nominal(hz), excuse=excuse)


def _time(seen: Evidence) -> Finding:
    row = seen.chip.table.soft_start
    by_vout = any("time_voltage" in point.readings for point in seen.points)
    sensor = "voltage" if by_vout else "current"
    if why := _lacking(seen, f"time_{sensor}"):
        return missing(row, why)
    point, seconds, margin = _greatest(seen, f"time_{sensor}")
    at = f"{at_vin(point)}, until {_SIGNALS[sensor]} reaches {LIT_FROM[sensor]:.0%}"
    # A light load is served before the soft start is over, so only a slow start is unusual.
    slow = surely_below(2 * row.span.high, seconds)
    found = Finding(row, seconds, at, margin=margin, unusual=slow)
    if "vout" in point.readings:
        return found
    note = "It may be longer: without the VOLT sense, the output may not have been empty."
    return replace(found, note=note, at_most=NO_BOUND)


def _overshoot(seen: Evidence) -> Finding:
    """No datasheet limits it, except in that VOUT has a maximum."""
    most = seen.chip.vout_max
    row = Row("Start-up overshoot", "V", None, None, None, f"VOUT at most {most:g} V")
    if why := _lacking(seen, "vout_overshoot"):
        return missing(row, why)
    point, overshoot, margin = _greatest(seen, "vout_overshoot")
    _, vout, more = _greatest(seen, "vout")
    unsure = doubt(vout) + more
    room = round(most - nominal(vout) - unsure, 2)
    at = f"{at_vin(point)}, VOUT {nominal(vout):.3g} V"
    return Finding(row._replace(max=room), overshoot, at, margin=margin, stray=2 * unsure)


def _starts(seen: Evidence) -> list[Point]:
    return [point for point in seen.points if point.at.get("event") == START_UP]


def _lacking(seen: Evidence, name: str) -> str:
    """The greatest is not known while a VIN that was tried has no reading."""
    spoilt = [point for point in seen.points if point.note and not point.note.startswith("not run")]
    for point in spoilt + _starts(seen):
        if point[name].value is None:
            return f"{point[name].note or 'it needs the VOLT sense'} ({at_vin(point)})"
    return "" if _starts(seen) else seen.first.note or "the run ended before this"


def _greatest(seen: Evidence, name: str) -> tuple[Point, Value, float]:
    """With a margin that takes its ± up to whatever any of the others may be."""
    values = [(point, seen.budget.of(point, name)) for point in _starts(seen)]
    point, value = max(values, key=lambda pair: nominal(pair[1]))
    highest = max(nominal(each) + doubt(each) for _, each in values)
    return point, value, highest - (nominal(value) + doubt(value))
