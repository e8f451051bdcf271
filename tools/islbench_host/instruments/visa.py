"""A conversation with one instrument, through PyVISA. Only the named resource is ever opened."""

import re
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from islbench_host.errors import HostError
from islbench_host.inputs.quantities import quote
from islbench_host.instruments.models import FLOW_CONTROLS, Model, known
from islbench_host.instruments.reading import OVERLOAD, Reading, failure, last_digit

#: For an overload SCPI gives 9.9E37, and others 1E+9. No true reading comes near either.
_OVERLOAD = 1e6
_FIRST_PAUSE_S = 0.1  # which an SPD3303 needs before anyone knows that it is one
_QUIET_S = 0.05  # ends a reply that has no terminator
_PROBE_S = 1.0
#: A Korad and an Owon need these before they can say what they are.
_NO_TERMINATORS: dict[str, Any] = {"read_termination": "", "write_termination": ""}
_FAST: dict[str, Any] = {"baud_rate": 115_200}
_PROMPT = re.compile(r"[=?!]>|n?OK")  # which some send after each command
_LONGEST_QUEUE = 40
_NUMBER = re.compile(
    r"(?:[VI]\d )?\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,3})?)(?:[AV](?:DC)?)?\s*(,|$)"
)
_NO_ERROR = re.compile(r"\W*(0+\b|no error)", re.IGNORECASE)


class InstrumentError(HostError):
    """An instrument is lost, or has not done as it was told."""


class Refused(InstrumentError):
    """Its error queue has an entry."""


class TimedOut(InstrumentError):
    pass


class _Number(float):
    def __format__(self, spec: str) -> str:
        return super().__format__(spec or ".6g")


class Instrument:
    """`keys` are those of an instrument's file. They go before what is known of its model."""

    def __init__(self, keys: dict[str, Any], timeout: float, channel: int | None = None) -> None:
        self.name: str = keys["resource"]
        self.channel = channel
        self._timeout = timeout
        own = {key: value for key, value in keys.items() if key != "resource"}
        self.model = Model(**own)
        self._in_step = True
        self._identity: str | None = None
        self._open()
        try:
            self.identity, link = self._find_link(own)
            self._identity = self.identity
            #: What its profile and its file say.
            self.described = known(self.identity) | link | own
            self.model = Model(**self.described)
            self._set_up_port()
            time.sleep(self.model.pause)
            self.write(self.model.remote)
            self._errors()  # old ones, and a refusal of `remote` on a bus that has no need of it
        except BaseException as error:
            self._disconnect()
            if isinstance(error, TimedOut):
                error.add_note("a TOML file can give it other commands, or a baud rate")
            raise

    def is_also(self, other: "Instrument") -> bool:
        """Whether two names lead to one instrument: spelt otherwise, or over another interface."""
        mine, theirs = self._address, other._address
        spelt = {str(each).lower().replace("localhost", "127.0.0.1") for each in (mine, theirs)}
        sockets = {getattr(each, "port", "") for each in (mine, theirs)} - {""}
        serial = "".join(self.identity.split(",")[2:3]).strip(" 0")  # many give 0
        # Each port of one host is an instrument of its own.
        twins = bool(serial) and self.identity == other.identity and len(sockets) < 2
        return len(spelt) == 1 or twins

    def write(self, commands: str, **values: str | float) -> None:
        """Send each line, and check nothing."""
        texts = {key: v if isinstance(v, str) else _Number(v) for key, v in values.items()}
        for line in commands.format(channel=self.channel or 1, **texts).splitlines():
            with self._talking(line):
                self._resource.write(line)
            time.sleep(self.model.pause)

    def send(self, commands: str, **values: str | float) -> None:
        """Send each line, and stop at one that leaves an error."""
        for line in commands.splitlines():
            self.write(line, **values)
            if errors := self._errors():
                raise Refused(f"{self.name} refused {line.partition(' ')[0]}: {errors}")

    def ask(self, query: str, extra_s: float = 0) -> str:
        if not self._in_step:
            self._get_in_step()
        self._in_step = False
        self.write(query)
        reply = self._read(query, extra_s)
        while reply == self._identity:  # left over where Ctrl-C broke off getting in step
            reply = self._read(query, extra_s)
        self._in_step = True
        return reply

    def number(self, query: str, extra_s: float = 0) -> Reading:
        """The reply as a number with the worth of its last digit, or why it is none."""
        try:
            reply = self.ask(query, extra_s)
            errors = self._errors()
        except TimedOut:
            self._get_in_step()
            return failure(": ".join(filter(None, ["time-out", self._errors()])))
        number = _NUMBER.match(reply)
        if number and abs(float(number[1])) >= _OVERLOAD:
            return failure(OVERLOAD)
        # 0,120 has a decimal comma, and is not a list that starts with 0.
        if errors or not number or (number[2] and "." not in number[1]):
            return failure(f"instrument error: {errors or quote(reply)}")
        return Reading(float(number[1]), last_digit(number[1]))

    def probe(self, query: str) -> float | None:
        """The answer to a query that it may not know."""
        timeout, self._timeout = self._timeout, min(self._timeout, _PROBE_S)
        try:
            reply = self.ask(query)
        except TimedOut:
            reply = ""
        finally:
            self._timeout = timeout
        self._errors()
        return float(number[1]) if (number := _NUMBER.match(reply)) else None

    def bits(self, query: str) -> int:
        """A status word, in decimal or as 0x0224."""
        reply = self.ask(query)
        try:
            return int(reply, 16 if "x" in reply.lower() else 10)
        except ValueError:
            raise InstrumentError(f"{self.name} gave {quote(reply)} for {query}") from None

    def reconnect(self) -> None:
        self._disconnect()
        self._open()
        self._in_step = False

    def close(self) -> None:
        with suppress(InstrumentError):
            self.write(self.model.local)
        self._disconnect()

    def _open(self) -> None:
        try:
            import pyvisa
        except ModuleNotFoundError as error:
            advice = "the instruments extra: pip install pyvisa pyvisa-py"
            raise HostError(f"{self.name} needs PyVISA, {advice}") from error
        try:
            self._address: Any = pyvisa.rname.parse_resource_name(self.name)
        except (ValueError, IndexError) as error:
            forms = "TCPIP::host::INSTR, TCPIP::host::5025::SOCKET or ASRL3::INSTR"
            raise HostError(
                f"{quote(self.name)} is not a VISA resource, such as {forms}"
            ) from error
        with self._talking("being opened"):
            self._resource: Any = pyvisa.ResourceManager().open_resource(
                self.name, open_timeout=round(self._timeout * 1000)
            )
        self._set_up_port()

    def _set_up_port(self) -> None:
        model, resource = self.model, self._resource
        with self._talking("being set up"):
            resource.read_termination = model.read_termination
            resource.write_termination = model.write_termination
            if self._address.interface_type == "ASRL":
                resource.baud_rate = model.baud_rate or resource.baud_rate
                resource.stop_bits = type(resource.stop_bits)(10 * model.stop_bits)
                resource.flow_control = FLOW_CONTROLS[model.flow_control]

    def _identify(self) -> str:
        self.write(self.model.identify)
        if self._address.resource_class != "SOCKET":
            time.sleep(_FIRST_PAUSE_S)
        return self._read(self.model.identify)

    def _find_link(self, own: dict[str, Any]) -> tuple[str, dict[str, Any]]:
        """Its identity, and which of the links that its file leaves open it has answered on."""
        links = [_NO_TERMINATORS] + [_FAST] * (self._address.interface_type == "ASRL")
        link: dict[str, Any] = {}
        for other in (each for each in links if not own.keys() & each):
            with suppress(TimedOut):
                return self._identify(), link
            link, self.model = other, Model(**own, **other)
            self._disconnect()
            self._open()
        return self._identify(), link

    def _disconnect(self) -> None:
        with suppress(InstrumentError), self._talking("being closed"):
            self._resource.close()

    def _read(self, query: str, extra_s: float = 0) -> str:
        for _ in range(_LONGEST_QUEUE):
            reply = self._receive(query, self._timeout + extra_s).decode("latin-1").strip()
            if not _PROMPT.fullmatch(reply):
                break
        return reply

    def _receive(self, query: str, timeout: float) -> bytes:
        resource, serial = self._resource, self._address.interface_type == "ASRL"
        stream = serial or self._address.resource_class == "SOCKET"
        with self._talking(query):
            resource.timeout = 1000 * timeout
            if self.model.read_termination or not stream:
                return bytes(resource.read_raw())
            reply = bytes(resource.read_bytes(1))
        with suppress(TimedOut), self._talking(query):
            resource.timeout = 1000 * _QUIET_S
            while len(reply) < 200 and not reply.endswith(b"\n"):
                reply += resource.read_bytes(1)
        return reply

    def _get_in_step(self) -> None:
        """A late reply must not pass for the next one, so read on until the identity comes."""
        self.write(self.model.identify)
        with suppress(TimedOut):
            for _ in range(_LONGEST_QUEUE):
                if self._read(self.model.identify) == self.identity:
                    self._in_step = True
                    return
        raise InstrumentError(f"lost {self.name}: it has stopped answering")

    def _errors(self) -> str:
        found: list[str] = []
        while self.model.next_error and len(found) < _LONGEST_QUEUE:
            if _NO_ERROR.match(entry := self.ask(self.model.next_error)):
                break
            found.append(entry[:100])
        return "; ".join(dict.fromkeys(found))

    @contextmanager
    def _talking(self, about: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # PyVISA's back ends raise every kind, even a bare Exception
            if getattr(error, "abbreviation", "") == "VI_ERROR_TMO":
                raise TimedOut(f"{self.name} did not answer {about}") from error
            cause = " ".join(str(error).split())
            raise InstrumentError(f"cannot reach {self.name}: {cause}") from error
