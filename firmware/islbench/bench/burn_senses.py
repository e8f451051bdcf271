"""What the ADC inputs say during a burn-in. This runs in the housekeeping's callback."""

from math import ceil

from islbench.bench.burn_log import FULL_SCALE, Tally
from islbench.bench.level import Dropouts
from islbench.errors import BenchError
from islbench.wiring.pins import SENSORS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from islbench.control.driver import Driver
    from islbench.control.instrument import Instrument
    from islbench.ports import Settings

# A look hides drop-outs for 0.3 s, so looks are rare unless there is doubt.
_LOOK_MS, _SOON_MS = 5000, 500
_SAMPLES = 1009  # a prime, so that they fall on every phase of the dimming
_REPORT_MS = 100  # by then the chip has reported a drop-out that is a fault or a dip


class Senses:
    def __init__(self, instrument: "Instrument", driver: "Driver", order: "Settings") -> None:
        self._instrument, self._driver, self._order = instrument, driver, order
        self._wired = [sensor for sensor in SENSORS if order["sense"][sensor]]
        self._dropouts = Dropouts(instrument, driver)
        self.tally = Tally()
        self.blind = ""  # why drop-outs could not be seen, at the last look
        self._period_ms = min(_LOOK_MS, 500 * order["every"])
        self.refusals = 0  # of the ADC in a row, half a second apart
        self._spread = 0
        self.begin(0)

    def begin(self, now_ms: int) -> None:
        """The light has just been switched on."""
        self._looked_ms = self._due_ms = now_ms
        self._dropped_ms = 0
        self._volts: dict[str, float] = {}  # at the pins, of the look that is under way

    def close(self) -> None:
        self._dropouts.close()

    def turn(self, now_ms: int, in_doubt: bool) -> "dict[str, float] | None":
        """Every sense's value, once a look is complete. It reads one a turn, in 50 ms."""
        if self._dropouts.look():
            self._dropped_ms = self._due_ms = now_ms
        if self._dropped_ms:
            if now_ms - self._dropped_ms < _REPORT_MS:
                return None
            self.tally.dropouts += 1
            self._dropped_ms = 0
        hurry = in_doubt or (self.blind and self._order["limits"])
        if now_ms - self._looked_ms < _SOON_MS or (now_ms < self._due_ms and not hurry):
            return None
        if not self._volts:
            self.blind = self._dropouts.blind
        sensor = self._wired[len(self._volts)]
        try:
            hz, gpio = self._driver.plan.dimming_hz(), self._instrument.harness.gpio(sensor)
            window_us = round(ceil(hz / 20) * 1e6 / hz)  # whole periods, as for `measure`
            self._volts[sensor] = self._instrument.hardware.mean_volts(gpio, window_us, _SAMPLES)
            self.refusals = 0
        except BenchError:  # the user has the ADC, or all the memory
            self._volts, self._looked_ms = {}, now_ms
            self.refusals += 1
        if len(self._volts) < len(self._wired):
            return None
        # Steps of the golden ratio keep the looks out of time with any list.
        self._spread = (self._spread + 618) % 1000
        self._looked_ms = now_ms
        self._due_ms = now_ms + self._period_ms * (500 + self._spread) // 1000
        volts, self._volts = self._volts, {}
        return {sensor: volts[sensor] * self._order["sense"][sensor] for sensor in volts}

    def keep(self, values: "dict[str, float]") -> None:
        for sensor, value in values.items():
            level = round(min(value / self._order["sense"][sensor] / 3.3, 1) * FULL_SCALE)
            self.tally.add(SENSORS.index(sensor), (level, level, level))
