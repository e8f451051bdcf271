"""Follow both drivers' faults, through any number of replugs."""

import time
import warnings
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from islbench.errors import BenchError
from islbench_host.client import DRIVERS, Client, Light, Record, light_of, take_events
from islbench_host.client.drivers import selecting
from islbench_host.errors import HostError
from islbench_host.runs.capture import Plan

#: The kinds of entry that tell of the port and not of a chip.
CONNECTED = "CONNECTED"
DISCONNECTED = "DISCONNECTED"
DROPOUT = "DROPOUT"

_POLL_S = 0.1
_RETRY_S = 0.5


def _now(ago_ms: int = 0) -> str:
    moment = datetime.now().astimezone() - timedelta(milliseconds=ago_ms)
    return moment.isoformat(timespec="milliseconds")


@dataclass(frozen=True, kw_only=True)
class Entry:
    time: str = field(default_factory=_now)  # by the PC's clock
    pico_ms: int | None = None  # since the Pico started, for an event in its log
    driver: int | None = None
    kind: str
    channel: int | None = None
    source: str

    @property
    def is_fault(self) -> bool:
        return self.pico_ms is not None or self.kind == DROPOUT

    @property
    def what(self) -> str:
        return self.kind if self.channel is None else f"{self.kind} CH{self.channel}"

    def __str__(self) -> str:
        if self.driver is None:
            return f"{self.time}  {self.kind} ({self.source})"
        when = "" if self.pico_ms is None else f"  at {self.pico_ms} ms"
        return f"{self.time}  driver {self.driver}  {self.what}{when}"


class Recorder:
    """Keeps the digitiser armed for the driver that is selected at the start."""

    def __init__(
        self, plan: Plan, save: Callable[[Client, Record, list[Entry]], None] | None
    ) -> None:
        self._plan, self._save = plan, save
        self.driver = 0
        self._armed = False

    def attach(self, bench: Client) -> None:
        self._armed = False
        self._plan.check(bench)
        self.driver = self.driver or bench.driver
        with selecting(bench, self.driver):
            self._plan.arm(bench)
        self._armed = True

    def state(self, bench: Client) -> str:
        return bench.acquisition() if self._armed else "ARMED"

    def collect(self, bench: Client, causes: list[Entry]) -> None:
        """Save the record of these faults, and arm again."""
        record = None
        with _as_warning("no record of this fault"):
            record = bench.record() if self._save and causes else None
        with _as_warning("no more records"):
            self.attach(bench)
        if record and self._save:
            self._save(bench, record, causes)


class _Story:
    """What becomes of one driver after a fault."""

    def __init__(self, driver: int, source: str) -> None:
        self._driver, self._source = driver, source
        self._was_on: bool | None = None
        self._standing: set[str] = set()
        self._before: set[str] = set()

    def sequel(self, light: Light, has_faulted: bool) -> Iterator[Entry]:
        faults, is_on = set(light.faults) - {"UNKNOWN"}, light.power or light.output
        was_on = (is_on or has_faulted or bool(faults)) if self._was_on is None else self._was_on
        if is_on != was_on:
            yield self._entry("RESTARTED" if is_on else "SHUTDOWN")
        # A retry clears a fault for a moment even if its cause remains, so look twice.
        gone = set() if has_faulted else self._standing - faults - self._before
        for name in sorted(gone):
            if name.startswith("CH"):
                yield self._entry("CHANNEL_CLEARED", int(name[2:]))
            else:
                yield self._entry(f"{name}_CLEARED")
        self._was_on, self._standing, self._before = is_on, self._standing - gone | faults, faults

    def _entry(self, kind: str, channel: int | None = None) -> Entry:
        return Entry(driver=self._driver, kind=kind, channel=channel, source=self._source)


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
    stories = {driver: _Story(driver, source) for driver in DRIVERS}
    earlier: list[Entry] = []
    try:
        while True:
            # In this order, so that the events hold the cause of whatever the others show.
            state = recorder.state(bench) if recorder else "ARMED"
            lights = [light_of(bench, driver) for driver in DRIVERS]
            events = []
            for event in _events(bench, source):
                events.append(event)
                yield event
            for light in lights:
                has_faulted = any(event.driver == light.driver for event in events)
                yield from stories[light.driver].sequel(light, has_faulted)
            if recorder and state != "ARMED":
                causes = [event for event in earlier + events if event.driver == recorder.driver]
                if not causes and state in ("TRIGGERED", "DONE"):
                    causes = [Entry(driver=recorder.driver, kind=DROPOUT, source=source)]
                    yield causes[0]
                # It is IDLE if the Pico has disarmed, as when a command needs the memory.
                recorder.collect(bench, causes * (state != "IDLE"))
                events = []
            earlier = events
            if (left := end - time.monotonic()) <= 0:
                return
            bench.sleep(min(left, _POLL_S))
    finally:
        if recorder:
            with suppress(HostError):
                bench.disarm()


def _events(bench: Client, source: str) -> Iterator[Entry]:
    for driver, (ms, kind, number) in take_events(bench):
        channel, ago_ms = number if number >= 0 else None, 0
        with suppress(BenchError):  # older firmware cannot say how long ago that was
            ago_ms = int(bench._ask("SYST:UPT?")) - ms
        at = _now(ago_ms)
        yield Entry(time=at, pico_ms=ms, driver=driver, kind=kind, channel=channel, source=source)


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
