"""The digitiser's commands. They are loaded on first use, as it is."""

from islbench.bench.digitiser import FORMS, numbers
from islbench.errors import ILLEGAL_VALUE, MISSING_PARAMETER, BenchError
from islbench.scpi.syntax import Block
from islbench.settings.setting import INSTRUMENT, Setting

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from islbench.bench.digitiser import Digitiser
    from islbench.control.instrument import Instrument
    from islbench.values import Value

_FORMATS = {b"ASC": False, b"ASCII": False, b"REAL": True}


class Choice(Setting):
    """One of the digitiser's settings."""

    def __init__(self, digitiser: "Digitiser", form: "Value", help: str) -> None:
        shape = {key: getattr(form, key) for key in ("unit", "words", "span", "default")}
        super().__init__(INSTRUMENT, form.name, "", form.kind, help, **shape)
        self._digitiser = digitiser

    def get(self, instrument: "Instrument") -> "Any":
        return self._digitiser.settings[self.name]

    def set(self, instrument: "Instrument", value: "Any") -> None:
        self._digitiser.configure({self.name: value})


class Interval(Choice):
    def get(self, instrument: "Instrument") -> float:
        return self._digitiser.interval_us() / 1e6

    def limit(self, instrument: "Instrument", end: int) -> "Any":
        return super().limit(instrument, end) if end else self._digitiser.fastest_us() / 1e6


class Acquire:
    def __init__(self, digitiser: "Digitiser") -> None:
        self._digitiser = digitiser
        source, points, interval, offset, sync, level = FORMS
        self.source = Choice(digitiser, source, "What triggers a record.")
        self.points = Choice(digitiser, points, "The points of each input in a record.")
        self.interval = Interval(digitiser, interval, "The time between points.")
        self.offset = Choice(digitiser, offset, "The first point, counted from the trigger.")
        self.sync = Choice(digitiser, sync, "What toggles SYNC.")
        self.level = Choice(digitiser, level, "For VOLT, CURR and LIGH. 0 lets the bench choose.")

    def arm(self) -> None:
        """Arm the digitiser for a new record."""
        self._digitiser.arm()

    def set_format(self, text: bytes) -> None:
        """Records as `ASCii` numbers, or as a block of `REAL` 32-bit floats."""
        word, _, length = text.replace(b" ", b"").partition(b",")
        if word not in _FORMATS or length not in (b"", b"32" if _FORMATS[word] else b"0"):
            code = ILLEGAL_VALUE if text else MISSING_PARAMETER
            raise BenchError(code, "format takes ASC or REAL,32")
        self._digitiser.real = _FORMATS[word]

    def format(self) -> str:
        """ASC or REAL."""
        return "REAL" if self._digitiser.real else "ASC"

    def fetch(self, sensor: str) -> "Block | Iterator[float]":
        """The record of an ADC input."""
        digitiser = self._digitiser
        if digitiser.real:
            return Block(4 * digitiser.settings["points"], digitiser.fetch(sensor, 256))
        return numbers(digitiser.fetch(sensor))
