"""The form of a chip's record. Values are in SI base units, or in percent where that is said."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple


class Span(NamedTuple):
    low: float
    high: float

    def holds(self, value: float) -> bool:
        return self.low * (1 - 1e-9) <= value <= self.high * (1 + 1e-9)

    def covers(self, other: "Span") -> bool:
        return self.holds(other.low) and self.holds(other.high)


class Row(NamedTuple):
    """A row of the electrical table, with None where the table has a blank."""

    name: str
    unit: str
    min: float | None
    typ: float | None
    max: float | None
    conditions: str = ""  # besides those of the whole table
    note: str = ""  # what someone who compares a reading with this row should know
    current: float | None = None  # of a channel, where the conditions give one
    either_way: bool = False  # the typical value is printed with ±

    @property
    def limited(self) -> bool:
        """Typical values are for information, so a row with nothing else cannot be failed."""
        return self.min is not None or self.max is not None

    @property
    def span(self) -> Span:
        """From min to max. The typical value stands in for a limit that is not given."""
        typ = self.typ or 0
        low = -typ if self.either_way else typ
        return Span(low if self.min is None else self.min, typ if self.max is None else self.max)


class Efficiency(NamedTuple):
    """A typical peak efficiency at 25 °C, and the circuit that gave it."""

    percent: float
    vin: float
    leds: int  # in series
    inductor: float
    dcr: float
    vout: float | None = None
    strings: int = 6
    current: float = 0.020  # of a string

    @property
    def conditions(self) -> str:
        load = f"VOUT {self.vout:g} V" if self.vout else f"{self.leds} LEDs in series"
        return (
            f"VIN {self.vin:g} V, {load}, {self.strings} × {self.current * 1e3:g} mA,"
            f" {self.inductor * 1e6:g} µH with {self.dcr * 1e3:g} mΩ"
        )


class Dimmed(NamedTuple):
    """A row that gives the LED current's duty, and the settings that lead to it."""

    row: Row
    modes: str  # the first that the board has
    brightness: float
    hz: float | None = None  # of the PWM input
    margin: float = 0  # points of duty by which the bench may miss the row's conditions


@dataclass(frozen=True, kw_only=True)
class Table:
    """The electrical table. Its first two values hold for every row that does not differ."""

    vin: float
    temperature: str

    shutdown_current: Row
    active_current: Row  # with the light off
    undervoltage: Row
    undervoltage_hysteresis: Row
    en_low_time: Row | None = None
    switch_limit: Row
    soft_start: Row
    efficiency: tuple[Efficiency, ...]
    line_regulation: Row | None = None
    ovp_reference: Row
    matching: Row
    current_accuracy: Row
    headroom: Row
    pins: Mapping[str, Row] = field(default_factory=dict)  # the voltage at each
    fpwm: Row | None = None
    duties: tuple[Dimmed, ...]


class Bits(NamedTuple):
    """A field of a register."""

    name: str
    high: int
    low: int
    meaning: tuple[str, ...] | Callable[[int], str]  # of each value


class RegisterMap(NamedTuple):
    name: str
    fields: list[Bits]  # without the reserved bits
    reset: tuple[int, ...]  # the table's default, then anything else that the text lets it read
    reset_bits: int = 0xFF  # those for which that is promised
    reads_back: int = 0xFF  # the bits that are promised to read as they were written
    patterns: tuple[int, ...] = ()  # legal values that set and clear bits, and light nothing

    def reads_as_reset(self, byte: int) -> bool:
        return any((byte ^ value) & self.reset_bits == 0 for value in self.reset)


class Clock(NamedTuple):
    """A switching frequency for which the datasheet gives limits."""

    hz: float
    slowest_hz: float
    duty: Span  # guaranteed, as fractions


class Bias(NamedTuple):
    """The two supplies, where the VIN pin can have one of its own."""

    pin: Span
    inductor: Span


class LeastDuty(NamedTuple):
    percent: float
    hz: float


class Dpst(NamedTuple):
    """What DPST mode needs, on a chip that filters its PWM input with a capacitor on PWMO."""

    ohms: float  # inside the chip
    farads: float
    fpwm: Span
    input_ratio: int  # the least input frequency ÷ FPWM


@dataclass(frozen=True, kw_only=True)
class Chip:
    name: str
    document: str
    equations: Mapping[str, str]  # topic: its numbers in that document
    pins: Mapping[str, str]  # the pin at the end of each of the bench's wires, the enable first
    table: Table
    registers: Mapping[int, RegisterMap] = field(default_factory=dict)  # by address

    vin: Span  # recommended
    vin_with_vdc_tied: Span | None = None
    bias: Bias | None = None
    bootstrap_from: float | None = None  # the least supply, where VOUT may feed the VIN pin
    vout_max: float
    vout_rated_from_vin: float = 0
    vout_at_lowest_vin: float | None = None
    vout_at_highest_vin: float | None = None  # the least that it regulates

    channels: int = 6
    current_gain: float  # full scale × RSET
    current: Span
    current_advised: float
    current_steps: int | None = None  # of register 0x07
    resistor_tolerance: float = 0.01  # as recommended
    short_threshold: float  # the least, at the power-up setting
    fault_time: float | None = None  # before it drops an open string; None: six dimming cycles

    ovp_gain: float  # the OVP level ÷ the divider's ratio
    regulates_from: float | None  # as a fraction of the OVP level

    clocks: tuple[Clock, Clock]
    fsw_default: float = 600e3
    fsw_gain: float | None = None  # frequency × RFSW; None where a register picks a clock
    fsw_range: Span = Span(600e3, 1.2e6)
    fsw_trusted_from: float = 0
    inductor_table: tuple[tuple[Span, Span], ...] = ()  # frequency, inductance
    saturation_factor: float | None = None
    compensation: tuple[float, float] | None = None  # series R and C

    pwm_input: Span
    least_duty: LeastDuty  # the headline
    shortest_pulse: float | None = None
    pulse_step: float | None = None
    phase_shift: bool = False
    fpwm_ohm_hz: float | None = None  # frequency × RFPWM
    fpwm_farad_hz: float | None = None  # frequency × CFPWM
    fpwm: Mapping[int, Span] = field(default_factory=dict)  # by bits of resolution
    dpst: Dpst | None = None
