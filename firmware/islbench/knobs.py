"""Between a setting as the user sees it and the plan that achieves it. No hardware is touched."""

from islbench.chips.dimming import Forbidden, from_lightness, to_lightness
from islbench.chips.rules import OPTIONAL
from islbench.errors import CONFLICT, OUT_OF_RANGE, BenchError
from islbench.settings import SETTINGS, WATCH
from islbench.values import channels_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from islbench.chips.plan import Plan
    from islbench.chips.rules import Rules
    from islbench.ports import Settings

_REGISTER_ONLY = OPTIONAL[1:]


def linear(plan: "Plan", brightness: float) -> float:
    """A brightness on the chosen scale as a duty in percent, which is how plans keep it."""
    return from_lightness(brightness) if plan.settings["scale"] == "CIE" else brightness


def shown(plan: "Plan", percent: float) -> float:
    return to_lightness(percent) if plan.settings["scale"] == "CIE" else percent


def code_for(plan: "Plan", brightness: float) -> int:
    try:
        return plan.dimmer.code(linear(plan, brightness))
    except Forbidden as refusal:
        if plan.settings["scale"] != "CIE":
            raise
        nearest = to_lightness(refusal.nearest)
        raise BenchError(OUT_OF_RANGE, "%s, or lightness %.5g" % (refusal.detail, nearest))


def replan(chip: "Rules", plan: "Plan", changes: "Settings") -> "Plan":
    """Plan a change. A value that was fine until now is in conflict, not out of range."""
    settings = dict(plan.settings)
    settings.update(changes)
    try:
        return chip.plan(settings)
    except BenchError as refusal:
        if refusal.code != OUT_OF_RANGE or "brightness" in changes:
            raise
        raise BenchError(CONFLICT, refusal.detail + "; change that first")


def changes_for(chip: "Rules", plan: "Plan", name: str, value: "Any") -> "Settings":
    """All that must change when one setting is given a value."""
    settings = plan.settings
    if SETTINGS[name].group is not WATCH:
        chip.require(name)
    if name in _REGISTER_ONLY and not plan.by_bus:
        raise BenchError(CONFLICT, "%s is a register: use control I2C" % name)
    value = chip.accept(name, value, settings)
    if name == "width":
        period = 1 / plan.signal.hz(0)
        SETTINGS[name].check_range(value, 0, period, "a pulse at %.5g Hz" % (1 / period))
        name, value = "duty", 100 if value > period * 0.99999 else 100 * value / period
    if name == "duty":
        plan.signal.code(value)
        return {"brightness" if plan.by_input else "duty": value}
    changes = {name: value}
    if name == "rset":  # the register stays as it is
        changes["current"] = settings["current"] * settings["rset"] / value
    elif name == "strings":
        all_on = settings["channels"] == settings["strings"]
        changes["channels"] = [n for n in value if all_on or n in settings["channels"]]
    elif name == "fpwm" or (name == "control" and value in chip.choices(name, settings)):
        after = dict(settings)
        after[name] = value
        chip.settle_mode(after)
        changes.update(control=after["control"], mode=after["mode"])
    return changes


def reading(chip: "Rules", plan: "Plan", name: str) -> "Any":
    """What the hardware achieves for a setting, or would once it is switched on."""
    if name == "brightness":
        return shown(plan, plan.dimmer.percent(plan.code))
    if name == "frequency":
        return plan.signal.hz(plan.signal_code())
    if name == "duty":
        return plan.signal.percent(plan.signal_code())
    if name == "width":
        return reading(chip, plan, "duty") / 100 / reading(chip, plan, "frequency")
    if name == "channels":
        return channels_of(plan.mask)
    if name == "current":
        peak = plan.code & 0xFF if plan.mode == "FINE" else plan.peak
        return chip.full_scale(plan.settings) * peak / 255
    if name == "average_current":
        duty = plan.dimmer.percent(plan.code) / 100
        if plan.mode == "DPST":
            duty *= plan.signal.percent(plan.factor) / 100
        return chip.full_scale(plan.settings) * plan.peak / 255 * duty
    if name == "phase_delay":
        return chip.phase_delay(plan)
    if name == "features":
        return [feature.upper() for feature in chip.features]
    if name in OPTIONAL or name == "rset":
        chip.require(name)
    value = plan.settings[name]
    if name in _REGISTER_ONLY and not plan.by_bus:
        return chip.reset_options.get(name, value)
    return list(value) if name == "strings" else value
