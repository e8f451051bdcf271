"""What can go wrong: refusals, and the faults of a chip."""

# Refusals, numbered as in SCPI-99 volume 2, chapter 21.8.
INVALID_CHARACTER = -101
SYNTAX = -102
WRONG_TYPE = -104
EXTRA_PARAMETER = -108
MISSING_PARAMETER = -109
UNDEFINED_HEADER = -113
BAD_NUMBER = -120
BAD_SUFFIX = -131
NO_SUFFIX = -138
CONFLICT = -221
OUT_OF_RANGE = -222
TOO_MUCH_DATA = -223
ILLEGAL_VALUE = -224
OUT_OF_MEMORY = -225
UNEQUAL_LISTS = -226
NO_DATA = -230
HARDWARE = -240
MISSING_FEATURE = -241
STORAGE = -250
STORAGE_FULL = -254
INTERNAL = -300
PRESET_LOST = -314
BOARD_LOST = -315
SELF_TEST = -330
QUEUE_OVERFLOW = -350
REPLY_LOST = -360
INPUT_OVERRUN = -363

# Faults, as bits, so that an interrupt can find them without allocating.
ANY_CHANNEL = 0xFF  # bit n is channel n
THERMAL = 1 << 8
OVERCURRENT = 1 << 9
FLAGGED = 1 << 10  # the chip flags a fault and does not say which
RESET = 1 << 11
BUS = 1 << 12
TIMEOUT = 1 << 13
BAD_PIN = 1 << 14  # other code changed one of ours
NO_POLL = 1 << 15
STOPPED = 1 << 16  # by a user's callback, in mid-command. It is no fault, and is not logged.
OVERDUE = 1 << 17  # the housekeeping was held up. It is logged as NO_POLL.


class BenchError(Exception):
    """The bench refused or failed. `code` is the SCPI number, and `detail` says what to do."""

    def __init__(self, code: int, detail: str) -> None:
        super().__init__(detail)
        self.code = code
        self.detail = detail


class Shutdown(BenchError):
    """A fault has shut the chip down in mid-command."""
