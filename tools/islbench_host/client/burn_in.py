"""The client's methods for a burn-in."""

import time
from typing import Any

from islbench.bench.bench import BURN_IN_STATUS
from islbench.bench.burn_in import BurnIns as Firmware
from islbench_host.client import burn_log
from islbench_host.client.conversation import Conversation
from islbench_host.client.encoding import encode
from islbench_host.client.refusals import raise_first

_SLOWEST_S = 20  # to check a long list, or to read a full log


class BurnIns:
    _conversation: Conversation

    def start_burn_in(self, hours: float, **options: Any) -> None:
        """Light the board for so many hours, and go on by itself after any restart."""
        given = {"hours": hours, "clock": int(time.time())} | options
        pairs = [f"{name},{encode(Firmware.option(name), value)}" for name, value in given.items()]
        self._burn(f"STAR {','.join(pairs).removeprefix('hours,')}")

    def stop_burn_in(self) -> None:
        """End a burn-in dark, and put the Pico's LED out. Its log stays."""
        self._burn("STOP")

    def burn_in_status(self) -> dict[str, Any]:
        """How the burn-in goes, or how it has ended."""
        state, reason, lit, hours, faults, dropouts = self._burn("STAT?").split(",")
        values = state, reason.strip('"'), float(lit), float(hours), int(faults), int(dropouts)
        return dict(zip(BURN_IN_STATUS, values, strict=True))

    def burn_in_log(self, previous: bool = False) -> burn_log.Log:
        """The log of the burn-in, or of the one before it. Its `rows` are the CSV's."""
        block = self._burn("LOG:PREV?" if previous else "LOG?").encode("latin-1")
        return burn_log.read(block[2 + int(block[1:2]) :])

    def _burn(self, command: str) -> str:
        return raise_first(*self._conversation.exchange(f"BURN:{command}", _SLOWEST_S)) or ""
