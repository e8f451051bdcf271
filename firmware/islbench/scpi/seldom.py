"""Commands that few sessions use. They are loaded on first use."""

from islbench.bench.bench import CONFIGURE, Bench, read_registers
from islbench.errors import MISSING_PARAMETER, BenchError
from islbench.loading import load
from islbench.scpi.commands import COMMANDS, endings
from islbench.scpi.syntax import Block, argument, quoted
from islbench.settings import TABLE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from islbench.scpi.status import Status
    from islbench.values import Value


class Seldom:
    def __init__(self, bench: Bench, status: "Status") -> None:
        self._instrument, self._bench, self._status = bench._instrument, bench, status

    def self_test(self) -> int:
        """Check both drivers without changing the light. 0 passes; 1 queues the reason."""
        try:
            self._bench.self_test()
        except BenchError as failure:
            self._status.push(failure)
            return 1
        return 0

    def cut_enable(self) -> None:
        """Take the enable low without darkening the chip first, to see how long it runs on."""
        from islbench.bench.diagnosis import cut_enable

        self._instrument.driver.run(cut_enable)

    def uptime(self) -> int:
        """The milliseconds since the start, as fault events count them."""
        return self._instrument.uptime.at(self._instrument.hardware.ticks_ms())

    def configure(self, text: bytes) -> None:
        """Change several settings or none, by their Python names: `MODE,DIR,FREQUENCY,2K`."""
        module = load(*CONFIGURE)
        module.configure(self._instrument, self._named(text, module.form_of))

    def start_burn_in(self, text: bytes) -> None:
        """Start a [burn-in](burn-in.md) of so many hours, and any options: `500,EVERY,60`."""
        burn_ins = self._bench._burn_ins()
        burn_ins.start(self._named(b"HOURS," + text, burn_ins.option))

    def burn_in_status(self) -> object:
        """Its state, why it ended, the hours lit and asked for, its faults and its drop-outs."""
        state, reason, *numbers = self._bench._burn_ins().status()
        return [state, quoted(reason)] + numbers

    def burn_in_log(self) -> Block:
        """Its log as it is stored, in a block."""
        return Block(*self._bench._burn_ins().log(False).fetch())

    def previous_log(self) -> Block:
        """The same for the burn-in before it."""
        return Block(*self._bench._burn_ins().log(True).fetch())

    def headers(self) -> "Iterator[str]":
        """Every header, as quoted strings."""
        for row in COMMANDS.strip().split(b"\n"):
            yield '"%s"' % row.split()[0].decode()
        for setting in TABLE:
            for ending in endings(setting):
                yield '"%s%s"' % (setting.header, ending)

    def dump(self) -> "list[int]":
        """Every register: address, value, address, value and so on."""
        registers = self._instrument.driver.run(read_registers, None, True)
        return [number for pair in sorted(registers.items()) for number in pair]

    def _named(self, text: bytes, form_of: "Callable[[str], Value]") -> "dict[str, object]":
        parts: list[bytes] = []
        for part in text.split(b","):
            if parts and parts[-1].startswith(b"(") and not parts[-1].endswith(b")"):
                parts[-1] += b"," + part.strip(b" ")  # a channel list has commas of its own
            else:
                parts.append(part.strip(b" "))
        if len(parts) % 2 or max(text) > 126:
            raise BenchError(MISSING_PARAMETER, "it takes pairs of <name>,<value>")
        values = {}
        for at in range(0, len(parts), 2):
            name = parts[at].decode().lower()
            values[name] = argument(self._instrument, form_of(name), parts[at + 1])
        return values
