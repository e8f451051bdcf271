"""What the ISL97671 (FN7631.3) and ISL97673 (FN7633.3) share: 45 V, I²C or pins, phase shift."""

from collections.abc import Iterator
from typing import ClassVar

from islbench_host.sim.board.chips import smbus
from islbench_host.sim.board.chips.chip import Chip
from islbench_host.sim.board.chips.registers import CONTROL, Layout
from islbench_host.sim.board.parts import Parts
from islbench_host.sim.board.power.ratings import Electrical, Ratings
from islbench_host.sim.board.power.stage import Demand
from islbench_host.sim.board.rules import above, frequency_range
from islbench_host.sim.board.timing import MS, US, Wave

PHASE = 0x0A
EQUAL_PHASE = 0x80  # in PHASE
DIRECT_PWM = 0x40  # in CONFIG
PWM_TO_DC = 0x20

DEFAULTS = smbus.DEFAULTS | {smbus.CONFIG: 0x1F, smbus.CHANNELS: 0x3F, PHASE: 0x00}
RESERVED = {CONTROL: 0xF8, smbus.CONFIG: 0x80, smbus.CHANNELS: 0xC0}

LONGEST_OFF_NS = 28 * MS
DIRECT_STEP_NS = 1e9 / 12.8e6

RATINGS = Ratings(
    channels=range(6),
    gain=410.5,
    headroom=0.5,
    lowest_vout=0.64,
    highest_vin=26.5,
    uvlo=2.45,
    uvlo_hysteresis=0.275,
    electrical=Electrical(
        accuracy=0.015,
        matching=0.01,
        uvlo=(2.6, 3.3),
        short_threshold=(0.89, 1.12),
        shutdown_amps=(0, 10e-6),
        idle_amps=5e-3,
        active_amps=5e-3,
        switch_ohms=0.235,
        switch_limit_amps=2.0,
        most_duty=(0.90, 0.81),
        least_pulse_ns=(250, 350),
        pin_volts={"VDC": 4.8, "RSET": 1.22, "OVP": 1.22},
        edge_ns=19,
        lost_ns=30,
    ),
    soft_start_amps=0.275,
    soft_start_steps_ns=8 * MS,
    fault_amps=21e-6,
    parts=Parts(rset=20_520, vin=12.0, leds=10, ovp=40.0, inductance=10e-6, dcr=0.101),
    warm_open_ns=800 * US,
    soft_start_ns=8 * MS,
    restart_celsius=(100.0, 127.0),
    derating=(1.0, 0.75, 0.5, 0.25),
    output_check_ns=31 * MS,
    output_short_latches=True,
)


class PhaseShiftChip(Chip):
    LAYOUT: ClassVar[Layout]
    INPUT_HZ = (200, 30_000)
    NEEDS_FPWM = True
    OFF_NS = 30.5 * MS
    MAY_BE_OFF_NS = LONGEST_OFF_NS
    START_NS = 4 * MS
    ADDRESS = smbus.ADDRESS
    BUS_READY_NS = 2 * MS

    registers: smbus.SmbusRegisters

    def make_registers(self) -> smbus.SmbusRegisters:
        return smbus.SmbusRegisters(self.LAYOUT, self.stage, self.rules)

    @property
    def config(self) -> int:
        return self.registers.stored[smbus.CONFIG]

    @property
    def short_threshold(self) -> float | None:
        return (None, 3.6, 4.8, 5.85)[self.config & smbus.VSC]

    @property
    def boost_hz(self) -> float:
        return 600_000 if self.config & smbus.FSW else 1_200_000

    @property
    def overrides(self) -> int:
        """The bits of register 0x08 that hand the current sinks to the input."""
        if self.quirks.direct_needs_pwm_sel and not self.registers.by_input:
            return 0
        return self.config & (DIRECT_PWM | PWM_TO_DC)

    @property
    def selected_mode(self) -> str:
        if self.overrides & DIRECT_PWM:
            return "DIR"
        return "PWM" if self.registers.by_input else self.registers.bus_mode

    def by_registers(self) -> Demand:
        registers = self.registers
        on, phase = registers.may_light, registers.stored[PHASE]
        return self._dim(self.selected_mode, on, registers.channels, phase)

    def by_pins(self, mode: str, on: bool, phase: int) -> Demand:
        # With no bus to mask them, the chip finds the unused channels itself.
        channels = [ch for ch in self.registers.channels if ch in self.stage.strings]
        return self._dim(mode, on, channels, phase)

    def dimming_violations(self) -> Iterator[str]:
        yield from super().dimming_violations()
        wave = self.demand.wave
        if self.demand.mode not in ("DIR", "DC"):
            yield from frequency_range("FPWM", wave.hz, 0, 30_000)
        if wave.period_ns and above(max(self.demand.delays_ns.values(), default=0), wave.period_ns):
            yield "the delay from the first channel to the last is over one period"

    def _dim(self, mode: str, on: bool, channels: list[int], phase: int) -> Demand:
        level = self.registers.stored[smbus.BRTDC] / 255
        if mode == "DC":
            return Demand(
                mode, on, Wave(1.0), level * self.measured_duty, dict.fromkeys(channels, 0)
            )
        if mode == "DIR":
            wave = self.input
        else:
            duty = 1.0 if mode == "PWM" else self.registers.stored[smbus.BRT] / 255
            wave = self.generated(duty if mode == "REG" else duty * self.measured_duty)
        step_ns = wave.period_ns / 255
        if phase & EQUAL_PHASE:
            delays = {ch: n * (255 // len(channels)) * step_ns for n, ch in enumerate(channels)}
        else:
            step_ns = DIRECT_STEP_NS if mode == "DIR" else step_ns
            delays = {ch: (ch - channels[0]) * phase * step_ns for ch in channels}
        return Demand(mode, on, wave, level, delays)
