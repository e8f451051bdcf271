"""The datasheets' figures that a run can redraw, with the conditions in their captions."""

from collections.abc import Mapping
from typing import NamedTuple


class Figure(NamedTuple):
    number: int
    plot: str
    at: Mapping[str, float | str] = {}  # as a point names them. `most` is the greatest current
    over: str = ""  # the conditions that it varies
    board: str = ""  # what else the caption says, which a run can neither set nor see


_20_MA = {"current": 0.020, "strings": 6}
_3_7_V = _20_MA | {"vin": 3.7}
_HALF = _3_7_V | {"duty": 50, "hz": 200}
_12, _7 = "12 LEDs a string", "7 LEDs a string"

# fmt: off
_FN7631 = [
    Figure(4,  "efficiency", {"most": 0.020, "duty": 100},    "current vin"),
    Figure(5,  "efficiency", {"most": 0.030, "duty": 100},    "current vin"),
    Figure(6,  "efficiency", {"current": 0.020, "duty": 100}, "vin boost"),
    Figure(7,  "efficiency", {"current": 0.030, "duty": 100}, "vin boost"),
    Figure(9,  "matching",   {},                              "channel"),
    Figure(10, "linearity",  {},                              "duty vin"),
    Figure(11, "headroom",   {"current": 0.020},              "vin"),
    Figure(13, "start-up",       _20_MA | {"vin": 6},               board=_12),
    Figure(14, "start-up",       _20_MA | {"vin": 12},              board=_12),
    Figure(15, "line step up",   _20_MA | {"before": 6, "vin": 26}, board=_12),
    Figure(16, "line step down", _20_MA | {"before": 26, "vin": 6}, board=_12),
    Figure(17, "load step up",   _20_MA | {"vin": 12, "least": 0},  board=_12),
    Figure(18, "load step down", _20_MA | {"vin": 12, "least": 0},  board=_12),
    Figure(19, "EN low"),
]
FIGURES = {
    "FN7631.3": _FN7631,
    "FN7633.3": [figure._replace(number=figure.number - 1) for figure in _FN7631],
    "FN7995.3": [
        Figure(2, "linearity", {"hz": 20e3}, "duty"),
        # A resistor sets its switching frequency, so a board gives one curve of figures 6 and 7.
        *(figure._replace(over=figure.over.removesuffix(" boost")) for figure in _FN7631),
    ],
    "FN6564.3": [
        Figure(3,  "efficiency", {},           "current", "8.2 µH with 106 mΩ"),
        Figure(4,  "efficiency", {},           "current", "10 µH with 129 mΩ"),
        Figure(5,  "efficiency", {},           "current", "10 µH with 500 mΩ"),
        Figure(6,  "regulation", {},           "vin"),
        Figure(7,  "matching",   {},           "channel"),
        Figure(9,  "linearity",  {},           "duty"),
        Figure(13, "dimming",    {"duty": 50}),
    ],
    "FN7839.2": [
        Figure(2,  "linearity",  {"mode": "DIR"},                       "duty"),
        Figure(9,  "efficiency", _20_MA | {"duty": 100},                "vin", "5 to 7 LEDs"),
        Figure(10, "efficiency", _3_7_V | {"hz": 200},                  "duty", "5 to 7 LEDs"),
        Figure(11, "linearity",  {"vin": 3.7, "strings": 6, "hz": 200}, "duty", _7),
        Figure(12, "matching",   _3_7_V,                                "channel", _7),
        Figure(13, "start-up",        _3_7_V | {"mode": "DIR"}, board=_7),
        Figure(14, "start-up",        _3_7_V | {"mode": "PWM"}, board=_7),
        Figure(15, "start-up at 50%", _HALF | {"mode": "DIR"},  board=_7),
        Figure(16, "start-up at 50%", _HALF | {"mode": "PWM"},  board=_7),
        Figure(20, "dimming", _3_7_V | {"mode": "DIR", "duty": 17, "hz": 250}, board="6 LEDs"),
    ],
}
# fmt: on
