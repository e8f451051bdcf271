"""The SMBus backlight registers that the ISL97671, ISL97673 and ISL97635A share.

FN7631.3 table 2A, FN7633.3 table 3A, FN6564.3 table 2A.
"""

from islbench import faults
from islbench.chips.buschip import BL_CTL, BRIGHTNESS, CONTROL, BusChip
from islbench.chips.dimming import Steps
from islbench.errors import CONFLICT, HARDWARE, ILLEGAL_VALUE, BenchError
from islbench.values import channels_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from islbench.chips.plan import Plan
    from islbench.ports import Settings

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
_CAUSES = THRM_SHDN | OV_CURR | ONE_CH_SD | TWO_CH_SD


class Smbus(BusChip):
    address = 0x2C
    numbers = (0, 1, 2, 3, 4, 5)
    registers: "tuple[int, ...]" = (BRIGHTNESS, CONTROL, STATUS, ID, CURRENT, CONFIG, CHANNELS)
    low_shuts_down = True

    _mask = 0  # as written: a read of CHANNELS gives those that are enabled and healthy
    _duty = 0  # BRIGHTNESS as written
    _status = 0  # as last explained

    def reports_faults(self, plan: "Plan") -> bool:
        return plan.by_bus or super().reports_faults(plan)

    def alarmed(self) -> bool:
        if not self.on_bus:
            return super().alarmed()
        return not self._bus.busy and bool(self._bus.read(STATUS) & FAULT)

    def select(self, mask: int) -> None:
        self._status &= FAULT
        self._mask &= mask  # if the write fails, blame no channel that may be disabled
        self._bus.write(CHANNELS, mask)
        self._mask = mask

    def retry(self, plan: "Plan", channels: int) -> None:
        self.select(plan.mask & ~channels)
        self.select(plan.mask)
        self._bus.write(STATUS, 0)
        self._status = 0

    def verify(self, plan: "Plan") -> None:
        super().verify(plan)
        for register, value in plan.registers if self._applied else ():
            if (self._bus.read(register) ^ value) & (VSC | FSW if register == CONFIG else 0xFF):
                raise BenchError(HARDWARE, "register %d does not hold its value" % register)

    def _start(self, plan: "Plan") -> None:
        self._status = self._mask = 0
        super()._start(plan)

    def _encode(self, plan: "Plan") -> None:
        plan.registers = ((CONFIG, self._config(plan)),)
        if plan.mode == "FINE":
            from islbench.chips.fine import Product

            plan.dimmer = Product(plan.peak)
        else:
            plan.registers += ((CURRENT, plan.peak),)
        if plan.mode in ("REG", "DPST"):
            plan.dimmer = Steps(255)
        if plan.by_input:
            plan.control = PWM_SEL
        elif plan.mode in ("REG", "FINE"):
            plan.control = PWM_MD

    def _config(self, plan: "Plan") -> int:
        return self._bits(plan, "short_threshold") | self._bits(plan, "boost_frequency") << 2

    def _bits(self, plan: "Plan", name: str) -> int:
        return self.options[name].index(plan.settings[name])

    def _blank(self, plan: "Plan", code: int) -> bool:
        # An input that stays low for 28 ms erases the registers.
        return not plan.factor if plan.mode == "DPST" else plan.by_input and not code

    def _send_input(self, plan: "Plan") -> None:
        code = plan.signal_code() if plan.by_input or plan.mode == "DPST" else 0
        if code:
            plan.signal.send(self._input, code)
        else:
            self._input.high()

    def _settle_us(self, plan: "Plan") -> int:
        measured = plan.mode in ("PWM", "DC", "DPST")
        return int(2e6 / plan.settings["frequency"]) if measured else 0

    def _write_brightness(self, plan: "Plan", code: int, afresh: bool) -> None:
        bus = self._bus
        if plan.mode == "FINE":
            # The falling factor goes first, so that the step between is never the brightest.
            duty = code >> 8
            if duty < self._duty:
                bus.write(BRIGHTNESS, duty)
                bus.write(CURRENT, code & 0xFF)
            else:
                bus.write(CURRENT, code & 0xFF)
                bus.write(BRIGHTNESS, duty)
            self._duty = duty
        elif not plan.by_input:
            bus.write(BRIGHTNESS, code)

    def _poll_bus(self) -> int:
        status = self._bus.read(STATUS)
        # A reset clears BL_STAT, and only the third and later channels fail without a new bit.
        if status == self._status and status & (BL_STAT | TWO_CH_SD) == BL_STAT:
            return 0
        found = 0
        if status & THRM_SHDN:
            found |= faults.THERMAL
        if status & OV_CURR:
            found |= faults.OVERCURRENT
        if status & (FAULT | _CAUSES) == FAULT and not self._status & FAULT:
            found |= faults.FLAGGED  # it came and went between two polls
        if not status & BL_STAT:
            found |= super()._poll_bus()
        elif status & ONE_CH_SD:
            healthy = self._bus.read(CHANNELS)
            # The register also reads 0 once the light has gone out for any other reason.
            if healthy or not (found or self._bus.read(STATUS) != status):
                found |= self._mask & ~healthy
        self._status = status
        return found

    def _interpret(self, plan: "Plan", register: int, value: int) -> "Settings":
        if register == CONTROL:
            return {"mode": self._mode_of(plan, value), "output": bool(value & BL_CTL)}
        if register == CONFIG:
            return self._interpret_config(plan, value)
        if register == CHANNELS:
            return {"channels": channels_of(value & 0x3F)}
        if register == ID:
            raise BenchError(ILLEGAL_VALUE, "register 3 is read-only")
        if register == STATUS or (register == BRIGHTNESS and plan.by_input):
            return {}
        factors = {register: value}
        changes: Settings = {}
        if plan.mode == "FINE":
            changes["mode"] = "REG"  # the two registers are separate knobs again
            factors = {BRIGHTNESS: plan.code >> 8, CURRENT: plan.code & 0xFF, register: value}
        if BRIGHTNESS in factors:
            changes["brightness"] = factors[BRIGHTNESS] * 100 / 255
        if CURRENT in factors:
            changes["current"] = factors[CURRENT] * self.full_scale(plan.settings) / 255
        return changes

    def _interpret_config(self, plan: "Plan", value: int) -> "Settings":
        return {
            "short_threshold": self.options["short_threshold"][value & VSC],
            "boost_frequency": self.options["boost_frequency"][bool(value & FSW)],
        }

    def _mode_of(self, plan: "Plan", control: int) -> str:
        bits = control & (PWM_MD | PWM_SEL)
        if bits == PWM_MD | PWM_SEL:
            raise BenchError(ILLEGAL_VALUE, "PWM_MD with PWM_SEL has no one meaning: use 1, 3 or 5")
        if bits == plan.control:
            return plan.mode
        if plan.mode in ("DIR", "DC") and "PWM" in self.modes["I2C"]:
            if not control & BL_CTL:
                return plan.mode
            raise BenchError(CONFLICT, "register 8 hands the light to the input: change it first")
        if bits == PWM_SEL:
            return "PWM" if "PWM" in self.modes["I2C"] else "DIR"
        return "REG" if bits else "DPST"
