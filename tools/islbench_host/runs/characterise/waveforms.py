"""Start-up, dimming, steps, shutdown and an open string, as the Pico's digitiser records them."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from typing import Any

from islbench_host.client import Record
from islbench_host.client.refusals import OldFirmware, known_to_the_pico
from islbench_host.datasheets.figures import FIGURES
from islbench_host.errors import HostError
from islbench_host.instruments.adc import ACCURACY, CROOKED_STEPS, OFFSET_STEPS, STEPS, AdcMeter
from islbench_host.instruments.reading import Reading, Signal, failure, take
from islbench_host.instruments.supply import Supply
from islbench_host.results.judge.waveforms import FAULT_CYCLES, LIT_FROM, START_UP
from islbench_host.results.record_files import SIGNALS
from islbench_host.results.step_response import UNSETTLED, StepResponse, Unreadable
from islbench_host.results.table import Row
from islbench_host.runs.capture import CHARGED, await_an_empty_output
from islbench_host.runs.characterise.session import Session, despite_a_dead_bus
from islbench_host.runs.loop import shut_down

_POINTS = 1200
_FASTEST_S = 6e-6  # with all three inputs
#: Seconds a point. The second is for a board that has not started by the end of the first record.
_START_UP_S = (25e-6, 200e-6)
_STEP_S, _LINE_STEP_S = 10e-6, 500e-6
_RESTING_S = 0.1  # before a load step: for the soft start to end, or for VOUT to droop
_SOFT_START_S = 0.03  # at 90% duty, with a margin
_BLIND_EMPTYING_S = 30
#: The trigger against the write or edge that lights the chip, and the Pico's crystal.
_TRIGGER_S, _TIME_BASE = 0.1e-3, 50e-6


class _Spoilt(Exception):
    """A fault or the supply's limit has come between. The session has its point."""


def waveforms(session: Session) -> Iterator[Row]:
    """The rows wait until the light is off, so that writing them delays no step."""
    session.run.remember("frequency", "brightness")
    recorder, sound = _Recorder(session), []
    for point in session.series("", [{"vin": vin} for vin in session.plan.vins or [None]]):
        if not point.note:
            with recorder.trying():
                recorder.at_one_vin()
                sound.append(point.at["vin"])
            yield from recorder.finish()
    if session.supply and not session.supply.manual and len(sound) > 1:
        with recorder.trying():
            recorder.line_steps(session.supply, sound[0], sound[-1])
        yield from recorder.finish()


def open_string(session: Session) -> Iterator[Row]:
    """Start with a string disconnected, and let the chip deal with it."""
    session.run.set("fault_action", "LOG")
    if session.use_mode("DIR", "REG", "PWM") == "DIR":
        session.run.set("frequency", 200)
    session.run.set("brightness", 90)  # so that there are cycles for it to count
    session.move(string=f"CH{session.channels[-1]}", vout="OVP")
    session.set_vin(session.nominal)
    recorder = _Recorder(session)
    with recorder.trying():
        try:
            recorder.open_string()
        finally:
            session.forget_faults()
    yield from recorder.finish()


class _Recorder:
    def __init__(self, session: Session) -> None:
        self._session, self._bench = session, session.bench
        self._signals = SIGNALS | {"light": SIGNALS[session.plan.third_input]}
        # Under pin control an ISL97671 or ISL97673 starts by its own timer, and 0% shuts it down.
        self._self_timed = bool(session.chip.current_steps) and not session.on_bus
        self._rows: list[Row] = []

    @contextmanager
    def trying(self) -> Iterator[None]:
        """However it ends, the digitiser is not left armed, which would refuse measurements."""
        try:
            with suppress(_Spoilt):
                yield
        finally:
            with suppress(HostError):
                self._bench.disarm()

    def finish(self) -> list[Row]:
        """Shut down, set for full duty again, and give the rows of what has been recorded."""
        shut_down(self._bench)
        self._bench.brightness = 100
        rows, self._rows = self._rows, []
        return rows

    def at_one_vin(self) -> None:
        """It begins lit at full duty."""
        bench = self._bench
        least, note = (1, "1% stands in for 0%") if self._self_timed else (0, "")
        bench.brightness = least
        for event, percent in (("load step up", 100), ("load step down", least)):
            bench.sleep(_RESTING_S)
            record = self._take("STEP", _STEP_S, partial(bench.fade, percent, 0))
            self._keep(event, record, note=note, least=least)
        self._dimming()
        bench.brightness = 100
        bench.sleep(_RESTING_S)
        self._check()
        bench.arm("OFF", _POINTS, 1e-3, -_POINTS // 12)
        shut_down(bench)
        self._keep("shutdown", bench.record(timeout=1))
        if self._session.adjustable:  # on the bus, and with a time-out that the ADC can see
            with suppress(OldFirmware), known_to_the_pico("this"):
                self._en_low()
        self._start_up()
        if self._dim_as_in(half := f"{START_UP} at 50%"):
            self._await_an_empty_output()
            record = self._take("OUTP", 2 * _START_UP_S[0], bench.on)
            self._keep(half, record, pulse=self._period() / 2)

    def open_string(self) -> None:
        """The OVP pin is read afterwards, with VOUT, and so gives the divider's ratio."""
        session, bench = self._session, self._bench
        expected = session.chip.fault_time or FAULT_CYCLES * self._period()
        bench.sleep(session.plan.settle)
        bench.arm("OUTP", _POINTS, round((_SOFT_START_S + 4 * expected) / _POINTS, 6), -50)
        with despite_a_dead_bus():
            bench.on()
        if not bench.output or session.trouble():
            self._check()
        record = bench.record(timeout=1)
        meters = {"pin": session.meters["pin"], "adc": AdcMeter(bench, "VOLT")}
        found = take({role: (meters[role], Signal(1)) for role in meters}, bench.sleep, 0)
        try:
            (volts, unsure), seconds = _trace(record, "voltage").plateau(max(expected / 4, 2e-3))
            found["adc_ovp"] = replace(found["adc"], value=volts, resolution=unsure)
            found["time"] = Reading(*seconds, gain=_TIME_BASE, instrument="the Pico's ADC")
        except Unreadable as why:
            found = {"adc_ovp": failure(f"{why}: is the string disconnected?")}
        session.record(found, expected=expected)
        self._keep("open string", record)

    def line_steps(self, supply: Supply, low: float, high: float) -> None:
        session, bench = self._session, self._bench
        session.set_vin(low)
        session.lights()
        self._check()
        for event, vin in (("line step up", high), ("line step down", low)):
            before = session.vin
            bench.arm("IMM", _POINTS, _LINE_STEP_S)
            bench.sleep(_RESTING_S)
            supply.set(vin)
            session.vin, late = vin, bench.acquisition() == "DONE"
            record = bench.record(timeout=1)
            self._check()
            note = "the supply may have taken longer than the record" * late
            self._keep(event, record, note=note, before=before)

    def _dimming(self) -> None:
        bench = self._bench
        bench.brightness = 50
        self._dim_as_in("dimming")
        period = self._period()
        interval = min(max(4 * period / _POINTS, _FASTEST_S), 1e-3)
        bench.sleep(_RESTING_S)
        bench.arm("IMM", min(max(round(4 * period / interval), 50), _POINTS), interval)
        record = bench.record(timeout=1)
        self._check()
        trace = _trace(record, "current") if "current" in record.values else None
        if trace and bench.mode != "DIR":
            self._session.record({"hz": _reading(trace.frequency, _TIME_BASE)}, fpwm=bench.fpwm)
        zero = min(trace.rises, default=0) if trace else 0
        self._keep("dimming", record, pulse=period * bench.brightness / 100, zero=zero)

    def _en_low(self) -> None:
        self._session.lights()
        self._check()
        self._bench.arm("OFF", _POINTS, 50e-6, -_POINTS // 6)
        self._bench.sleep(_RESTING_S)
        self._bench.send("OUTP:POW:CUT")
        record = self._bench.record(timeout=1)
        if "current" in record.values:
            lit = _reading(_trace(record, "current").falls, _TIME_BASE, _TRIGGER_S)
            self._session.record({"run_on": lit})
        self._keep("EN low", record)

    def _dim_as_in(self, event: str) -> bool:
        """At the duty and frequency of the datasheet's figure, if it has one."""
        bench = self._bench
        for figure in FIGURES[self._session.chip.document]:
            if figure.plot == event and "duty" in figure.at:
                direct = figure.at.get("mode") == bench.mode == "DIR"
                if direct:
                    bench.frequency = float(figure.at["hz"])
                bench.brightness = float(figure.at["duty"]) if direct else 50
                return True
        return False

    def _start_up(self) -> None:
        for interval in _START_UP_S:
            empty = self._await_an_empty_output()
            record = self._take("OUTP", interval, self._bench.on)
            readings = _start_up_readings(record)
            if not any(reading.note == UNSETTLED for reading in readings.values()):
                break
        why = "" if empty else CHARGED
        for name in readings:
            if name.startswith("time") and self._self_timed:
                readings[name] = Reading(None, note="under pin control it starts by its own timer")
        self._session.record({} if why else readings, why, event=START_UP)
        self._keep(START_UP, record, note=why)

    def _take(self, source: str, interval: float, cause: Callable[[], object]) -> Record:
        """A third of the record lies before the event."""
        self._bench.arm(source, _POINTS, interval, -_POINTS // 3)
        with despite_a_dead_bus():
            cause()
        self._check()  # before the fetch, which is refused if the event has not come
        record = self._bench.record(timeout=1)
        self._check()
        return record

    def _check(self) -> None:
        if self._session.spoilt(self._session.trouble()):
            raise _Spoilt

    def _period(self) -> float:
        bench = self._bench
        return 1 / float(bench.frequency if bench.mode == "DIR" else bench.fpwm)

    def _await_an_empty_output(self) -> bool:
        session, bench = self._session, self._bench
        shut_down(bench)
        if not bench.sense("VOLT"):
            bench.sleep(_BLIND_EMPTYING_S)
            return True
        return await_an_empty_output(bench, *(session.vin or end for end in session.chip.vin))

    def _keep(
        self,
        event: str,
        record: Record,
        note: str = "",
        pulse: float | None = None,
        zero: float = 0,
        **at: Any,
    ) -> None:
        conditions = self._session.load()[1] | at
        if "step" in event or event in ("shutdown", "EN low"):  # whose captions give the duty
            del conditions["duty"], conditions["mode"], conditions["hz"]
        self._session.record(record=event, **conditions)
        note = "; ".join(filter(None, [note, *record.warnings(pulse)]))
        for n, time in enumerate(record.times()):
            row: Row = {"event": event, "vin_before_V": at.get("before")}
            row |= {"vin_set_V": self._session.vin, "time_s": time - zero}
            for sensor, values in record.values.items():
                row[self._signals[sensor].column] = None if math.isnan(values[n]) else values[n]
            self._rows.append(row | {"note": "" if n else note})


def _trace(record: Record, sensor: str, offset_share: float = 0) -> StepResponse:
    """Of the ADC's offset, only a share counts in a comparison with the final level."""
    step = record.resolution(sensor)
    error = (CROOKED_STEPS + offset_share * OFFSET_STEPS) * step
    return StepResponse(record.times(sensor), record.values[sensor], error, (STEPS - 1.5) * step)


def _start_up_readings(record: Record) -> dict[str, Reading]:
    sensor = "current" if "current" in record.values else "voltage"
    share = LIT_FROM[sensor]
    lights = partial(_trace(record, sensor, 1 - share).reaches, share)
    readings = {f"time_{sensor}": _reading(lights, _TIME_BASE, _TRIGGER_S + record.interval)}
    if "voltage" in record.values:
        trace, gain = _trace(record, "voltage"), ACCURACY / 100
        readings["vout"] = _reading(trace.final, gain, OFFSET_STEPS * record.resolution("voltage"))
        readings["vout_overshoot"] = _reading(trace.overshoot, gain)
    return readings


def _reading(find: Callable[[], tuple[float, float]], gain: float, offset: float = 0) -> Reading:
    try:
        value, doubt = find()
    except Unreadable as why:
        return Reading(None, note=str(why))
    return Reading(value, doubt, gain=gain, offset=offset, instrument="the Pico's ADC")
