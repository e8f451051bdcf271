"""How the chip is watched, and what ends the light."""

from islbench.planning.plan import SUPERVISION
from islbench.settings.setting import WATCH, Setting, add
from islbench.values import NUMBER, WORD

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from islbench.planning.plan import Plan
    from islbench.planning.rules import Rules


class Protection(Setting):
    """It can be set with no chip named, and during a fade or list."""

    touches = SUPERVISION
    harmless = True

    def require(self, rules: "Rules") -> None:
        pass


class Action(Protection):
    def check(self, value: "Any") -> "Any":
        """SHUTdown is another word for OFF."""
        return super().check(value).replace("SHUT", "OFF")

    def choices(self, plan: "Plan") -> "Any":
        return ["LOG", "OFF", "RETR"]


class Period(Protection):
    """A period that is too short for the bus is kept, and the shortest that suits it is used."""

    def read(self, plan: "Plan") -> float:
        return plan.poll_period_us() / 1e6

    def bounds(self, plan: "Plan") -> "tuple[float, float]":
        return plan.shortest_poll_us() / 1e6, super().bounds(plan)[1]


add(Action(WATCH, "fault_action", "FAULt:ACTion", WORD, "what a fault triggers",
           words="LOG SHUTdown OFF RETRy", default="LOG"))  # fmt: skip
add(Period(WATCH, "fault_period", "FAULt:PERiod", NUMBER,
           "time between fault polls", unit="s", span=(0.001, 10), default=0.002))  # fmt: skip
add(Protection(WATCH, "timeout", "OUTPut:TIMeout", NUMBER, "shut down after this silence; 0 never",
               unit="s", span=(0, 864000), default=0))  # fmt: skip
