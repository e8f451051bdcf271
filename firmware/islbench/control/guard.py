"""While a chip is enabled, its polls are seen to run and its pins are ours, or it goes dark."""

from islbench.control.poller import TRIPPED
from islbench.control.scheduler import GUARD
from islbench.errors import BAD_PIN, NO_POLL
from islbench.wiring.lines import OUTPUT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from islbench.control.driver import Driver
    from islbench.control.scheduler import Scheduler

_PERIOD_US = 20_000
_SPARE_CHECKS = 4  # that a poll may miss, which is time enough to clear a stuck bus
_RESTART_MS, _GIVE_UP_MS = 30, 55
# Bytes of stack beyond which a restart, or any more work, would leave no room for an interrupt.
_DEEPEST_RESTART, _DEEPEST_WORK = 5500, 6900


class Guard:
    """`_check` is a task, and watches the polls. `_review` is a callback, and watches `_check`."""

    def __init__(self, scheduler: "Scheduler", drivers: "list[Driver]") -> None:
        self._scheduler, self._drivers = scheduler, drivers
        self._hardware = hardware = scheduler.hardware
        self.changed = 0  # the GPIOs that other code has changed, as a bit mask
        self.restarts = 0  # since `_check` last ran. The watchdog is fed only at 0.
        self._checked_ms = hardware.ticks_ms()
        self._timer: object = None

    def start(self) -> None:
        self._scheduler.start(GUARD, self._check)
        self._timer = self._hardware.timer(self._review, _PERIOD_US)

    def _check(self) -> int:
        self.changed = changed = self._hardware.changed_gpios()
        for driver in self._drivers:
            poller = driver.poller
            if poller.period_us:
                poller.missed += 1
                if poller.missed - _SPARE_CHECKS > poller.period_us // _PERIOD_US:
                    poller.trip(NO_POLL)
            if changed and not poller.cause and poller.chip.rules.modes:  # a trip moves pins too
                lines = poller.lines
                if ours := changed & (lines.gpios if lines.active else lines.enable_gpios):
                    poller.changed_gpios = ours
                    poller.trip(BAD_PIN)
            if poller.state == TRIPPED:
                self._scheduler.request_service()
        self._checked_ms, self.restarts = self._hardware.ticks_ms(), 0
        return _PERIOD_US

    def _review(self, _: object) -> None:
        """The stack may be all but full, so the way to darkness here calls no Python."""
        hardware = self._hardware
        try:
            hardware.defer_ctrl_c()
        except RuntimeError:
            pass
        stack = hardware.stack_used()
        silent_ms = hardware.ticks_diff(hardware.ticks_ms(), self._checked_ms)
        for driver in self._drivers if self.restarts and silent_ms > _GIVE_UP_MS else ():
            poller = driver.poller
            if poller.lines.active and poller.state != TRIPPED:
                for line in poller.lines.enables:  # as `trip` does
                    line.write(False)
                    line.init(OUTPUT)
                poller.state, poller.cause, poller.pending = TRIPPED, NO_POLL, True
        try:
            if not 0 <= silent_ms <= _RESTART_MS:
                self.restarts += 1
                if stack < _DEEPEST_RESTART:
                    self._scheduler.start(GUARD, self._check)
        except Exception:  # no alarm is free
            pass
        try:
            if stack < _DEEPEST_WORK:
                hardware.schedule(self._scheduler.service, None)
        except RuntimeError:  # the queue is full
            pass
