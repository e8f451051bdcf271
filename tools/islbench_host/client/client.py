"""The bench of a Pico on USB, under the same names as at its REPL."""

import difflib
import math
import struct
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from functools import partial
from typing import TYPE_CHECKING, Any, Self

from islbench import values
from islbench.bench import report
from islbench.bench.configure import form_of
from islbench.bench.digitiser import FORMS
from islbench.bench.manual import manual
from islbench.errors import ILLEGAL_VALUE, UNDEFINED_HEADER, WRONG_TYPE, BenchError
from islbench.settings import READING, SETTINGS, Setting
from islbench_host.client.annotations import Settings
from islbench_host.client.burn_in import BurnIns
from islbench_host.client.conversation import Conversation
from islbench_host.client.encoding import (
    decode,
    decode_event,
    decode_many,
    encode,
    header,
    list_lines,
)
from islbench_host.client.record import INPUTS, Record
from islbench_host.client.refusals import known_to_the_pico, raise_first, warn_of
from islbench_host.client.transports import board_of, open_transport
from islbench_host.errors import HostError
from islbench_host.serial_ports import rivalry

if TYPE_CHECKING:
    from islbench_host.sim.pico import Pico

Event = tuple[int, str, int]

TIMEOUT_S = 5.0
DRIVERS = (1, 2)

_SIMULATED_SERIALS = ("SIMULATED", "E660000000002040")
_POLL_S = 0.02
LONGEST_CHECK_S = 10  # of a list, before it starts


def connect(port: "str | Pico | None" = None, timeout: float = TIMEOUT_S) -> "Client":
    """Connect to a Pico, leaving the light as it is.

    `port` is a device, a pyserial URL, `sim:<chip>` or `sim:<chip>,<chip>`. With none it is
    ISLBENCH_PORT, or else the one attached Pico. `timeout` is the seconds allowed for a reply.
    """
    if not 0 < timeout < math.inf:
        raise HostError("the timeout must be a number of seconds above 0")
    conversation = Conversation(open_transport(port, timeout), timeout)
    try:
        return Client(conversation)
    except BaseException:
        conversation.close()
        raise


class Client(Settings, BurnIns):
    """Each setting is an attribute, which reads back what is achieved.

    A refusal raises BenchError and changes nothing; trouble with the port raises HostError.
    If a `with` block ends by an exception, both drivers are shut down.
    """

    def __init__(self, conversation: Conversation) -> None:
        self._conversation = conversation
        serial = self.identity.split(",")[2].upper()
        self._simulated = conversation.transport.simulated or serial in _SIMULATED_SERIALS

    if not TYPE_CHECKING:  # so that a type checker still finds a misspelt name

        def __getattr__(self, name: str) -> Any:
            setting = _setting(name)
            with known_to_the_pico(name):
                return decode(setting, self._ask(header(setting) + "?"))

        def __setattr__(self, name: str, value: Any) -> None:
            if name in ("_conversation", "_simulated"):
                object.__setattr__(self, name, value)
            elif (setting := _setting(name)).group is READING:
                raise AttributeError(f"{name} is a reading and cannot be set")
            elif setting.many:
                self._set_list(setting, value)
            else:
                with known_to_the_pico(name):
                    self.send(f"{header(setting)} {encode(setting, value)}")

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *SETTINGS]

    def __repr__(self) -> str:
        try:
            return report.summary(self)
        except (BenchError, HostError):
            return f"<islbench on {self._conversation.transport.name}>"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        try:
            if error is not None:
                go_dark(self, error)
        finally:
            self.close()

    # The bench's methods.

    def on(self) -> None:
        """Switch the light on, enabling the chip if need be."""
        self.output = True

    def off(self) -> None:
        """Switch the light off, and leave the chip enabled."""
        self.output = False

    def shutdown(self) -> None:
        """Take the chip's enable low."""
        self.power = False

    def reset(self) -> None:
        """Shut both drivers down and restore the defaults. Board settings stay."""
        self.send("*RST")

    def configure(self, **settings: Any) -> None:
        """Change several settings of the selected driver: all of them, or none."""
        for name in ("power", "output"):
            if settings.get(name) == 0:  # which no refusal of the rest may hold up
                setattr(self, name, settings.pop(name))
        pairs = [f"{name},{encode(form_of(name), value)}" for name, value in settings.items()]
        if len(pairs) == 1 and (name := next(iter(settings))) in SETTINGS:
            try:  # as every firmware can, and with no module to load
                setattr(self, name, settings[name])
            except BenchError as refusal:
                refusal.args = (f"{name}: {refusal.detail}",)
                raise
        elif pairs:
            with known_to_the_pico("several settings at once"):
                self.send(f"SYST:CONF {','.join(pairs)}")

    def fade(self, brightness: float, seconds: float) -> None:
        """Fade in the background from the present brightness."""
        target = encode(SETTINGS["brightness"], brightness)
        self.send(f"FADE {target},{encode(values.SECONDS, seconds)}")

    def play(self) -> None:
        """Check the whole list, then run it in the background."""
        raise_first(*self._conversation.exchange("INIT", extra_s=LONGEST_CHECK_S))

    def abort(self) -> None:
        """End a fade or list where it is."""
        self.send("ABOR")

    def wait(self) -> None:
        """Wait until both drivers' fades and finite lists have ended."""
        # *WAI would outlast the timeout, and hold up an abort() from another thread.
        while not int(self._ask("*ESR?;*OPC;*ESR?").partition(";")[2]) & 1:
            self.sleep(_POLL_S)

    def next_event(self) -> Event | None:
        """Take the oldest fault event: milliseconds since the start, kind, channel or -1."""
        return decode_event(self._ask("FAUL:NEXT?"))

    def events(self) -> list[Event]:
        """Take all the fault events."""
        return list(iter(self.next_event, None))

    def clear_faults(self) -> None:
        """Clear the standing faults and retry what failed."""
        self.send("FAUL:CLE")

    def read_register(self, address: int) -> int:
        """Read a register."""
        return int(self._ask(f"REG? {encode(values.ADDRESS, address)}"))

    def write_register(self, address: int, byte: int) -> None:
        """Write a register. The settings follow what was written."""
        self.send(f"REG {encode(values.ADDRESS, address)},{encode(values.BYTE, byte)}")

    def registers(self) -> dict[int, int]:
        """Read every register."""
        numbers = [int(number) for number in self._ask("REG:DUMP?").split(",")]
        return _Registers(zip(numbers[::2], numbers[1::2], strict=True))

    def pin(self, role: str, gpio: int | None = None) -> int:
        """The GPIO of a role. Moving one shuts the driver down."""
        role = encode(values.ROLE, role)
        if gpio is not None:
            self.send(f"BOAR:PIN {role},{encode(values.GPIO, gpio)}")
        return int(self._ask(f"BOAR:PIN? {role}"))

    def sense(self, sensor: str, units_per_volt: float | None = None) -> float:
        """The scale of an ADC input. 0 means that it is not wired."""
        sensor = encode(values.SENSOR, sensor)
        if units_per_volt is not None:
            self.send(f"BOAR:SENS {sensor},{encode(values.SENSE, units_per_volt)}")
        return float(self._ask(f"BOAR:SENS? {sensor}"))

    def measure(self, sensor: str) -> float:
        """The mean of an ADC input over whole dimming periods."""
        return float(self._ask(f"MEAS:{encode(values.SENSOR, sensor)}?"))

    def arm(
        self,
        source: str = "IMM",
        points: int = 1000,
        interval: float = 20e-6,
        offset: int = 0,
        sync: str = "STEP",
        level: float = 0,
    ) -> None:
        """Record the inputs whose sense is set, from `offset` points after the trigger."""
        given = (source, points, interval, offset, sync, level)
        texts = [encode(form, value) for form, value in zip(FORMS, given, strict=True)]
        with known_to_the_pico("the digitiser"):
            fastest = float(self._ask("SENS:SWE:TINT? MIN"))
        if interval < fastest - 0.5e-6:
            self.send(f"SENS:SWE:TINT {interval}")  # for its refusal, before anything changes
        line = "ABOR:ACQ;:TRIG:ACQ:SOUR {};:SENS:SWE:POIN {};TINT {};OFFS:POIN {};:OUTP:SYNC {}"
        if texts[0] in ("VOLT", "CURR", "LIGH"):  # older firmware has no level
            line += ";:TRIG:ACQ:LEV {}"
        raise_first(*self._conversation.exchange(line.format(*texts) + ";:INIT:ACQ", extra_s=1))

    def disarm(self) -> None:
        """Give up a record that is not complete."""
        self.send("ABOR:ACQ")

    def acquisition(self) -> str:
        """The digitiser's state: IDLE, ARMED, TRIGGERED, DONE or FAILED."""
        return self._ask("INIT:ACQ?")

    def fetch(self, sensor: str) -> list[float]:
        """The record of an input, in its sense's units."""
        sensor = encode(values.SENSOR, sensor)
        while self.acquisition() == "TRIGGERED":
            self.sleep(_POLL_S)
        line = f"FORM REAL;:FETC:ARR:{sensor}?;:FORM {self._ask('FORM?')}"
        block = (self.send(line) or "#0").encode("latin-1")
        return [value for (value,) in struct.iter_unpack(">f", block[2 + int(block[1:2]) :])]

    def probe(self) -> list[str]:
        """The chips that could be answering on the bus."""
        return [chip for chip in self._ask("BOAR:PROB?").split(",") if chip != "NONE"]

    def bus_levels(self) -> list[str]:
        """SDA and SCL, each as HIGH, FLOAT (no pull-up) or LOW (held down)."""
        return self._ask("BOAR:BUS?").split(",")

    def self_test(self) -> None:
        """Check both drivers without changing the light."""
        self.send("*TST?")

    def save_board(self) -> None:
        """Keep the board settings, pins and sensor scales in flash."""
        self.send("BOAR:SAVE")

    def save(self, preset: int) -> None:
        """Keep both drivers' settings as a preset."""
        self.send(f"*SAV {encode(values.PRESET, preset)}")

    def recall(self, preset: int) -> None:
        """Recall a preset. This never switches on."""
        self.send(f"*RCL {encode(values.PRESET, preset)}")

    def span(self, name: str) -> tuple[float, float]:
        """The least and the most that a numeric setting takes now."""
        setting = _setting(name)
        if setting.kind not in (values.NUMBER, values.INTEGER) or setting.group is READING:
            raise BenchError(ILLEGAL_VALUE, f"{name} has no range")
        ends = (self._ask(f"{header(setting)}? {end}") for end in ("MIN", "MAX"))
        with known_to_the_pico(name):
            low, high = decode_many(setting, ",".join(ends))
        return low, high

    def choices(self, name: str) -> list[Any]:
        """The values that a setting with few of them takes now."""
        setting = _setting(name)
        try:
            return decode_many(setting, self._ask(f"{header(setting)}:CAT?"))
        except BenchError as error:
            if error.code != UNDEFINED_HEADER:
                raise
        if setting.kind in (values.NUMBER, values.INTEGER) and setting.group is not READING:
            getattr(self, name)  # one of these is refused if the chip lacks it
            self.span(name)
        words = setting.words.split() if setting.kind is values.WORD else []
        return list(dict.fromkeys(map(setting.check, words)))

    def status(self) -> None:
        """Print every setting and reading of the selected driver."""
        print(report.describe(report.snapshot(self)))

    def help(self, name: str | None = None) -> None:
        """Print the methods and settings, or all about one."""
        print(manual(name))

    # What only the host has.

    @property
    def identity(self) -> str:
        """islbench, the selected driver's chip, the Pico's serial number and the version."""
        return self._ask("*IDN?")

    @property
    def simulated(self) -> bool:
        """Whether the board is a model."""
        return self._simulated

    @property
    def board(self) -> Any:
        """The selected driver's simulated board."""
        return _InItsThread(*board_of(self._conversation.transport, self.driver))

    def record(self, timeout: float = 0) -> Record:
        """Wait up to `timeout` seconds for the trigger, then fetch every input that has a sense."""
        end = self._conversation.transport.now() + timeout
        while self.acquisition() == "ARMED" and self._conversation.transport.now() < end:
            self.sleep(_POLL_S)
        senses = {sensor: sense for sensor in INPUTS if (sense := self.sense(sensor))}
        inputs = {sensor: self.fetch(sensor) for sensor in senses or INPUTS}
        source, interval, offset = self._ask("TRIG:ACQ:SOUR?;:SENS:SWE:TINT?;OFFS:POIN?").split(";")
        return Record(source, float(interval), int(offset), inputs, senses)

    def send(self, line: str) -> str | None:
        """Send one line of SCPI, and return its reply if it has one."""
        return raise_first(*self._conversation.exchange(line))

    def simulate(self, kind: str, channel: int | None = None) -> None:
        """Inject a fault into the selected driver's simulated board, or with CLEAR repair it."""
        if not self.simulated:
            raise HostError("only a simulated board takes faults; connect to sim:<chip>")
        from islbench_host.sim.board import FAULT_KINDS

        kinds = values.Value("kind", values.WORD, words=" ".join([*FAULT_KINDS, "CLEAR"]))
        kind = encode(kinds, kind)
        command = "CLE" if kind == "CLEAR" else f"FAUL {kind}"
        if channel is not None:
            command += f",{encode(values.CHANNEL, channel)}"
        # The simulator passes a line that it cannot carry out on to the firmware.
        if self._conversation.exchange(f"SIM{self.driver}:{command}")[1]:
            advice = "OPEN and SHORT take a channel with a string on it, and the others none"
            raise BenchError(ILLEGAL_VALUE, f"this driver's board cannot take that: {advice}")

    def sleep(self, seconds: float) -> None:
        """Let time pass for the Pico."""
        self._conversation.sleep(seconds)

    def close(self) -> None:
        """Release the port, leaving the light as it is."""
        self._conversation.close()

    def _ask(self, query: str) -> str:
        reply, errors = self._conversation.exchange(query)
        if reply is None:
            raise_first(reply, errors)
            unanswered = f"the Pico did not answer {query}; run islbench install"
            raise HostError(rivalry(self._conversation.transport.name) or unanswered)
        for error in errors:  # from the background, since this query succeeded
            warn_of(error)
        return reply

    def _set_list(self, setting: Setting, items: Any) -> None:
        if isinstance(items, str) or not isinstance(items, Iterable):
            raise BenchError(WRONG_TYPE, f"{setting.name} takes a list of numbers")
        lines = list_lines(setting, items)
        # One line is taken or refused whole. Of several, a later one may be refused.
        undo = list_lines(setting, getattr(self, setting.name)) if len(lines) > 1 else []
        try:
            for line in lines:
                self.send(line)
        except BenchError:
            for line in undo:
                self.send(line)
            raise


def _setting(name: str) -> Setting:
    if name not in SETTINGS:
        near = " or ".join(difflib.get_close_matches(name, SETTINGS))
        raise AttributeError(f"no setting {name!r}: try {near or 'bench.help()'}")
    return SETTINGS[name]


class _Registers(dict[int, int]):
    __str__ = dict.__repr__

    def __repr__(self) -> str:
        return report.register_table(self)


class _InItsThread:
    """An object whose attributes are read, and whose methods are run, through `call`."""

    __slots__ = ("_call", "_target")

    def __init__(self, target: object, call: Callable[..., Any]) -> None:
        self._target, self._call = target, call

    def __getattr__(self, name: str) -> Any:
        found = self._call(getattr, self._target, name)
        return (lambda *a, **k: self._call(partial(found, *a, **k))) if callable(found) else found


def switch_both_off(bench: Client, shutdown: bool) -> None:
    # One line, which goes on to the second driver even if the first has a dead bus.
    command = "OUTP:POW OFF" if shutdown else "OUTP OFF"
    each = "".join(f"INST:NSEL {driver};:{command};:" for driver in DRIVERS)
    bench.send(f"{each}INST:NSEL {bench.driver}")


def go_dark(bench: Client, cause: BaseException) -> None:
    """Shut both drivers down because of `cause`, and note on it if that could not be done."""
    try:
        switch_both_off(bench, shutdown=True)
    except (BenchError, HostError, KeyboardInterrupt) as failure:
        cause.add_note(f"the light may still be on: {str(failure) or 'interrupted again'}")


def keep_alive(bench: Client) -> AbstractContextManager[None]:
    """Within this block the Pico hears from the PC often enough for OUTPut:TIMeout."""
    return bench._conversation.keep_alive()
