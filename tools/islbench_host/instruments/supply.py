"""The bench supply that makes VIN."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import Self

from islbench_host.errors import HostError
from islbench_host.instruments.reading import CURRENT_LIMIT, Meter, Reading, Signal
from islbench_host.instruments.visa import Instrument, InstrumentError

_POLL_S = 0.05
_LONGEST_FALL_S = 10  # with the chip shut down, only the supply itself discharges VIN


class Supply(ABC):
    """A `with` block that ends with the output off, or with an error that says it may not be."""

    identity: str
    manual = False

    def __init__(self, highest: float, limit: float) -> None:
        self.limit = limit
        self.volts: float | None = None  # None until it has been told to switch on
        self.highest = highest

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        try:
            self._switch_off(hurry=error is not None)
        except BaseException as failure:
            warning = f"THE SUPPLY MAY STILL BE ON: SWITCH IT OFF BY HAND ({self.identity})"
            warnings.warn(warning, stacklevel=2)  # at once, as another Ctrl-C would lose the note
            (error or failure).add_note(warning)
            if not error:
                raise

    def set(self, volts: float) -> None:
        """Bring VIN to `volts`, switching on if need be."""
        if not 0 < volts <= self.highest:
            raise HostError(f"VIN must stay within {self.highest:g} V, and {volts:g} V does not")
        if volts != self.volts:
            self._set(volts)
            self.volts = volts

    def off(self) -> None:
        """Until the next `set`."""
        if self.volts is not None:
            self._switch_off(hurry=False)
            self.volts = None

    def trouble(self) -> str:
        """Why it is not holding VIN, as far as it can tell."""
        return ""

    @abstractmethod
    def _set(self, volts: float) -> None: ...

    @abstractmethod
    def _switch_off(self, hurry: bool) -> None: ...


class VisaSupply(Supply):
    """`highest` and `limit` come down to what it can give."""

    def __init__(
        self, instrument: Instrument, highest: float, limit: float, sleep: Callable[[float], None]
    ) -> None:
        model, channel = instrument.model, instrument.channel
        ranges = sorted(model.output_ranges) or [(highest, limit, "")]
        volts, amps, self._range = next((r for r in ranges if r[0] >= highest), ranges[-1])
        super().__init__(min(highest, volts), min(limit, amps))
        self.identity = instrument.identity + (f", output {channel}" if channel else "")
        self._instrument, self._model, self._sleep = instrument, model, sleep
        self._refuse_a_doubtful_output()
        self._select_command = model.select if channel else ""
        self._select()
        self.voltmeter = ReadBack(self.identity, self._voltage)
        self.ammeter = ReadBack(self.identity, self._current)

    def trouble(self) -> str:
        volts, amps = self._voltage(), self._current()
        if amps.value is not None and amps.value >= 0.99 * self.limit:
            return CURRENT_LIMIT
        if volts.value is not None and volts.value < _band(self.volts or 0)[0]:
            return f"{CURRENT_LIMIT}, or off: VIN is {volts.value:.3g} V"
        return ""

    def _refuse_a_doubtful_output(self) -> None:
        instrument, model, name = self._instrument, self._model, self.identity
        if model.one_switch:
            advice = "use --supply manual, or set one_switch = false in a file for it"
            raise HostError(f"{name} switches all of its outputs together: {advice}")
        if not instrument.channel:
            described = instrument.described.keys() & {"identity", "outputs", "select"}
            if model.outputs > 1 or not (described or instrument.probe("INST:NSEL?") is None):
                raise HostError(f"{name} has several outputs: add --supply-channel")
        if model.status and instrument.bits(model.status) & model.joined_bits:
            raise HostError(f"{name} is in series or parallel mode: make its outputs independent")

    def _select(self) -> None:
        # Before every command, because a key on the front panel can select another output.
        self._instrument.send(self._select_command)

    def _voltage(self) -> Reading:
        return self._measure(self._model.measure_voltage, *self._model.voltage_accuracy)

    def _current(self) -> Reading:
        found = self._measure(self._model.measure_current, *self._model.current_accuracy)
        # Many read 0 for a few milliamperes, so this error does not cancel between two readings.
        return replace(found, resolution=found.resolution + found.offset, offset=0.0)

    def _measure(self, query: str, percent: float, offset: float) -> Reading:
        self._select()
        percent = percent if self._model.accuracy is None else self._model.accuracy
        return replace(self._instrument.number(query), gain=percent / 100, offset=offset)

    def _set(self, volts: float) -> None:
        instrument, model = self._instrument, self._model
        self._select()
        if self.volts is None:
            instrument.send(self._range)
            instrument.send(model.set_current, amps=self.limit)
        instrument.send(model.set_voltage, volts=volts)
        if model.get_voltage:
            held = instrument.number(model.get_voltage)
            if held.value is None or abs(held.value - volts) > 0.01 * volts + 0.01:
                found = held.note or f"it holds {held.value:g} V"
                raise InstrumentError(f"{instrument.name} did not take {volts:g} V: {found}")
        if self.volts is None:
            instrument.send(model.on)
        self._await(volts)

    def _await(self, volts: float) -> None:
        low, high = _band(volts)
        ceiling = _band(max(volts, self.volts or self.highest))[1]
        found = None
        for attempt in range(round(_LONGEST_FALL_S / _POLL_S)):
            found = self._voltage().value
            # One that stays low is in current limit, which each reading then shows.
            if found is None or (found <= high and (found >= low or attempt * _POLL_S >= 1)):
                return
            if found > ceiling:
                break
            self._sleep(_POLL_S)
        advice = "is it in series or tracking mode, or does something else feed the board?"
        raise InstrumentError(f"VIN is {found:.3g} V with the supply set to {volts:g} V: {advice}")

    def _switch_off(self, hurry: bool) -> None:
        try:
            self._try_off()
        except (InstrumentError, KeyboardInterrupt):  # a second Ctrl-C must not leave it on
            self._instrument.reconnect()
            self._try_off()

    def _try_off(self) -> None:
        instrument, model = self._instrument, self._model
        # These go out before any question, as a supply that has stopped answering may still obey.
        instrument.write(self._select_command)
        instrument.write(model.off)
        instrument.send(model.off)
        if model.is_on and self._is_on():
            raise InstrumentError(f"{instrument.name} did not switch off")

    def _is_on(self) -> bool:
        instrument, model = self._instrument, self._model
        if model.on_bit:
            bit = model.on_bit + (instrument.channel or 1) - 1
            return bool(instrument.bits(model.is_on) & 1 << bit)
        return instrument.ask(model.is_on).upper().lstrip("+") not in ("0", "OFF")


class ReadBack(Meter):
    """A supply as a meter of its own voltage or current."""

    def __init__(self, identity: str, measure: Callable[[], Reading]) -> None:
        self.identity, self._measure = identity, measure

    def sample(self, signal: Signal) -> Reading:
        return self._measure()


def _band(volts: float) -> tuple[float, float]:
    """What a supply that holds `volts` may read."""
    slack = 0.015 * volts + 0.03
    return volts - slack, volts + slack
