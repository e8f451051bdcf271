"""The error queue and the status registers of IEEE 488.2 chapter 11 and SCPI-99 chapter 9.

Faults come from callbacks, which only set bits in their own logs. The registers collect those
when they are read.
"""

from islbench import faults
from islbench.errors import QUEUE_OVERFLOW, TITLES, BenchError
from islbench.scpi.syntax import quoted

TYPE_CHECKING = False
if TYPE_CHECKING:
    from islbench.rig import Rig
    from islbench.sequences import Sequence

_QUEUE_LENGTH = 16

# fmt: off
OPERATION_COMPLETE = 0x01  # standard event register
DEVICE_ERROR       = 0x08
EXECUTION_ERROR    = 0x10
COMMAND_ERROR      = 0x20
POWER_ON           = 0x80

ERROR_QUEUED       = 0x04  # status byte
QUESTIONABLE       = 0x08
MESSAGE_AVAILABLE  = 0x10
STANDARD_EVENT     = 0x20
MASTER_SUMMARY     = 0x40
OPERATION          = 0x80

SWEEPING           = 0x08  # operation register

_QUESTIONABLE_BITS = (
    (faults.OVERCURRENT, 1),
    (faults.TIMEOUT,     2),
    (faults.THERMAL,     4),
    (faults.CHANNEL,     9),
    (faults.FLAG,       10),
    (faults.RESET,      11),
    (faults.BUS,        12),
)
# fmt: on


def _questionable(found: int) -> int:
    return sum(1 << bit for fault, bit in _QUESTIONABLE_BITS if found & fault)


class Status:
    """Event and enable registers are keyed ESR, QUES and OPER; the last enable is SRE."""

    def __init__(self, rig: "Rig") -> None:
        self._rig = rig
        self._errors: list[BenchError] = []
        self._events = {"ESR": POWER_ON, "QUES": 0, "OPER": 0}
        self.enables = {"ESR": 0, "QUES": 0, "OPER": 0, "SRE": 0}
        self.awaited: list[Sequence] | None = None  # by *OPC

    def push(self, error: BenchError) -> None:
        self._collect()
        self._queue(error)

    def next_error(self) -> str:
        self._collect()
        if not self._errors:
            return '0,"No error"'
        error = self._errors.pop(0)
        return "%d,%s" % (error.code, quoted(TITLES[error.code] + ";" + error.detail))

    def error_count(self) -> int:
        self._collect()
        return len(self._errors)

    def take(self, register: str) -> int:
        self._collect()
        events, self._events[register] = self._events[register], 0
        return events

    def condition(self, register: str) -> int:
        bits = 0
        for driver in self._rig.drivers:
            if register == "QUES":
                bits |= _questionable(driver.monitor.log.standing)
            elif driver.player.sequence:
                bits |= SWEEPING
        return bits

    def byte(self, message_available: bool) -> int:
        self._collect()
        byte = ERROR_QUEUED * bool(self._errors) | MESSAGE_AVAILABLE * message_available
        for register, bit in (("QUES", QUESTIONABLE), ("ESR", STANDARD_EVENT), ("OPER", OPERATION)):
            if self._events[register] & self.enables[register]:
                byte |= bit
        return byte | MASTER_SUMMARY * bool(byte & self.enables["SRE"])

    def clear(self) -> None:
        self._collect()
        self._errors.clear()
        self._events = {register: 0 for register in self._events}
        self.awaited = None

    def forget_opc(self) -> None:
        self._collect()
        self.awaited = None

    def await_operations(self, pending: "list[Sequence]") -> None:
        self._collect()
        self.awaited = pending

    def _queue(self, error: BenchError) -> None:
        code = error.code
        kind = COMMAND_ERROR if code > -200 else EXECUTION_ERROR if code > -300 else DEVICE_ERROR
        self._events["ESR"] |= kind
        # A stored exception would hold on to its traceback.
        if len(self._errors) < _QUEUE_LENGTH:
            self._errors.append(BenchError(code, error.detail))
        else:
            self._errors[-1] = BenchError(QUEUE_OVERFLOW, "read SYSTem:ERRor? more often")
            self._events["ESR"] |= DEVICE_ERROR

    def _collect(self) -> None:
        rig, events = self._rig, self._events
        while rig.notices:
            self._queue(rig.notices.pop(0))
        for driver in rig.drivers:
            log, player = driver.monitor.log, driver.player
            risen, log.risen = log.risen, 0
            started, player.started = player.started, False
            events["QUES"] |= risen and _questionable(risen)
            events["OPER"] |= SWEEPING * started
        if self.awaited is not None and all(sequence.done for sequence in self.awaited):
            events["ESR"] |= OPERATION_COMPLETE
            self.awaited = None
