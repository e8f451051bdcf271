"""Step one setting through a range, and read the ADC inputs and the meters at each point."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime

from islbench import __version__, errors
from islbench.errors import BenchError
from islbench_host.client import Client
from islbench_host.datasheets import CHIPS
from islbench_host.errors import HostError
from islbench_host.inputs.quantities import show
from islbench_host.instruments.adc import SAMPLES, AdcMeter
from islbench_host.instruments.kit import METERS
from islbench_host.instruments.reading import DARK, Meter, Reading, Signal, take
from islbench_host.results.folder import source
from islbench_host.results.table import Row
from islbench_host.runs.loop import Run

UNITS = {"brightness": "%", "duty": "%", "width": "s", "frequency": "Hz", "current": "A"}
#: A reading counts as resolved if its smallest step is at most this part of it.
RESOLVED = 0.1

_SENSORS = {"VOLT": "vout_V", "CURR": "current_A", "LIGH": "light"}
_INPUT_MODES = ("PWM", "DIR", "DC")  # in which the input's duty is the brightness
_MOST_INPUT_AMPS = 2.5
_POLL_S = 0.1


@dataclass(frozen=True)
class Sweep:
    """What to do. An end that is None is the chip's limit, and other settings stay as they are."""

    quantity: str
    start: float | None = None
    stop: float | None = None
    points: int = 21
    log: bool = False
    settle: float = 0.1
    mode: str | None = None
    frequency: float | None = None
    brightness: float | None = None


def spaced(start: float, stop: float, points: int, log: bool) -> list[float]:
    if log and min(start, stop) <= 0:
        raise HostError("a log sweep needs both ends above 0")
    shares = [n / (points - 1) for n in range(points - 1)]
    inner = [start * (stop / start) ** s if log else start + (stop - start) * s for s in shares]
    return [float(f"{value:.10g}") for value in inner] + [stop]


def run(bench: Client, sweep: Sweep, meters: dict[str, Meter], add: Callable[[Row], None]) -> None:
    """Hand each row to `add` as it is measured. A shutdown by the bench is the last one."""
    with Run(bench) as run:
        bench.events()  # which are not this sweep's
        _prepare(bench, run, sweep)
        values = spaced(*_ends(bench, sweep), sweep.points, sweep.log)
        rows = _Rows(bench, sweep, meters)
        lit = False
        for value in values:
            if refusal := _try(bench, sweep.quantity, value):
                add(rows.blank(value) | {"note": f"refused: {refusal}"})
                continue
            if not lit:  # only now, so that the old brightness never shows
                bench.on()
            add(row := rows.measure(value))
            if not (lit := row["predicted_current_A"] is not None):
                return


def _try(bench: Client, quantity: str, value: float) -> str:
    """Set it, or give the reason that the chip does not take it."""
    try:
        setattr(bench, quantity, value)
    except BenchError as refusal:
        if refusal.code not in (errors.OUT_OF_RANGE, errors.CONFLICT):
            raise
        return refusal.detail
    return ""


def _prepare(bench: Client, run: Run, sweep: Sweep) -> None:
    quantity = sweep.quantity
    brightness = bench.brightness if sweep.brightness is None else sweep.brightness
    run.set("brightness", 0)  # which every mode and frequency allows
    if sweep.frequency is not None:
        run.set("frequency", sweep.frequency)
    if sweep.mode is not None:
        run.set("mode", sweep.mode)
    mode = bench.mode
    if quantity == "current":
        if "CURRENT" not in bench.features or bench.control != "I2C":
            chips = " or ".join(name for name, chip in CHIPS.items() if chip.current_steps)
            raise HostError(f"only an {chips} on I2C can set its current")
        if mode == "FINE":
            raise HostError("mode FINE moves the current itself: add --mode REG")
    elif quantity != "brightness" and mode not in (*_INPUT_MODES, "DPST"):
        usable = " or ".join(m for m in bench.choices("mode") if m in (*_INPUT_MODES, "DPST"))
        advice = f"add --mode {usable}" if usable else "set control=PINS first"
        raise HostError(f"mode {mode} ignores the PWM input and its {quantity}: {advice}")
    if quantity == "brightness" or (quantity in ("duty", "width") and mode in _INPUT_MODES):
        if sweep.brightness is not None:
            raise HostError(f"in mode {mode}, {quantity} sets the brightness: drop --brightness")
        run.remember("brightness")
        return
    run.set("brightness", brightness)
    run.remember("duty" if quantity == "width" else quantity)


def _ends(bench: Client, sweep: Sweep) -> tuple[float, float]:
    quantity, unit = sweep.quantity, UNITS[sweep.quantity]
    low, high = bench.span(quantity)
    # The bench has the last word, as it rounds a value that is a hair beyond the span.
    ends = {"--from": sweep.start, "--to": sweep.stop}
    outside = {
        option: end
        for option, end in ends.items()
        if end is not None and not low <= end <= high and _try(bench, quantity, end)
    }
    if outside:
        span = f"{quantity} goes from {show(low, unit)} to {show(high, unit)}"
        named = " and ".join(f"{option} {show(end, unit)}" for option, end in outside.items())
        one_side = len(outside) == 2 and len({end > high for end in outside.values()}) == 1
        raise HostError(
            f"{'every point was refused' if one_side else 'out of range'}: {named}, but {span}"
        )
    if sweep.log and not low:
        low = high / 255
        if quantity != "current" and (quantity == "duty" or bench.mode in _INPUT_MODES):
            shortest, period = bench.span("width")
            low = 100 * shortest / period
    return low if sweep.start is None else sweep.start, high if sweep.stop is None else sweep.stop


class _Rows:
    """Makes a sweep's rows. Currents are the sum over all enabled channels.

    New columns go at the end, so that a reader that counts them keeps working.
    """

    def __init__(self, bench: Client, sweep: Sweep, meters: dict[str, Meter]) -> None:
        self._bench, self._sweep = bench, sweep
        self._mode, self._channels = bench.mode, len(bench.channels)
        cie = (sweep.quantity, bench.scale) == ("brightness", "CIE")
        unit = UNITS[sweep.quantity].replace("%", "pct")
        self._name = f"{'lightness' if cie else sweep.quantity}_{unit}"
        self._sensors = [sensor for sensor in _SENSORS if bench.sense(sensor)]
        if isinstance(meters.get("iin"), AdcMeter):
            self._sensors.remove("CURR")
        self._dark = {sensor: bench.measure(sensor) for sensor in self._sensors if sensor != "VOLT"}
        self._adc = AdcMeter(bench, "CURR") if "CURR" in self._sensors else None
        self._meters = {
            role: meter
            for role, meter in meters.items()
            if role == "iin" or not isinstance(meter, AdcMeter)
        }
        chip = CHIPS[bench.chip]
        full_scale = chip.current_gain / bench.rset * self._channels
        self._peaks = {"vout": chip.vout_max, "iled": full_scale, "iin": _MOST_INPUT_AMPS}
        for role, meter in self._meters.items():
            meter.set_range(self._peaks[role])
        self._zero = Reading(None)
        if (iled := self._meters.get("iled")) and not iled.manual:
            bench.sleep(0.05)  # some chips stay lit for 30 ms after EN falls
            self._zero = take({"iled": (iled, DARK)}, bench.sleep, 0)["iled"]
        self._blank = self._columns()

    def blank(self, asked: float) -> Row:
        return self._blank | {f"asked_{self._name}": asked}

    def measure(self, asked: float) -> Row:
        bench, left = self._bench, self._sweep.settle
        while left > 0 and bench.output:
            bench.sleep(min(left, _POLL_S))
            left -= _POLL_S
        row = self.blank(asked) | {
            f"achieved_{self._name}": getattr(bench, self._sweep.quantity),
            "brightness_pct": bench.brightness,
            "peak_current_A": (peak := bench.current),
            "frequency_Hz": (hz := bench.frequency),
        }
        row |= {f"adc_{_SENSORS[sensor]}": bench.measure(sensor) for sensor in self._sensors}
        average = bench.average_current
        peak = average if self._mode == "DC" else peak
        duty = average / peak if peak else 0
        leds = Signal(peak * self._channels, duty, hz if self._mode == "DIR" else None)
        readings = self._read(leds) if bench.output else {}
        passing = [kind for _, kind, channel in bench.events() if channel < 0]
        faults = dict.fromkeys([*bench.faults, *passing])
        row["faults"] = " ".join(faults) or "NONE"
        if not bench.output:
            return row | {"note": "shut down"}

        row["predicted_current_A"] = average * self._channels
        notes = self._add_adc(row, leds) + self._add_meters(row, readings)
        if "THERMAL" in faults:
            notes.append("derated: the prediction is an upper bound")
        return row | {"note": "; ".join(notes)}

    def _read(self, leds: Signal) -> dict[str, Reading]:
        signals = {"vout": Signal(self._peaks["vout"]), "iin": replace(leds, peak=4 * leds.peak)}
        meters = {role: (meter, signals.get(role, leds)) for role, meter in self._meters.items()}
        found = take(meters, self._bench.sleep, min(self._sweep.settle, _POLL_S))
        if (iled := found.get("iled")) and iled.value is not None:
            found["iled"] = replace(iled, value=iled.value - (self._zero.value or 0))
        return found

    def _add_adc(self, row: Row, leds: Signal) -> list[str]:
        notes = []
        coarseness = 1 / (SAMPLES * leds.duty) if leds.pulsed else 0
        if self._adc and (predicted := row["predicted_current_A"]):
            row["adc_resolution_A"] = self._adc.resolution(leds)
            row["adc_error_pct"] = 100 * (
                (row["adc_current_A"] - self._dark["CURR"]) / predicted - 1
            )
            coarseness = row["adc_resolution_A"] / predicted
            if leds.peak > (top := self._adc.full_scale) and self._bench.phase_mode == "NONE":
                notes.append(f"clipped: the ADC reads pulses only up to {show(top, 'A')}")
        if coarseness > RESOLVED and self._dark:
            notes.append(f"unresolved: one step of the ADC mean is {100 * coarseness:.0f}% of this")
        return [] if "iled" in self._meters else notes  # then the meter's reading is the one used

    def _add_meters(self, row: Row, readings: dict[str, Reading]) -> list[str]:
        row |= {f"{role}_{METERS[role][1]}": reading.value for role, reading in readings.items()}
        notes = [f"{reading.note} ({role})" for role, reading in readings.items() if reading.note]
        iled, predicted = readings.get("iled"), row["predicted_current_A"]
        if iled and iled.value is not None and predicted:
            row["iled_resolution_A"] = step = max(iled.step, self._zero.step)
            row["iled_error_pct"] = 100 * (iled.value / predicted - 1)
            if (coarseness := step / predicted) > RESOLVED:
                notes.append(
                    f"unresolved: one step of the meter is {100 * coarseness:.0f}% of this"
                )
        return notes

    def _columns(self) -> Row:
        bench = self._bench
        row: Row = dict.fromkeys(
            (f"asked_{self._name}", f"achieved_{self._name}", "predicted_current_A")
        )
        for sensor in self._sensors:
            row[f"adc_{_SENSORS[sensor]}"] = None
            if sensor in self._dark:
                row[f"adc_dark_{_SENSORS[sensor]}"] = self._dark[sensor]
            if sensor == "CURR":
                row |= {"adc_resolution_A": None, "adc_error_pct": None}
        row |= {"faults": "", "note": "", "chip": bench.chip, "mode": self._mode}
        row |= {"channels_enabled": self._channels, "source": source(bench.simulated)}
        row |= {f"{role}_{METERS[role][1]}": None for role in self._meters}
        if "iled" in self._meters:
            row |= {"iled_resolution_A": None, "iled_error_pct": None}
        fpwm = bench.fpwm if "FPWM" in bench.features else None
        row |= dict.fromkeys(("brightness_pct", "peak_current_A", "frequency_Hz"))
        row |= {
            "fpwm_Hz": None if isinstance(fpwm, str) else fpwm,
            "rset_ohm": bench.rset,
            "settle_s": self._sweep.settle,
            "date": datetime.now().astimezone().isoformat(timespec="seconds"),
            "version": __version__,
        }
        return row | {f"{role}_meter": meter.identity for role, meter in self._meters.items()}
