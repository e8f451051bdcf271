"""Records of the ADC inputs around a trigger. It is loaded on first use."""

from array import array
from struct import unpack

from islbench.errors import CONFLICT, NO_DATA, OUT_OF_MEMORY, OUT_OF_RANGE, BenchError
from islbench.loading import load
from islbench.values import INTEGER, NUMBER, WORD, Value
from islbench.wiring.pins import SENSORS
from islbench.wiring.trigger import FAULT, LEVEL, LIGHT_OFF, LIGHT_ON, STEP

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from islbench.bench.level import Level
    from islbench.control.instrument import Instrument
    from islbench.ports import Recording

IDLE, ARMED, TRIGGERED, DONE, FAILED = "IDLE", "ARMED", "TRIGGERED", "DONE", "FAILED"

_SOURCES = "IMMediate OUTPut OFF FAULt STEP DROPout VOLTage CURRent LIGHt"
FORMS = (
    Value("source", WORD, words=_SOURCES, default="IMM"),
    Value("points", INTEGER, span=(1, 4096), default=1000),
    Value("interval", NUMBER, unit="s", span=(2e-6, 1e-3), default=20e-6),
    Value("offset", INTEGER, span=(-4096, 4096), default=0),
    Value("sync", WORD, words="STEP TRIGger", default="STEP"),
    Value("level", NUMBER, span=(0, 1e9), default=0),
)

_AT_ONCE = -1
_EVENTS = {"IMM": _AT_ONCE, "OUTP": LIGHT_ON, "OFF": LIGHT_OFF, "FAUL": FAULT, "STEP": STEP}
_EVENTS["DROP"] = FAULT  # whichever tells of a failing string first, the chip or an input
_LOOK_US = 10_000  # between looks at a level
_LEAST_AFTER_US = 30_000  # of a record on a level, which must not end before it is looked at
_CONVERSION_US = 2
_LONGEST_FILL_US = 500_000  # that arming waits for the points before the trigger


class Digitiser:
    def __init__(self, instrument: "Instrument") -> None:
        self._instrument = instrument
        self._state, self._failure = IDLE, ""
        self._recording: Recording | None = None
        self._scales: list[tuple[str, float]] = []  # of the inputs in the record, in their order
        self._level: Level | None = None  # while a record waits for one
        self._timer: object = None
        self.settings: dict[str, Any] = {}
        self.reset()

    def reset(self) -> None:
        self._discard()
        self.settings = {form.name: form.default for form in FORMS}
        self.real = False  # SCPI's FORMat
        self._instrument.trigger.marks_sync = False

    def fastest_us(self) -> int:
        """The ADC takes the inputs in turn."""
        return _CONVERSION_US * max(1, len(self._wired()))

    def interval_us(self) -> int:
        fastest_us = _CONVERSION_US * len(self._scales) or self.fastest_us()
        return max(int(self.settings["interval"] * 1e6 + 0.5), fastest_us)

    def configure(self, changes: "dict[str, Any]") -> None:
        """Take checked values. A record goes with its settings, so a change discards it."""
        self._check_interval(changes)
        if any([self.settings[name] != changes[name] for name in changes if name != "sync"]):
            self.require_idle("changing its settings")
            self._discard()
        self.settings.update(changes)
        self._instrument.trigger.marks_sync = self.settings["sync"] == "TRIG"

    def require_idle(self, purpose: str) -> None:
        if self.state() in (ARMED, TRIGGERED):
            raise BenchError(CONFLICT, "the digitiser is armed: disarm it before " + purpose)

    def arm(self, *values: "Any") -> None:
        """Start a new record, with any values in the order of FORMS."""
        changes = {form.name: form.check(value) for form, value in zip(FORMS, values)}
        if not (wired := self._wired()):
            raise BenchError(CONFLICT, "give an input its units per volt first, with bench.sense")
        self._check_interval(changes)
        self._discard()
        self.configure(changes)
        try:
            self._start(wired)
        except BaseException as error:
            self._discard()
            if isinstance(error, MemoryError):
                raise BenchError(OUT_OF_MEMORY, "the record does not fit: take fewer points")
            raise

    def disarm(self) -> None:
        """A record that is complete stays."""
        if self.state() != DONE:
            self._discard()

    def make_room(self) -> bool:
        """Give up the record, if there is one, for a command that needs the memory."""
        if self._recording is None:
            return False
        self._discard("a later command needed its memory")
        return True

    def state(self) -> str:
        recording = self._recording
        if recording is None or self._state == DONE:
            return self._state
        try:
            if recording.has_ended():
                recording.stop()
                self._state = DONE
            elif recording.triggered:
                self._state = TRIGGERED
        except BenchError as error:
            self._discard(error.detail)
        return self._state

    def fetch(self, sensor: str, piece: int = 64) -> "Iterator[memoryview]":
        """Big-endian floats, `piece` at a time. It waits for the end, but not for a trigger.

        Each piece overwrites the last, so a reply that has begun needs no more large gaps.
        """
        try:
            while self.state() == TRIGGERED:
                self._instrument.note_command()
                self._instrument.hardware.sleep_us(1000)
        except KeyboardInterrupt:
            self.disarm()
            raise
        recording, points = self._recording, self.settings["points"]
        if self._state != DONE or recording is None:
            why = "no trigger has come" if self._state == ARMED else self._failure or "arm first"
            raise BenchError(NO_DATA, "there is no record: " + why)
        if not (scale := dict(self._scales).get(sensor)):
            raise BenchError(CONFLICT, "%s was not recorded, as it had no sense" % sensor)
        index, starts = self._scales.index((sensor, scale)), range(0, points, piece)
        try:
            floats = memoryview(bytearray(4 * piece))
        except MemoryError:
            raise BenchError(OUT_OF_MEMORY, "there is no room to read the record: shorten a list")
        return (recording.read(index, at, floats[: 4 * (points - at)], scale) for at in starts)

    def values(self, sensor: str) -> "Any":
        try:
            return array("f", numbers(self.fetch(sensor)))
        except MemoryError:
            raise BenchError(OUT_OF_MEMORY, "the values do not fit: take fewer points")

    def _check_interval(self, changes: "dict[str, Any]") -> None:
        if changes.get("interval", 1) * 1e6 + 0.5 < self.fastest_us():
            detail = "with the senses that are set, the interval is at least %d us"
            raise BenchError(OUT_OF_RANGE, detail % self.fastest_us())

    def _wired(self) -> "list[tuple[str, float]]":
        sense = self._instrument.sense
        return [(sensor, sense[sensor]) for sensor in SENSORS if sense[sensor]]

    def _start(self, wired: "list[tuple[str, float]]") -> None:
        instrument, settings = self._instrument, self.settings
        hardware, index = instrument.hardware, instrument.driver.index
        gpios = sorted([(instrument.harness.gpio(pair[0]), pair) for pair in wired])
        self._scales = [pair for _, pair in gpios]
        interval_us, offset, source = self.interval_us(), settings["offset"], settings["source"]
        level = self._new_level() if source == "DROP" or source in SENSORS else None
        recording = self._recording = hardware.recording(
            [gpio for gpio, _ in gpios], interval_us, offset, settings["points"]
        )
        recording.start()
        self._state = ARMED
        instrument.trigger.arm(index, _EVENTS.get(source, LEVEL), recording.trigger)
        self._level = level
        unfilled_us = (1 - offset) * interval_us if offset < 0 else 0
        for _ in range(0, min(unfilled_us, _LONGEST_FILL_US), 1000):
            instrument.note_command()
            hardware.sleep_us(1000)
            unfilled_us -= 1000
        at_us = hardware.ticks_add(hardware.ticks_us(), max(0, unfilled_us))
        instrument.trigger.fire(index, _AT_ONCE, at_us)

    def _new_level(self) -> "Level":
        instrument, settings, scales = self._instrument, self.settings, dict(self._scales)
        source, interval_us = settings["source"], self.interval_us()
        if (settings["offset"] + settings["points"]) * interval_us < _LEAST_AFTER_US:
            raise BenchError(CONFLICT, "a record on a level must go on for 30 ms after its trigger")
        inputs = [sensor for sensor, _ in self._scales]
        level: Level = load("islbench.bench.level").Level(
            instrument, instrument.driver, inputs, interval_us
        )
        if source != "DROP":
            if source not in scales:
                raise BenchError(CONFLICT, "give %s its units per volt, with bench.sense" % source)
            level.choices, level.volts = [source], settings["level"] / scales[source]
            if level.volts >= 3.3:
                raise BenchError(OUT_OF_RANGE, "%s reads up to %g" % (source, 3.3 * scales[source]))
        level.require_sight()
        self._timer = self._timer or [instrument.hardware.timer(self._look, _LOOK_US)]
        return level

    def _look(self, _: object) -> None:
        """A callback. What has gone wrong with the recording, `state` finds too."""
        hardware, level, recording = self._instrument.hardware, self._level, self._recording
        hardware.defer_ctrl_c()
        if level and recording and not recording.triggered:
            kept_us = self.settings["points"] * self.interval_us()
            try:
                at_us = level.look(recording, kept_us)
            except (BenchError, MemoryError):
                return
            if at_us is not None:
                event = _EVENTS.get(self.settings["source"], LEVEL)
                self._instrument.trigger.fire(level.driver.index, event, at_us)

    def _discard(self, failure: str = "") -> None:
        self._level = None
        self._instrument.trigger.disarm()
        if self._recording is not None:
            self._recording.stop()
        self._recording, self._scales = None, []
        self._state, self._failure = FAILED if failure else IDLE, failure


def numbers(pieces: "Iterator[memoryview]") -> "Iterator[float]":
    for piece in pieces:
        yield from unpack(">%df" % (len(piece) // 4), piece)
