"""A bench multimeter on VISA."""

import math
from dataclasses import replace

from islbench_host.instruments.reading import Meter, Reading, Signal
from islbench_host.instruments.visa import Instrument, Refused

#: For a meter whose ranges are not listed: percent of the reading, and of the range.
_WIDE = {"V": (0.1, 0.05), "A": (0.5, 0.05)}
_LOWEST = {"V": 1.0, "A": 0.02}  # range that every meter has
_USUAL_SOCKET_A = 3  # a range above this selects another socket on many
_COUNTS = 1e6  # a reply may have more digits, but not a meter


class VisaMeter(Meter):
    def __init__(self, instrument: Instrument, unit: str) -> None:
        model = instrument.model
        self.identity = instrument.identity
        self._instrument, self._unit = instrument, unit
        self._function = "VOLT" if unit == "V" else "CURR"
        self._measure = model.measure_voltage if unit == "V" else model.measure_current
        self._ranges = sorted(model.voltage_ranges if unit == "V" else model.current_ranges)
        #: The most that it is known to take.
        self.most = self._ranges[-1][0] if self._ranges else math.inf
        self._low_socket = model.low_socket if unit == "A" else 0
        self._get_range = model.get_range.format(function=self._function, channel=1)
        self._quick_nplc = model.nplc if model.nplc < 100 else 10
        self._asked = self._nplc = 0.0
        self._range: float | None = None  # where it is known
        self._configured = False

    def set_range(self, peak: float) -> None:
        """The first call also chooses the socket, which then stays, as the lead does."""
        if split := self._low_socket:
            self._ranges = [each for each in self._ranges if (each[0] > split) == (peak > split)]
            self._low_socket = 0
        tops = [top for top, _, _ in self._ranges]
        asked = next((top for top in tops if top >= peak), tops[-1] if tops else 0)
        if not asked:
            asked = min(float(f"{1.1 * peak:.3g}"), _USUAL_SOCKET_A if self._unit == "A" else 1e3)
        if asked == self._asked:
            return
        # Autoranging goes by the mean, and would clip the pulses.
        self._configured = self._takes(self._instrument.model.configure, range=asked)
        self._asked, self._nplc = asked, 0
        self._range = asked if self._configured and tops else None
        if self._configured and not tops and self._get_range:
            self._range = self._instrument.probe(self._get_range)
            self._get_range *= self._range is not None
        self._integrate(self._quick_nplc)

    def sample(self, signal: Signal) -> Reading:
        instrument, model = self._instrument, self._instrument.model
        whole = signal.pulsed and signal.hz and self.base_hz and _is_whole(signal.hz / self.base_hz)
        self._integrate(model.nplc if whole else self._quick_nplc)
        # With auto-zero, a reading takes twice its integration time.
        found = instrument.number(
            model.read if self._configured else self._measure, self._nplc / 25
        )
        if found.value is None:
            return found
        # Ranges go in tens, so one that it has chosen for itself is no more than this.
        held = self._asked if self._configured else abs(found.value)
        top = self._range or max(10 ** math.ceil(math.log10(2 * held or 1e-9)), _LOWEST[self._unit])
        listed = (spec for each, *spec in self._ranges if each == self._range)
        percent, of_range = next(listed, _WIDE[self._unit])
        return replace(
            found,
            resolution=max(found.resolution, top / _COUNTS),
            gain=(percent if model.accuracy is None else model.accuracy) / 100,
            offset=top * of_range / 100,
            range=top,
        )

    def _integrate(self, nplc: float) -> None:
        if nplc != self._nplc:
            model, self._nplc = self._instrument.model, nplc
            timed = self._configured and self._takes(model.integrate, nplc=nplc)
            # So many line cycles hold whole periods of this, on both 50 Hz and 60 Hz mains.
            self.base_hz = 300 / model.nplc if timed and model.nplc else None

    def _takes(self, commands: str, **values: float) -> bool:
        try:
            self._instrument.send(commands, function=self._function, **values)
        except Refused:
            return False
        return bool(commands)


def _is_whole(periods: float) -> bool:
    return abs(periods / max(round(periods), 1) - 1) < 1e-3
