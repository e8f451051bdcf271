"""One chip on its board: whether it is lit, and what its faults lead to."""

from islbench.control.output import ASLEEP, SHINING, Output
from islbench.control.player import DONE, HELD
from islbench.control.poller import ARMED, TRIPPED, Poller
from islbench.control.scheduler import STEP
from islbench.errors import (
    ANY_CHANNEL,
    BUS,
    CONFLICT,
    HARDWARE,
    RESET,
    STOPPED,
    BenchError,
)
from islbench.planning.plan import CHANNELS, MODE, SUPERVISION
from islbench.values import bind

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from islbench.chips.chip import Chip
    from islbench.control.log import FaultLog
    from islbench.control.player import Player
    from islbench.control.scheduler import Scheduler
    from islbench.planning.plan import Plan
    from islbench.ports import Settings

    Action = Callable[[Any, Any], Any]
    #: New values of settings, and the parts of the plan that they touch.
    Change = tuple[Settings, int]

SHUT_DOWN, DARK, LIT = 0, 1, 2  # as the user wants it

_WAITING = HELD, DONE  # the states of a player that needs its driver
_RETRIES = 3
_RETRY_MS = 250
_LIT_MS = 5  # from BL_CTL to light, with a margin
_STARVED = RuntimeError("out of memory")  # a MemoryError would pass for a mere refusal
_NO_ANSWER = (
    "%s does not answer, so it is shut down: check VIN, the wiring, the pull-ups "
    "and the chip's name"
)


class Shutdown(BenchError):
    """A fault has shut the chip down in mid-command. The fault log has it too."""


class Driver:
    """The methods that touch the chip are actions. Call them as `run(Driver.check)`.

    The stack is small. So an action that needs the whole plan put in leaves it in `_next`, and
    `run` does that afterwards.
    """

    def __init__(self, chip: "Chip", plan: "Plan", scheduler: "Scheduler", log: "FaultLog") -> None:
        self.state = SHUT_DOWN
        self.index, self.scheduler, self.log = chip.lines.index, scheduler, log
        self.player: Player | None = None  # while a fade or list runs
        self.busy = self.missed_service = False
        self.has_played = False  # since the status registers last looked
        self.retry_at: int | None = None
        self.verify_at: int | None = None
        self._retries = 0
        self._next: Plan | None = None
        self._hardware = scheduler.hardware
        bind(self, "run", "check", "needs_service")
        self.fit(chip, plan)

    def fit(self, chip: "Chip", plan: "Plan | None" = None) -> None:
        """Take another chip or other lines, and with a plan start afresh. It must be shut down."""
        self.chip, self.poller = chip, Poller(chip, self.scheduler)
        self.output = Output(chip, self.poller, self.scheduler)
        if plan:
            self.plan = plan
            self.log.standing = self.scheduler.lost_ms[STEP + self.index] = 0
            self.lists: Settings = {}  # the list settings

    def run(self, action: "Action", argument: "Any" = None) -> "Any":
        """Run an action, and run it again if Ctrl-C or the bus breaks it off.

        Meanwhile housekeeping keeps away, though interrupts go on. If it fails twice, the chip is
        shut down.
        """
        if self.busy:
            if action in (Driver.halt, Driver.switch_off):
                return self.poller.trip(STOPPED)
            raise BenchError(CONFLICT, "a callback cannot break into another call to this driver")
        first: BaseException | None = None
        self.busy = True
        try:
            while True:
                try:
                    if first and isinstance(first, OSError):
                        before = self.log.standing
                        if self.chip.lines.active and self.poller.state != TRIPPED:
                            self.chip.registers.bus.recover()
                        self.check()
                        self._require_alive(before)
                    result = action(self, argument)
                    if self._next:
                        if self.player:
                            self.player.hand_over(self._next)
                        self.output.switch(self._next, self.state == LIT)
                        self._switched(self._next)
                        self._supervise()
                    if first:
                        self._supervise()
                    if first and isinstance(first, OSError):
                        self.log.record(BUS, self._hardware.ticks_ms())
                        if self.poller.state == ARMED:
                            self.halt()
                    return result
                except (KeyboardInterrupt, OSError) as trouble:
                    if first:
                        raise
                    first = trouble
        except BaseException as trouble:
            if not isinstance(trouble, BenchError) or trouble.code == HARDWARE:
                self.halt()
            if not isinstance(trouble, OSError):
                raise _STARVED if isinstance(trouble, MemoryError) else trouble
            self.log.hold(BUS, self._hardware.ticks_ms())
            raise Shutdown(HARDWARE, _NO_ANSWER % self.plan.rules.name)
        finally:
            self.busy = False
            if self.missed_service:
                self.missed_service = False
                self.scheduler.request_service()
            if first and isinstance(first, KeyboardInterrupt):
                raise first

    def refresh(self, power_down: bool = False) -> None:
        """Look at the chip now, as the last poll may be long ago. A dead bus is only logged."""
        try:
            if (self.output.state != ASLEEP or self.poller.pending) and not self.busy:
                self.run(Driver.check)
        except Shutdown:
            pass
        finally:
            if power_down:
                self.run(Driver.halt)
            elif self.player and not self.busy:
                self.player.follow()

    # Actions.

    def check(self, _: object = None) -> None:
        """Look at the chip, and carry out the fault action."""
        poller, log, awake = self.poller, self.log, self.output.state != ASLEEP
        state = poller.state  # a trip after this asks for another look
        if awake and (found := poller.look() & ~log.standing):
            log.hold(found, poller.seen_ms)
            retries = self.plan.settings["fault_action"] == "RETR" and state != TRIPPED
            if retries and self.state == LIT and not found & RESET:
                if found & ~ANY_CHANNEL or self._retries == _RETRIES:
                    self.halt()  # only an EN cycle clears those
                if self._retries < _RETRIES:
                    self.retry_at = self._hardware.ticks_add(poller.seen_ms, _RETRY_MS)
        fatal = log.standing if state == ARMED else log.standing & RESET
        if state == TRIPPED or (fatal and awake):
            self.halt()

    def read(self, register: int) -> int:
        return self.chip.registers.bus.read(register)

    def apply(self, change: "Change") -> None:
        """Change settings, and bring the chip in line."""
        changes, parts = change
        if self.player:
            self.player.follow()
        plan = self.plan.changed(changes, parts)
        if self.player and "brightness" in changes:
            self.end_sequence()
        output, player = self.output, self.player
        if parts & CHANNELS:
            self.check()  # as a channel's fault goes when it is disabled
        adjustable = output.state == SHINING and not (player and player.state == HELD)
        if adjustable and parts & MODE:
            adjustable = self.chip.straps(plan) == output.straps
        if not (adjustable and output.adjust(self.plan, plan)):
            self.check()  # switching clears a fault, and hides a reset
            self._next = plan if self.state != SHUT_DOWN else None
        if not self._next:
            self.plan = plan
            if player:
                player.plan = plan
            if parts & SUPERVISION:
                self._supervise()
        if parts & CHANNELS and self.log.standing & ANY_CHANNEL & ~plan.mask:
            self._retry_channels(0)  # masking a failed channel deals with it
            self.log.standing &= plan.mask | ~ANY_CHANNEL

    def dim(self, level: "tuple[float, int]") -> None:
        """Go to a brightness and its code. Under a lit panel, that takes no new plan."""
        if self.player:
            self.end_sequence()
        plan, output = self.plan, self.output
        percent, code = level
        if output.state == SHINING and (code or not plan.off_at_zero):
            output.dim(plan, code)
            if not plan.by_input:
                self.chip.registers.verify(plan, self.chip.registers.dimming)
        else:
            self.check()
            plan = plan.changed({}, 0)
            self._next = plan if self.state != SHUT_DOWN else None
        plan.settings["brightness"], plan.code = percent, code
        if not self._next:
            self.plan = plan

    def switch_on(self, enable: bool) -> None:
        self.check()
        if self.state == DARK or (enable and self.state == SHUT_DOWN):
            self.retry_at, self._retries = None, 0
            self._start_again(LIT)

    def switch_off(self, _: object) -> None:
        self.end_sequence()
        self.check()
        self.retry_at = None
        if self.state != SHUT_DOWN:
            self.state, self._next = DARK, self.plan

    def power_up(self, _: object) -> None:
        """Enable the chip, and leave its registers as they reset."""
        self.check()
        if self.state == SHUT_DOWN:
            self.retry_at, self._retries, self.log.standing = None, 0, 0
            self.output.switch(self.plan, None)
            self.state = DARK
            self._supervise()

    def halt(self, _: object = None) -> None:
        """Shut down at once. This works whatever state the bus is in."""
        self.state = SHUT_DOWN
        self._next = self.retry_at = self.verify_at = None
        if self.player:
            self.player.stop()
        if self.output.shut_down():
            self.log.record(BUS, self._hardware.ticks_ms())
        if self.poller.cause:
            self.log.explain(self.poller, self._hardware.ticks_ms())
        self.poller.reset()
        self.end_sequence()

    def clear_faults(self, _: object) -> None:
        """Retry what has failed. A fault whose cause remains comes back as a new event."""
        self.check()
        self.retry_at, self._retries = None, 0
        self._start_again(self.state)

    def play(self, player: "Player") -> None:
        if self.state != LIT:
            raise BenchError(CONFLICT, "switch the output on first")
        if player is not self.player:
            self.end_sequence()
            player.take_over(self.plan)
            self.player = player
        self.has_played = True
        self._verify_soon()
        player.start()
        if player.state == HELD:
            self.check()
            self._next = self.plan if self.state == LIT else None

    def abort(self, _: object) -> None:
        self.end_sequence()
        if self.state == LIT and self.output.state != SHINING:
            self.check()
            self._next = self.plan if self.state == LIT else None

    def end_sequence(self) -> None:
        """End a fade or list where it is, and make the settings say so."""
        if self.player:
            self.player.stop()
            self.player.follow()
            self._verify_soon()
            self.player = None

    def needs_service(self) -> bool:
        return (
            self.poller.pending
            or self.retry_at is not None
            or self.verify_at is not None
            or (self.player is not None and self.player.state in _WAITING)
        )

    def service(self, now_ms: int) -> None:
        """After a `check`, do what the player has asked for and what has come due."""
        ticks_diff = self._hardware.ticks_diff
        if self.player and self.player.state == DONE:
            self.end_sequence()
        held = self.player and self.player.state == HELD
        if self.verify_at is not None and ticks_diff(now_ms, self.verify_at) >= 0:
            if not held:
                self.chip.registers.verify(self.plan, self.chip.registers.addresses)
            self.verify_at = None
        if self.retry_at is not None and ticks_diff(now_ms, self.retry_at) >= 0:
            self._start_again(LIT)
            self.retry_at, self._retries = None, self._retries + 1
        elif held:
            self._next = self.plan

    # Their steps.

    def _switched(self, plan: "Plan") -> None:
        self.plan = plan
        if self.player:
            self.player.resume()
        self._verify_soon()
        self._next = None

    def _verify_soon(self) -> None:
        """Read back once more, as only a lit chip shows its channels, and steps read nothing."""
        soon = self._hardware.ticks_add(self._hardware.ticks_ms(), _LIT_MS)
        self.verify_at = soon if self.output.state == SHINING and self.output.on_bus else None

    def _start_again(self, state: int) -> None:
        """Clear the standing faults, in the chip too."""
        if self.log.standing & ~ANY_CHANNEL:
            if self.player:
                self.player.hold()
            self.output.shut_down()
            self.verify_at = None
        elif self.log.standing:
            self._retry_channels(self.log.standing)
        self.log.standing = 0
        if state != SHUT_DOWN and self.output.state != SHINING:
            self._next = self.plan
        self.state = state

    def _retry_channels(self, failed: int) -> None:
        if self.player:
            self.player.hold()
        if self.output.on_bus:
            self.chip.registers.retry(failed)
        if self.player:
            self.player.resume()

    def _supervise(self) -> None:
        """Take up the bus clock and the fault settings."""
        settings, output = self.plan.settings, self.output
        if settings["fault_action"] != "RETR":
            self.retry_at = None
        if output.state == ASLEEP:
            return
        if settings["fault_action"] == "OFF" and self.log.standing:
            self.halt()
            return
        if output.on_bus and self.chip.registers.bus.hz != settings["bus_clock"]:
            self.chip.registers.bus.open(settings["bus_clock"])
        self.poller.start(self.plan.poll_period_us(), settings["fault_action"] == "OFF")

    def _require_alive(self, standing_before: int) -> None:
        if self.log.standing & ~standing_before & RESET:
            raise Shutdown(HARDWARE, "the chip reset, so it is shut down: check VIN")
        if not self.chip.lines.active:
            raise Shutdown(HARDWARE, "a fault has shut the chip down: see FAULt?")
