"""What can only be read."""

from islbench.control.driver import LIT
from islbench.settings.setting import READING, Setting, add
from islbench.settings.warnings import warnings_of
from islbench.values import FLAG, NUMBER, TEXT, WORD, channels_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from islbench.control.instrument import Instrument


def reading(*declaration: str, **form: "Any") -> "Callable[[Any], None]":
    return lambda get: add(Setting(READING, *declaration, get=get, **form))


@reading("faults", "FAULt", WORD, "standing faults, or UNKNOWN", many=True)
def faults(instrument: "Instrument") -> "list[str]":
    driver = instrument.driver
    driver.refresh()
    chip, plan = driver.chip, driver.plan
    if driver.log.standing:
        return driver.log.names()
    return [] if (chip.registers.alarms if plan.by_bus else chip.flag) else ["UNKNOWN"]


@reading("running", "[SOURce:]RUNNing", FLAG, "a fade or list is running")
def running(instrument: "Instrument") -> bool:
    return instrument.driver.player is not None


@reading("average_current", "[SOURce:]CURRent:AVERage", NUMBER,
         "predicted average a lit channel", unit="A")  # fmt: skip
def average_current(instrument: "Instrument") -> float:
    state, plan = instrument.driver.look()
    percent = plan.dimmer.percent(plan.code) if state == LIT else 0
    if plan.mode == "DPST":
        percent *= plan.signal.percent(plan.factor) / 100
    return plan.full_scale() * plan.peak / 25500 * percent


@reading("phase_delay", "[SOURce:]PHASe:DELay", NUMBER,
         "predicted delay between channels", unit="s")  # fmt: skip
def phase_delay(instrument: "Instrument") -> float:
    plan = instrument.driver.present()
    if plan.settings["phase_mode"] == "NONE" or not plan.mask & (plan.mask - 1):
        return 0
    return plan.rules.phase_delay(plan.settings, 1 / plan.dimming_hz(), len(channels_of(plan.mask)))


@reading("features", "*OPT", WORD, "the optional settings that this chip has", many=True)
def features(instrument: "Instrument") -> "list[str]":
    return [feature.upper() for feature in instrument.driver.plan.rules.features]


reading("warnings", "SYSTem:WARNings", TEXT, "what deserves a second look", many=True)(warnings_of)
