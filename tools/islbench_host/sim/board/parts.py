"""What is fitted around the chip."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Parts:
    """The fields are the keywords of `Board`."""

    rset: float
    fpwm: float | None
    fsw: float
    strings: tuple[int, ...]
    parallel: bool
    leds: int
    vf: float
    ovp: float
    vin: float
    inductance: float
    dcr: float
    cout: float
    fault_switch: bool

    def __post_init__(self) -> None:
        for name in ("rset", "fpwm", "fsw", "leds", "vf", "ovp", "inductance", "dcr", "cout"):
            if (value := getattr(self, name)) is not None:
                require_positive(name, value)


def require_positive(name: str, value: float) -> float:
    if not 0 < value < math.inf:
        raise ValueError(f"{name} must be above 0")
    return value
