"""A bench and its boards on a virtual clock."""

import contextlib

from islbench import __version__
from islbench.bench.storage import load_instrument
from islbench.scpi.session import Session
from islbench_host.sim.board import Board
from islbench_host.sim.clock import VirtualClock
from islbench_host.sim.cpython.hardware import Hardware
from islbench_host.sim.cpython.pico import Console
from islbench_host.sim.pico import HARNESS

NO_ERROR = '0,"No error"'
SMBUS_CHIPS = ["ISL97671", "ISL97673", "ISL97635A"]
#: Every way of dimming in the five datasheets.
WAYS = [
    (chip, control, mode)
    for chip, control, modes in [
        ("ISL97671", "I2C", "REG PWM DPST DIR FINE"),
        ("ISL97671", "PINS", "PWM"),
        ("ISL97673", "I2C", "REG PWM DPST DIR DC FINE"),
        ("ISL97673", "PINS", "PWM DIR DC"),
        ("ISL97635A", "I2C", "REG DIR DPST ANAL FINE"),
        ("ISL97672B", "PINS", "DIR"),
        ("ISL97692", "PINS", "PWM DIR"),
        ("ISL97693", "PINS", "DIR"),
        ("ISL97694A", "I2C", "REG"),
        ("ISL97694A", "PINS", "PWM DIR"),
    ]
    for mode in modes.split()
]


def tied_to_vin(chip, mode):
    """Whether the board needs FPWM tied to VIN for this mode."""
    return chip in ("ISL97692", "ISL97694A") and mode == "DIR"


class OutOfInput(BaseException):
    pass


def _run_dry():
    raise OutOfInput


class Lab:
    def __init__(self, *chips, named=True, files=None, harness=HARNESS, now_ns=0, **options):
        self.clock = VirtualClock(now_ns)
        self.boards = [Board(chip, self.clock, **options) for chip in chips]
        self.board = self.boards[0]
        self.hardware = Hardware(self.clock, self.boards, files, harness)
        self.files = self.hardware.files
        self.instrument = load_instrument(self.hardware)
        self._input, self._output = bytearray(), bytearray()
        console = Console(self._input, _run_dry, self._output.extend)
        self.session = Session(self.instrument, console, __version__)
        self.bench = self.session.bench
        for number, chip in reversed(list(enumerate(chips, 1))) if named else ():
            self.bench.driver = number
            self.bench.chip = chip
        if named and "fpwm" in options:
            self.bench.fpwm = options["fpwm"] or "DIR"

    def run(self, ms):
        self.board.run(ms)

    def send(self, line):
        self._input[:] = (line if isinstance(line, bytes) else line.encode()) + b"\n"
        self._output.clear()
        with contextlib.suppress(OutOfInput):
            self.session.serve()
        return self._output.decode().removesuffix("\n") or None

    def errors(self):
        return list(iter(lambda: self.send("SYST:ERR?"), NO_ERROR))

    def ask(self, line):
        """The reply to a line that must be accepted."""
        reply = self.send(line)
        errors = self.errors()
        assert errors == [], (line, errors)
        return reply

    def refusal(self, line):
        """The one error of a line that must be refused, and must change nothing."""
        before = self.state()
        assert self.send(line) is None
        (error,) = self.errors()
        assert self.state() == before
        return error

    def code(self, line):
        return int(self.refusal(line).split(",")[0])

    def state(self):
        driver = self.instrument.driver
        return dict(driver.plan.settings), driver.state, self.board.brightness

    def kinds(self):
        return [kind for _, kind, _ in self.bench.events()]
