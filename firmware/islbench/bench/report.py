"""The bench in words. The host's client shares this, as it has the same attributes."""

from islbench.errors import CONFLICT, MISSING_FEATURE, BenchError
from islbench.settings import LIST, READING, TABLE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from islbench.ports import Settings

_METHODS = """\
bench.chip = "ISL97671"; bench.brightness = 40; bench.on()

  on() off() shutdown() reset()     light on, light off, chip off, defaults
  status()                          everything, readable
  fade(80, seconds=2)               fade in the background
  play() abort() wait()             run the list; stop; wait for the end
  events() next_event()             take fault events: (ms, kind, channel)
  clear_faults()                    clear them, and retry what failed
  read_register(a) write_register(a, byte) registers()
  measure("VOLT") sense("VOLT", 20) read the ADC; set its units per volt
  arm("OUTP", points=1000, interval=20e-6, offset=-100)
                                    record the ADC at a trigger
  acquisition() fetch("VOLT") disarm()
  pin("EN") pin("EN", 11)           see or change the wiring
  probe() bus_levels() self_test()  see what is connected
  save_board() save(n) recall(n)    keep the board or presets 0-9 in flash
  span(name) choices(name)          what a setting takes on this chip
  islbench.serve()                  on the Pico, back to SCPI
"""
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
                lines.append("  %-16s %s" % (setting.name, show(state[setting.name], setting.unit)))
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


def manual() -> str:
    lines = [_METHODS]
    for setting in TABLE:
        forms = ", ".join(form for form in [setting.unit] + setting.words.split() if form)
        forms = "read only" if setting.group is READING else forms
        lines.append("  %-16s %s%s" % (setting.name, setting.help, forms and " (%s)" % forms))
    return "\n".join(lines)
