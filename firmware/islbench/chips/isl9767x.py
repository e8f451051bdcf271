"""ISL97671 (FN7631.3) and ISL97673 (FN7633.3): six channels to 45 V, with phase shift."""

from islbench.chips.buschip import BRIGHTNESS, CONTROL
from islbench.chips.smbus import CHANNELS, CONFIG, CURRENT, ID, INTERSIL, STATUS, Smbus
from islbench.errors import CONFLICT, ILLEGAL_VALUE, BenchError
from islbench.values import channels_of
from islbench.wiring import FLOAT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from islbench.chips.plan import Plan
    from islbench.ports import Settings

# fmt: off
PHASE       = 0x0A

SLEW        = 0x18  # in CONFIG; always 11 on the ISL97671
PWM_TO_DC   = 0x20  # always 0 on the ISL97671
DIRECT_PWM  = 0x40

EQUAL_PHASE = 0x80  # in PHASE
# fmt: on

_DIRECT_STEP_HZ = 12.8e6


class _Isl9767x(Smbus):
    amp_ohms = 410.5
    amps = (0.001, 0.040)
    advised_amps = 0.030
    input_hz = (200, 30_000)
    registers = (BRIGHTNESS, CONTROL, STATUS, ID, CURRENT, CONFIG, CHANNELS, PHASE)
    signature = (INTERSIL, (CONFIG, 0xFF, 0x1F))
    start_us = 4_200  # 4 ms, and a margin
    phases: "tuple[str, ...]" = ("NONE", "EQU", "STEP")
    features: "tuple[str, ...]" = (
        "fpwm",
        "current",
        "channels",
        "phase_step",
        "boost_frequency",
        "short_threshold",
    )
    options: "dict[str, tuple[Any, ...]]" = {
        "boost_frequency": (1_200_000, 600_000),
        "short_threshold": ("OFF", 3.6, 4.8, 5.85),
        "boost_slew": (25, 50, 75, 100),
    }
    reset_options = {"boost_frequency": 600_000, "short_threshold": 5.85, "boost_slew": 100}

    def check_mask(self, plan: "Plan", mask: int) -> None:
        super().check_mask(plan, mask)
        channels = channels_of(mask)
        if plan.settings["phase_mode"] == "STEP" and plan.settings["limits"] and channels[1:]:
            most = int(self._steps_a_period(plan) / (channels[-1] - channels[0]))
            if plan.settings["phase_step"] > most:
                raise BenchError(
                    CONFLICT,
                    "the last channel would lag over a period: phase step can be at most %d" % most,
                )

    def _steps_a_period(self, plan: "Plan") -> float:
        return _DIRECT_STEP_HZ / plan.settings["frequency"] if plan.mode == "DIR" else 255

    def _phase_delay(self, plan: "Plan", count: int) -> float:
        period = 1 / plan.dimming_hz()
        if plan.settings["phase_mode"] == "EQU":
            return period * (255 // count) / 255
        if plan.settings["phase_mode"] == "STEP":
            steps: int = plan.settings["phase_step"]
            return period * steps / self._steps_a_period(plan)
        return float("nan")  # the fixed delay is unpublished

    def _phases(self, settings: "Settings") -> "tuple[str, ...]":
        return ("NONE", "EQU", "STEP") if settings["control"] == "I2C" else ("NONE",)

    def _encode(self, plan: "Plan") -> None:
        super()._encode(plan)
        phase = plan.settings["phase_mode"]
        if plan.by_bus:
            step = plan.settings["phase_step"] if phase == "STEP" else 0
            plan.registers += ((PHASE, EQUAL_PHASE if phase == "EQU" else step),)
        else:
            plan.straps = (plan.mode, phase)

    def _config(self, plan: "Plan") -> int:
        mode = {"DIR": DIRECT_PWM, "DC": PWM_TO_DC}.get(plan.mode, 0)
        return super()._config(plan) | self._bits(plan, "boost_slew") << 3 | mode

    def _interpret(self, plan: "Plan", register: int, value: int) -> "Settings":
        if register != PHASE:
            return super()._interpret(plan, register, value)
        mode = "EQU" if value & EQUAL_PHASE else "STEP" if value else "NONE"
        return {"phase_mode": mode, "phase_step": value & ~EQUAL_PHASE}

    def _interpret_config(self, plan: "Plan", value: int) -> "Settings":
        changes = super()._interpret_config(plan, value)
        changes["boost_slew"] = self.options["boost_slew"][(value & SLEW) >> 3]
        if value & DIRECT_PWM and value & PWM_TO_DC:
            raise BenchError(ILLEGAL_VALUE, "set DirectPWM or PWM-to-DC, not both")
        if value & (DIRECT_PWM | PWM_TO_DC):
            changes["mode"] = "DIR" if value & DIRECT_PWM else "DC"
        elif plan.by_input:
            changes["mode"] = "PWM"
        return changes


class ISL97671(_Isl9767x):
    """EN and PWM are two pins. Holding the bus low hands control to PWM."""

    name = "ISL97671"
    tested_rset = 20_520
    modes = {"I2C": ("REG", "PWM", "DIR", "DPST", "FINE"), "PINS": ("PWM",)}

    def _set_straps(self, plan: "Plan") -> None:
        self._lines.sda.low()
        self._lines.scl.low()

    def _start(self, plan: "Plan") -> None:
        super()._start(plan)
        if not plan.by_bus:
            self._sleep_us(60_000)

    def _interpret_config(self, plan: "Plan", value: int) -> "Settings":
        if value & (PWM_TO_DC | SLEW) != SLEW:
            raise BenchError(ILLEGAL_VALUE, "ISL97671 needs bits 5..3 of register 8 to be 011")
        return super()._interpret_config(plan, value)


class ISL97673(_Isl9767x):
    """EN and PWM are one pin. SEL1 and SEL2 (the SCL pin) have three states each: table 1."""

    name = "ISL97673"
    tested_rset = 20_100
    modes = {"I2C": ("REG", "PWM", "DIR", "DPST", "DC", "FINE"), "PINS": ("PWM", "DIR", "DC")}
    phases = _Isl9767x.phases + ("FIX",)
    features = _Isl9767x.features + ("boost_slew",)
    enable_role = "PWM"
    flag_role = "SDA"

    def _phases(self, settings: "Settings") -> "tuple[str, ...]":
        if (settings["control"], settings["mode"]) == ("PINS", "PWM"):
            return ("NONE", "EQU", "FIX")
        return super()._phases(settings)

    def _set_straps(self, plan: "Plan") -> None:
        # Both start low. SEL1 moves first, so low with high never comes up.
        lines = self._lines
        phase = plan.settings["phase_mode"]
        if plan.mode == "PWM":
            lines.sel.release(FLOAT)
        lines.scl.low()
        lines.pullup.release(FLOAT)
        if phase == "FIX":
            lines.scl.high()
        elif phase == "EQU" or plan.mode == "DC":
            lines.scl.release(FLOAT)
