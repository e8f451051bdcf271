"""What a meter is told to expect, what it gives back, and the one routine that takes a reading."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal
from itertools import pairwise
from statistics import fmean

CURRENT_LIMIT, OVERLOAD = "supply in current limit", "overload"

_SHORTEST_SPAN_S, _LONGEST_SPAN_S = 0.01, 100
#: LEDs warm up for minutes. What moves by less than this share in a second or more is not awaited.
_WARMING = 0.002


@dataclass(frozen=True)
class Signal:
    """What should be at a meter's input."""

    peak: float
    duty: float = 1.0
    hz: float | None = None  # of the pulses, where the Pico's crystal times them

    @property
    def pulsed(self) -> bool:
        return 0 < self.duty < 0.99999


DARK = Signal(0, duty=0)


@dataclass(frozen=True)
class Reading:
    """A mean with the bounds of its errors, or the reason that there is none."""

    value: float | None
    # Each reading has these errors for itself.
    resolution: float = 0.0
    scatter: float = 0.0  # from the least of its samples to the greatest
    creep: float = 0.0  # how much further it may have gone on to settle
    # All the readings on one range of an instrument share these.
    gain: float = 0.0  # a fraction of the value
    offset: float = 0.0

    instrument: str = ""
    range: float | None = None
    time: str = ""
    note: str = ""
    failed: bool = False  # something went wrong, which is more than being out of the kit's reach

    @property
    def step(self) -> float:
        """The least difference from this meter's other readings that means anything."""
        return max(self.resolution, self.scatter, self.creep)

    @property
    def accuracy(self) -> float:
        return self.resolution + self.offset + self.gain * abs(self.value or 0)


def now() -> str:
    return datetime.now().astimezone().isoformat(timespec="milliseconds")


def failure(note: str) -> Reading:
    return Reading(None, note=note, failed=True)


class Meter(ABC):
    identity: str
    manual = False
    #: It integrates over whole periods of any multiple of this frequency. None: it cannot tell.
    base_hz: float | None = None

    def set_range(self, peak: float) -> None:  # noqa: B027
        """Call this with the light off, as an ammeter's relays may open the circuit."""

    def repeats(self, signal: Signal) -> int:
        """How many samples make a reading."""
        return 4

    @abstractmethod
    def sample(self, signal: Signal) -> Reading: ...


def take(
    meters: Mapping[str, tuple[Meter, Signal]],
    sleep: Callable[[float], None],
    span: float,
    slowest: float = 0,
) -> dict[str, Reading]:
    """Sample each meter a few times in `span` seconds, and over twice as long until it has settled.

    `slowest` is a time constant with which the signal may still be on its way, however little it
    seems to move.
    """
    found: dict[str, Reading] = {}
    span = max(span, _SHORTEST_SPAN_S)
    while waiting := {role: pair for role, pair in meters.items() if role not in found}:
        for role, samples in _sample(waiting, sleep, span).items():
            if reading := _settled(samples, span, slowest):
                found[role] = replace(reading, instrument=meters[role][0].identity, time=now())
        span *= 2
    return {role: found[role] for role in meters}


def _sample(
    meters: Mapping[str, tuple[Meter, Signal]], sleep: Callable[[float], None], span: float
) -> dict[str, list[Reading]]:
    """In turn, so that all the meters see the same stretch of time."""
    counts = {role: meter.repeats(signal) for role, (meter, signal) in meters.items()}
    samples: dict[str, list[Reading]] = {role: [] for role in meters}
    rounds = max(counts.values())
    for number in range(rounds):
        if number:
            sleep(span / (rounds - 1))
        for role, (meter, signal) in meters.items():
            due = number < counts[role] - 1 or number == rounds - 1
            if due and all(sample.value is not None for sample in samples[role]):
                samples[role].append(meter.sample(signal))
    return samples


def _settled(samples: list[Reading], span: float, slowest: float) -> Reading | None:
    last, values = samples[-1], [sample.value or 0 for sample in samples]
    if last.value is None or len(samples) == 1:
        return last
    mean, change = fmean(values), abs(values[-1] - values[0])
    noise = len({after > before for before, after in pairwise(values) if after != before}) > 1
    if slowest > span:
        creep = (change + last.resolution) * slowest / span
    else:
        creep = 0 if noise else change
    # Where the time constant is not known, what is left may be many times what was seen.
    allowed = last.accuracy if slowest else max(last.accuracy / 20, last.resolution)
    if creep > max(allowed, _WARMING * abs(mean) * (span >= 1)):
        return failure("it did not settle") if span >= _LONGEST_SPAN_S else None
    if mean < -3 * last.accuracy - (last.range or 0) / 100:
        return failure("negative: are the leads reversed?")
    resolution = min(sample.resolution for sample in samples)
    scatter = max(values) - min(values)
    return replace(last, value=mean, resolution=resolution, scatter=scatter, creep=creep)


def last_digit(number: str) -> float:
    """What one count is worth in a number as it was written: 0.001 for 0.120."""
    return 10.0 ** int(Decimal(number).as_tuple().exponent)
