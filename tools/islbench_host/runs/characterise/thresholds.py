"""Find, by halving, the VIN and the gap in its input at which the chip shuts itself down."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from islbench_host.inputs.quantities import show
from islbench_host.instruments.reading import Reading
from islbench_host.instruments.supply import Supply
from islbench_host.runs.characterise.limits import MILLIAMPERES
from islbench_host.runs.characterise.session import LINES_LOW_S, Session, despite_a_dead_bus
from islbench_host.runs.loop import shut_down

#: How far beyond its limits the undervoltage threshold is sought.
_MARGIN_V = 0.4
_HALVINGS = 8
_SLOWEST_HZ = 10
_NO_STEP = "the input current shows no step that can be resolved"


class _NotFound(Exception):
    def __init__(self, note: str, failed: bool = False) -> None:
        self.note, self.failed = note, failed


def undervoltage(session: Session) -> None:
    """Where a dark chip stops as VIN falls, and where it starts as VIN rises."""
    table, supply = session.chip.table, session.supply
    assert supply
    margin = table.undervoltage_hysteresis.span.high + _MARGIN_V
    low, high = table.undervoltage.span.low - margin, table.undervoltage.span.high + margin
    with _provoking_resets(session):
        if high > supply.highest:
            raise _NotFound(f"its search needs {high:g} V, which is above the highest --vin")
        search = _Search(session, supply, round(high, 3), round(low, 3))
        search.find("falling")
        search.find("rising")


def en_low_time(session: Session) -> None:
    """Lengthen the gaps in a slow PWM input until the chip loses its registers."""
    bench, row = session.bench, session.chip.table.en_low_time
    assert row

    def survives(gap: float) -> bool:
        shut_down(bench)
        bench.events()
        bench.brightness = 100 * (1 - gap * _SLOWEST_HZ)
        with despite_a_dead_bus():
            bench.on()
        bench.sleep(2.2 / _SLOWEST_HZ)
        return not bench.events() and bench.output

    with _provoking_resets(session):
        session.run.set("current", min(bench.current, 0.001))  # faint, for it flickers
        session.use_mode("DIR")
        session.run.set("limits", False)
        session.run.set("frequency", _SLOWEST_HZ)
        session.run.remember("brightness")
        good, bad = _halve(survives, row.span.high / 4, row.span.high * 2.5, "s")
        gap = Reading((good + bad) / 2, (bad - good) / 2, instrument="the Pico's crystal")
        session.record({"gap": gap})


class _Search:
    """The bus shows whether the chip runs, or else the input current does."""

    def __init__(self, session: Session, supply: Supply, high: float, low: float) -> None:
        self._session, self._supply, self._high, self._low = session, supply, high, low
        self._bus = session.on_bus
        self._amps: dict[float, float] = {}  # by VIN
        if not self._bus:
            session.meters["iin"].set_range(MILLIAMPERES)
            self._enable(high)
            on, off = (self._read("iin", volts) for volts in (high, low))
            self._on, self._off = on.value or 0, off.value or 0
            if self._on - self._off < 3 * max(on.step, off.step):
                raise _NotFound(_NO_STEP)

    def find(self, edge: str) -> None:
        attempt = self._falls_to if edge == "falling" else self._rises_to
        runs, stops = _halve(attempt, self._high, self._low, "V")
        # Halving finds a middle in any slope. A chip that stops makes a step.
        if not self._bus and self._amps[runs] - self._amps[stops] < (self._on - self._off) / 3:
            raise _NotFound(_NO_STEP)
        # Past the edge the chip's current has changed, and with it what the leads drop.
        before, after = (runs, stops) if edge == "falling" else (stops, runs)
        attempt(before)
        readings = {"vin": self._read("vin", before)}
        self._session.record(readings, vin=None, edge=edge, bus=self._bus, within=after - before)

    def _falls_to(self, volts: float) -> bool:
        self._enable(self._high)
        return self._runs_at(volts)

    def _rises_to(self, volts: float) -> bool:
        self._session.set_vin(self._low)
        self._session.bench.sleep(LINES_LOW_S)
        self._enable(volts)
        return self._runs_at(volts)

    def _runs_at(self, volts: float) -> bool:
        if self._bus:
            self._move(volts)
            return not self._session.bench.events() and self._session.bench.power
        self._amps[volts] = self._read("iin", volts).value or 0
        return self._amps[volts] > (self._on + self._off) / 2

    def _read(self, role: str, volts: float) -> Reading:
        self._move(volts)
        if (found := self._session.read(role)[role]).value is None:
            raise _NotFound(f"{found.note} ({role})", found.failed)
        return found

    def _move(self, volts: float) -> None:
        self._supply.set(volts)
        self._session.bench.sleep(LINES_LOW_S)

    def _enable(self, volts: float) -> None:
        bench = self._session.bench
        shut_down(bench)
        self._supply.set(volts)
        bench.events()
        with despite_a_dead_bus():
            bench.power = True
            bench.brightness = 100  # which programs the registers, so that a reset shows
        bench.sleep(LINES_LOW_S / 2)


@contextmanager
def _provoking_resets(session: Session) -> Iterator[None]:
    """The faults that a search causes are not the board's, so none is left standing."""
    try:
        yield
    except _NotFound as why:
        session.record(note=why.note, failed=why.failed, vin=None)
    finally:
        session.forget_faults()


def _halve(
    runs: Callable[[float], bool], good: float, bad: float, unit: str
) -> tuple[float, float]:
    """The two nearest each other, at which it runs and at which it does not."""
    first_good, first_bad = good, bad
    for _ in range(_HALVINGS):
        middle = float(f"{(good + bad) / 2:.4g}")
        good, bad = (middle, bad) if runs(middle) else (good, middle)
    if good == first_good or bad == first_bad:
        state = "never ran" if good == first_good else "kept running"
        span = f"from {show(first_good, unit)} to {show(first_bad, unit)}"
        raise _NotFound(f"the chip {state} {span}")
    return good, bad
