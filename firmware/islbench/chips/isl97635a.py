"""ISL97635A (FN6564.3): six channels to 34.5 V, on a 100 kHz SMBus. EN and PWM are one pin."""

from islbench.chips.buschip import BRIGHTNESS
from islbench.chips.dimming import Steps
from islbench.chips.smbus import CONFIG, FSW, INTERSIL, VSC, Smbus
from islbench.errors import CONFLICT, ILLEGAL_VALUE, BenchError
from islbench.wiring import FLOAT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from islbench.chips.plan import Plan
    from islbench.ports import Settings

_KEPT = 0xFF & ~(FSW | VSC)  # bits of CONFIG that stay as the chip has them

# The ANALOG pin feeds PWMO through 10 kOhm, with 220 nF to ground. Inside, 40 kOhm pulls PWMO
# towards 0.21 V, so V(PWMO) = 0.8 x 3.3 V x duty + 0.2 x 0.21 V.
_COUNTS = 2500  # 50 kHz
_VOLTS_A_COUNT = 0.8 * 3.3 / _COUNTS
_DARK_COUNTS = 1106  # 1.21 V
_FILTER_US = {"ANAL": 12_000, "DPST": 55_000}  # six time constants, with and without the 10 kOhm


class _Analog(Steps):
    """Equation 11: the duty rises by 100% a volt as PWMO falls from 1.21 V."""

    def percent(self, code: int) -> float:
        return min(100, 100 * code * _VOLTS_A_COUNT)


class ISL97635A(Smbus):
    name = "ISL97635A"
    amp_ohms = 733
    tested_rset = 36_600
    amps = (0.001, 0.035)
    input_hz = (40, 20_000)  # any slower, and the off time nears the 28 ms that shut it down
    fpwm_hz = (100, 5_000)
    enable_role = "PWM"
    bus_hz = 100_000
    start_us = 4_700  # 4.5 ms, and a margin
    signature = (INTERSIL, (CONFIG, 0x0F, 0x0F))
    modes = {"I2C": ("REG", "DIR", "DPST", "ANAL", "FINE")}
    features = ("fpwm", "current", "channels", "boost_frequency", "short_threshold")
    options = {"boost_frequency": (600_000, 1_200_000), "short_threshold": ("OFF", "OFF", 3.1, 8)}
    reset_options = {"boost_frequency": 1_200_000, "short_threshold": 8}

    _kept = 0

    def _duty_limits(self, settings: "Settings") -> "tuple[float, float]":
        return 1 if round(settings["frequency"]) < 5_000 else 10, 99.5

    def _encode(self, plan: "Plan") -> None:
        super()._encode(plan)
        settings = plan.settings
        if plan.mode == "ANAL":
            plan.dimmer = _Analog(round(1 / _VOLTS_A_COUNT))
        if plan.mode == "DPST" and settings["limits"]:
            if settings["fpwm"] > 2_000:
                raise BenchError(CONFLICT, "DPST needs a board whose FPWM is at most 2000 Hz")
            if settings["frequency"] < 5 * settings["fpwm"]:
                raise BenchError(
                    CONFLICT, "DPST needs an input of at least %g Hz" % (5 * settings["fpwm"])
                )

    def _start(self, plan: "Plan") -> None:
        super()._start(plan)
        self._kept = self._bus.read(CONFIG) & _KEPT

    def _write(self, register: int, value: int) -> None:
        self._bus.write(register, value | self._kept if register == CONFIG else value)

    def _blank(self, plan: "Plan", code: int) -> bool:
        return not code if plan.mode == "ANAL" else super()._blank(plan, code)

    def _send_input(self, plan: "Plan") -> None:
        super()._send_input(plan)
        if plan.mode != "ANAL":
            self._lines.analog.release(FLOAT)

    def _settle_us(self, plan: "Plan") -> int:
        return _FILTER_US.get(plan.mode, 0)

    def _write_brightness(self, plan: "Plan", code: int, afresh: bool) -> None:
        if plan.mode != "ANAL":
            super()._write_brightness(plan, code, afresh)
            return
        self._lines.analog.pulse(16, _COUNTS, _DARK_COUNTS - code)
        if afresh:
            self._bus.write(BRIGHTNESS, 0xFF)

    def _interpret(self, plan: "Plan", register: int, value: int) -> "Settings":
        if register == CONFIG and value & _KEPT != self._kept:
            raise BenchError(ILLEGAL_VALUE, "keep bits 7..3 of register 8 at 0x%02X" % self._kept)
        if register == BRIGHTNESS and plan.mode == "ANAL":
            raise BenchError(CONFLICT, "mode ANAL keeps register 0 at full scale: change mode")
        return super()._interpret(plan, register, value)
