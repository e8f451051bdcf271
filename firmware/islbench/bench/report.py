"""The bench in words. The host's client shares this, as it has the same attributes."""

from islbench.bench.prompt import show_as
from islbench.errors import CONFLICT, MISSING_FEATURE, BenchError
from islbench.settings import LIST, TABLE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from islbench.ports import Settings
    from islbench.values import Value

_REGISTERS = {0: "brightness", 1: "control", 2: "status", 3: "identity", 7: "DC current"}
_REGISTERS.update({8: "configuration", 9: "channels", 10: "phase shift"})
_IN_HEADING = ("chip", "driver", "output", "power", "features", "warnings")
_PREFIXES = ((1e6, "M"), (1e3, "k"), (1, ""), (1e-3, "m"), (1e-6, "u"), (1e-9, "n"))


def snapshot(bench: object) -> "Settings":
    """Every setting and reading that the selected driver's chip has, but for the list."""
    state = {}
    for setting in TABLE:
        if setting.group is not LIST:
            try:
                state[setting.name] = getattr(bench, setting.name)
            except BenchError as error:
                if error.code not in (CONFLICT, MISSING_FEATURE):
                    raise
    return state


def describe(state: "Settings") -> str:
    if state["chip"] == "NONE":
        lines = ["Driver %d has no chip named. Set one, such as ISL97671." % state["driver"]]
    else:
        light = "ON" if state["output"] else "off" if state["power"] else "shut down"
        lines = ["%s on driver %d: %s" % (state["chip"], state["driver"], light)]
        rows = [s for s in TABLE if s.name == "faults"] + [s for s in TABLE if s.name != "faults"]
        for setting in rows:
            if setting.name in state and setting.name not in _IN_HEADING:
                lines.append(
                    "  %-16s %s" % (setting.name, show_setting(setting, state[setting.name]))
                )
    return "\n".join(lines + ["Warning: " + warning for warning in state["warnings"]])


def show(value: "Any", unit: str = "") -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return ", ".join(str(item) for item in value) or "none"
    if isinstance(value, str):
        return value
    if value != value:
        return "unpublished"
    if unit not in ("", "%"):
        for size, prefix in _PREFIXES:
            if value >= size * 0.99999:
                return "%.5g %s%s" % (value / size, prefix, unit)
    return ("%.5g %s" % (value, unit)).strip()


def show_setting(setting: "Value", value: "Any") -> str:
    """A fault action of OFF would read as no action."""
    is_shutdown = setting.name == "fault_action" and value == "OFF"
    return "SHUTDOWN" if is_shutdown else show(value, setting.unit)


def summary(bench: "Any") -> str:
    """One line, for whoever types `bench`."""
    if bench.chip == "NONE":
        return '<driver %d has no chip named: try bench.chip = "ISL97671">' % bench.driver
    light = "ON" if bench.output else "off" if bench.power else "shut down"
    facts = bench.chip, bench.driver, light, bench.mode, bench.brightness, show(bench.faults)
    return "<%s on driver %d: %s, mode %s, brightness %.5g %%, faults: %s>" % facts


def register_table(values: "dict[int, int]") -> str:
    """It is still a dict to Python. The chip without register 3 has more brightness in 2."""
    names = _REGISTERS if 3 in values else {0: "brightness MSB", 1: "control", 2: "brightness LSB"}
    rows = ["  0x%02X: 0x%02X,  # %s" % (at, values[at], names.get(at)) for at in sorted(values)]
    return "\n".join(["{"] + rows + ["}"])


def show_at_prompt(registers: "dict[int, int]") -> None:
    show_as(registers, register_table)
