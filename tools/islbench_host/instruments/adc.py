"""The Pico's ADC as a meter."""

from islbench_host.client import Client
from islbench_host.errors import HostError
from islbench_host.instruments.reading import OVERLOAD, Meter, Reading, Signal

SAMPLES = 2003  # in one mean, spread evenly over the dimming period
_FULL_SCALE_VOLTS = 3.3
STEPS = 4096
ACCURACY = 3.0  # percent: its reference is the Pico's own 3.3 V rail
#: It has 8.7 effective bits, and four codes are far too wide (RP2040 datasheet, erratum E11).
CROOKED_STEPS, OFFSET_STEPS = 10, 40


class AdcMeter(Meter):
    def __init__(self, bench: Client, sensor: str, accuracy: float | None = None) -> None:
        quantity, unit = ("voltage", "V") if sensor == "VOLT" else ("current", "A")
        if not (scale := bench.sense(sensor)):
            advice = f"islbench set sense_{quantity}=<units a volt>"
            raise HostError(f"the ADC's {sensor} input has no scale: {advice}")
        self.identity = f"the Pico's ADC, {scale:g} {unit}/V"
        self.full_scale = _FULL_SCALE_VOLTS * scale
        self._bench, self._sensor = bench, sensor
        self._accuracy = ACCURACY if accuracy is None else accuracy

    def repeats(self, signal: Signal) -> int:
        # The chip's own oscillator may be 10% off, and then the window cuts a period in two.
        return 4 if signal.pulsed and not signal.hz else 2

    def sample(self, signal: Signal) -> Reading:
        value, step = self._bench.measure(self._sensor), self.full_scale / STEPS
        if max(value, signal.peak * signal.pulsed) >= 0.995 * self.full_scale:
            return Reading(None, note=OVERLOAD)
        return Reading(
            value,
            self.resolution(signal) + signal.duty * CROOKED_STEPS * step,
            gain=self._accuracy / 100,
            offset=OFFSET_STEPS * step,
            range=self.full_scale,
        )

    def resolution(self, signal: Signal) -> float:
        """Of the samples, a whole number lands in the pulse. Each is a whole number of steps."""
        return signal.pulsed * signal.peak / SAMPLES + signal.duty * self.full_scale / STEPS
