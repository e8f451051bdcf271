"""Every setting, declared once.

The bench's attributes, the SCPI commands, the host's client, `status()`, the stored files and
the command reference all follow from this table.
"""

from islbench.chips import NAMES
from islbench.values import CHANNELS, FLAG, INTEGER, NUMBER, TEXT, WORD, Value

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# Where a setting belongs.
INSTRUMENT = "instrument"  # one for both drivers; never stored
BOARD = "board"  # what is fitted; kept by BOARd:SAVE and through *RST
SOURCE = "source"  # how the chip is driven; kept in presets
WATCH = "watch"  # how it is supervised; kept in presets
LIVE = "live"  # never stored
LIST = "list"  # the steps of a list; never stored
READING = "reading"  # cannot be set


class Setting(Value):
    def __init__(
        self, group: str, name: str, header: str, kind: str, help: str, **form: "Any"
    ) -> None:
        super().__init__(name, kind, **form)
        self.group = group
        self.header = header
        self.help = help


# fmt: off
TABLE = (
    Setting(INSTRUMENT, "driver", "INSTrument:NSELect", INTEGER,
            "the driver that other commands address", span=(1, 2), default=1),
    Setting(INSTRUMENT, "limits", "SYSTem:LIMits", FLAG,
            "off allows timing outside the datasheet", default=True),

    Setting(BOARD, "chip", "BOARd:CHIP", WORD,
            "the chip on the board", words=NAMES),
    Setting(BOARD, "rset", "BOARd:RSET", NUMBER,
            "the resistor that sets full-scale current", unit="ohm"),
    Setting(BOARD, "fpwm", "BOARd:FPWM", NUMBER,
            "the board's dimming frequency, or DIR", unit="Hz", words="DIRect", default=200),
    Setting(BOARD, "strings", "BOARd:STRings", CHANNELS,
            "channels with an LED string fitted"),
    Setting(BOARD, "parallel", "BOARd:PARallel", FLAG,
            "channels are wired in parallel", default=False),

    Setting(LIVE, "output", "OUTPut[:STATe]", FLAG,
            "the light"),
    Setting(LIVE, "power", "OUTPut:POWer", FLAG,
            "the chip's enable"),

    Setting(SOURCE, "control", "[SOURce:]CONTrol", WORD,
            "how the chip is commanded", words="I2C PINS"),
    Setting(SOURCE, "mode", "[SOURce:]MODE", WORD,
            "how it dims", words="REGister PWM DIRect DPST DC ANALog FINE"),
    Setting(SOURCE, "brightness", "[SOURce:]BRIGhtness", NUMBER,
            "one knob for every mode", unit="%", span=(0, 100), default=10),
    Setting(SOURCE, "scale", "[SOURce:]BRIGhtness:SCALe", WORD,
            "brightness as duty or as CIE lightness", words="LINear CIE", default="LIN"),
    Setting(SOURCE, "frequency", "[SOURce:]PWM:FREQuency", NUMBER,
            "frequency of the PWM input", unit="Hz", default=1000),
    Setting(SOURCE, "duty", "[SOURce:]PWM:DCYCle", NUMBER,
            "duty of the PWM input", unit="%", span=(0, 100), default=100),
    Setting(LIVE, "width", "[SOURce:]PWM:WIDTh", NUMBER,
            "pulse width of the PWM input", unit="s"),
    Setting(SOURCE, "current", "[SOURce:]CURRent", NUMBER,
            "peak current a channel", unit="A"),
    Setting(SOURCE, "channels", "[SOURce:]CHANnels", CHANNELS,
            "enabled channels"),
    Setting(SOURCE, "phase_mode", "[SOURce:]PHASe:MODE", WORD,
            "phase shift between channels", words="NONE EQUal STEP FIXed", default="NONE"),
    Setting(SOURCE, "phase_step", "[SOURce:]PHASe:STEP", INTEGER,
            "the delay in STEP mode", span=(0, 127), default=0),
    Setting(SOURCE, "resolution", "[SOURce:]RESolution", INTEGER,
            "bits of brightness"),
    Setting(SOURCE, "boost_frequency", "BOOSt:FREQuency", NUMBER,
            "switching frequency", unit="Hz"),
    Setting(SOURCE, "boost_slew", "BOOSt:SLEW", NUMBER,
            "drive strength of the switch", unit="%"),
    Setting(SOURCE, "short_threshold", "PROTection:SHORt", NUMBER,
            "channel voltage that counts as a short", unit="V", words="OFF"),

    Setting(WATCH, "fault_action", "FAULt:ACTion", WORD,
            "what a fault triggers", words="LOG OFF RETRy", default="LOG"),
    Setting(WATCH, "fault_period", "FAULt:PERiod", NUMBER,
            "time between fault polls", unit="s", span=(0.001, 10), default=0.002),
    Setting(WATCH, "timeout", "OUTPut:TIMeout", NUMBER,
            "shut down after this silence; 0 never", unit="s", span=(0, 864000), default=0),

    Setting(LIST, "list_brightness", "[SOURce:]LIST:BRIGhtness", NUMBER,
            "brightness of each step", unit="%", span=(0, 100), many=True),
    Setting(LIST, "list_channels", "[SOURce:]LIST:CHANnels", INTEGER,
            "channel mask of each step", span=(0, 63), many=True),
    Setting(LIST, "list_dwell", "[SOURce:]LIST:DWELl", NUMBER,
            "length of each step", unit="s", span=(0.001, 3600), many=True),
    Setting(LIST, "list_count", "[SOURce:]LIST:COUNt", INTEGER,
            "times to run the list, or INF", span=(1, 1000000), words="INFinity", default=1),

    Setting(READING, "faults", "FAULt", WORD,
            "standing faults, or UNKNOWN", many=True),
    Setting(READING, "running", "[SOURce:]RUNNing", FLAG,
            "a fade or list is running"),
    Setting(READING, "average_current", "[SOURce:]CURRent:AVERage", NUMBER,
            "predicted average a lit channel", unit="A"),
    Setting(READING, "phase_delay", "[SOURce:]PHASe:DELay", NUMBER,
            "predicted delay between channels", unit="s"),
    Setting(READING, "features", "*OPT", WORD,
            "the optional settings that this chip has", many=True),
    Setting(READING, "warnings", "SYSTem:WARNings", TEXT,
            "what deserves a second look", many=True),
)
# fmt: on

SETTINGS = {setting.name: setting for setting in TABLE}


def names(*groups: str) -> "list[str]":
    return [setting.name for setting in TABLE if setting.group in groups]
