"""The burn-in's commands. They are loaded on first use, as it is."""

from islbench.bench.burn_in import HOURS, STATUS, option
from islbench.errors import MISSING_PARAMETER, BenchError
from islbench.scpi.syntax import Block, argument

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from islbench.bench.burn_in import BurnIns
    from islbench.control.instrument import Instrument


class Commands:
    def __init__(self, instrument: "Instrument", burn_in: "BurnIns") -> None:
        self._instrument, self._burn_in = instrument, burn_in

    def start(self, text: bytes) -> None:
        """Start a [burn-in](burn-in.md) of so many hours. Any options follow as name,value."""
        hours, *rest = [part.strip() for part in text.split(b",")]
        if len(rest) % 2:
            raise BenchError(MISSING_PARAMETER, "it takes <hours>, and options such as EVERY,60")
        options = {}
        for at in range(0, len(rest), 2):
            form = option(rest[at].decode().lower())
            options[form.name] = argument(self._instrument, form, rest[at + 1])
        self._burn_in.start(argument(self._instrument, HOURS, hours), options)

    def status(self) -> "list[Any]":
        """Its state, why it ended, the hours lit and asked for, its faults and its drop-outs."""
        status = self._burn_in.status()
        status["reason"] = '"%s"' % status["reason"]
        return [status[name] for name in STATUS]

    def log(self) -> Block:
        """Its log as it is stored, in a block."""
        return Block(*self._burn_in.log(False).fetch())

    def previous(self) -> Block:
        """The same for the burn-in before it."""
        return Block(*self._burn_in.log(True).fetch())
