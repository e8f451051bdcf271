"""Runs every poll and step from one alarm, and leaves time for commands.

Tasks run in an interrupt, even during a garbage collection, so they use small integers and
nothing else. Each returns the microseconds until it is due again, or 0 to end. One that
Ctrl-C breaks off is run again, so it changes nothing before its first jump.
"""

import sys
from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from islbench.ports import Handler, Hardware
if sys.implementation.name == "cpython":
    from islbench.ports import const, micropython, ptr8, ptr32

# The tasks, most urgent first. Each driver has its own of all but GUARD and REST: add its index.
POLL = const(0)
GUARD = const(2)
STEP = const(3)
SWITCH = const(5)  # finishes what the driver has begun
REST = const(7)
_TASKS = const(8)
#: Where each starts on a grid of milliseconds, so that whole milliseconds never collide. The two
#: polls take turns. Steps follow so closely that on a busy Pico one interrupt serves all three.
_PHASES_US = (0, 1000, 620, 150, 330, 150, 330, 0)

_ENDED = const(0)  # the states of a task
_NEW = const(1)  # with a delay in place of its deadline
_RUNNING = const(2)
_TICKS = const(0x3FFFFFFF)  # where `ticks_us` wraps
_HALF = const(0x20000000)  # a difference from here up is negative

# Work runs up a debt, which the passing time pays off. Beyond the credit, tasks have to wait.
# The polls and the guard owe for their own time, and the other tasks for everyone's.
_CREDIT_US = const(4000)
_POLL_RATE = const(228)  # in 128ths of the time taken, which leaves them 56% of it
_RATE = const(171)  # and this three quarters
_DEEPEST_STEP = const(5000)  # bytes of stack in use, beyond which a step might not fit

_BEGAN = const(0)  # in `_times`: of the last run
_FINISHED = const(1)
_OVERHEAD = const(2)  # of getting into an interrupt and out again
_POLL_DEBT = const(3)
_DEBT = const(4)


class Scheduler:
    def __init__(self, hardware: "Hardware", service: "Handler") -> None:
        self.hardware, self.service = hardware, service
        self.error: Exception | None = None  # that a task has met
        self.lost_ms = array("i", [0] * _TASKS)  # by which each has been put off since it started
        self._tasks: list[Callable[[], int]] = [int] * _TASKS
        self._states, self._due = bytearray(_TASKS), array("i", [0] * _TASKS)
        self._times = array("i", [0] * 5)
        self._parts = self._states, self._due, self._times, self._tasks, hardware.ticks_us
        self.alarm = hardware.alarm(self.run)

    def start(self, task: int, function: "Callable[[], int]", after_us: int = 0) -> None:
        self._states[task] = _ENDED
        self._tasks[task], self._due[task], self.lost_ms[task] = function, after_us, 0
        self._states[task] = _NEW
        self.alarm.start()

    def stop(self, task: int) -> None:
        self._states[task] = _ENDED

    def is_running(self, task: int) -> bool:
        return self._states[task] != _ENDED

    def polls_are_stretched(self) -> bool:
        return self._times[_POLL_DEBT] > _CREDIT_US

    def request_service(self) -> int:
        """Have the housekeeping do what an interrupt cannot. As a task, it runs once."""
        try:
            self.hardware.schedule(self.service, None)
        except RuntimeError:  # the queue is full, and housekeeping will come anyway
            pass
        return 0

    @micropython.viper
    def run(self, began: int, stack: int) -> int:
        """Run what is due, and return the `ticks_us` at which to come again."""
        all_states, all_due, all_times, tasks, ticks_us = self._parts
        states = ptr8(all_states)
        due, times = ptr32(all_due), ptr32(all_times)
        if (began - times[_FINISHED]) & _TICKS < times[_OVERHEAD]:  # the shortest gap so far
            times[_OVERHEAD] = (began - times[_FINISHED]) & _TICKS
        passed = (began - times[_BEGAN]) & _TICKS
        times[_BEGAN] = now = began
        soonest = 1_000_000  # like `wait` and `left`, in microseconds from `began`
        task = 0
        for account in range(_POLL_DEBT, _DEBT + 1):
            debt = times[account] - passed if times[account] > passed else 0
            if account == _DEBT and stack > _DEEPEST_STEP:
                debt = _CREDIT_US + 500
            wait = _HALF
            while task < (STEP if account == _POLL_DEBT else _TASKS):
                at = due[task]
                if states[task] == _NEW:  # put it on the grid, which the guard's deadline marks
                    states[task] = _RUNNING
                    at += now
                    phase = ((due[GUARD] - at + _HALF) & _TICKS) - _HALF
                    phase += int(_PHASES_US[task]) - int(_PHASES_US[GUARD])
                    due[task] = (at + phase % (2000 if task < GUARD else 1000)) & _TICKS
                    times[_OVERHEAD] = 300
                    soonest = 0  # come straight back, to time the overhead
                elif states[task] == _RUNNING:
                    late = (now - at) & _TICKS
                    if late < _HALF and debt <= _CREDIT_US:
                        interval = int(tasks[task]())
                        now = int(ticks_us())
                        if not interval:
                            states[task] = _ENDED
                            interval = _HALF >> 1
                        elif late > interval >> 1:  # a stale deadline is not made up
                            late_ms = (late + 500) // 1000
                            at += 1000 * late_ms
                            ptr32(self.lost_ms)[task] += late_ms
                        due[task] = at = (at + interval) & _TICKS
                    left = ((at - began + _HALF) & _TICKS) - _HALF
                    wait = left if left < wait else wait
                task += 1
            if now != began:
                taken = ((now - began) & _TICKS) + times[_OVERHEAD]
                debt += taken * (_POLL_RATE if account == _POLL_DEBT else _RATE) >> 7
            times[account] = debt
            wait = wait if wait > debt - _CREDIT_US else debt - _CREDIT_US
            soonest = wait if wait < soonest else soonest
        times[_FINISHED] = now
        return (began + (soonest if soonest > 0 else 0)) & _TICKS
