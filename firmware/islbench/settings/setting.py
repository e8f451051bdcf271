"""What every setting does, unless its own class says otherwise."""

from islbench.control.driver import Driver
from islbench.errors import CONFLICT, ILLEGAL_VALUE, BenchError
from islbench.planning.plan import CURRENT, EVERYTHING, Plan
from islbench.values import INTEGER, NUMBER, Value, short_form

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from islbench.control.driver import Change
    from islbench.control.instrument import Instrument
    from islbench.planning.rules import Rules
    from islbench.ports import Settings

# Where a setting belongs.
INSTRUMENT = "instrument"  # one for both drivers; never stored
BOARD = "board"  # what is fitted; kept by BOARd:SAVE and through *RST
SOURCE = "source"  # how the chip is driven; kept in presets
WATCH = "watch"  # how it is supervised; kept in presets
LIVE = "live"  # never stored
LIST = "list"  # the steps of a list; never stored
READING = "reading"  # cannot be set

TABLE: "list[Setting]" = []
SETTINGS: "dict[str, Setting]" = {}


class Setting(Value):
    touches = 0  # the parts of the plan that a change has to work out again
    optional = False  # only the chips that list it among their features have it
    in_register = False  # so pin control cannot change it
    harmless = False  # to the codes of a running fade or list, so it can change meanwhile
    catalogued = False  # it has a :CATalog? query
    constrained = False  # other settings can narrow its range

    def __init__(
        self, group: str, name: str, header: str, kind: str, help: str, **form: "Any"
    ) -> None:
        super().__init__(name, kind, **form)
        self.group = group
        self.header = header
        self.help = help

    def get(self, instrument: "Instrument") -> "Any":
        """What the hardware achieves, or would once it is switched on."""
        return self.read(instrument.driver.present())

    def read(self, plan: Plan) -> "Any":
        if self.optional:
            self.require(plan.rules)
        return plan.settings[self.name]

    def set(self, instrument: "Instrument", value: "Any") -> None:
        """Take a value that has passed `check`."""
        instrument.driver.run(self.apply, value)

    def apply(self, driver: Driver, value: "Any") -> None:
        """As an action, so that it works from a plan that nothing else can replace."""
        if self.can_change(driver.plan, value):
            driver.apply(change_of(driver, self.changes(driver.plan, value)))

    def can_change(self, plan: Plan, value: "Any") -> bool:
        """Pin control cannot change a register, but its reading can be sent back."""
        fixed = self.in_register and not (plan.by_bus and self.name in plan.rules.features)
        if fixed and plan.rules.modes and is_read_back(value, self.read(plan)):
            return False
        self.require(plan.rules)
        if fixed:
            raise BenchError(CONFLICT, "%s is a register: use control I2C" % self.name)
        return True

    def exists(self, rules: "Rules") -> bool:
        """Whether this chip has it."""
        return self.name in rules.features if self.optional else bool(rules.modes)

    def require(self, rules: "Rules") -> None:
        if not (self.name in rules.features or self.exists(rules)):
            rules.require_chip()
            raise rules.lacks(self.name + " setting")

    def accept(self, plan: Plan, value: "Any") -> "Any":
        """The value as this chip takes it, or a refusal. The plan checks the combination."""
        return value

    def changes(self, plan: Plan, value: "Any") -> "Settings":
        """All that must change with it."""
        return {self.name: self.accept(plan, value)}

    def initial(self, plan: Plan) -> "Any":
        """The value after *RST, given the settings before it in the table."""
        return self.default

    def preset(self, plan: Plan) -> "Any":
        """What DEFault stands for."""
        if self.default is not None:
            return self.default
        self.require(plan.rules)
        return self.initial(plan)

    def bounds(self, plan: Plan) -> "tuple[float, float]":
        """The least and the most that this chip ever takes."""
        if not self.span:
            raise BenchError(ILLEGAL_VALUE, self.name + " has no range")
        return self.span

    def choices(self, plan: Plan) -> "Any":
        """The values that it takes now, where they are few."""
        if self.kind in (NUMBER, INTEGER):
            self.require(plan.rules)
            return []
        return [short_form(word) for word in self.words.split()]

    def limit(self, instrument: "Instrument", end: int) -> "Any":
        """The least (0) or the most (1) that it takes beside the other settings."""
        plan = instrument.driver.present()
        if not self.span:
            self.require(plan.rules)
        if self.in_register and not plan.by_bus and self.name in plan.rules.features:
            return self.read(plan)
        trial = bad = self.bounds(plan)[end]
        good: Any = plan.settings.get(self.name)
        if not self.constrained or good == "DIR":
            return bad
        while True:  # bisect, among numbers that a reply gives exactly
            try:
                plan.changed({self.name: trial}, self.touches)
                good = trial
            except BenchError:
                bad = trial
            trial = self.between(good, bad)
            if not min(good, bad) < trial < max(good, bad):
                return good

    def between(self, one: float, other: float) -> float:
        middle = (one + other) / 2
        return int(middle) if self.kind is INTEGER else float("%.5g" % middle)


def add(setting: Setting) -> None:
    hasattr(setting, setting.name)  # which interns a long name, or Tab would not offer it
    TABLE.append(setting)
    SETTINGS[setting.name] = setting


def names(*groups: str) -> "list[str]":
    return [setting.name for setting in TABLE if setting.group in groups]


def is_read_back(value: "Any", reading: "Any") -> bool:
    """Whether a value is a reading that has come back, perhaps rounded to six digits."""
    if type(reading) is float and value != "OFF":
        return bool(reading * 0.999994 <= value <= reading * 1.000006)
    return bool(value == reading)


def change_of(driver: Driver, changes: "Settings") -> "Change":
    """What `Driver.apply` takes. A new brightness ends a fade or list, and others must suit it."""
    parts = 0
    running = driver.player is not None and "brightness" not in changes
    for name in changes:
        setting = SETTINGS[name]
        parts |= setting.touches
        # In FINE, the codes hold the current too.
        if running and (not setting.harmless or (parts & CURRENT and driver.plan.mode == "FINE")):
            raise BenchError(CONFLICT, "abort the fade or list before changing " + name)
    return changes, parts if driver.plan.rules.modes else 0


def change_both(first: Driver, rest: "tuple[Driver, Callable[[Driver], Settings]]") -> None:
    """An action for one driver that changes the other too, or neither if either refuses."""
    second, changes_for = rest
    change = change_of(first, changes_for(first))
    first.present().changed(*change)
    second.run(_change, changes_for)
    if change[0]:
        first.apply(change)


def _change(driver: Driver, changes_for: "Callable[[Driver], Settings]") -> None:
    if changes := changes_for(driver):
        driver.apply(change_of(driver, changes))


def first_plan(rules: "Rules", cpu_hz: int, given: "Settings") -> Plan:
    """The plan after *RST, on a board where `given` differs from the datasheet's."""
    plan = Plan(rules, {"cpu_hz": cpu_hz, "limits": True})
    for setting in TABLE:
        if setting.name in given:
            plan.settings[setting.name] = setting.accept(plan, given[setting.name])
        elif setting.group in (BOARD, SOURCE, WATCH):
            plan.settings[setting.name] = setting.initial(plan)
    return plan.changed({}, EVERYTHING)
