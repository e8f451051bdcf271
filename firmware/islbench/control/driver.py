"""One chip on its board: whether it is lit, and what its faults lead to."""

from islbench.control.output import ASLEEP, SHINING, Output
from islbench.control.poller import Poller
from islbench.control.scheduler import STEP
from islbench.errors import (
    ANY_CHANNEL,
    BUS,
    CONFLICT,
    HARDWARE,
    RESET,
    STOPPED,
    BenchError,
    Shutdown,
)
from islbench.planning.plan import BRIGHTNESS, CHANNELS, DUTY, MODE, SIGNAL, SUPERVISION

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from islbench.chips.chip import Chip
    from islbench.control.log import FaultLog
    from islbench.control.player import Player
    from islbench.control.scheduler import Scheduler
    from islbench.planning.plan import Plan
    from islbench.planning.sequences import Sequence
    from islbench.ports import Settings

    Action = Callable[[Any, Any], Any]  # it takes the driver and one argument
    Change = tuple[Settings, int]  # new values, and the parts of the plan that they touch

SHUT_DOWN, DARK, LIT = 0, 1, 2
PLAYER = "islbench.control.player"  # which is loaded only for a fade or list

_RETRIES, _RETRY_MS = 3, 250
_REFILL_MS = 60_000  # with no retry, after which all three are there again
_LIT_MS = 5  # from switching on to light, with a margin
_BUSY = "a callback cannot break into another call to this driver"


class Driver:
    """Whatever changes it or touches its chip is an action, and goes through `run`.

    Queries read `state` and `plan`, which an action replaces only once the chip has taken them.
    """

    def __init__(self, chip: "Chip", plan: "Plan", scheduler: "Scheduler", log: "FaultLog") -> None:
        self.state, self.plan = SHUT_DOWN, plan
        self.busy = False  # inside `run`
        self.owner: Any = None  # a burn-in, which keeps other changes out
        self.index, self.scheduler, self.log = chip.lines.index, scheduler, log
        self.player: Player | None = None  # while a fade or list runs
        self.missed_service = False
        self.has_played = False  # since the status registers last looked
        self.retry_at: int | None = None
        self._verify_at: int | None = None
        self._retries = self._retried_ms = 0
        self._afterwards: Action | None = None
        self._hardware = scheduler.hardware
        self.fit(chip, plan)

    def run(self, action: "Action", argument: "Any" = None, harmless: bool = False) -> "Any":
        """Run an action, and run it again if Ctrl-C or the bus breaks it off.

        If it fails twice, the chip is shut down. Only a `harmless` one is let into a burn-in.
        """
        # A callback comes only at a jump, so none comes before this line has taken the driver.
        was_busy, self.busy, earlier_stop = self.busy, True, self.lines.cause
        first: BaseException | None = None
        try:
            while True:
                try:
                    if was_busy:
                        raise BenchError(CONFLICT, _BUSY)
                    if not harmless and (owner := self.owner):
                        raise owner.refusal()
                    if earlier_stop:
                        self._finish_stop(earlier_stop)
                        earlier_stop = 0
                    bus_failed = first is not None and isinstance(first, OSError)
                    if bus_failed:
                        self._recover()
                    if self._hardware.cpu_hz() != self.plan.settings["cpu_hz"]:
                        self._follow_clock()
                    result = action(self, argument)
                    if bus_failed and not self.lines.cause:
                        self.log.record(BUS, self._hardware.ticks_ms())
                        if self.poller.armed:
                            self.halt()
                    return result
                except (KeyboardInterrupt, OSError) as trouble:
                    if first is not None:
                        raise
                    first = trouble
        except BaseException as trouble:
            raise trouble if was_busy else self._give_up(trouble)
        finally:
            self.busy = was_busy
            if not was_busy and (self.lines.cause or self._afterwards or self.missed_service):
                self._catch_up()
            if first is not None and isinstance(first, KeyboardInterrupt):
                raise first

    def stop(self, reason: str) -> None:
        """OFF darkens the chip, and any other reason shuts it down. This is never refused."""
        if owner := self.owner:
            owner.stop(reason)
        if self.busy:
            return self.trip()
        try:
            self.refresh()
        finally:
            self.run(Driver.switch_off if reason == "OFF" else Driver.halt, None, True)

    def trip(self) -> None:
        """Go dark at once, and stay so whatever an action that is under way goes on to do."""
        self.poller.trip(STOPPED)
        if self.output.on_bus:
            self.chip.registers.bus.darken()
        self.refresh()

    def afterwards(self, action: "Action") -> None:
        """Run an action as soon as the one that is under way has ended."""
        self._afterwards = action
        if not self.busy:
            self._catch_up()

    def refresh(self) -> None:
        """Look at the chip now, as the last poll may be long ago. A dead bus is only logged."""
        if not self.busy and (self.output.state != ASLEEP or self.lines.cause):
            try:
                self.run(Driver.check, None, True)
            except Shutdown:
                pass

    def look(self) -> "tuple[int, Plan]":
        """The state and the plan of one moment, after a `refresh`."""
        self.refresh()
        state, plan, player = self.state, self.plan, self.player
        return SHUT_DOWN if self.lines.cause else state, player.shown(plan) if player else plan

    def present(self) -> "Plan":
        """The plan, with the light where a fade or list has taken it."""
        plan, player = self.plan, self.player
        return plan if player is None else player.shown(plan)

    def trip_if_in_use(self, cause: int) -> None:
        if (self.state != SHUT_DOWN or self.retry_at is not None) and not self.lines.cause:
            self.poller.trip(cause)

    def needs_service(self) -> bool:
        player = self.player
        return (
            self.poller.pending
            or self.lines.cause != 0
            or self.lines.dropped
            or self.retry_at is not None
            or self._verify_at is not None
            or (player is not None and (player.held or player.done))
            or (self.state != SHUT_DOWN and self._hardware.cpu_hz() != self.plan.settings["cpu_hz"])
        )

    # Actions. One may call another.

    def fit(self, chip: "Chip", plan: "Plan | None" = None) -> None:
        """Take another chip or other lines, and with a plan start afresh. It must be shut down."""
        poller = Poller(chip, self.scheduler)
        output = Output(chip, poller, self.scheduler)
        if plan is not None:
            self.log.standing = self.scheduler.lost_ms[STEP + self.index] = 0
            self.lists: Settings = {}  # the list settings
            self.peak_read: float | None = None  # the last reply to `current` in FINE
        self.plan, self.chip, self.lines = plan or self.plan, chip, chip.lines
        self.poller, self.output = poller, output

    def check(self, _: object = None) -> None:
        """Look at the chip, and carry out the fault action."""
        poller, log, awake = self.poller, self.log, self.output.state != ASLEEP
        tripped = self.lines.cause  # a later trip asks for another look
        if awake and (found := poller.look() & ~log.standing):
            log.hold(found, poller.seen_ms)
            wanted = self.plan.settings["fault_action"] == "RETR" and self.state == LIT
            if wanted and not (tripped or found & RESET):
                self._retry_later(found)
        if tripped or (awake and log.standing and (poller.armed or log.standing & RESET)):
            self.halt()

    def apply(self, change: "Change") -> None:
        """Change settings, and bring the chip in line."""
        changes, parts = change
        old = self.present()
        plan = old.changed(changes, parts)
        if self.player is not None and "brightness" in changes:
            self._end_sequence()
            old = self.plan
        if parts & CHANNELS:
            self.check()  # as a channel's fault goes when it is disabled
        output, player = self.output, self.player
        steady = output.state == SHINING and not (player is not None and player.held)
        restarts = parts & MODE and self.chip.straps(plan) != output.straps
        if steady and not restarts and output.adjust(old, plan):
            if parts & SUPERVISION:
                output.supervise(plan)
            self.plan = plan
        else:
            self.check()  # switching clears a fault, and hides a reset
            self._switch(self.state, plan)
        if parts & CHANNELS and self.log.standing & ANY_CHANNEL & ~plan.mask:
            self._retry_channels(0)  # masking a failed channel deals with it
            self.log.standing &= plan.mask | ~ANY_CHANNEL
        if parts & SUPERVISION and plan.settings["fault_action"] != "RETR":
            self.retry_at = None
            if self.poller.armed and self.log.standing:
                self.halt()

    def switch_on(self, enable: bool) -> None:
        self.plan.rules.require_chip()
        self.check()
        if self.state == DARK or (enable and self.state == SHUT_DOWN):
            self.retry_at, self._retries = None, 0
            self._clear()
            self._switch(LIT, self.plan)

    def switch_off(self, _: object) -> None:
        self._end_sequence()
        self.retry_at = None
        self._switch(min(self.state, DARK), self.plan)

    def power_up(self, _: object) -> None:
        """Enable the chip, and leave its registers as they reset."""
        self.plan.rules.require_chip()
        self.check()
        if self.state == SHUT_DOWN and not self.lines.cause:
            self.retry_at, self._retries, self.log.standing = None, 0, 0
            self.output.switch(self.plan, None)
            self.state = DARK

    def halt(self, _: object = None) -> None:
        """Shut down at once. This works whatever state the bus is in."""
        self.state, self.retry_at = SHUT_DOWN, None
        if self.player is not None:
            self.player.stop()
        if self.output.shut_down():
            self.log.record(BUS, self._hardware.ticks_ms())
        self._end_sequence()
        self._verify_at = None

    def clear_faults(self, _: object) -> None:
        """Retry what has failed. A fault whose cause remains comes back as a new event."""
        self.check()
        self.retry_at, self._retries = None, 0
        self._clear()
        if self.output.state != SHINING:
            self._switch(self.state, self.plan)

    def play(self, steps: "tuple[Sequence, Plan]") -> None:
        """Start a sequence, which comes with the plan that it was worked out for.

        Callers load `PLAYER` first, as a full heap in here would shut the chip down.
        """
        from islbench.control.player import Player

        (sequence, plan), player = steps, self.player
        if self.state != LIT:
            raise BenchError(CONFLICT, "switch the output on first")
        if player is None or player.sequence is not sequence:
            if not self.plan.has_codes_of(plan):
                raise BenchError(CONFLICT, "a callback changed the settings meanwhile: try again")
            player = Player(sequence, self.output, plan, self.scheduler)
            self._end_sequence()
            player.take_over(self.plan)
            self.player = player
        self.has_played = True
        self._verify_soon()
        player.start()
        if player.held:
            self.check()
            self._switch(self.state, self.plan)

    def abort(self, _: object = None) -> None:
        self._end_sequence()
        if self.state == LIT and self.output.state != SHINING:
            self.check()
            self._switch(self.state, self.plan)

    def service(self, now_ms: int) -> None:
        """Do what the interrupts have asked for, and what has come due."""
        self.check()
        ticks_diff, player = self._hardware.ticks_diff, self.player
        held = player is not None and player.held and not player.done
        if player is not None and player.done:
            self._end_sequence()
        if self._verify_at is not None and ticks_diff(now_ms, self._verify_at) >= 0:
            if not held:
                self.chip.registers.verify(self.plan, self.chip.registers.addresses)
            self._verify_at = None
        if self.retry_at is not None and ticks_diff(now_ms, self.retry_at) >= 0:
            self._clear()
            if self.output.state != SHINING:
                self._switch(LIT, self.plan)
            self.retry_at, self._retries, self._retried_ms = None, self._retries + 1, now_ms
        elif held:
            self._switch(self.state, self.plan)
        if self.lines.dropped and self.lines.has_reset():
            self.lines.park()

    # Their steps.

    def _switch(self, state: int, plan: "Plan") -> None:
        """Put a whole plan in the chip."""
        player = self.player
        if state != SHUT_DOWN and not self.lines.cause:
            plan = plan if player is None else player.hand_over(plan)
            self.output.switch(plan, state == LIT)
            self._verify_soon()
        self.state, self.plan = state, plan
        if player is not None:
            player.resume()

    def _verify_soon(self) -> None:
        """Read back once more, as only a lit chip shows its channels, and steps read nothing."""
        soon = self._hardware.ticks_add(self._hardware.ticks_ms(), _LIT_MS)
        self._verify_at = soon if self.output.state == SHINING and self.output.on_bus else None

    def _end_sequence(self) -> None:
        if self.player is not None:
            self.player.stop()
            self._verify_soon()
            self.plan, self.player = self.player.shown(self.plan), None

    def _retry_later(self, faults: int) -> None:
        now_ms = self.poller.seen_ms
        if not 0 <= self._hardware.ticks_diff(now_ms, self._retried_ms) < _REFILL_MS:
            self._retries = 0
        if faults & ~ANY_CHANNEL or self._retries == _RETRIES:
            self.halt()  # only an EN cycle clears those
        if self._retries < _RETRIES:
            self.retry_at = self._hardware.ticks_add(now_ms, _RETRY_MS)

    def _clear(self) -> None:
        """Clear the standing faults, in the chip too. Those behind a stop under way stay."""
        if self.lines.cause:
            return
        if self.log.standing & ~ANY_CHANNEL:
            if self.player is not None:
                self.player.held = True
            self.output.shut_down()
            self._verify_at = None
        elif self.log.standing:
            self._retry_channels(self.log.standing)
        self.log.standing = 0

    def _retry_channels(self, failed: int) -> None:
        if self.player is not None:
            self.player.held = True
        if self.output.on_bus:
            self.chip.registers.retry(failed)
        if self.player is not None:
            self.player.resume()

    # What `run` does around an action.

    def _finish_stop(self, cause: int) -> None:
        try:
            self.check()
            self.log.explain(cause, self.index, self._hardware.ticks_ms())
        finally:
            self.lines.unlatch(cause)

    def _recover(self) -> None:
        before = self.log.standing
        if self.lines.active and not self.lines.cause:
            self.chip.registers.bus.recover()
        self.check()
        if self.log.standing & ~before & RESET:
            raise Shutdown(HARDWARE, "the chip reset, so it is shut down: check VIN")
        if not (self.lines.active or self.lines.cause == STOPPED):
            raise Shutdown(HARDWARE, "a fault has shut the chip down: see bench.faults")

    def _follow_clock(self) -> None:
        """Take up a change of `machine.freq()`."""
        changes = {"cpu_hz": self._hardware.cpu_hz()}
        if self.output.on_bus:
            self.chip.registers.bus.open(self.chip.registers.bus.hz)
        self.abort()
        try:
            self.plan.changed(changes, SIGNAL | BRIGHTNESS | DUTY)
        except BenchError as error:  # its pulses are too short for this clock
            self.halt()
            self.log.notice(error)
            changes.update(brightness=0, duty=100)
        self.apply((changes, SIGNAL | BRIGHTNESS | DUTY))

    def _give_up(self, trouble: BaseException) -> BaseException:
        """Shut down after anything but a refusal, and give what to raise."""
        refused = isinstance(trouble, BenchError) and trouble.code != HARDWARE
        if refused or isinstance(trouble, Shutdown):
            return trouble
        self.halt()
        if isinstance(trouble, MemoryError):  # which would pass for a mere refusal
            return RuntimeError("out of memory")
        if not isinstance(trouble, OSError):
            return trouble
        self.log.hold(BUS, self._hardware.ticks_ms())
        advice = "check VIN, the wiring, the pull-ups and the chip's name"
        name = self.plan.rules.name
        return Shutdown(HARDWARE, "%s does not answer, so it is shut down: %s" % (name, advice))

    def _catch_up(self) -> None:
        """Do what had to wait for an action to end."""
        action, self._afterwards = self._afterwards, None
        if action is not None:
            self.run(action, None, True)
        elif self.lines.cause:
            self.refresh()
        if self.missed_service:
            self.missed_service = False
            self.scheduler.request_service()
