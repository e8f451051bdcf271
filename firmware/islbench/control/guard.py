"""While a chip is enabled, its polls are seen to run and its pins are ours, or it goes dark."""

from islbench.control.scheduler import GUARD
from islbench.errors import BAD_PIN, NO_POLL, OVERDUE, TIMEOUT
from islbench.wiring.lines import OUTPUT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from islbench.control.driver import Driver
    from islbench.control.scheduler import Scheduler

_PERIOD_US = 20_000
# These three count checks, of which there is one a period and none during a flash write.
_SPARE_CHECKS = 4  # that a poll may miss, which is time enough to clear a stuck bus
_OVERDUE, _ABSENT = 50, 500  # since the last housekeeping
_RESTART_MS, _GIVE_UP_MS = 30, 55
_LONGEST_SILENCE_MS = 1_000_000_000  # beyond any time-out, and still a small integer
# Bytes of stack beyond which a restart, or any more work, would leave no room for an interrupt.
_DEEPEST_RESTART, _DEEPEST_WORK = 5500, 6900


class Guard:
    """`_check` watches the polls and the housekeeping, and `_review` watches `_check`."""

    def __init__(self, scheduler: "Scheduler", drivers: "list[Driver]") -> None:
        self._scheduler, self._drivers = scheduler, drivers
        self._hardware = hardware = scheduler.hardware
        self.changed = 0  # the GPIOs that other code has changed, as a bit mask
        self.addressed = False  # a command has come since the last `attend`
        self._silent_ms = self._unattended = self._restarts = 0
        self._checked_ms = self.attended_ms = hardware.ticks_ms()
        self._feed = hardware.watchdog.feed
        scheduler.start(GUARD, self._check)
        self._timer = hardware.timer(self._review, _PERIOD_US)

    def attend(self, now_ms: int) -> None:
        """Feed the watchdog, and trip on a time-out. The housekeeping calls this first."""
        if not self._restarts:
            self._feed()
        if self.addressed:
            self.addressed, self._silent_ms = False, 0
        elif self._silent_ms < _LONGEST_SILENCE_MS:
            self._silent_ms += self._hardware.ticks_diff(now_ms, self.attended_ms)
        self.attended_ms, self._unattended = now_ms, 0
        for driver in self._drivers:
            timeout = driver.plan.settings["timeout"]
            if timeout and 1000 * timeout <= self._silent_ms and not driver.busy:
                driver.trip_if_in_use(TIMEOUT)

    def _check(self) -> int:
        self.changed = changed = self._hardware.changed_gpios()
        self._unattended += 1
        if self._unattended > _OVERDUE:
            self._stand_in()
        for driver in self._drivers:
            poller, lines = driver.poller, driver.lines
            if poller.period_us:
                poller.missed += 1
                if poller.missed - _SPARE_CHECKS > poller.period_us // _PERIOD_US:
                    poller.trip(NO_POLL)
            ours = changed and changed & (lines.gpios if lines.active else lines.enable_gpios)
            if ours and not lines.cause and driver.plan.rules.modes:  # a trip moves pins too
                driver.log.changed_gpios = ours
                poller.trip(BAD_PIN)
            if lines.cause:
                self._scheduler.request_service()
        self._checked_ms, self._restarts = self._hardware.ticks_ms(), 0
        return _PERIOD_US

    def _stand_in(self) -> None:
        """Other code holds up the housekeeping. A chip may stay lit while it needs none."""
        self._feed()
        silent_s = (self._silent_ms * (not self.addressed) // 20 + self._unattended) // 50
        for driver in self._drivers:
            player = driver.player
            waits = driver.poller.risen or (player is not None and player.held and not player.done)
            if 0 < driver.plan.settings["timeout"] <= silent_s:
                driver.trip_if_in_use(TIMEOUT)
            elif waits or self._unattended > _ABSENT:
                driver.trip_if_in_use(OVERDUE)

    def _review(self, _: object) -> None:
        """A callback. The stack may be all but full, so the way to darkness calls no Python."""
        hardware, scheduler = self._hardware, self._scheduler
        scheduler.alarm.callback_us = hardware.ticks_us()
        try:
            hardware.defer_ctrl_c()
        except RuntimeError:
            pass
        stack = hardware.stack_used()
        silent_ms = hardware.ticks_diff(hardware.ticks_ms(), self._checked_ms)
        for driver in self._drivers if self._restarts and silent_ms > _GIVE_UP_MS else ():
            if driver.lines.active and not driver.lines.cause:
                for line in driver.lines.enables:  # as `trip` does
                    line.held_low = True
                    line.write(False)
                    line.init(OUTPUT)
                driver.lines.cause = NO_POLL
        try:
            if not 0 <= silent_ms <= _RESTART_MS:
                self._restarts += 1
                if stack < _DEEPEST_RESTART:
                    scheduler.start(GUARD, self._check)
                    if not hardware.hard_timers:  # so the tasks may just be queued behind this
                        scheduler.run(hardware.ticks_us(), stack)
                        self._check()
        except Exception:  # no alarm is free
            pass
        try:
            if stack < _DEEPEST_WORK:
                hardware.schedule(scheduler.service, None)
        except RuntimeError:  # the queue is full
            pass
