"""ISL97692, ISL97693 and ISL97694A (FN7839.2): battery-powered, 26 V, no fault reporting."""

from collections.abc import Iterator
from dataclasses import replace
from typing import ClassVar

from islbench_host.sim.board.chips.chip import Chip
from islbench_host.sim.board.chips.registers import CONTROL, Layout, Registers
from islbench_host.sim.board.parts import Parts
from islbench_host.sim.board.power.ratings import Electrical, Ratings
from islbench_host.sim.board.power.stage import Demand
from islbench_host.sim.board.rules import above, frequency_range
from islbench_host.sim.board.timing import MS, Wave

# fmt: off
BRT_MSB = 0x00
BRT_LSB = 0x02

PS_EN     = 0x02  # in CONTROL
EN_10_BIT = 0x04
EN_12_BIT = 0x08
# fmt: on

#: Table 1: the highest FPWM by bits of resolution.
HIGHEST_FPWM = {8: 30_000, 10: 7_500, 12: 1_875}

_RATINGS = Ratings(
    channels=range(1, 7),
    gain=1066.0,
    headroom=0.3,
    lowest_vout=0.4,
    highest_vin=5.5,
    uvlo=2.15,
    uvlo_hysteresis=0.15,
    electrical=Electrical(
        accuracy=0.03,
        matching=0.025,
        uvlo=(2.0, 2.35),
        short_threshold=(0.85, 1.15),
        shutdown_amps=(0.5e-6, 1.5e-6),
        idle_amps=0.8e-3,
        active_amps=2.5e-3,
        switch_ohms=0.212,
        switch_limit_amps=2.8,
        most_duty=(0.935, 0.93),
        least_pulse_ns=(250, 300),  # figure 17 shows 300 ns
        pin_volts={"OVP": 1.22},
        edge_ns=12,
        lost_ns=30,
        divider_ohms=493_700,
        has_fault_switch=False,
    ),
    soft_start_amps=0.35,
    soft_start_steps_ns=7 * MS,
    fault_amps=0.0,
    parts=Parts(rset=35_500, vin=3.7, leds=6, ovp=25.41, inductance=10e-6, dcr=0.15),
    soft_start_ns=7 * MS,
)


class BatteryChip(Chip):
    RATINGS = _RATINGS
    WIRES: ClassVar[tuple[str, ...]] = ("EN", "PWM")
    INPUT_HZ = (100, 30_000)

    @property
    def short_threshold(self) -> float:
        return 8.0

    @property
    def off_ns(self) -> float:
        # The revision history shows that earlier editions gave a low time before shutdown.
        return 30 * MS if self.quirks.isl9769x_time_out else 0

    @property
    def input_steps(self) -> int:
        return 255 if above(self.input.hz, 5_000) else 4095

    @property
    def bits(self) -> int:
        return 8

    def dim(self, mode: str, on: bool, wave: Wave, shifted: bool = False) -> Demand:
        channels = self.stage.strings
        step_ns = wave.period_ns / len(channels) if shifted and channels else 0.0
        return Demand(mode, on, wave, 1.0, {ch: n * step_ns for n, ch in enumerate(channels)})

    def follow_input(self, shifted: bool) -> Demand:
        if self.parts.fpwm is None:
            return self.dim("DIR", True, self.input)
        return self.dim("PWM", True, self.generated(self.measured_duty), shifted)

    def dimming_violations(self) -> Iterator[str]:
        yield from super().dimming_violations()
        if self.demand.mode == "DIR":
            return
        if self.parts.fpwm is None:
            yield "the brightness register needs a resistor on FPWM, not VIN"
        else:
            name = f"{self.bits}-bit FPWM"
            yield from frequency_range(name, self.parts.fpwm, 100, HIGHEST_FPWM[self.bits])


class ISL97692(BatteryChip):
    RATINGS = replace(_RATINGS, channels=range(1, 5), parts=replace(_RATINGS.parts, rset=26_700))
    WIRES = ("EN", "PWM", "SEL")

    def reset(self) -> None:
        super().reset()
        self._shifted: bool | None = None

    @property
    def duty_steps(self) -> int:
        return 255  # table 1, whatever the input may be

    def decide(self) -> Demand:
        if self._shifted is None or not self.quirks.enps_read_at_enable:
            self._shifted = bool(self.wires.state("SEL"))
        return self.follow_input(self._shifted)


class ISL97693(BatteryChip):
    def decide(self) -> Demand:
        return self.dim("DIR", True, self.input)


class ISL97694A(BatteryChip):
    WIRES = ("EN", "SDA", "SCL", "PULLUP")
    ADDRESS = 0x2D
    LAYOUT = Layout({BRT_MSB: 0xFF, CONTROL: 0x00, BRT_LSB: 0xF0}, {CONTROL: 0xF0, BRT_LSB: 0x0F})
    START_NS = BUS_READY_NS = 2 * MS
    #: How long SCL must be low in a running chip to count as "tied to GND". Not published.
    SCL_TIED_NS = 25 * MS

    def make_registers(self) -> Registers:
        return Registers(self.LAYOUT, self.stage, self.rules)

    def reset(self) -> None:
        super().reset()
        self._by_pins: bool | None = None
        self._engine = 0xFFF  # BRT[11..0] as the PWM engine has it

    @property
    def input(self) -> Wave:
        return self.wires.waves["SDA"]

    @property
    def bits(self) -> int:
        control = self.registers.stored[CONTROL]
        return 12 if control & EN_12_BIT else 10 if control & EN_10_BIT else 8

    def write(self, register: int, value: int) -> None:
        super().write(register, value)
        if register == BRT_MSB:
            self._engine = value << 4 | self.registers.stored[BRT_LSB] >> 4
        elif register == CONTROL and value & EN_10_BIT and value & EN_12_BIT:
            self.rules.record("En12Bit and En10Bit are both set")

    def decide(self) -> Demand:
        shifted = bool(self.registers.stored[CONTROL] & PS_EN)
        if self._by_pins is None or not self.quirks.scl_read_at_enable:
            scl = self.wires.waves["SCL"]
            low_from_start = scl.duty == 0 and scl.origin_ns <= self.awake_ns
            tied_ns = 1 * MS if self.quirks.scl_low_acts_soon else self.SCL_TIED_NS
            self._by_pins = low_from_start or self.alarm.held_low(scl, tied_ns)
        if self._by_pins:
            return self.follow_input(shifted)
        duty = (self._engine >> 12 - self.bits) / ((1 << self.bits) - 1)
        return self.dim("REG", self.registers.switched_on, self.generated(duty), shifted)
