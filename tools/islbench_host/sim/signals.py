"""What a Pico pin can put on a wire."""

from dataclasses import dataclass
from enum import Enum, auto


class Drive(Enum):
    """A steady state. The pulls are the Pico's weak internal ones."""

    LOW = auto()
    HIGH = auto()
    FLOAT = auto()
    PULL_UP = auto()
    PULL_DOWN = auto()


@dataclass(frozen=True)
class Pulses:
    """A running PWM signal, with 0 < high_ns < period_ns."""

    period_ns: float
    high_ns: float

    @property
    def duty(self) -> float:
        return self.high_ns / self.period_ns


Signal = Drive | Pulses
