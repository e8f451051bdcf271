"""ISL97692, ISL97693 and ISL97694A (FN7839.2): low-voltage drivers that report no faults."""

from islbench.chips.buschip import BL_CTL, BRIGHTNESS, CONTROL, BusChip
from islbench.chips.chip import Chip
from islbench.chips.dimming import Steps
from islbench.errors import CONFLICT, ILLEGAL_VALUE, BenchError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from islbench.chips.plan import Plan
    from islbench.ports import Settings

# Table 2. BRIGHTNESS holds the top eight of twelve bits.
# fmt: off
LSB      = 0x02

PS_EN    = 0x02  # in CONTROL
EN_10BIT = 0x04
EN_12BIT = 0x08
# fmt: on

_FASTEST_FPWM = {8: 30_000, 10: 7_500, 12: 1_875}  # table 1


class ISL97693(Chip):
    name = "ISL97693"
    numbers = (1, 2, 3, 4, 5, 6)
    amp_ohms = 1066
    tested_rset = 35_500
    amps = (0.002, 0.030)
    modes = {"PINS": ("DIR",)}


class ISL97692(Chip):
    name = "ISL97692"
    numbers = (1, 2, 3, 4)
    amp_ohms = 1066
    tested_rset = 26_700
    amps = (0.002, 0.040)
    modes = {"PINS": ("PWM", "DIR")}
    phases = ("NONE", "EQU")
    features = ("fpwm",)
    fpwm_picks_mode = True

    def apply(self, plan: "Plan", lit: bool) -> None:
        self.wake(plan)
        enps = self._lines.sel
        (enps.high if plan.settings["phase_mode"] == "EQU" else enps.low)()
        super().apply(plan, lit)


class ISL97694A(BusChip):
    """With SCL low, its SDA pin is the PWM input."""

    name = "ISL97694A"
    numbers = ISL97693.numbers
    amp_ohms = ISL97693.amp_ohms
    tested_rset = ISL97693.tested_rset
    amps = ISL97693.amps
    modes = {"I2C": ("REG",), "PINS": ("PWM", "DIR")}
    phases = ("NONE", "EQU")
    features = ("fpwm", "resolution")
    options = {"resolution": (8, 10, 12)}
    reset_options = {"resolution": 8}
    fpwm_picks_mode = True
    input_role = "SDA"
    address = 0x2D
    control_bits = BL_CTL | PS_EN | EN_10BIT | EN_12BIT
    registers = (BRIGHTNESS, CONTROL, LSB)
    signature = ((BRIGHTNESS, 0xFF, 0xFF), (CONTROL, 0xFF, 0x00), (LSB, 0xF0, 0xF0))
    start_us = 2_200  # 2 ms, and a margin

    _lsb = 0xF0  # as written, whether or not it has been applied

    def write_raw(self, register: int, value: int) -> None:
        super().write_raw(register, value)
        if register == LSB:
            self._lsb = value

    def _start(self, plan: "Plan") -> None:
        self._lsb = 0xF0
        super()._start(plan)

    def _set_straps(self, plan: "Plan") -> None:
        self._lines.scl.low()

    def _phases(self, settings: "Settings") -> "tuple[str, ...]":
        return self.phases if settings["control"] == "I2C" else ("NONE",)

    def _encode(self, plan: "Plan") -> None:
        settings = plan.settings
        if not plan.by_bus:
            return
        bits = settings["resolution"]
        if settings["limits"] and settings["fpwm"] > _FASTEST_FPWM[bits]:
            raise BenchError(
                CONFLICT, "%d bits need an FPWM of at most %d Hz" % (bits, _FASTEST_FPWM[bits])
            )
        plan.dimmer = Steps((1 << bits) - 1)
        plan.control = {8: 0, 10: EN_10BIT, 12: EN_12BIT}[bits]
        if settings["phase_mode"] == "EQU":
            plan.control |= PS_EN

    def _write_brightness(self, plan: "Plan", code: int, afresh: bool) -> None:
        # The LSB is only saved. Writing the MSB applies both.
        bits = plan.settings["resolution"]
        code <<= 12 - bits
        if bits > 8:
            self.write_raw(LSB, code << 4 & 0xF0)
        self._bus.write(BRIGHTNESS, code >> 4)

    def _interpret(self, plan: "Plan", register: int, value: int) -> "Settings":
        bits = plan.settings["resolution"]
        if register == LSB:
            return {}
        if register == BRIGHTNESS:
            return {"brightness": self._percent(value, bits)}
        if value & EN_10BIT and value & EN_12BIT:
            raise BenchError(ILLEGAL_VALUE, "set En10Bit or En12Bit, not both")
        changes: Settings = {
            "resolution": 12 if value & EN_12BIT else 10 if value & EN_10BIT else 8,
            "phase_mode": "EQU" if value & PS_EN else "NONE",
            "output": bool(value & BL_CTL),
        }
        if changes["resolution"] != bits:  # the same two bytes now mean another duty
            changes["brightness"] = self._percent(plan.code >> (bits - 8), changes["resolution"])
        return changes

    def _percent(self, msb: int, bits: int) -> float:
        return 100 * ((msb << 4 | self._lsb >> 4) >> (12 - bits)) / ((1 << bits) - 1)
