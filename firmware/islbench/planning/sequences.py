"""Fades and lists, checked and turned into the codes that the player steps through."""

from array import array
from math import ceil

from islbench.errors import CONFLICT, UNEQUAL_LISTS, BenchError
from islbench.loading import tidy_for
from islbench.planning.dimming import from_lightness

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from islbench.planning.plan import Plan
    from islbench.ports import Callback, Settings

_FADE_STEP_S = 0.01
_FADE_CODES = 16


class Sequence:
    """Step n takes item n of each column, counted round and round. All are arrays."""

    def __init__(self, codes: "Any", masks: "Any", dwells: "Any", length: int) -> None:
        self.codes, self.masks, self.dwells = codes, masks, dwells
        #: Bit masks for the index. A shorter column has one item, or is a fade's ring of sixteen.
        self.wraps = [0xFFFF if len(c) >= length else len(c) - 1 for c in (codes, masks, dwells)]
        self.length = length
        self.ready = length  # the steps before this one have their codes
        self.runs = 1  # 0 is endless
        self.last_code = 0  # where the light is left. Whoever works out the codes sets it.
        self.is_fade = False

    def prepare(self, step: int) -> None:
        """Work out codes ahead of this step."""


class Fade(Sequence):
    """Evenly on the chosen scale, and past the duties that the chip forbids.

    Floats cannot be used in an interrupt, so the codes are worked out a little ahead of time.
    """

    def __init__(self, plan: "Plan", target: float, seconds: float) -> None:
        last_code = plan.code_for(plan.linear(target))
        length = ceil(seconds / _FADE_STEP_S - 0.001)
        dwell_us = max(1, round(seconds / length * 1e6)) if length else 0
        codes = array("I", [plan.code] * _FADE_CODES)
        super().__init__(codes, bytes([plan.mask]), array("I", [dwell_us]), length)
        self.last_code, self.is_fade = last_code, True
        self._dimmer, self._code = plan.dimmer, plan.code
        self._in_lightness = plan.settings["scale"] == "CIE"
        self._start = plan.brightness()
        self._rise = (target - self._start) / length if length else 0
        if self._rise:
            self.ready = 0
            self.prepare(0)

    def prepare(self, step: int) -> None:
        first = max(step, self.ready)
        for index in range(first, min(first + 5, step + _FADE_CODES, self.length)):
            # The first step moves a little, so that a chip that 0% has shut down wakes at once.
            level = self._start + self._rise * (index or 0.1)
            percent = from_lightness(level) if self._in_lightness else level
            self._code = self._dimmer.glide(percent, self._code)
            for stale in range(max(self.ready, step - 1), index + 1):
                self.codes[stale % _FADE_CODES] = self._code
            self.ready = index + 1


def compile_list(plan: "Plan", lists: "Settings", progress: "Callback") -> Sequence:
    """Check every step against the chip. `lists` has the list settings that have been made."""
    levels, masks = lists.get("list_brightness", ()), lists.get("list_channels", ())
    dwells, count = lists.get("list_dwell", ()), lists.get("list_count", 1)
    sizes = (len(levels), len(masks), len(dwells))
    length = max(sizes)
    if not dwells or not (levels or masks):
        raise BenchError(CONFLICT, "a list needs a dwell, and brightness or channels")
    if any(1 < size < length for size in sizes):
        raise BenchError(UNEQUAL_LISTS, "%d brightnesses, %d masks and %d dwells" % sizes)
    if masks and "channels" not in plan.rules.features:
        plan.rules.require_chip()
        raise plan.rules.lacks("channels setting")
    if masks and not plan.by_bus:
        raise BenchError(CONFLICT, "channels is a register: use control I2C")
    tidy_for(len(levels))
    codes = array("I", range(len(levels)) if levels else [plan.code])
    # Made now, before the loop's garbage pushes it up the heap.
    sequence = Sequence(codes, masks or bytes([plan.mask]), dwells, length)
    checked = set()
    for step in range(length):
        progress()
        try:
            if step < sizes[0]:
                codes[step] = plan.code_for(plan.linear(levels[step]))
                if not codes[step] and plan.off_at_zero() and not plan.by_bus:
                    raise BenchError(CONFLICT, "0% is a shutdown by pins: use control I2C")
            if step < sizes[1] and masks[step] not in checked:
                plan.check_fitted(masks[step])
                if plan.settings["limits"]:
                    plan.rules.check_timing(plan.settings, masks[step])
                checked.add(masks[step])
        except BenchError as refusal:
            raise BenchError(refusal.code, "step %d: %s" % (step + 1, refusal.detail))
    sequence.last_code = codes[-1]
    sequence.runs = 0 if count == "INF" else count
    tidy_for(length)  # for its player
    return sequence
