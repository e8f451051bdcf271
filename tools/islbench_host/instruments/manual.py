"""A supply and meters that a person sets and reads."""

import re
from collections.abc import Callable

from islbench_host.errors import HostError
from islbench_host.inputs.quantities import parse, quote, show, with_point
from islbench_host.instruments.reading import (
    CURRENT_LIMIT,
    OVERLOAD,
    Meter,
    Reading,
    Signal,
    failure,
    last_digit,
)
from islbench_host.instruments.supply import Supply

#: Shows a question and gives the line that is typed. It raises EOFError if there is none.
Ask = Callable[[str], str]

_ACCURACY, _COUNTS = 0.5, 3  # percent and last digits, of a good handheld meter
_MARKS = {
    "ol": failure(OVERLOAD),
    "cc": failure(CURRENT_LIMIT),
    "skip": Reading(None, note="skipped"),
}
_TYPED = re.compile(r"([+-]?[0-9]*[.,]?[0-9]+(?:[eE][+-]?[0-9]{1,2})?)\s*(\D*)")


class ManualMeter(Meter):
    identity, manual = "read by hand", True

    def __init__(
        self, what: str, unit: str, ask: Ask, accuracy: float | None = None, offset: float = 0
    ) -> None:
        self._what, self._unit, self._ask = what, unit, ask
        self._accuracy = _ACCURACY if accuracy is None else accuracy
        self._offset = offset
        self._on_microamperes = False

    def set_range(self, peak: float) -> None:
        if self._on_microamperes and peak >= 1e-3:  # or else its fuse would blow
            task = f"Put the meter for {self._what} on a range that takes {show(peak, 'A')}"
            answer(self._ask, f"{task}, then press Enter: ")
        self._on_microamperes = peak < 1e-3 and not self._offset

    def repeats(self, signal: Signal) -> int:
        return 1  # a person sees for themselves when it has settled

    def sample(self, signal: Signal) -> Reading:
        expected = signal.peak * signal.duty
        unit = "V" if self._unit == "V" else "mA" if expected >= 1e-3 or self._offset else "µA"
        hint = f", on a range that takes {show(signal.peak, self._unit)}" * signal.pulsed
        question = f"Read {self._what}{hint}. In {unit} (or OL, CC, skip): "
        while True:
            typed = answer(self._ask, question).strip()
            if typed.lower() in _MARKS:
                return _MARKS[typed.lower()]
            try:
                return self._parse(typed, unit, expected)
            except HostError as error:
                question = f"{error}. {self._what} in {unit}: "

    def _parse(self, typed: str, unit: str, expected: float) -> Reading:
        if not (parts := _TYPED.fullmatch(typed)):
            raise HostError(f"{quote(typed)} is not a number")
        number, suffix = with_point(parts[1]), parts[2]
        scale = parse("1" + (suffix or unit), self._unit)
        value, step = parse(number) * scale, last_digit(number) * scale
        # A bare 0 may come from any range, and 0.12 may be amperes.
        if not suffix and not expected / 50 < abs(value) < expected * 50:
            raise HostError(f"{typed} {unit} is unexpected: type it as it is shown, with its unit")
        if value < -expected / 10:
            raise HostError(f"{quote(typed)} is negative: are the leads reversed?")
        return Reading(value, step, gain=self._accuracy / 100, offset=self._offset + _COUNTS * step)


class ManualSupply(Supply):
    identity, manual = "set by hand", True

    def __init__(self, highest: float, limit: float, ask: Ask) -> None:
        super().__init__(highest, limit)
        self._ask = ask

    def _set(self, volts: float) -> None:
        task = f"Set the supply to {volts:g} V"
        if self.volts is None:
            limit = f"a current limit of {show(self.limit, 'A')}"
            task = f"With its output off, set the supply to {volts:g} V and {limit}. Switch it on"
        answer(self._ask, f"{task}, then press Enter: ")

    def _switch_off(self, hurry: bool) -> None:
        if hurry:  # nobody may be there to answer, and the error must not wait
            raise HostError("it is set by hand")
        answer(self._ask, "The chip is shut down. Switch the supply off, then press Enter: ")


def answer(ask: Ask, question: str) -> str:
    try:
        return ask(question)
    except EOFError:
        raise HostError("a manual instrument needs an answer, and the input has ended") from None
