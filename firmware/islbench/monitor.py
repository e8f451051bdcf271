"""Watches one chip in the background and carries out the fault action."""

from math import ceil

from islbench.faults import ANY_CHANNEL, BUS, FLAGGED, RESET, TIMEOUT, FaultLog

TYPE_CHECKING = False
if TYPE_CHECKING:
    from islbench.clock import Uptime
    from islbench.driver import Driver
    from islbench.ports import Hardware, Timer

_SOON_US = 300  # how long a poll waits for a bus that is in use
_RETRIES = 3
_RETRY_MS = 250


class Monitor:
    def __init__(self, driver: "Driver", hardware: "Hardware", uptime: "Uptime") -> None:
        self.log = FaultLog(uptime)
        self._driver = driver
        self._timer = hardware.timer(self.poll)
        self._tripwire = hardware.timer(self._watch_over, True)
        self._polled = self._tripped = False
        self._tripwire_us = 0
        self._check = self.check  # binding a method allocates, so do it once
        self._period_us = 0
        self._timeout_ms = 0
        self._hurried = False
        self._retries = 0
        self._retry_in_ms = 0
        self._relight = False

    def follow(self) -> None:
        """Take up the settings, and poll while the chip is awake."""
        settings = self._driver.plan.settings
        self._timeout_ms = ceil(settings["timeout"] * 1000)
        period_us = round(settings["fault_period"] * 1e6) if self._driver.chip.awake else 0
        if period_us != self._period_us:
            _run(self._timer, period_us)
        tripwire_us = period_us * 3 // 2 if settings["fault_action"] == "OFF" else 0
        if tripwire_us != self._tripwire_us:
            _run(self._tripwire, tripwire_us)
        self._period_us, self._tripwire_us = period_us, tripwire_us

    def poll(self) -> None:
        """The timer's and /FLAG's callback. While all is well it allocates nothing."""
        if self._driver.busy:
            self._hurried = True
            self._timer.start(_SOON_US)
            return
        self._driver.in_background(self._check)
        if self._hurried:
            self._hurried = False
            _run(self._timer, self._period_us)

    def trip(self) -> None:
        """For interrupts: take EN low on a fault, if that is the action.

        An interrupt cannot allocate, so naming and logging the fault is left to the next poll.
        """
        driver = self._driver
        if self._tripwire_us and driver.chip.awake and driver.chip.alarmed():
            driver.lines.en.low()
            driver.lines.pwm.low()
            self._tripped = True

    def check(self, _: object = None) -> None:
        """Look at the chip, and act on what is new. The caller owns the bus."""
        driver = self._driver
        self._polled = True
        if driver.chip.awake and (found := driver.poll()) and (found := found & ~self.log.standing):
            self._act(found)
            self.log.hold(found)
        if self._tripped:
            driver.halt()
            self._tripped = False
            if not self.log.standing:  # taking EN low has already cleared it
                self.log.hold(FLAGGED)

    def note_glitch(self) -> None:
        """A transfer failed, and the bus has worked since."""
        self.log.record(BUS)
        if self._driver.plan.settings["fault_action"] == "OFF":
            self._driver.halt()

    def forgive(self) -> None:
        """The user has taken over: call off a pending retry, and allow new ones."""
        self._retries = self._retry_in_ms = 0

    def cancel_retry(self) -> None:
        self._retry_in_ms = 0

    def tend(self, passed_ms: int, silent_ms: int) -> None:
        """Slow duties, for a moment when the bus is free."""
        driver = self._driver
        if 0 < self._timeout_ms <= silent_ms and (driver.enabled or self._retry_in_ms):
            driver.in_background(self._time_out)
        if self._retry_in_ms:
            self._retry_in_ms = max(0, self._retry_in_ms - passed_ms)
            if not self._retry_in_ms:
                driver.in_background(self._retry)

    def _watch_over(self) -> None:
        """A garbage collection holds the polls up for 20 ms, but not this interrupt."""
        polled, self._polled = self._polled, False
        if not polled:
            self.trip()

    def _act(self, found: int) -> None:
        driver = self._driver
        action = driver.plan.settings["fault_action"]
        if found & RESET or action == "OFF":
            driver.halt()
        elif action == "RETR" and driver.lit:
            if self._retries == _RETRIES:
                driver.halt()
                return
            self._relight = bool(found & ~ANY_CHANNEL)
            if self._relight:  # only an EN cycle clears these
                driver.halt()
            self._retry_in_ms = _RETRY_MS

    def _retry(self, _: object) -> None:
        self._retries += 1
        self._driver.clear_faults(self._relight)

    def _time_out(self, _: object) -> None:
        self.check()
        self._driver.halt()
        self.log.record(TIMEOUT)


def _run(timer: "Timer", period_us: int) -> None:
    if period_us:
        timer.start(period_us)
    else:
        timer.stop()
