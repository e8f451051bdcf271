"""Steps a fade or a list. `step` runs as an interrupt, under the rules in `realtime`."""

from islbench.wiring.trigger import STEP

TYPE_CHECKING = False
if TYPE_CHECKING:
    from islbench.chips.chip import Chip
    from islbench.control.realtime import Schedule
    from islbench.planning.plan import Plan
    from islbench.planning.sequences import Sequence

_SHORTEST_WAIT_US = 100
# Without hard timers a full queue drops a callback, so no wait hangs on one long alarm.
_LONGEST_WAIT_US = 50_000


class Player:
    """Each step is timed from when the last was due, so nothing drifts.

    A step into or out of darkness may need the chip switched, which takes too long for an
    interrupt. The player then keeps time but is `held`, until the driver has done that.
    """

    def __init__(
        self, sequence: "Sequence", chip: "Chip", plan: "Plan", schedule: "Schedule"
    ) -> None:
        self.sequence = sequence
        self.code, self.mask = plan.code, plan.mask  # what the light should be
        self.take_over(plan, False)
        self.held = self.ended = self.stopped = False
        self.index = self._seconds = self._due = self._slot_us = 0
        self._runs = sequence.runs
        self._by_register = not (plan.by_input or plan.mode == "ANAL")
        # What a step takes: its code, and 30 clocks and a call for each write.
        writes = self._by_register + (plan.mode == "FINE") + 2 * (sequence.sizes[1] > 1)
        self.step_us = 200 + writes * (50 + 30_000_000 // (plan.settings["bus_clock"] or 1))
        self._dim, self._lines = chip.dimming(plan), chip.lines
        if plan.by_bus:
            self._registers = registers = chip.registers
            self._bus, self._channels = registers.bus, registers.channels
        self._schedule, hardware = schedule, schedule.hardware
        self._ticks_us = hardware.ticks_us
        self._ticks_add, self._ticks_diff = hardware.ticks_add, hardware.ticks_diff
        self._timer = hardware.timer(self.step, True)
        self._defer_ctrl_c = hardware.defer_ctrl_c

    def start(self, slot_us: int) -> None:
        """Return once the first step has been taken."""
        if not self.index:
            self._slot_us = slot_us
            self._timer.start(_SHORTEST_WAIT_US, True)
        for _ in range(20):
            if not (self.index or self.ended):
                self._schedule.hardware.sleep_us(_SHORTEST_WAIT_US)

    def take_over(self, plan: "Plan", shining: bool) -> None:
        """Note what the driver has put in the chip."""
        self.plan, self.shining = plan, shining
        self.shown_code, self.shown_mask = plan.code, plan.mask

    def resume(self, after_us: int) -> None:
        self.held = False
        self._timer.start(max(after_us, _SHORTEST_WAIT_US), True)

    def stop(self) -> None:
        self.held = self.stopped = True
        self._timer.stop()

    def step(self, _: object) -> None:
        self._defer_ctrl_c()
        if self.stopped:
            return
        try:
            if self._slot_us:  # time starts here, where no collection can delay the first step
                wait, self._slot_us = self._schedule.until_slot(self._slot_us), 0
                self._due = self._ticks_add(self._ticks_us(), wait)
            wait = self._ticks_diff(self._due, self._ticks_us())
            if wait <= 0 and not self.ended:
                shortest = self.step_us * 100 // self._schedule.step_percent
                dwell = self._advance()
                if dwell < shortest and not self.sequence.is_fade:
                    dwell = shortest
                self._due = self._ticks_add(self._due, dwell)
                wait += dwell
                if wait < shortest * 3 // 4:  # catch up, but let other things run too
                    wait = shortest * 3 // 4
            if self.ended:
                self._timer.stop()
            else:
                self._timer.start(_LONGEST_WAIT_US if wait > _LONGEST_WAIT_US else wait + 1, True)
            if self.held:
                return
            code, mask, shown = self.code, self.mask, self.shown_mask
            if code != self.shown_code or mask != shown:
                self.held = True
                if self.shining and (code or not self.plan.off_at_zero):
                    if code != self.shown_code:
                        if shown & ~mask:  # no channel may show another step's brightness
                            shown &= mask
                            self._bus.write(self._channels, shown)
                        if self._by_register:  # as Registers.dim does it
                            two = self._registers.stage(self.plan, code)
                            staged = self._registers.staged
                            self._bus.write(staged[0], staged[1])
                            if two:
                                self._bus.write(staged[2], staged[3])
                        else:
                            self._dim(self.plan, code)
                    if mask != shown:
                        self._bus.write(self._channels, mask)
                    self.shown_code, self.shown_mask, self.held = code, mask, False
            if not (self.held or self.ended):
                return
            self.stopped = not self.held
        except OSError:
            self.shining = False
        except Exception as error:
            self._schedule.error = error
        self._schedule.request_service()

    def _advance(self) -> int:
        """Go on to the next step, or the next second of a long one. Return how long that lasts."""
        if self._seconds:
            self._seconds -= 1
            return 1_000_000
        sequence, index, before = self.sequence, self.index, self.code
        if index == sequence.length:
            self.ended = self._runs == 1
            self._runs, index = self._runs and self._runs - 1, 0
        sizes = sequence.sizes
        if self.ended:
            self.code = sequence.last_code
        else:
            if index < sequence.ready:
                self.code = sequence.codes[index % sizes[0]]
            self.mask = sequence.masks[index % sizes[1]]
            self._seconds = sequence.seconds[index % sizes[2]]
            self.index = index + 1
        if self.code != before or not (sequence.is_fade or self.ended):
            trigger = self._lines.trigger
            if not trigger.marks_sync:
                trigger.toggle_sync()
            if trigger.event:
                trigger.fire(self._lines.index, STEP, self._ticks_us())
        dwell: int = sequence.micros[index % sizes[2]]
        return dwell
