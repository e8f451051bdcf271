"""Brings one chip to what a plan asks: starts it, switches it, changes it, and shuts it down."""

from islbench.control.scheduler import SWITCH
from islbench.wiring.bus import SLOW_HZ
from islbench.wiring.lines import PULL_UP
from islbench.wiring.trigger import LIGHT_OFF, LIGHT_ON

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from islbench.chips.chip import Chip
    from islbench.control.poller import Poller
    from islbench.control.scheduler import Scheduler
    from islbench.planning.plan import Plan

# SHINING means that a whole plan is in the chip, and that it is lit.
ASLEEP, AWAKE, SHINING = 0, 1, 2


class Output:
    def __init__(self, chip: "Chip", poller: "Poller", scheduler: "Scheduler") -> None:
        self.chip, self.poller, self._scheduler = chip, poller, scheduler
        self._first_plan: Plan | None = None  # which follows the enable pulse
        self.state = ASLEEP
        self.on_bus = False  # awake, and under I2C control
        self.has_skipped = False  # a step of the last list passed before the chip could show it
        self.straps: object = None  # as it was started
        self.dim: Callable[[Plan, int], None] = chip.send_pulses

    def switch(self, plan: "Plan", light: "bool | None") -> None:
        """Put a whole plan in, from whatever state. With `light` None, only start the chip."""
        chip, lines = self.chip, self.chip.lines
        self.state = min(self.state, AWAKE)
        shine = bool(light) and not plan.is_zero()
        sleeps = plan.sleeps(bool(light))
        if sleeps or (self.state == AWAKE and chip.straps(plan) != self.straps):
            self.shut_down()
        if sleeps:
            return
        if self.state == ASLEEP:
            lines.abandon()
            lines.park(chip.reset_us)
            self._scheduler.alarm.start()  # which refuses if the chip could not be watched
            lines.activate()
            if plan.by_bus:
                lines.sel.high()  # so that an ISL97673 that was taken for another stays dark
                chip.registers.forget()
                chip.registers.bus.open(min(SLOW_HZ, plan.settings["bus_clock"]), False)
                chip.registers.bus.check_clock()
            elif chip.flag:
                chip.flag.release(PULL_UP)
            if chip.enable_pulse_us and not plan.by_bus:
                self._first_plan = plan
                self._scheduler.start(SWITCH + lines.index, self._end_enable_pulse)
            chip.start_up(plan)
            self._first_plan = None
            if plan.by_bus:
                chip.registers.bus.open(plan.settings["bus_clock"])
            self.poller.attach(plan.by_bus)
            self.straps = chip.straps(plan)
            self.on_bus, self.state = plan.by_bus, AWAKE
        if light is None:
            return self.supervise(plan)
        self.dim = chip.dimming(plan)
        if plan.by_bus:
            chip.switch(plan, shine)
            if shine:
                if not (plan.settings["write_check"] or plan.by_input):
                    self.dim(plan, plan.code)  # a chip may take it only with BL_CTL set
                chip.registers.verify(plan, chip.registers.addresses)
        else:
            if shine:
                chip.send_pulses(plan, plan.code)
            else:
                chip.input.low()
            lines.trigger.fire(lines.index, LIGHT_ON if shine else LIGHT_OFF, chip.input.edge_us)
        self.supervise(plan)
        self.state = SHINING if shine else AWAKE

    def supervise(self, plan: "Plan") -> None:
        """Take up the bus clock and the fault settings."""
        settings = plan.settings
        if self.on_bus and self.chip.registers.bus.hz != settings["bus_clock"]:
            self.chip.registers.bus.open(settings["bus_clock"])
        self.poller.start(plan.poll_period_us(), settings["fault_action"] == "OFF")

    def adjust(self, old: "Plan", new: "Plan") -> bool:
        """Change one thing under a lit panel. False for more, which could make a flash."""
        if old.mode != new.mode or old.control != new.control or new.is_zero():
            return False
        dimmed = old.code != new.code
        retimed = old.signal is not new.signal or old.factor != new.factor
        if not new.by_bus:
            if dimmed or retimed:
                self.dim(new, new.code)
            return True
        registers, writes = self.chip.registers, []
        if old.mask != new.mask and registers.channels >= 0:
            writes.append((registers.channels, new.mask))
        for register in () if new.registers is old.registers else new.registers:
            if old.registers[register] != new.registers[register]:
                writes.append((register, new.registers[register]))
        if len(writes) + dimmed + (new.mode == "DPST" and old.factor != new.factor) > 1:
            return False
        for register, value in writes:
            registers.bus.write(register, value)
            registers.verify(new, (register,))
        if dimmed and not new.by_input:
            self.dim(new, new.code)
            registers.verify(new, registers.dimming)
        if (retimed or dimmed) and (new.by_input or new.mode == "DPST"):
            self.chip.send_input(new)
        return True

    def shut_down(self) -> bool:
        """This never fails and never waits. It says whether a transfer took a second try."""
        self.poller.stop()
        self._first_plan, self.state, lines = None, min(self.state, AWAKE), self.chip.lines
        try:
            retried = self.on_bus and self.chip.registers.bus.darken() == 2
            if self.state == AWAKE:  # also on the bus: with SCL shorted, an ISL97694A follows SDA
                self.chip.input.low()
                lines.trigger.fire(lines.index, LIGHT_OFF, self.chip.input.edge_us)
        finally:
            if self.on_bus:
                self.chip.registers.bus.close()
            self.state, self.on_bus = ASLEEP, False
            lines.drop()
        return retried

    def _end_enable_pulse(self) -> int:
        """The pulse can show as full light. A task ends it, as a collection holds up all else."""
        chip, plan = self.chip, self._first_plan
        chip.lines.hardware.defer_ctrl_c()
        if plan is None:
            return 0
        if not chip.input.read():
            return 1000
        left_us = chip.lines.left_us(chip.enable_pulse_us)
        if not left_us:
            chip.send_pulses(plan, plan.code)
        return left_us
