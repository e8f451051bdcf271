"""Several settings of one driver as one change: all of them, or none."""

from islbench import chips
from islbench.bench.rewiring import rewire, with_pins_moved
from islbench.control.driver import Driver
from islbench.errors import HARDWARE, ILLEGAL_VALUE, BenchError
from islbench.planning.plan import EVERYTHING, Plan
from islbench.settings import LIST, READING, SETTINGS, TABLE, WATCH, names
from islbench.settings.setting import change_of, first_plan, is_read_back
from islbench.values import GPIO, ROLE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from islbench.chips.chip import Chip
    from islbench.control.instrument import Instrument
    from islbench.ports import Settings
    from islbench.values import Value

_SWITCHES = ("power", "output")
#: A setting can change what those after it mean. A duty needs the signal that the others make.
_DUTIES = ("duty", "width")
_ORDER = ["scale"] + [n.name for n in TABLE if n.name not in ("scale",) + _DUTIES + _SWITCHES]


def form_of(name: str) -> "Value":
    """What a name takes, if it can be among several."""
    if name.startswith("pin_"):
        ROLE.check(name[4:])
        return GPIO
    if name not in SETTINGS or SETTINGS[name].group in (LIST, READING) or name == "driver":
        raise BenchError(ILLEGAL_VALUE, "%s is not a setting that can change with others" % name)
    return SETTINGS[name]


def configure(instrument: "Instrument", given: "Settings") -> None:
    """Switching off comes first, whatever else is refused, and switching on comes last."""
    driver = instrument.driver
    for name in _SWITCHES:
        if given.get(name) == 0:
            SETTINGS[name].set(instrument, False)
    values = {name: form_of(name).check(given[name]) for name in given}
    chip = chips.load(values.pop("chip")) if "chip" in values else type(driver.chip)
    before = instrument, instrument.harness.pins, type(driver.chip), driver.present(), driver.lists
    try:
        driver.run(_apply, (instrument, chip, values))
    except BenchError as failure:
        if failure.code == HARDWARE:  # only the board could tell, and it is shut down by now
            driver.run(_undo, before)
        raise


def _apply(driver: Driver, change: "tuple[Instrument, type[Chip], Settings]") -> None:
    instrument, chip, values = change
    other, lines = instrument.drivers[1 - driver.index], driver.lines

    # First on paper, where a refusal changes nothing.
    moves = {ROLE.check(name[4:]): values[name] for name in values if name not in SETTINGS}
    pins, plan = with_pins_moved(instrument, moves, chip), driver.present()
    if is_new := chip is not type(driver.chip):
        kept = {name: plan.settings[name] for name in names(WATCH) + ["limits"]}
        plan = first_plan(chip.rules, plan.settings["cpu_hz"], kept)
    changes = _changes(plan, values, driver.peak_read)
    parts = EVERYTHING * bool(chip.rules.modes) if is_new else change_of(driver, changes)[1]
    plan = plan.changed(changes, parts)
    if values.get("power") or values.get("output"):
        chip.rules.require_chip()
    _share_limits(other, plan)

    rewire(driver, (instrument, pins, chip, plan if is_new else None))
    if changes and not is_new:
        driver.apply((changes, parts))
    if values.get("power") and not lines.cause:  # a stop may have come to the old lines
        driver.power_up(None)
    if values.get("output") and not lines.cause:
        driver.switch_on(True)


def _undo(driver: Driver, before: "tuple[Instrument, Any, type[Chip], Plan, Settings]") -> None:
    instrument, pins, chip, plan, lists = before
    driver.halt()
    rewire(driver, (instrument, pins, chip, plan))
    driver.plan, driver.lists = plan, lists
    _share_limits(instrument.drivers[1 - driver.index], plan)


def _share_limits(other: Driver, plan: Plan) -> None:
    if other.plan.settings["limits"] != plan.settings["limits"]:
        other.run(Driver.apply, change_of(other, {"limits": plan.settings["limits"]}))


def _changes(plan: Plan, values: "Settings", peak_read: "float | None") -> "Settings":
    """All that must change. Each value is checked here, and their combination by the plan."""
    changes: Settings = {}
    draft = Plan(plan.rules, plan.settings.copy())  # of the settings so far, which may conflict
    for part in ("mode", "by_input", "signal", "dimmer", "code", "factor", "peak"):
        setattr(draft, part, getattr(plan, part))
    draft.by_bus = plan.by_bus or values.get("control") == "I2C"
    for name in [name for name in _ORDER + list(_DUTIES) if name in values]:
        setting, value = SETTINGS[name], values[name]
        if name in _DUTIES:
            plan.rules.require_chip()
            draft = plan.changed(dict(changes, brightness=0, duty=100), EVERYTHING)
        elif name == "current" and plan.mode == "FINE" and is_read_back(value, peak_read):
            value = max(value, draft.settings["current"])  # as when it is set alone
        try:
            if name == "limits" or setting.can_change(draft, value):
                changes.update(setting.changes(draft, value))
        except BenchError as refusal:
            raise BenchError(refusal.code, "%s: %s" % (name, refusal.detail))
        draft.settings.update(changes)
    return changes
