"""The SMBus backlight registers that the ISL97671, ISL97673 and ISL97635A share.

FN7631.3 table 2A, FN7633.3 table 3A, FN6564.3 table 2A.
"""

from islbench.chips.registers import BL_CTL, BRIGHTNESS, CONTROL, Registers
from islbench.errors import (
    CONFLICT,
    FLAGGED,
    ILLEGAL_VALUE,
    OVERCURRENT,
    RESET,
    THERMAL,
    BenchError,
)
from islbench.planning.dimming import Product, Steps
from islbench.values import channels_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from islbench.planning.plan import Plan
    from islbench.planning.rules import Rules
    from islbench.ports import Settings
    from islbench.wiring.bus import Bus

# fmt: off
STATUS    = 0x02
ID        = 0x03
CURRENT   = 0x07
CONFIG    = 0x08
CHANNELS  = 0x09

PWM_SEL   = 0x02  # in CONTROL
PWM_MD    = 0x04

FAULT     = 0x01  # in STATUS
THRM_SHDN = 0x02
OV_CURR   = 0x04
BL_STAT   = 0x08
ONE_CH_SD = 0x10
TWO_CH_SD = 0x20

VSC       = 0x03  # in CONFIG
FSW       = 0x04
# fmt: on

INTERSIL = (ID, 0xF8, 0xC8)  # any revision
_LIGHTING_US = 5_000  # the backlight comes on within 4 ms of BL_CTL
_BYTE = Steps(255)
#: The modes whose brightness is not in BRIGHTNESS alone. In ANAL it is a voltage.
_DIMMING = {"FINE": (BRIGHTNESS, CURRENT), "ANAL": ()}


def dimmer(settings: "Settings", peak: int) -> Steps:
    return Product(peak) if settings["mode"] == "FINE" else _BYTE


def encode(rules: "Rules", settings: "Settings", peak: int) -> "tuple[int, dict[int, int]]":
    mode = settings["mode"]
    config = rules.options["short_threshold"].index(settings["short_threshold"])
    config |= rules.options["boost_frequency"].index(settings["boost_frequency"]) << 2
    if mode == "FINE":  # where CURRENT is half of the brightness
        return PWM_MD, {CONFIG: config}
    control = PWM_MD if mode == "REG" else 0 if mode in ("DPST", "ANAL") else PWM_SEL
    return control, {CONFIG: config, CURRENT: peak}


class Smbus(Registers):
    channels = CHANNELS
    watched = STATUS
    alarms = FAULT | THRM_SHDN | OV_CURR | ONE_CH_SD | TWO_CH_SD

    def __init__(
        self,
        bus: "Bus",
        own_registers: "tuple[int, ...]",
        config_bits: int,
        decode_own: "Callable[[Plan, int, int], Settings]",
    ) -> None:
        """`config_bits` of CONFIG read back, and `decode_own` knows what only this chip has."""
        super().__init__(bus)
        self.addresses = (BRIGHTNESS, CONTROL, STATUS, ID, CURRENT, CONFIG, CHANNELS)
        self.addresses += own_registers
        self.dimming = (BRIGHTNESS,)
        self._hardware = bus.lines.hardware
        self._config_bits = config_bits
        self._decode_own = decode_own
        self.forget()

    def forget(self) -> None:
        super().forget()
        self._latched = self._named = 0  # the FAULT bit and the channels that are accounted for
        self._derated = False

    def load(self, plan: "Plan") -> None:
        """Write all but CONTROL and the brightness, and note what must read back."""
        promised = self.promised
        for register in sorted(plan.registers):
            self.bus.write(register, plan.registers[register])
            promised[register] = 0xFF
        self.bus.write(CHANNELS, plan.mask)
        self.dimming = _DIMMING.get(plan.mode, (BRIGHTNESS,))
        promised[BRIGHTNESS] = 0 if plan.by_input else 0xFF
        promised[CONTROL] = BL_CTL | PWM_SEL | PWM_MD
        promised[CURRENT] = 0 if plan.mode == "DC" else 0xFF  # where the input sets the current
        promised[CONFIG] = self._config_bits
        promised[CHANNELS] = 0x3F

    def excuses(self, register: int, found: int, written: int) -> bool:
        if register == CHANNELS:  # it gives those that are enabled, healthy and lit
            return not found & 0x3F & ~written
        if register == CURRENT and found < written:
            return self._derated or bool(self.bus.read(STATUS) & FAULT)
        return False

    def stage(self, plan: "Plan", code: int) -> bool:
        staged = self.staged
        if plan.mode != "FINE":
            staged[0], staged[1] = BRIGHTNESS, code
            return False
        # The falling factor goes first, so that the step between is never the brightest.
        at = 0 if code >> 8 < self.bus.written[BRIGHTNESS] else 2
        staged[at], staged[at + 1] = BRIGHTNESS, code >> 8
        staged[2 - at], staged[3 - at] = CURRENT, code & 0xFF
        return True

    def retry(self, failed: int) -> None:
        mask = self.bus.written[CHANNELS]
        self.bus.write(CHANNELS, mask & ~failed)
        self.bus.write(CHANNELS, mask)
        self.bus.write(STATUS, 0)
        self._named = 0
        self._latched = self.bus.read(STATUS) & FAULT  # the tables call it read-only

    def is_steady(self, status: int) -> bool:
        # A dark chip resets with no change, and a third channel fails with no new bit.
        return status & (BL_STAT | TWO_CH_SD) == BL_STAT

    def read_faults(self, status: int, seen: int, healthy: int) -> int:
        bus, found, tripped = self.bus, 0, healthy >= 0
        if seen & THRM_SHDN:
            found = THERMAL
            self._derated = True
        if seen & OV_CURR:
            found |= OVERCURRENT
        if status & (ONE_CH_SD | TWO_CH_SD):
            enabled, again = bus.written[CHANNELS], status
            if not tripped:
                healthy, enabled = bus.read(CHANNELS), bus.expected
                again = bus.read(STATUS) if not healthy & 0x3F and self._has_settled() else 0
            if healthy & 0x3F or self._all_are_out(again, enabled):
                self._named |= enabled & ~healthy
                found |= enabled & ~healthy
        if status & FAULT and not (found or self._latched):
            found = FLAGGED  # its cause has gone, or cannot be seen in the dark
        self._latched = status & FAULT
        # Undervoltage flags nothing. Only the control register's return to 0 shows it.
        may_have_reset = not (tripped or status & BL_STAT) and bus.written[CONTROL] & 0x07
        if may_have_reset and not bus.read(CONTROL) & 0x07:
            found |= RESET
        return found

    # CHANNELS reads 0 when every string is out, but also when the light is out for any other cause.

    def _has_settled(self) -> bool:
        since_us = self._hardware.ticks_diff(self._hardware.ticks_us(), self.bus.written_us)
        lighting = self._named and 0 <= since_us < _LIGHTING_US
        return bool(self.bus.written[CONTROL] & BL_CTL and not lighting)

    def _all_are_out(self, status: int, enabled: int) -> bool:
        written = self.bus.written
        above_zero = written[CURRENT] and (written[BRIGHTNESS] or not self.promised[BRIGHTNESS])
        counted = status & (TWO_CH_SD if enabled & (enabled - 1) else ONE_CH_SD)
        return bool(above_zero and counted and not status & (THRM_SHDN | OV_CURR))

    def decode(self, plan: "Plan", register: int, value: int) -> "Settings":
        changes = self._decode_own(plan, register, value)
        if register == CONTROL:
            changes.update(mode=_mode_of(plan, value), output=bool(value & BL_CTL))
        elif register == CONFIG:
            changes["short_threshold"] = plan.rules.options["short_threshold"][value & VSC]
            changes["boost_frequency"] = plan.rules.options["boost_frequency"][(value & FSW) >> 2]
        elif register == CHANNELS:
            changes["channels"] = channels_of(value & 0x3F)
        elif register == ID:
            raise BenchError(ILLEGAL_VALUE, "register 3 is read-only")
        elif register == CURRENT or (register == BRIGHTNESS and not plan.by_input):
            factors = {register: value}
            if plan.mode == "FINE":
                changes["mode"] = "REG"  # the two registers are separate settings again
                factors = {BRIGHTNESS: plan.code >> 8, CURRENT: plan.code & 0xFF, register: value}
            if BRIGHTNESS in factors:
                changes["brightness"] = factors[BRIGHTNESS] * 100 / 255
            if CURRENT in factors:
                changes["current"] = factors[CURRENT] * plan.full_scale() / 255
        return changes


def _mode_of(plan: "Plan", control: int) -> str:
    bits = control & (PWM_MD | PWM_SEL)
    has_pwm = "PWM" in plan.rules.modes["I2C"]
    if bits == PWM_MD | PWM_SEL:
        raise BenchError(ILLEGAL_VALUE, "PWM_MD with PWM_SEL has no one meaning: use 1, 3 or 5")
    if bits == plan.control:
        return plan.mode
    if plan.mode in ("DIR", "DC") and has_pwm:
        if not control & BL_CTL:
            return plan.mode
        raise BenchError(CONFLICT, "register 8 hands the light to the input: change it first")
    if bits == PWM_SEL:
        return "PWM" if has_pwm else "DIR"
    return "REG" if bits else "DPST"
