"""A list of timed steps: as it is entered, and as it runs."""

from array import array

from islbench import knobs
from islbench.clock import TICKS
from islbench.errors import CONFLICT, TOO_MUCH_DATA, UNEQUAL_LISTS, WRONG_TYPE, BenchError
from islbench.player import Sequence
from islbench.settings import SETTINGS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from islbench.chips.chip import Chip
    from islbench.chips.plan import Plan
    from islbench.ports import Hardware

MAX_STEPS = 1000
# A step asks to be called this early and waits out the rest, so that no poll gets in its way.
_EARLY_US = 450


class StepList:
    """The columns of a list, at 4 + 1 + 4 bytes a step. A column of one value serves all steps."""

    def __init__(self) -> None:
        self.count: Any = 1
        self._columns: dict[str, array[Any]] = {
            "list_brightness": array("f"),
            "list_channels": array("B"),
            "list_dwell": array("I"),  # microseconds
        }

    def get(self, name: str) -> "Any":
        if name == "list_count":
            return self.count
        column = self._columns[name]
        return (us / 1e6 for us in column) if name == "list_dwell" else column

    def put(self, name: str, values: "Any", append: bool = False) -> None:
        if name == "list_count":
            self.count = SETTINGS[name].check(values)
            return
        if isinstance(values, (int, float, str, bytes)) or values is None:
            raise BenchError(WRONG_TYPE, name + " takes a list of numbers")
        # A copy, so that a refusal changes nothing and a running list keeps its own.
        column = self._columns[name][: None if append else 0]
        for value in values:
            if len(column) == MAX_STEPS:
                raise BenchError(TOO_MUCH_DATA, "a list holds at most %d steps" % MAX_STEPS)
            value = SETTINGS[name].check(value)
            column.append(round(value * 1e6) if name == "list_dwell" else value)
        self._columns[name] = column

    def compile(self, hardware: "Hardware", chip: "Chip", plan: "Plan") -> "Steps":
        """Check every step against the chip, and work out its code."""
        levels, masks, dwells = (
            self._columns["list_" + name] for name in ("brightness", "channels", "dwell")
        )
        length = max(len(levels), len(masks), len(dwells))
        if not dwells or not (levels or masks):
            raise BenchError(CONFLICT, "a list needs a dwell, and brightness or channels")
        if any(1 < len(column) < length for column in (levels, masks, dwells)):
            sizes = (len(levels), len(masks), len(dwells))
            raise BenchError(UNEQUAL_LISTS, "%d brightnesses, %d masks and %d dwells" % sizes)
        if masks:
            knobs.changes_for(chip, plan, "channels", [])
        codes = array("I", [] if levels else [plan.code])
        checked = set()
        for step in range(length):
            try:
                if step < len(levels):
                    codes.append(knobs.code_for(plan, levels[step]))
                    if not codes[step] and chip.zero_shuts_down(plan):
                        raise BenchError(CONFLICT, "0% is a shutdown by pins: use control I2C")
                if step < len(masks) and masks[step] not in checked:
                    chip.check_mask(plan, masks[step])
                    checked.add(masks[step])
            except BenchError as refusal:
                raise BenchError(refusal.code, "step %d: %s" % (step + 1, refusal.detail))
        return Steps(hardware, (codes, masks or array("B", [plan.mask]), dwells), self.count)


class Steps(Sequence):
    """A running list. Each step is timed from when the last was due, so lateness never adds up.

    Stepping allocates nothing, or a garbage collection would make some steps late.
    """

    def __init__(self, hardware: "Hardware", columns: "tuple[Any, Any, Any]", count: "Any") -> None:
        self._codes, self._masks, self._dwells = columns
        self._length = max(len(column) for column in columns)
        self._ticks_us = hardware.ticks_us
        self._sleep_us = hardware.sleep_us
        self._then = -1
        self._left_us = 0
        self._next = 0
        self.code = self.mask = 0  # now, or making room for them would delay the first step
        self.done = False
        self._runs = count
        self.finite = count != "INF"

    def wait_us(self) -> int:
        now = self._ticks_us()
        if self._then >= 0:
            self._left_us -= (now - self._then) & TICKS
        self._then = now
        return self._left_us - _EARLY_US

    def advance(self) -> bool:
        if self.wait_us() > 0:
            return False
        if self._left_us > 0:
            self._sleep_us(self._left_us)
        step = self._next
        if step == self._length:
            step = 0
            if self.finite:
                self._runs -= 1
                self.done = not self._runs
        if self.done:
            return False
        self.code = self._codes[step % len(self._codes)]
        self.mask = self._masks[step % len(self._masks)]
        self._left_us += self._dwells[step % len(self._dwells)]
        self._next = step + 1
        return True
