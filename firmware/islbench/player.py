"""Steps a fade or a list from a timer, while commands and fault polls go on."""

from islbench.errors import CONFLICT, BenchError
from islbench.settings import SETTINGS, WATCH
from islbench.values import channels_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from islbench.driver import Driver
    from islbench.lists import StepList
    from islbench.ports import Callback, Hardware, Settings

_SHORTEST_WAIT_US = 100
# MicroPython drops a callback when its queue is full, so no wait hangs on one long alarm.
_LONGEST_WAIT_US = 50_000
_HARMLESS = ("boost_frequency", "boost_slew", "short_threshold", "duty")


class Sequence:
    """`code` and `mask` are what the light should be now."""

    code = 0
    mask = 0
    done = False
    finite = True

    def wait_us(self) -> int:
        """How long until `advance` should be called."""
        raise NotImplementedError

    def advance(self) -> bool:
        """Catch up with the clock. True if that began a new step."""
        raise NotImplementedError


class Player:
    """Runs one sequence at a time on a driver."""

    def __init__(self, driver: "Driver", hardware: "Hardware", sync: "Callback") -> None:
        self._steps: StepList | None = None
        self.sequence: Sequence | None = None
        self.started = False  # since the status registers last looked
        self._driver = driver
        self._sync = sync
        self._timer = hardware.timer(self._on_timer)
        self._step = self._take_step  # binding a method allocates, so do it once

    def steps(self) -> "StepList":
        if not self._steps:
            from islbench.lists import StepList

            self._steps = StepList()
        return self._steps

    def forget_steps(self) -> None:
        self._steps = None

    def start(self, sequence: Sequence) -> None:
        if not self._driver.lit:
            raise BenchError(CONFLICT, "switch the output on first")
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
            self._driver.plan.mask = self.sequence.mask  # a failure may have broken a step off
            self.sequence.done = True
            self.sequence = None

    def position(self) -> "Settings":
        """The two settings that a sequence moves, as they are now."""
        plan = self._driver.plan
        mask = self.sequence.mask if self.sequence else plan.mask
        return {"brightness": plan.dimmer.percent(plan.code), "channels": channels_of(mask)}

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
            self._timer.start(_SHORTEST_WAIT_US)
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
        self._timer.start(max(_SHORTEST_WAIT_US, min(sequence.wait_us(), _LONGEST_WAIT_US)))
        if sequence.code != driver.plan.code:
            # No channel may show the next step's brightness, nor the last one's.
            driver.select(sequence.mask & driver.plan.mask)
            driver.show(sequence.code)
        driver.select(sequence.mask)
        if sequence.done:
            self.stop()
