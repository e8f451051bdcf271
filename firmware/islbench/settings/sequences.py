"""The steps of a list, as they are entered. A column of one value serves all steps."""

from array import array

from islbench.errors import TOO_MUCH_DATA, WRONG_TYPE, BenchError
from islbench.loading import tidy_for
from islbench.settings.setting import LIST, Setting, add
from islbench.values import IN_MS, INTEGER, NUMBER

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from islbench.control.driver import Driver
    from islbench.control.instrument import Instrument

MAX_STEPS = 1000
_INFINITY = 9.89e37  # SCPI-99 7.2.1.4 writes it as 9.9E37


class ListSetting(Setting):
    def apply(self, driver: "Driver", value: "Any") -> None:
        driver.lists[self.name] = value


class Column(ListSetting):
    many = True
    typecode = "f"

    def stored(self, instrument: "Instrument") -> "Any":
        return instrument.driver.lists.get(self.name) or array(self.typecode)

    def get(self, instrument: "Instrument") -> "Any":
        return self.stored(instrument)

    def set(self, instrument: "Instrument", value: "Any", append: bool = False) -> None:
        if isinstance(value, (int, float, str, bytes)) or value is None:
            raise BenchError(WRONG_TYPE, self.name + " takes a list of numbers")
        added = array(self.typecode)
        kept = self.stored(instrument) if append else array(self.typecode)
        for item in value:
            if len(kept) + len(added) == MAX_STEPS:
                raise BenchError(TOO_MUCH_DATA, "a list holds at most %d steps" % MAX_STEPS)
            added.append(self.pack(self.check(item)))
        tidy_for(len(kept) + len(added))
        super().set(instrument, kept + added)  # a copy, so a running list keeps its own

    def pack(self, item: float) -> float:
        return item


class Dwell(Column):
    """It is kept in microseconds. An hour of those is no small integer, so long ones are in ms."""

    typecode = "I"

    def get(self, instrument: "Instrument") -> "Any":
        return ((n - IN_MS) / 1e3 if n & IN_MS else n / 1e6 for n in self.stored(instrument))

    def pack(self, item: float) -> int:
        return round(item * 1e6) if item < 500 else round(item * 1e3) + IN_MS


class Count(ListSetting):
    def check(self, value: "Any") -> "Any":
        return "INF" if isinstance(value, float) and value >= _INFINITY else super().check(value)

    def get(self, instrument: "Instrument") -> "Any":
        return instrument.driver.lists.get(self.name, self.default)


# fmt: off
add(Column(LIST, "list_brightness", "[SOURce:]LIST:BRIGhtness", NUMBER,
           "brightness of each step", unit="%", span=(0, 100)))
add(Column(LIST, "list_channels", "[SOURce:]LIST:CHANnels", INTEGER,
           "channel mask of each step", span=(0, 63), typecode="B"))
add(Dwell(LIST, "list_dwell", "[SOURce:]LIST:DWELl", NUMBER,
          "length of each step", unit="s", span=(0.001, 3600)))
add(Count(LIST, "list_count", "[SOURce:]LIST:COUNt", INTEGER,
          "times to run the list, or INF", span=(1, 1000000), words="INFinity", default=1))
# fmt: on
