"""The values that a user has set, and that do nothing in the present mode."""

from islbench.settings.setting import SETTINGS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from islbench.chips.chip import Chip
    from islbench.planning.plan import Plan

_BY_INPUT = ("PWM", "DIR", "DC")
_BY_REGISTER = ("phase_step", "resolution", "boost_frequency", "boost_slew", "short_threshold")
_AT_TIMES = ("frequency", "duty", "phase_mode", "fault_action", "fault_period") + _BY_REGISTER


def without_effect(chip: "Chip", plan: "Plan") -> "list[str]":
    """A sentence for each, unless it has its default."""
    settings, rules, found = plan.settings, plan.rules, []
    control, mode = settings["control"], plan.mode
    for name in _AT_TIMES:
        if not SETTINGS[name].exists(rules) or settings[name] == SETTINGS[name].initial(plan):
            continue
        if not _acts(chip, name, control, mode):
            advice = _advice(chip, name, control)
            found.append("%s has no effect in mode %s: %s" % (name, mode, advice))
        elif name == "phase_step" and settings["phase_mode"] != "STEP":
            detail = "phase_step has no effect with phase_mode %s: it acts with STEP"
            found.append(detail % settings["phase_mode"])
    return found


def _acts(chip: "Chip", name: str, control: str, mode: str) -> bool:
    if name in ("frequency", "duty"):
        return mode == "DPST" or mode in _BY_INPUT
    if name == "phase_mode":
        return mode != "DC"
    if name in _BY_REGISTER:
        return control == "I2C"
    if control == "PINS":
        return chip.flag is not None
    return name == "fault_period" or chip.registers.alarms != 0


def _advice(chip: "Chip", name: str, control: str) -> str:
    for other in (control, "PINS" if control == "I2C" else "I2C"):
        modes = [mode for mode in chip.rules.modes.get(other, ()) if _acts(chip, name, other, mode)]
        if modes:
            advice = "it acts in " + ", ".join(modes)
            advice += "" if other == control else " with control " + other
            return advice + " (set it after the mode)" * (name == "duty")
    return "the %s reports no faults" % chip.rules.name
