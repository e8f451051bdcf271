"""The commands that differ from a method of the bench or of the status model."""

from islbench.loading import load

TYPE_CHECKING = False
if TYPE_CHECKING:
    from islbench.bench.bench import Bench
    from islbench.scpi.acquire import Acquire
    from islbench.scpi.reader import Reader
    from islbench.scpi.status import Status


class Common:
    def __init__(self, bench: "Bench", status: "Status", reader: "Reader", version: str) -> None:
        self._instrument, self._bench = bench._instrument, bench
        self._status, self._reader = status, reader
        self._identity = ("," + bench._instrument.hardware.serial + "," + version).encode()
        self._acquire: Acquire | None = None

    @property
    def acquire(self) -> "Acquire":
        if self._acquire is None:
            self._acquire = load("islbench.scpi.acquire").Acquire(self._bench._use_digitiser())
        return self._acquire

    @property
    def seldom(self) -> object:
        return load("islbench.scpi.seldom").Seldom(self._bench, self._status)

    def identity(self) -> bytes:
        """islbench, the selected driver's chip or NONE, the Pico's serial number, the version."""
        return b"islbench," + self._instrument.driver.plan.rules.name.encode() + self._identity

    def reset(self) -> None:
        """Shut both drivers down and restore the defaults. Board settings stay."""
        self._status.forget_opc()
        self._bench.reset()

    def wait(self) -> None:
        """Wait until both drivers' fades and finite lists have ended."""
        while self._instrument.is_playing():
            self._reader.read_ahead()
            self._instrument.hardware.sleep_us(1000)

    def complete(self) -> bytes:
        """Reply 1 once both drivers' fades and finite lists have ended."""
        self.wait()
        return b"1"

    def version(self) -> str:
        """The SCPI version."""
        return "1999.0"

    def next_event(self) -> object:
        """Take the oldest fault event: ms since the start, kind, channel or -1."""
        return self._bench.next_event() or "0,NONE,-1"
