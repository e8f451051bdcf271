"""What is fitted around the chip."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Parts:
    """The fields are keywords of `Board`. Each chip's `Ratings` fill in the first six."""

    rset: float
    vin: float
    leds: int  # in a string
    ovp: float
    inductance: float  # as in the datasheet's efficiency rows
    dcr: float
    vf: float = 3.2  # of one LED
    fpwm: float | None = 200.0  # None ties the pin to VIN
    fsw: float = 600_000.0
    strings: tuple[int, ...] = ()
    parallel: bool = False
    cout: float = 9.4e-6
    fault_switch: bool = True

    def __post_init__(self) -> None:
        for name in ("rset", "fpwm", "fsw", "leds", "vf", "ovp", "inductance", "dcr", "cout"):
            if (value := getattr(self, name)) is not None:
                require_positive(name, value)


def require_positive(name: str, value: float) -> float:
    if not 0 < value < math.inf:
        raise ValueError(f"{name} must be above 0")
    return value
