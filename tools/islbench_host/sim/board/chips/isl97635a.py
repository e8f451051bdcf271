"""ISL97635A (FN6564.3): six channels, 34.5 V, SMBus, analogue dimming on PWMO."""

from collections.abc import Iterator

from islbench_host.sim.board.chips import smbus
from islbench_host.sim.board.chips.chip import Chip
from islbench_host.sim.board.chips.registers import CONTROL, Layout
from islbench_host.sim.board.chips.smbus import BRT, BRTDC, CHANNELS, CONFIG
from islbench_host.sim.board.parts import Parts
from islbench_host.sim.board.power.ratings import Electrical, Ratings
from islbench_host.sim.board.power.stage import Demand
from islbench_host.sim.board.rules import above, below, frequency_range
from islbench_host.sim.board.timing import MS, US, Wave
from islbench_host.sim.board.wires import LOGIC_VOLTS
from islbench_host.sim.signals import Drive

PWMO_FULL_VOLTS = 0.21
PWMO_DARK_VOLTS = 1.21
PWMO_OHMS = 40_000
FILTER_OHMS = 10_000
PICO_PULL_OHMS = 60_000


def _duty_range(wave: Wave) -> Iterator[str]:
    least = 0.10 if above(wave.hz, 5_000) else 0.01
    if below(wave.duty, least) or above(wave.duty, 0.995):
        yield f"duty of {wave.duty:.2%} is outside {least:.0%} to 99.5%"


class ISL97635A(Chip):
    RATINGS = Ratings(
        channels=range(6),
        gain=733.0,
        headroom=0.1,
        lowest_vout=0.0,
        highest_vin=24.0,
        uvlo=2.45,
        uvlo_hysteresis=0.3,
        electrical=Electrical(
            accuracy=0.03,
            matching=0.035,
            uvlo=(2.45, 2.8),
            short_threshold=(0.975, 1.1),
            shutdown_amps=(0, 5e-6),
            idle_amps=10e-3,
            active_amps=10e-3,
            switch_ohms=0.13,
            switch_limit_amps=2.75,
            most_duty=(0.82, 0.82),
            least_pulse_ns=(0, 0),
            pin_volts={"VDC": 5.2, "RSET": 0.7, "OVP": 1.2},
            edge_ns=17,
            lost_ns=300,
        ),
        soft_start_amps=0.375,
        soft_start_steps_ns=1 * MS,
        fault_amps=18e-6,
        parts=Parts(rset=36_600, vin=12.0, leds=8, ovp=32.2, inductance=8.2e-6, dcr=0.106),
        timeout_ns=6 * MS,
        warm_open_ns=800 * US,
        warm_short_ns=420 * US,
        restart_celsius=(100.0, 127.0),
        derating=(1.0, 0.77, 0.53, 0.30),
        output_check_ns=30 * MS,
    )
    INPUT_HZ = (0, 20_000)
    NEEDS_FPWM = True
    WIRES = ("PWM", "ANALOG", "SDA", "SCL", "PULLUP")
    ENABLE_WIRE = "PWM"
    OFF_NS = 28 * MS
    ENABLE_PULSE_NS = 4 * MS  # the pin description; elsewhere 40 µs
    START_NS = 4.5 * MS
    ADDRESS = smbus.ADDRESS
    BUS_HZ = (10_000, 100_000)
    BUS_READY_NS = 80 * US

    registers: smbus.SmbusRegisters

    def make_registers(self) -> smbus.SmbusRegisters:
        config = 0x0F if self.quirks.config_resets_to_0x0f else 0xFF
        defaults = smbus.DEFAULTS | {CONFIG: config, CHANNELS: 0xFF}
        unspecified = {CONFIG: 0xF8, CHANNELS: 0xC0}
        layout = Layout(defaults, unspecified | {CONTROL: 0xF8}, unspecified)
        return smbus.SmbusRegisters(layout, self.stage, self.rules)

    @property
    def short_threshold(self) -> float | None:
        return (None, None, 3.1, 8.0)[self.registers.stored[CONFIG] & smbus.VSC]

    @property
    def boost_hz(self) -> float:
        return 1_200_000 if self.registers.stored[CONFIG] & smbus.FSW else 600_000

    def write(self, register: int, value: int) -> None:
        default = self.registers.layout.defaults[CONFIG]
        kept = (default, self.registers.as_read(CONFIG, default))
        if register == CONFIG and all((value ^ byte) & 0xF8 for byte in kept):
            self.rules.record(f"0x{value:02X} in register 0x08: bits 7..3 must be kept")
        super().write(register, value & 0x3F if register == CONTROL else value)

    def decide(self) -> Demand:
        registers, stored = self.registers, self.registers.stored
        mode, duty = "DIR" if registers.by_input else registers.bus_mode, stored[BRT] / 255
        if mode == "DIR":
            wave = self.input
            follows = registers.switched_on or self.quirks.brightness_0_when_off
            if follows and not self.quirks.brightness_ignores_input:
                # "Register 0x00 reflects the current brightness", which then carries over into
                # an SMBus mode.
                stored[BRT] = int(wave.duty * 255) * registers.switched_on
        elif mode == "REG":
            wave = self.generated(duty)
        elif self.wires.signals["ANALOG"] is Drive.FLOAT:
            wave = self.generated(duty * self.input.duty)
        else:
            mode = "ANAL"
            wave = self.generated(duty * min(max(PWMO_DARK_VOLTS - self._pwmo_volts(), 0.0), 1.0))
        delays = dict.fromkeys(registers.channels, 0.0)
        return Demand(mode, registers.may_light, wave, stored[BRTDC] / 255, delays)

    def dimming_violations(self) -> Iterator[str]:
        yield from super().dimming_violations()
        pulses, mode, fpwm = self.input, self.demand.mode, self.demand.wave.hz
        if mode != "DIR":
            yield from frequency_range("FPWM", fpwm, 100, 2_000 if mode == "DPST" else 5_000)
        if mode == "ANAL" and self.demand.wave.pulsing:
            yield from _duty_range(self.demand.wave)
        if not pulses.pulsing:
            return
        if pulses.low_ns >= self.OFF_NS:
            yield f"off time of {pulses.low_ns / 1e6:.1f} ms reaches the 28 ms of a shutdown"
        if mode == "DPST" and below(pulses.hz, 5 * fpwm):
            yield f"DPST input of {pulses.hz:.6g} Hz is under five times FPWM"
        if mode == "DIR":
            yield from _duty_range(pulses)

    def _pwmo_volts(self) -> float:
        """The filter's steady state, loaded by the chip's own resistor."""
        weak = self.wires.signals["ANALOG"] in (Drive.PULL_UP, Drive.PULL_DOWN)
        ohms = FILTER_OHMS + weak * PICO_PULL_OHMS
        source = LOGIC_VOLTS * self.wires.waves["ANALOG"].duty
        return (source * PWMO_OHMS + PWMO_FULL_VOLTS * ohms) / (PWMO_OHMS + ohms)
