"""A fade from the present brightness to another."""

from islbench import knobs
from islbench.clock import TICKS
from islbench.player import Sequence

TYPE_CHECKING = False
if TYPE_CHECKING:
    from islbench.chips.plan import Plan
    from islbench.ports import Hardware

_STEP_MS = 10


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

    def wait_us(self) -> int:
        left_ms = self._ms - ((self._ticks_ms() - self._began) & TICKS)
        return 1000 * min(_STEP_MS, left_ms)

    def advance(self) -> bool:
        plan, before = self._plan, self.code
        # Never 0 ms, so that a chip that 0% has shut down is woken by the command itself.
        passed = (self._ticks_ms() - self._began) & TICKS or 1
        if passed >= self._ms:
            self.code, self.done = self._end_code, True
        elif self._target != self._start:
            brightness = self._start + (self._target - self._start) * passed / self._ms
            self.code = plan.dimmer.glide(knobs.linear(plan, brightness), before)
        return self.code != before
