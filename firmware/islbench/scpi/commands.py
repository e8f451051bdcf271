"""The commands that are not plain settings. Those come from `settings.TABLE`."""

from islbench import values
from islbench.errors import BenchError
from islbench.settings import LIST, READING, SETTINGS, TABLE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from islbench.bench.bench import Bench
    from islbench.control.instrument import Instrument
    from islbench.scpi.acquire import Acquire
    from islbench.scpi.reader import Reader
    from islbench.scpi.status import Status
    from islbench.settings import Setting

# Header, the method that carries it out (its docstring is the command's help), and parameters.
# In place of a method there may be a setting, and with ... the method reads its own parameters.
# As text, the table takes a third of the heap that tuples would and is searched at C speed.
COMMANDS = b"""
*IDN? common.identity
*RST common.reset
*CLS status.clear
*ESE status.standard.enable byte
*ESE? status.standard.enable
*ESR? status.standard.take
*SRE status.service.enable byte
*SRE? status.service.enable
*STB? status.byte
*OPC status.opc
*OPC? common.complete
*WAI common.wait
*TST? common.self_test
*SAV bench.save preset
*RCL bench.recall preset
SYSTem:ERRor[:NEXT]? status.next_error
SYSTem:ERRor:COUNt? status.error_count
SYSTem:VERSion? common.version
SYSTem:HELP:HEADers? common.headers
STATus:QUEStionable[:EVENt]? status.questionable.take
STATus:QUEStionable:CONDition? status.questionable.condition
STATus:QUEStionable:ENABle status.questionable.enable mask
STATus:QUEStionable:ENABle? status.questionable.enable
STATus:OPERation[:EVENt]? status.operation.take
STATus:OPERation:CONDition? status.operation.condition
STATus:OPERation:ENABle status.operation.enable mask
STATus:OPERation:ENABle? status.operation.enable
STATus:PRESet status.preset
BOARd:PIN bench.pin role gpio
BOARd:PIN? bench.pin role
BOARd:SENSe bench.sense sensor sense
BOARd:SENSe? bench.sense sensor
BOARd:SAVE bench.save_board
BOARd:PROBe? bench.probe
BOARd:BUS? bench.bus_levels
REGister bench.write_register address byte
REGister? bench.read_register address
REGister:DUMP? common.dump
FAULt:NEXT? common.next_event
FAULt:CLEar bench.clear_faults
[SOURce:]FADE bench.fade brightness seconds
INITiate[:IMMediate] bench.play
ABORt bench.abort
MEASure:VOLTage? common.voltage
MEASure:CURRent? common.current
MEASure:LIGHt? common.light
SENSe:SWEep:POINts common.acquire.points
SENSe:SWEep:POINts? common.acquire.points
SENSe:SWEep:TINTerval common.acquire.interval
SENSe:SWEep:TINTerval? common.acquire.interval
SENSe:SWEep:OFFSet:POINts common.acquire.offset
SENSe:SWEep:OFFSet:POINts? common.acquire.offset
TRIGger:ACQuire:SOURce common.acquire.source
TRIGger:ACQuire:SOURce? common.acquire.source
OUTPut:SYNC common.acquire.sync
OUTPut:SYNC? common.acquire.sync
INITiate[:IMMediate]:ACQuire common.acquire.arm
INITiate[:IMMediate]:ACQuire? bench.acquisition
ABORt:ACQuire bench.disarm
FETCh:ARRay:VOLTage? common.acquire.voltage
FETCh:ARRay:CURRent? common.acquire.current
FETCh:ARRay:LIGHt? common.acquire.light
FORMat[:DATA] common.acquire.set_format ...
FORMat[:DATA]? common.acquire.format
"""


def parameter(name: str) -> values.Value:
    return SETTINGS.get(name) or getattr(values, name.upper())


def endings(setting: "Setting") -> "list[str]":
    """What can follow a setting's header."""
    found = ["?"] if setting.group is READING else ["", "?"]
    if setting.group is LIST and setting.many:
        found.append(":APPend")
    if setting.catalogued:
        found.append(":CATalog?")
    return found


class Common:
    """The commands that differ from a method of the bench or of the status model."""

    def __init__(
        self,
        instrument: "Instrument",
        bench: "Bench",
        status: "Status",
        reader: "Reader",
        version: str,
    ) -> None:
        self._instrument, self._bench = instrument, bench
        self._status, self._reader = status, reader
        self._identity = (instrument.hardware.serial + "," + version).encode()
        self._acquire: Acquire | None = None

    @property
    def acquire(self) -> "Acquire":
        if self._acquire is None:
            from islbench.scpi.acquire import Acquire

            self._acquire = Acquire(self._bench._use_digitiser())
        return self._acquire

    def identity(self) -> bytes:
        """islbench, the selected driver's chip or NONE, the Pico's serial number, the version."""
        return (
            b"islbench," + self._instrument.driver.plan.rules.name.encode() + b"," + self._identity
        )

    def reset(self) -> None:
        """Shut both drivers down and restore the defaults. Board settings stay."""
        self._status.forget_opc()
        self._bench.reset()

    def wait(self) -> None:
        """Wait until both drivers' fades and finite lists have ended."""
        while self._instrument.is_playing():
            self._reader.read_ahead()
            self._instrument.hardware.sleep_us(1000)

    def complete(self) -> bytes:
        """Reply 1 once both drivers' fades and finite lists have ended."""
        if self._instrument.is_playing():
            self.wait()
        return b"1"

    def self_test(self) -> int:
        """Check both drivers without changing the light. 0 passes; 1 queues the reason."""
        try:
            self._bench.self_test()
        except BenchError as failure:
            self._status.push(failure)
            return 1
        return 0

    def version(self) -> str:
        """The SCPI version."""
        return "1999.0"

    def headers(self) -> "Iterator[str]":
        """Every header, as quoted strings."""
        for row in COMMANDS.strip().split(b"\n"):
            yield '"%s"' % row.split()[0].decode()
        for setting in TABLE:
            for ending in endings(setting):
                yield '"%s%s"' % (setting.header, ending)

    def dump(self) -> "list[int]":
        """Every register: address, value, address, value and so on."""
        return [number for pair in sorted(self._bench.registers().items()) for number in pair]

    def next_event(self) -> object:
        """Take the oldest fault event: ms since the start, kind, channel or -1."""
        return self._bench.next_event() or "0,NONE,-1"

    def voltage(self) -> float:
        """The mean of the VOLT input over whole dimming periods, for the next 50 ms or so."""
        return self._bench.measure("VOLT")

    def current(self) -> float:
        """The same for CURR."""
        return self._bench.measure("CURR")

    def light(self) -> float:
        """The same for LIGH."""
        return self._bench.measure("LIGH")
