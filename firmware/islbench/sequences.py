"""Fades and lists, stepped by a timer while commands and fault polls go on."""

from array import array

from islbench import knobs
from islbench.clock import TICKS
from islbench.errors import CONFLICT, TOO_MUCH_DATA, UNEQUAL_LISTS, BenchError
from islbench.settings import SETTINGS, WATCH
from islbench.values import channels_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable
    from typing import Any

    from islbench.chips.chip import Chip
    from islbench.chips.plan import Plan
    from islbench.driver import Driver
    from islbench.ports import Callback, Hardware, Settings

MAX_STEPS = 1000
_FADE_STEP_US = 10_000
_SOON_US = 100
# MicroPython drops a callback when its queue is full, so no wait hangs on one long alarm.
_LONGEST_WAIT_US = 50_000
_HARMLESS = ("boost_frequency", "boost_slew", "short_threshold", "duty")


class Sequence:
    """`code` and `mask` are what the light should be now, and `wait_us` until when."""

    code = 0
    mask = 0
    wait_us = 0
    done = False
    finite = True

    def advance(self) -> bool:
        """Catch up with the clock. True if that began a new step."""
        raise NotImplementedError


class Fade(Sequence):
    """Evenly on the chosen brightness scale, and past the duties that the chip forbids."""

    def __init__(self, hardware: "Hardware", plan: "Plan", target: float, seconds: float) -> None:
        self._end_code = knobs.code_for(plan, target)
        self._plan = plan
        self._start = knobs.shown(plan, plan.dimmer.percent(plan.code))
        self._target = target
        self._ms = round(seconds * 1000)
        self._ticks_ms = hardware.ticks_ms
        self._began = self._ticks_ms()
        self.code, self.mask = plan.code, plan.mask

    def advance(self) -> bool:
        plan, before = self._plan, self.code
        # Never 0 ms, so that a chip that 0% has shut down is woken by the command itself.
        passed = (self._ticks_ms() - self._began) & TICKS or 1
        if passed >= self._ms:
            self.code, self.done = self._end_code, True
        elif self._target != self._start:
            brightness = self._start + (self._target - self._start) * passed / self._ms
            self.code = plan.dimmer.glide(knobs.linear(plan, brightness), before)
        self.wait_us = min(_FADE_STEP_US, min(self._ms - passed, 1000) * 1000)
        return self.code != before


class StepList:
    """The columns of a list, at 4 + 1 + 4 bytes a step. A column of one value serves all steps."""

    def __init__(self) -> None:
        self.count: Any = 1
        self._columns: dict[str, array[Any]] = {
            "list_brightness": array("f"),
            "list_channels": array("B"),
            "list_dwell": array("I"),  # microseconds
        }

    def get(self, name: str) -> "Iterable[float]":
        column = self._columns[name]
        return (us / 1e6 for us in column) if name == "list_dwell" else column

    def put(self, name: str, values: "Iterable[Any]", append: bool) -> None:
        column = self._columns[name][
            : None if append else 0
        ]  # a copy: a running list keeps its own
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
        self._then = -1
        self._next = 0
        self._runs = count
        self.finite = count != "INF"

    def advance(self) -> bool:
        now = self._ticks_us()
        if self._then >= 0:
            self.wait_us -= (now - self._then) & TICKS
        self._then = now
        if self.wait_us > 0:
            return False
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
        self.wait_us += self._dwells[step % len(self._dwells)]
        self._next = step + 1
        return True


class Player:
    """Runs one sequence at a time on a driver."""

    def __init__(self, driver: "Driver", hardware: "Hardware", sync: "Callback") -> None:
        self.steps = StepList()
        self.sequence: Sequence | None = None
        self.started = False  # since the status registers last looked
        self._driver = driver
        self._sync = sync
        self._timer = hardware.timer(self._on_timer)
        self._step = self._take_step  # binding a method allocates, so do it once

    def require_light(self) -> None:
        if not self._driver.lit:
            raise BenchError(CONFLICT, "switch the output on first")

    def start(self, sequence: Sequence) -> None:
        self.require_light()
        if sequence is not self.sequence:
            self.stop()
        self.sequence = sequence
        self.started = True
        self._take_step(None)

    def stop(self, _: object = None) -> None:
        """End where the light is now, and make the settings say so."""
        if self.sequence:
            self._timer.stop()
            self._driver.plan.settings.update(self.position())
            self.sequence.done = True
            self.sequence = None

    def position(self) -> "Settings":
        """The two settings that a sequence moves, as they are now."""
        plan = self._driver.plan
        return {"brightness": plan.dimmer.percent(plan.code), "channels": channels_of(plan.mask)}

    def allow(self, changes: "Settings") -> None:
        """Refuse a change that would give the running sequence's codes another meaning."""
        if "brightness" in changes:
            return  # which ends it
        fine = self._driver.plan.mode == "FINE"
        for name in changes:
            harmless = name in _HARMLESS or SETTINGS[name].group is WATCH
            if not harmless and (name != "current" or fine):
                raise BenchError(CONFLICT, "abort the fade or list before changing " + name)

    def _on_timer(self) -> None:
        if self._driver.busy:
            self._timer.start(_SOON_US)
        elif self.sequence:
            self._driver.in_background(self._step)
        else:
            self._timer.stop()

    def _take_step(self, _: object) -> None:
        driver, sequence = self._driver, self.sequence
        if not sequence:
            return
        if sequence.advance():
            self._sync()
        self._timer.start(max(_SOON_US, min(sequence.wait_us, _LONGEST_WAIT_US)))
        if sequence.code != driver.plan.code:
            # No channel may show the next step's brightness, nor the last one's.
            driver.select(sequence.mask & driver.plan.mask)
            driver.show(sequence.code)
        driver.select(sequence.mask)
        if sequence.done:
            self.stop()
