"""Follow both drivers' fault events, through any number of replugs."""

import time
import warnings
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, field
from datetime import datetime

from islbench.errors import BenchError
from islbench_host.client import Client, Record, take_events
from islbench_host.client.drivers import selecting
from islbench_host.errors import HostError
from islbench_host.runs.capture import Plan

#: The kinds of entry that tell of the port and not of a chip.
CONNECTED = "CONNECTED"
DISCONNECTED = "DISCONNECTED"

_POLL_S = 0.1
_RETRY_S = 0.5


def _now() -> str:
    return datetime.now().astimezone().isoformat(timespec="milliseconds")


@dataclass(frozen=True, kw_only=True)
class Entry:
    time: str = field(default_factory=_now)  # when the PC learnt of it
    pico_ms: int | None = None  # when it happened, since the Pico started
    driver: int | None = None
    kind: str
    channel: int | None = None
    source: str

    def __str__(self) -> str:
        if self.driver is None:
            return f"{self.time}  {self.kind} ({self.source})"
        what = self.kind if self.channel is None else f"{self.kind} CH{self.channel}"
        return f"{self.time}  driver {self.driver}  {what}  at {self.pico_ms} ms"


class Recorder:
    """Keeps the digitiser armed for a fault of the driver that is selected at the start."""

    def __init__(self, plan: Plan, save: Callable[[Client, Record], None]) -> None:
        self._plan, self._save = plan, save
        self._driver = 0
        self._armed = False

    def attach(self, bench: Client) -> None:
        self._armed = False
        self._plan.check(bench)
        self._driver = self._driver or bench.driver
        with selecting(bench, self._driver):
            self._plan.arm(bench)
        self._armed = True

    def poll(self, bench: Client) -> None:
        if not self._armed or (state := bench.acquisition()) == "ARMED":
            return
        record = None
        with _as_warning("no record of this fault"):
            # The Pico disarms when a command needs the memory.
            record = None if state == "IDLE" else bench.record()
        with _as_warning("no more records"):
            self.attach(bench)
        if record:
            self._save(bench, record)


def follow(
    connect: Callable[[], Client], seconds: float, recorder: Recorder | None = None
) -> Generator[Entry, None, None]:
    """Entries for that long. Only the first connection must succeed."""
    with ExitStack() as stack:
        first = stack.enter_context(closing(connect()))
        serial = _serial(first)
        if recorder:
            recorder.attach(first)
        stack.pop_all()
    end = time.monotonic() + seconds
    bench: Client | None = first
    while bench is not None:
        source = "simulator" if bench.simulated else "hardware"
        with closing(bench), suppress(HostError):
            yield Entry(kind=CONNECTED, source=source)
            if recorder and bench is not first:
                with _as_warning("no more records"):  # its senses may not have been saved
                    recorder.attach(bench)
            yield from _poll(bench, source, end, recorder)
            return
        yield Entry(kind=DISCONNECTED, source=source)
        bench = _reconnect(connect, serial, end)


def _poll(bench: Client, source: str, end: float, recorder: Recorder | None) -> Iterator[Entry]:
    try:
        while True:
            for driver, (ms, kind, number) in take_events(bench):
                channel = number if number >= 0 else None
                yield Entry(pico_ms=ms, driver=driver, kind=kind, channel=channel, source=source)
            if recorder:
                recorder.poll(bench)
            if (left := end - time.monotonic()) <= 0:
                return
            bench.sleep(min(left, _POLL_S))
    finally:
        if recorder:
            with suppress(HostError):
                bench.disarm()


def _reconnect(connect: Callable[[], Client], serial: str, end: float) -> Client | None:
    """Another Pico may have been given the port's name."""
    strangers = set()
    while (left := end - time.monotonic()) > 0:
        time.sleep(min(left, _RETRY_S))
        with suppress(HostError), ExitStack() as stack:
            bench = stack.enter_context(closing(connect()))
            if (found := _serial(bench)) == serial:
                stack.pop_all()
                return bench
            if found not in strangers:
                strangers.add(found)
                warnings.warn(f"Pico {found} has the port: waiting for {serial}", stacklevel=2)
    return None


def _serial(bench: Client) -> str:
    return bench.identity.split(",")[2]


@contextmanager
def _as_warning(consequence: str) -> Iterator[None]:
    """The log goes on, whatever befalls the records."""
    try:
        yield
    except BenchError as error:
        warnings.warn(f"{consequence}: {error}", stacklevel=2)
