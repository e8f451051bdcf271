"""Finds where an ADC input leaves its steady level, as when a string opens for a moment.

Dimming must not look like that. So a fall counts only if it outlasts the gap between two pulses,
and after each change that the bench makes to the light, the steady level is learnt again.
"""

import sys
from array import array

from islbench.control.output import SHINING
from islbench.errors import CONFLICT, OUT_OF_MEMORY, BenchError
from islbench.values import channels_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from islbench.control.driver import Driver
    from islbench.control.instrument import Instrument
    from islbench.planning.plan import Plan
    from islbench.ports import Recording
if sys.implementation.name == "cpython":
    from islbench.ports import const, micropython, ptr16, ptr32

_BEST_FIRST = ["CURR", "VOLT", "LIGH"]
_TOP_CODE = const(4095)
_NOISE = const(24)  # codes. The ADC is good to about nine bits.
_FEWEST_POINTS = const(3)  # in a pulse or a rise, for it to be trusted
_SETTLE_US = const(100_000)  # from a change to a steady output, on every chip
_LEARN_US = const(15_000)  # more than a dimming period
_DEEPEST = const(3600)  # bytes of stack, as for the housekeeping
_VOUT_RISE = 0.04  # with a string open, the boost makes for its OVP level

# The words of a scan.
_INPUT = const(0)  # its place among the inputs, which take turns
_INPUTS = const(1)
_LOW = const(2)  # the least and the most that count as steady
_HIGH = const(3)
_NEEDED = const(4)  # points in a row beyond those
_BEYOND = const(5)  # how many there have been, or -1 until the input has been steady
_SINCE = const(6)  # points since the first of a run that was long enough, or 0
_PEAK = const(7)  # the highest that two points in a row have reached
_PREVIOUS = const(8)


class Level:
    """Follows one driver's light in a running recording. `blind` says why it cannot, if so."""

    def __init__(
        self, instrument: "Instrument", driver: "Driver", inputs: "list[str]", interval_us: int
    ) -> None:
        self._instrument, self.driver = instrument, driver
        self._inputs, self._interval_us = inputs, interval_us
        self.choices = [sensor for sensor in _BEST_FIRST if sensor in inputs]
        self.volts = 0.0  # the level at the pin, or 0 to take one from the steady reading
        self._scan = array("i", [0, len(inputs)] + [0] * 7)
        self._plan = driver.plan  # as it was when the light last settled
        self._seen: object = None  # the light, when it last changed
        self._looked_at = instrument.hardware.ticks_us()
        self.forget("it has only just begun")

    def forget(self, why: str) -> None:
        self.blind, self._steady_us, self._peak, self._sensor = why, 0, 0.0, ""

    def look(self, recording: "Recording", kept_us: int) -> "int | None":
        """The `ticks_us` at which the input has left its level since the last look, if it has."""
        hardware, scan = self._instrument.hardware, self._scan
        if self.driver.busy or hardware.stack_used() > _DEEPEST:
            return None
        pieces, now = recording.fresh(), hardware.ticks_us()
        passed_us, self._looked_at = hardware.ticks_diff(now, self._looked_at), now
        if (light := self._light()) != self._seen:
            self._seen = light
            self.forget("the light has just changed")
        elif not 0 <= passed_us < kept_us:
            scan[_BEYOND] = -1  # points are missing
        elif self._sensor:
            for piece in pieces:
                _scan(piece, scan)
            if scan[_SINCE]:
                self.forget("the light has just dropped out")
                return hardware.ticks_add(now, -scan[_SINCE] * self._interval_us)
            self._steady_us += passed_us
            if self._steady_us >= _LEARN_US:
                self._learn()
        elif self._steady_us < _SETTLE_US:
            self._steady_us += passed_us
            if self._steady_us >= _SETTLE_US:
                self._choose()
        return None

    def require_sight(self) -> None:
        """Refuse a light that is on, and dimmed in a way that hides a drop-out."""
        self._choose()
        if self.blind and self.driver.output.state == SHINING:
            raise BenchError(CONFLICT, self.blind)

    def _choose(self, first: int = 0) -> None:
        """Take the first input that shows a drop-out under the present dimming."""
        driver, scan = self.driver, self._scan
        self.blind = "the light is off"
        if driver.output.state != SHINING:
            return
        self._plan = driver.present()
        for sensor in self.choices[first:]:
            self.blind = "" if sensor == "VOLT" else _obstacle(self._plan, self._interval_us)
            if not self.blind:
                self._sensor, self._steady_us = sensor, 0
                scan[_INPUT], scan[_HIGH] = self._inputs.index(sensor), _TOP_CODE
                scan[_LOW] = scan[_SINCE] = scan[_PEAK] = scan[_PREVIOUS] = 0
                scan[_BEYOND] = -1
                return

    def _light(self) -> object:
        """Something that differs after any change that the bench has made to the light."""
        driver = self.driver
        events = self._instrument.trigger.counts[driver.index]
        return driver.plan, driver.output.state, events

    def _learn(self) -> None:
        """Set the level from the peak, which is followed slowly as the board warms up."""
        scan, plan = self._scan, self._plan
        peak = self._peak + (scan[_PEAK] - self._peak) / 16 if self._peak else scan[_PEAK]
        self._peak, self._steady_us, scan[_PEAK] = peak, 0, 0
        if self.volts:
            level = self.volts / 3.3 * _TOP_CODE
        elif self._sensor == "VOLT":
            level = peak * (1 + _VOUT_RISE)
        else:
            level = peak * (1 - 0.5 / max(1, len(channels_of(plan.mask))))  # half a string less
        scan[_LOW], scan[_HIGH], self.blind = 0, _TOP_CODE, ""
        if not self.volts and (abs(level - peak) < _NOISE or max(level, peak) >= _TOP_CODE):
            self.blind = "the %s input is too small, or is clipped" % self._sensor
            if self._sensor != self.choices[-1]:
                self._choose(self.choices.index(self._sensor) + 1)
        elif level < peak:
            gap_us = 1e6 * (1 - _duty(plan)) / plan.dimming_hz()
            scan[_LOW] = int(level)
            scan[_NEEDED] = int(1.5 * gap_us + 1000) // self._interval_us + _FEWEST_POINTS
        else:
            scan[_HIGH], scan[_NEEDED] = int(level), _FEWEST_POINTS


class Dropouts:
    """Counts a driver's drop-outs for as long as nothing else wants the ADC."""

    def __init__(self, instrument: "Instrument", driver: "Driver") -> None:
        wired = [sensor for sensor in _BEST_FIRST if instrument.sense[sensor]][:2]
        if not wired:
            raise BenchError(CONFLICT, "give an input its units per volt first, with bench.sense")
        pins = sorted([(instrument.harness.gpio(sensor), sensor) for sensor in wired])
        try:
            self._recording = instrument.hardware.recording([p[0] for p in pins], 100, 0, 1000)
        except MemoryError:
            detail = "no room for the senses: leave them out, or install a Pico W as a plain Pico"
            raise BenchError(OUT_OF_MEMORY, detail)
        self._level = Level(instrument, driver, [p[1] for p in pins], 100)
        self._trigger = instrument.trigger
        self._trigger.listen(self)

    @property
    def blind(self) -> str:
        return self._level.blind

    def look(self) -> int:
        """How many are new. Call this from a callback, more often than every 100 ms."""
        try:
            if self._level.look(self._recording, 100_000) is None:
                return 0
            self._recording.has_ended()  # which refuses if other code has spoilt the points
            return 1
        except BenchError:  # it has not started, or has given way
            self._level.forget("the ADC is in use")
        try:
            self._recording.stop()
            self._recording.start(True)
        except BenchError:
            pass
        return 0

    def close(self) -> None:
        self._trigger.listen(self, False)
        self._recording.stop()


def _duty(plan: "Plan") -> float:
    """The share of the time for which a string conducts. In FINE it can be more."""
    if plan.mode == "DC":
        return 1
    duty = plan.dimmer.percent(plan.code) / 100
    return duty * plan.signal.percent(plan.factor) / 100 if plan.mode == "DPST" else duty


def _obstacle(plan: "Plan", interval_us: int) -> str:
    """What keeps the current, and so the light, from showing that one string is missing."""
    if (duty := _duty(plan)) >= 1:
        return ""
    if plan.settings["phase_mode"] != "NONE":
        return "with phase shift, only the VOLT input shows a drop-out"
    if 1e6 * duty / plan.dimming_hz() < _FEWEST_POINTS * interval_us:
        return "the pulses are shorter than three points: use the VOLT input, or a shorter interval"
    return ""


@micropython.viper
def _scan(piece: object, words: object) -> object:
    codes, scan = ptr16(piece), ptr32(words)
    at, end, beyond = scan[_INPUT], int(len(piece)), scan[_BEYOND]  # type: ignore[arg-type]
    while at < end:
        code = codes[at]
        at += scan[_INPUTS]
        if scan[_SINCE]:
            scan[_SINCE] += 1
        elif code <= _TOP_CODE:  # or else its conversion failed
            if code > scan[_PEAK] and scan[_PREVIOUS] > scan[_PEAK]:
                scan[_PEAK] = code if code < scan[_PREVIOUS] else scan[_PREVIOUS]
            scan[_PREVIOUS] = code
            if code >= scan[_LOW] and code <= scan[_HIGH]:
                beyond = 0
            elif beyond >= 0:
                beyond += 1
                if beyond >= scan[_NEEDED]:
                    scan[_SINCE] = beyond
    scan[_BEYOND] = beyond
    return None
