"""The error queue and the status registers of IEEE 488.2 chapter 11 and SCPI-99 chapter 9.

Faults come from callbacks, which only set bits in their own logs. The registers collect those
when they are read.
"""

from islbench import errors
from islbench.errors import QUEUE_OVERFLOW, BenchError
from islbench.scpi.syntax import quoted
from islbench.scpi.titles import describe
from islbench.values import BYTE, MASK, Value

TYPE_CHECKING = False
if TYPE_CHECKING:
    from islbench.control.instrument import Instrument
    from islbench.control.player import Player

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
# fmt: on

_QUESTIONABLE_BITS = (
    (errors.OVERCURRENT, 1),
    (errors.TIMEOUT, 2),
    (errors.THERMAL, 4),
    (errors.ANY_CHANNEL, 9),
    (errors.FLAGGED, 10),
    (errors.RESET, 11),
    (errors.BUS, 12),
    (errors.BAD_PIN | errors.NO_POLL, 13),
)


def _questionable(found: int) -> int:
    return sum(1 << bit for fault, bit in _QUESTIONABLE_BITS if found & fault) if found else 0


class Register:
    """An event register with its enable mask."""

    def __init__(self, status: "Status", form: Value, usable: int) -> None:
        self.events = self.mask = self.standing = 0
        self._collect, self._form, self._usable = status.collect, form, usable

    def take(self) -> int:
        """Read and clear the events."""
        self._collect()
        events, self.events = self.events, 0
        return events

    def condition(self) -> int:
        """The bits that hold now."""
        self._collect()
        return self.standing

    def enable(self, mask: "int | None" = None) -> int:
        """The bits that count towards the summary."""
        if mask is not None:
            self.mask = self._form.check(mask) & self._usable
        return self.mask


class Status:
    def __init__(self, instrument: "Instrument") -> None:
        self._instrument = instrument
        self._errors: list[tuple[int, str]] = []
        self._awaited: list[Player] | None = None  # by *OPC
        self.standard = Register(self, BYTE, 0xFF)
        self.service = Register(self, BYTE, ~MASTER_SUMMARY)
        self.questionable = Register(self, MASK, 0x7FFF)
        self.operation = Register(self, MASK, 0x7FFF)
        self.standard.events = POWER_ON
        self.message_available = False  # the line in hand has made a reply

    def push(self, error: BenchError) -> None:
        self.collect()
        self._queue(error)

    def next_error(self) -> bytes:
        """Take the oldest error."""
        self.collect()
        if not self._errors:
            return b'0,"No error"'
        code, detail = self._errors.pop(0)
        return b"%d," % code + quoted(describe(code, detail))

    def error_count(self) -> int:
        """The number of errors in the queue."""
        self.collect()
        return len(self._errors)

    def byte(self) -> int:
        """The status byte."""
        self.collect()
        byte = ERROR_QUEUED * bool(self._errors) | MESSAGE_AVAILABLE * self.message_available
        for register, bit in (
            (self.questionable, QUESTIONABLE),
            (self.standard, STANDARD_EVENT),
            (self.operation, OPERATION),
        ):
            if register.events & register.mask:
                byte |= bit
        return byte | MASTER_SUMMARY * bool(byte & self.service.mask)

    def clear(self) -> None:
        """Clear the event registers and the error queue. The fault log stays."""
        self.forget_opc()
        self._errors.clear()
        self.standard.events = self.questionable.events = self.operation.events = 0

    def preset(self) -> None:
        """Clear the QUEStionable and OPERation enables."""
        self.questionable.mask = self.operation.mask = 0

    def opc(self) -> None:
        """Set standard event bit 0 once the fades and finite lists now running have ended."""
        self.collect()
        running = [driver.player for driver in self._instrument.drivers]
        self._awaited = [player for player in running if player and player.sequence.runs]

    def forget_opc(self) -> None:
        self.collect()
        self._awaited = None

    def collect(self) -> None:
        instrument = self._instrument
        while instrument.notices:
            self._queue(instrument.notices.pop(0))
        first, second = instrument.drivers
        if risen := first.log.risen | second.log.risen:
            first.log.risen &= ~risen
            second.log.risen &= ~risen
            self.questionable.events |= _questionable(risen)
        if first.has_played or second.has_played:
            first.has_played = second.has_played = False
            self.operation.events |= SWEEPING
        self.questionable.standing = _questionable(first.log.standing | second.log.standing)
        self.operation.standing = SWEEPING if first.player or second.player else 0
        if self._awaited is not None and all([player.done for player in self._awaited]):
            self.standard.events |= OPERATION_COMPLETE
            self._awaited = None

    def _queue(self, error: BenchError) -> None:
        code = error.code
        kind = COMMAND_ERROR if code > -200 else EXECUTION_ERROR if code > -300 else DEVICE_ERROR
        self.standard.events |= kind
        if len(self._errors) < _QUEUE_LENGTH:
            self._errors.append((code, error.detail))
        else:
            self._errors[-1] = (QUEUE_OVERFLOW, "read SYSTem:ERRor? more often")
            self.standard.events |= DEVICE_ERROR
