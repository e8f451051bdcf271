"""The boost converter: frequency, duty, inductor and ripple. Equation numbers are FN7631.3's."""

from dataclasses import replace

from islbench_host.datasheets.record import Chip, Clock, Span
from islbench_host.design import preferred
from islbench_host.design.report import Report, cite, text
from islbench_host.design.request import Request
from islbench_host.design.strings import Load
from islbench_host.inputs.quantities import show

_EFFICIENCY = 0.85
#: FN7839.2 has no equations for duty, peak current and ripple.
_ELSEWHERE = "as in FN7631.3"


def duty(vin: float, vout: float) -> float:
    """Equation 22."""
    return max(0, (vout - vin) / vout)


def peak_current(vin: float, vout: float, iout: float, henries: float, hz: float) -> float:
    """Equation 23."""
    return vout * iout / (_EFFICIENCY * vin) + vin * duty(vin, vout) / (2 * henries * hz)


def bootstrapped(request: Request, load: Load, report: Report) -> Request:
    """With a supply too low for the VIN pin, VOUT may feed that pin, and then shares its limit."""
    chip, low = request.chip, request.vin.low
    if request.bias or not chip.bootstrap_from or not chip.bootstrap_from <= low < chip.vin.low:
        return request
    if load.vout.high > chip.vin.high:
        return request
    report.warnings["bootstrap"] = (
        f"Feed the VIN pin from VOUT, as in {chip.document} figure 23, and fit no fault FET. VOUT"
        f" and the OVP level must then stay under {show(chip.vin.high, 'V')}."
    )
    vin = Span(chip.bootstrap_from, chip.vin.high)
    return replace(request, chip=replace(chip, vin=vin, vout_max=chip.vin.high))


def design(request: Request, load: Load, highest_trip: float, report: Report) -> None:
    chip = request.chip
    report.section("Boost converter")
    _check_supply(request, load, report)
    clock = _clock(chip, _frequency(request, report))
    most = _duty(request, load, clock, report)
    _inductor(request, load, clock, highest_trip, report)
    ripple = load.current * (most / (request.cout * clock.hz) + request.esr)
    report.add("cout", "COUT", request.cout, "F", f"effective, ESR {show(request.esr, 'Ω')}")
    report.add("ripple", "output ripple", ripple, "V", cite(chip, "ripple", _ELSEWHERE))
    report.add("voltage_rating", "diode, COUT rating", highest_trip, "V", "at least")
    if chip.compensation:
        report.add("r_comp", "R on COMP", chip.compensation[0], "Ω", "datasheet value")
        report.add("c_comp", "C on COMP", chip.compensation[1], "F", "in series with it")


def _check_supply(request: Request, load: Load, report: Report) -> None:
    chip, vin = request.chip, request.vin
    pin = request.bias or vin.low  # the least on the VIN pin
    report.add("vin", "supply", vin, "V")
    _check_vin_pin(request, report)
    least = vin.high * (chip.vout_at_highest_vin or chip.vin.high) / chip.vin.high
    if load.vout.low <= least * (1 - 1e-9):
        report.broken["step_up"] = (
            f"From {show(vin.high, 'V')} the converter cannot regulate below {show(least, 'V')},"
            f" and the strings may need only {show(load.vout.low, 'V')}. Use more LEDs in series."
        )
    if chip.vout_at_lowest_vin:
        most = min(chip.vout_max, pin * chip.vout_at_lowest_vin / chip.vin.low)
        if most < chip.vout_max:
            what = f"With {show(pin, 'V')} on the VIN pin, VOUT"
            report.require("low_vin", what, load.vout.high, Span(0, most), "V")
    if min(vin.low, pin) < chip.vout_rated_from_vin:
        report.warnings["low_vin"] = (
            f"{chip.document} guarantees VOUT, LED current and the switch limit only from"
            f" {show(chip.vout_rated_from_vin, 'V')}."
        )


def _check_vin_pin(request: Request, report: Report) -> None:
    chip, vin, tied = request.chip, request.vin, request.chip.vin_with_vdc_tied
    if request.bias and chip.bias:
        report.require("vin", "The bias on the VIN pin", request.bias, chip.bias.pin, "V")
        report.require("supply", "The inductor's supply", vin, chip.bias.inductor, "V")
    elif tied and tied.covers(vin):
        report.warnings["vdc"] = (
            f"Tie VDC to VIN, and then never go above {show(tied.high, 'V')}. The electrical"
            f" table of {chip.document} holds only from {show(chip.vin.low, 'V')}."
        )
    elif not chip.vin.covers(vin):
        report.require("vin", "The VIN pin", vin, chip.vin, "V")
        if chip.bias and chip.bias.inductor.covers(vin):
            own = text(chip.bias.pin, "V")
            report.broken["vin"] += f" Give that pin a supply of its own, of {own} (--bias)."
            if chip.bootstrap_from and vin.low >= chip.bootstrap_from:
                report.broken["vin"] += " With fewer LEDs, VOUT could feed it."
        elif tied and vin.low < chip.vin.low:
            report.broken["vin"] += f" With VDC tied to VIN it takes {text(tied, 'V')} instead."


def _frequency(request: Request, report: Report) -> float:
    chip = request.chip
    hz = request.fsw or chip.fsw_default
    if not chip.fsw_gain:
        note = "from power-up" if hz == chip.fsw_default else "needs I²C: register 0x08"
        report.add("fsw", "switching frequency", hz, "Hz", note)
        return hz
    rows = [frequencies for frequencies, _ in chip.inductor_table]
    trusted = Span(chip.fsw_trusted_from, chip.fsw_range.high)
    ohms = preferred.for_reciprocal(
        request.series, chip.fsw_gain, hz, chip.fsw_range, trusted, *rows[:-1]
    )
    hz = chip.fsw_gain / ohms
    report.add("r_fsw", "R on FSW", ohms, "Ω", request.series)
    report.add("fsw", "switching frequency", hz, "Hz", cite(chip, "fsw"))
    report.require("fsw", "The switching frequency", hz, chip.fsw_range, "Hz")
    if hz < chip.fsw_trusted_from:
        report.warnings["fsw"] = (
            f"Below {show(chip.fsw_trusted_from, 'Hz')} the chip may switch 20% slower than this:"
            f" the table in {chip.document} and its equation disagree."
        )
    return hz


def _clock(chip: Chip, hz: float) -> Clock:
    """The limits at `hz`, on the line through the datasheet's two points and never better."""
    slow, fast = chip.clocks
    along = max(0, (hz - slow.hz) / (fast.hz - slow.hz))
    low, high = (a + (b - a) * along for a, b in zip(slow.duty, fast.duty, strict=True))
    nearest = slow if along < 0.5 else fast
    return Clock(hz, hz * nearest.slowest_hz / nearest.hz, Span(min(1, low), max(0, high)))


def _duty(request: Request, load: Load, clock: Clock, report: Report) -> float:
    """Add the range of the duty, and return its top."""
    least, most = duty(request.vin.high, load.vout.low), duty(request.vin.low, load.vout.high)
    note = cite(request.chip, "duty", _ELSEWHERE)
    report.add("duty", "duty", Span(100 * least, 100 * most), "%", note)
    what = f"At {show(request.vin.low, 'V')} and {show(clock.hz, 'Hz')} the duty"
    report.require("duty", what, 100 * most, Span(0, 100 * clock.duty.high), "%")
    if least < clock.duty.low and "step_up" not in report.broken:
        report.warnings["duty"] = (
            f"At {show(request.vin.high, 'V')} the duty is {least:.1%}. The chip's least may be"
            f" {clock.duty.low:.1%}, so expect more ripple."
        )
    return most


def _inductor(request: Request, load: Load, clock: Clock, trip: float, report: Report) -> None:
    chip, vin = request.chip, request.vin.low
    switch = chip.table.switch_limit.span
    asked = request.fsw or chip.fsw_default  # on a border of the table, two rows hold it
    advised = [henries for span, henries in chip.inductor_table if span.holds(asked)]
    usual = advised[0].high if advised else chip.table.efficiency[0].inductor
    henries = request.inductor or usual
    source = "given" if request.inductor else "table 4" if advised else "as tested"
    report.add("inductor", "inductor", henries, "H", source)
    if advised and not any(span.holds(henries) for span in advised):
        ranges = " or ".join(text(span, "H") for span in advised)
        report.warnings["inductor"] = f"{chip.document} table 4 asks for {ranges} here."

    peak = peak_current(vin, load.vout.high, load.current, henries, clock.hz)
    slow_peak = peak_current(vin, load.vout.high, load.current, henries, clock.slowest_hz)
    report.add("peak_current", "peak current", peak, "A", cite(chip, "peak", _ELSEWHERE))
    limit = f"the switch may limit at {show(switch.low, 'A')}"
    if peak > switch.low:
        can_help = load.vout.high * load.current / (_EFFICIENCY * vin) < switch.low
        cure = "Raise --inductor or --fsw." if can_help else "Raise the supply or lower the load."
        report.broken["peak_current"] = f"The peak is {show(peak, 'A')}, and {limit}. {cure}"
    elif slow_peak > switch.low:
        report.warnings["peak_current"] = (
            f"On a chip as slow as {show(clock.slowest_hz, 'Hz')} the peak is"
            f" {show(slow_peak, 'A')}, and {limit}."
        )

    # An open string takes VOUT to the OVP level, with the other strings still lit.
    needed = peak_current(vin, trip, load.current, henries, clock.slowest_hz)
    if chip.saturation_factor:
        rule = chip.saturation_factor * trip * load.current / vin  # FN7839.2 equation 16
        report.add("isat_datasheet", "saturation current", rule, "A", cite(chip, "isat"))
        needed = max(needed, rule)
    needed = min(needed, switch.high)
    report.add("isat", "inductor, diode rating", needed, "A", "at least; VOUT at OVP")
