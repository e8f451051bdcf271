"""What a setting can take on this chip, and what deserves a second look."""

from islbench.errors import ILLEGAL_VALUE, BenchError
from islbench.faults import THERMAL
from islbench.settings import READING
from islbench.values import INTEGER, NUMBER, short_form

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from islbench.driver import Driver
    from islbench.rig import Rig
    from islbench.settings import Setting


def span(driver: "Driver", setting: "Setting") -> "tuple[float, float]":
    if setting.kind not in (NUMBER, INTEGER) or setting.group is READING:
        raise BenchError(ILLEGAL_VALUE, setting.name + " has no range")
    if setting.span:
        return setting.span
    driver.chip.require(setting.name)
    if setting.name == "width":
        signal = driver.plan.signal
        return signal.least / 100 / signal.hz(0), 1 / signal.hz(0)
    return driver.chip.span(setting.name, driver.plan.settings)


def choices(driver: "Driver", setting: "Setting") -> "list[Any]":
    if setting.name in ("chip", "scale", "fault_action"):
        return [short_form(word) for word in setting.words.split()]
    driver.chip.require(setting.name if setting.kind in (NUMBER, INTEGER) else "")
    return list(driver.chip.choices(setting.name, driver.plan.settings))


def default(driver: "Driver", setting: "Setting") -> "Any":
    """The value after *RST, or for a board setting the datasheet's."""
    chip, plan, name = driver.chip, driver.plan, setting.name
    if setting.default is not None and name != "duty":
        return setting.default
    chip.require(name)
    settings = chip.defaults({"rset": plan.settings["rset"]} if name == "current" else {})
    duty = settings["brightness" if plan.by_input else "duty"]
    if name == "width":
        return duty / 100 / plan.signal.hz(0)
    return duty if name == "duty" else settings[name]


def warnings(rig: "Rig") -> "list[str]":
    chip, plan = rig.driver.chip, rig.driver.plan
    found = [notice.detail for notice in rig.notices]
    if chip.full_scale(plan.settings) * plan.peak / 255 > chip.advised_amps:
        found.append("the datasheet advises at most %g A a channel" % chip.advised_amps)
    if rig.driver.monitor.log.standing & THERMAL:
        found.append("the chip derates after overheating: currents are upper bounds")
    if not plan.settings["limits"]:
        found.append("the timing limits are off")
    return found
