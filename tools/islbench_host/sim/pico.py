"""What the simulated and the emulated Pico have in common."""

from collections.abc import Mapping, Sequence
from typing import Protocol

from islbench_host.sim.board import Board

#: The wires from the Pico to the first and the second board, as role: GPIO.
HARNESS: Sequence[Mapping[str, int]] = (
    {"PWM": 2, "EN": 3, "SDA": 4, "SCL": 5, "SEL": 6, "FLAG": 7, "PULLUP": 8, "ANALOG": 10},
    {"PWM": 16, "EN": 17, "SDA": 14, "SCL": 15, "SEL": 18, "FLAG": 19, "PULLUP": 20, "ANALOG": 22},
)
#: The ADC inputs, which sense the first board.
SENSORS: Mapping[str, int] = {"VOLT": 26, "CURR": 27, "LIGH": 28}


class Pico(Protocol):
    """A Pico that runs the firmware, seen from its USB port. Time passes only in `run`."""

    @property
    def boards(self) -> Sequence[Board]: ...

    @property
    def now_ns(self) -> int: ...

    def write(self, data: bytes) -> None:
        """Send bytes to the Pico."""

    def read(self) -> bytes:
        """Take what the Pico has sent so far."""

    def run(self, ms: float) -> None:
        """Let the Pico and its boards run."""

    def close(self) -> None: ...
