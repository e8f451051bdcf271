"""ISL97673 (FN7633.3): six channels to 45 V. EN and PWM are one pin."""

from islbench.chips import phase, smbus
from islbench.chips.chip import Chip
from islbench.chips.phase import PHASE
from islbench.chips.registers import BL_CTL, CONTROL
from islbench.chips.smbus import CONFIG, INTERSIL, Smbus
from islbench.errors import ILLEGAL_VALUE, BenchError
from islbench.planning.rules import Rules
from islbench.wiring.bus import Bus
from islbench.wiring.lines import FLOAT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from islbench.planning.plan import Plan
    from islbench.ports import Settings
    from islbench.wiring.lines import Lines

ADDRESS = 0x2C

# In CONFIG, figure 34.
# fmt: off
SLEW       = 0x18
PWM_TO_DC  = 0x20
DIRECT_PWM = 0x40
# fmt: on

_MODE_BITS = {"DIR": DIRECT_PWM, "DC": PWM_TO_DC}


class _Rules(Rules):
    name = "ISL97673"
    numbers = (0, 1, 2, 3, 4, 5)
    amp_ohms = 410.5
    tested_rset = 20_100
    amps = (0.001, 0.040)
    advised_amps = 0.030
    input_hz = (200, 30_000)
    bus_hz = 400_000
    low_shuts_down = True
    modes = {"I2C": ("REG", "PWM", "DIR", "DPST", "DC", "FINE"), "PINS": ("PWM", "DIR", "DC")}
    phases = ("NONE", "EQU", "STEP", "FIX")
    features: "tuple[str, ...]" = ("fpwm", "current", "channels", "phase_step")
    features += ("boost_frequency", "short_threshold", "boost_slew")
    options = {
        "boost_frequency": (1_200_000, 600_000),
        "short_threshold": ("OFF", 3.6, 4.8, 5.85),
        "boost_slew": (25, 50, 75, 100),
    }
    reset_options = {"boost_frequency": 600_000, "short_threshold": 5.85, "boost_slew": 100}
    check_timing = staticmethod(phase.check_step)
    dimmer = staticmethod(smbus.dimmer)

    def phase_modes(self, settings: "Settings") -> "tuple[str, ...]":
        if settings["control"] == "I2C":
            return ("NONE", "EQU", "STEP")
        return ("NONE", "EQU", "FIX") if settings["mode"] == "PWM" else ("NONE",)

    def phase_delay(self, settings: "Settings", period: float, channels: int) -> float:
        if settings["mode"] == "DC":  # a steady current has no edges to shift
            return 0
        if settings["phase_mode"] == "FIX":  # that delay is unpublished
            return float("nan")
        return phase.delay(settings, period, channels)

    def encode(self, settings: "Settings", peak: int) -> "tuple[int, dict[int, int]]":
        control, registers = smbus.encode(self, settings, peak)
        slew = self.options["boost_slew"].index(settings["boost_slew"]) << 3
        registers[CONFIG] |= slew | _MODE_BITS.get(settings["mode"], 0)
        registers[PHASE] = phase.encode(settings)
        return control, registers


def _decode(plan: "Plan", register: int, value: int) -> "Settings":
    if register != CONFIG:
        return phase.decode(value) if register == PHASE else {}
    if value & DIRECT_PWM and value & PWM_TO_DC:
        raise BenchError(ILLEGAL_VALUE, "set DirectPWM or PWM-to-DC, not both")
    otherwise = "PWM" if plan.by_input else plan.mode
    return {
        "mode": "DIR" if value & DIRECT_PWM else "DC" if value & PWM_TO_DC else otherwise,
        "boost_slew": plan.rules.options["boost_slew"][(value & SLEW) >> 3],
    }


class ISL97673(Chip):
    rules = _Rules()
    enable_pulse_us = 4_200  # 4 ms, and a margin
    flag_role = "SDA"
    registers: Smbus

    def __init__(self, lines: "Lines") -> None:
        super().__init__(lines)
        self.registers = Smbus(Bus(lines, ADDRESS), (PHASE,), 0x7F, _decode)

    def straps(self, plan: "Plan") -> object:
        return plan.by_bus or (plan.mode, plan.settings["phase_mode"])

    def start_up(self, plan: "Plan") -> None:
        if not plan.by_bus:
            self._select_mode(plan.mode, plan.settings["phase_mode"])
        self.lines.enable(self.lines.pwm)
        self.sleep_us(self.enable_pulse_us)
        if plan.by_bus:
            self.registers.identify(plan, INTERSIL, (CONFIG, 0xFF, 0x1F))

    def _select_mode(self, mode: str, phase_mode: str) -> None:
        """Table 1: SEL1, and SEL2 on the SCL pin, have three states each."""
        # Both start low. SEL1 moves first, because low with high is no mode.
        lines = self.lines
        if mode == "PWM":
            lines.sel.release(FLOAT)
        lines.scl.low()
        lines.pullup.release(FLOAT)
        if phase_mode == "FIX":
            lines.scl.high()
        elif phase_mode == "EQU" or mode == "DC":
            lines.scl.release(FLOAT)

    def switch(self, plan: "Plan", on: bool) -> None:
        # Brightness resets to full scale, and takes a write only in a mode that uses it.
        registers = self.registers
        registers.bus.write(CONTROL, plan.control)
        self.send_input(plan)
        if not plan.by_input:
            registers.dim(plan, plan.code)
        registers.load(plan)
        registers.verify(plan, registers.addresses)
        if on:
            if plan.mode in ("PWM", "DC", "DPST"):  # it must have measured the input
                self.sleep_us(int(2e6 / plan.settings["frequency"]))
            registers.bus.write(CONTROL, plan.control | BL_CTL)
