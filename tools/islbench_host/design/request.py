"""What the engineer asks for."""

from dataclasses import dataclass

from islbench_host.datasheets.record import Chip, Span
from islbench_host.design.report import text
from islbench_host.errors import HostError
from islbench_host.inputs.quantities import show

_ABSURD_STRING_VOLTS = 100
_LEAST_LED_VOLTS = 1.5


@dataclass(frozen=True, kw_only=True)
class Request:
    """Values are in SI base units. A part that is given is checked, and any other is chosen."""

    chip: Chip
    vin: Span
    leds: int  # in series
    vf: Span
    current: float  # of one string
    strings: int | None = None
    parallel: int = 1  # channels that one string takes
    bias: float | None = None  # a separate supply on the VIN pin
    fsw: float | None = None
    fpwm: float | None = None
    bits: int = 8
    pwm: float = 1e3
    series: str = "E96"
    tolerance: float | None = None  # of resistors, as a fraction
    rset: float | None = None
    r_upper: float | None = None
    r_lower: float | None = None
    inductor: float | None = None
    cout: float = 9.4e-6
    esr: float = 0.005

    def __post_init__(self) -> None:
        """Refuse what cannot be computed. A value that only breaks a limit gets a report."""
        chip = self.chip
        if self.fpwm is not None and not chip.fpwm:
            raise HostError(f"the {chip.name} has no FPWM pin: it follows its input, so use --pwm")
        if self.bits not in (chip.fpwm or [8]):
            depths = ", ".join(map(str, chip.fpwm or [8]))
            raise HostError(f"--bits: the {chip.name} takes {depths}")
        if self.fsw and not chip.fsw_gain and self.fsw not in chip.fsw_range:
            clocks = " or ".join(show(hz, "Hz") for hz in chip.fsw_range)
            raise HostError(f"--fsw: the {chip.name} switches at {clocks}")
        if self.bias is not None and chip.bias is None:
            raise HostError(f"--bias: {chip.document} rates no separate supply on the VIN pin")
        if self.r_upper and self.r_lower and self.r_upper <= self.r_lower:
            raise HostError(
                "--r-upper, from VOUT to OVP, must be larger than --r-lower: are they swapped?"
            )
        if self.leds * self.vf.low > _ABSURD_STRING_VOLTS:
            raise HostError(
                f"{self.leds} LEDs of {text(self.vf, 'V')} in series need at least"
                f" {show(self.leds * self.vf.low, 'V')}, which is absurd: {self._likely_string()}"
            )

    def _likely_string(self) -> str:
        if self.vf.low / self.leds > _LEAST_LED_VOLTS:
            one = Span(*(volts / self.leds for volts in self.vf))
            return f"--vf is for one LED, which may be {text(one, 'V')}"
        each, rest = divmod(self.leds, self.string_count)
        likely = f", which may be {each}" if each < self.leds and not rest else ""
        return f"--leds counts the LEDs of one string{likely}"

    @property
    def string_count(self) -> int:
        return self.strings or max(1, self.chip.channels // self.parallel)

    @property
    def resistor_tolerance(self) -> float:
        return self.chip.resistor_tolerance if self.tolerance is None else self.tolerance
