"""Draw the default wiring, and the self-test's jumpers: `python -m generate.wiring docs`."""

import sys
from collections.abc import Iterator
from pathlib import Path

from islbench.wiring.pins import default_pins
from islbench_host.runs.selftest.jumpers import JUMPERS, PIN_NAMES, PIN_NUMBERS

_GROUNDS = (8, 23)  # among each driver's pins
_USES = {
    "SYNC": "scope trigger",
    "VOLT": "VOUT divider",
    "CURR": "current sense",
    "LIGH": "photodiode",
}
#: How far each jumper stands out from the header, and its colour.
_ROUTES = {
    "PWM": (185, "#c9342f"),
    "EN": (160, "#2f66c4"),
    "FLAG": (135, "#d98a00"),
    "SYNC": (90, "#8250df"),
}

_WIDTH, _HEIGHT, _TOP, _PITCH = 860, 790, 70, 36
_BOARD, _LEFT, _RIGHT = 150, 440, 640  # the eval board's edge, and the Pico's two

# The picture has a background of its own, as a page's theme need not be the browser's.
_STYLE = """
text { font: 14px sans-serif; fill: #1f2328 }
.paper { fill: #ffffff } .board, .part { fill: #f0f3f6 }
.board, .part, .wire { stroke: #1f2328; stroke-width: 1.6 } .wire { fill: none }
.dot { fill: #1f2328 } .gap { stroke: #ffffff; stroke-width: 9 } .note { fill: #59636e }
@media (prefers-color-scheme: dark) {
  text, .dot { fill: #e6edf3 } .board, .part, .wire { stroke: #e6edf3 } .note { fill: #9ea7b3 }
  .paper { fill: #0d1117 } .gap { stroke: #0d1117 } .board, .part { fill: #212830 }
}
.pico { fill: #14713d } .usb { fill: #aab2bb } .pad { fill: #f2c94c } .spare { fill: #5fa37c }
.second { fill: #2f66c4 } .shared { fill: #8250df } .power { fill: #c9342f }
.name { fill: #ffffff } .unused { fill: #9cc9ae } .title { font-weight: bold; font-size: 16px }
.small, .number { font-size: 12px } .number { fill: #10231a }
"""


def picture() -> str:
    first, second, shared = (
        {role: PIN_NUMBERS[f"GP{gpio}"] for role, gpio in pins.items()} for pins in default_pins()
    )
    first["GND"], second["GND"] = _GROUNDS
    tags = {pin: (f"{role} 2", "second", "") for role, pin in second.items()}
    tags |= {pin: (role, "shared", _USES[role]) for role, pin in shared.items()}
    tags[PIN_NUMBERS["AGND"]] = ("AGND", "shared", "sense ground")
    tags[PIN_NUMBERS["3V3"]] = ("3V3", "power", "to SDA's pull-up")
    labels = [shape for pin, tag in tags.items() for shape in _tag(pin, *tag)]
    shapes = [*_board(first), *labels, *_pico({*first.values(), *tags}), *_legend()]
    return _svg("The Pico's default wiring to an eval board", (0, _WIDTH, _HEIGHT), shapes)


def jumpers_picture() -> str:
    """A wire to the right side goes round the Pico's end."""
    shapes, used = [], set[int]()
    for role, (reach, colour) in _ROUTES.items():
        near, far = (PIN_NUMBERS[f"GP{gpio}"] for gpio in JUMPERS[role])
        path = f"M{_LEFT} {_y(near)}h{-reach}V{_y(far)}H{_LEFT}"
        if far > 20:
            around = f"V{_y(20) + 15 + reach // 3}H{_RIGHT + reach // 3}"
            path = f"M{_LEFT} {_y(near)}h{-reach}{around}V{_y(far)}H{_RIGHT}"
        shapes += [f'<path class="gap" fill="none" d="{path}"/>']
        shapes += [f'<path fill="none" stroke="{colour}" stroke-width="4" d="{path}"/>']
        shapes += [_text(_LEFT - 8, _y(near) - 13, f"{role}: {near} to {far}", "role", "end")]
        used |= {near, far}
    title = "The four jumpers of islbench selftest --pico"
    return _svg(title, (235, 490, 850), [*shapes, *_pico(used)])


def _svg(title: str, frame: tuple[int, int, int], shapes: list[str]) -> str:
    left, width, height = frame
    size = f'viewBox="{left} 0 {width} {height}" width="{width}"'
    start = f'<svg xmlns="http://www.w3.org/2000/svg" {size} role="img">'
    head = [start, f"<title>{title}</title>", f"<style>{_STYLE}</style>"]
    return "\n".join([*head, _box(left, 0, width, height, "paper", 12), *shapes, "</svg>\n"])


def _legend() -> Iterator[str]:
    yield _text(20, 50, "The Pico's pins take 3.3 V at most.", "title")
    yield _text(20, 74, "Measure the board's pins before you connect them.", "note")
    yield _text(20, _y(16), "Each chip needs only some of these wires.", "note")
    for row, colour, words in ((17, "shared", "optional"), (18, "second", "a second board")):
        yield _box(20, _y(row) - 9, 30, 18, colour, 9)
        yield _text(58, _y(row), words, "note")


def _board(pins: dict[str, int]) -> Iterator[str]:
    """The first driver's board, with its wires and the parts on them."""
    rows = {role: _y(pin) for role, pin in pins.items()}
    pull_up = rows.pop("PULLUP")
    top, bottom = min(rows.values()) - 80, max(rows.values()) + 40
    yield _box(20, top, _BOARD - 20, bottom - top, "board", 8)
    yield _text(_BOARD // 2 + 10, top + 24, "Eval board", "title", "middle")
    yield _text(_BOARD // 2 + 10, top + 44, "its own supply", "note small", "middle")
    for role, y in rows.items():
        yield _wire(f"M{_BOARD} {y}H{_LEFT}")
        yield _text(_BOARD - 10, y, role, "role", "end")

    yield from _branch(rows["PWM"], "10 kΩ", "GND")
    yield from _branch(rows["EN"], "10 kΩ", "GND")
    yield from _branch(rows["SDA"], "2.2 kΩ", "3V3")
    yield from _branch(rows["ANALOG"], "220 nF", "GND")
    yield from _part(_LEFT - 60, rows["ANALOG"], "10 kΩ")

    x, clock = _LEFT - 110, rows["SCL"]
    yield f'<path class="gap" d="M{x} {pull_up}V{clock + 10}"/>'
    yield _wire(f"M{_LEFT} {pull_up}H{x}V{clock}")
    yield _circle(x, clock, 4, "dot")
    yield from _part(_LEFT - 60, pull_up, "2.2 kΩ")
    yield _text(x - 8, pull_up, "PULLUP", "role", "end")


def _branch(y: int, value: str, rail: str) -> Iterator[str]:
    """A part from the wire at `y` to a rail."""
    x, above = _BOARD + 24, y - _PITCH // 2
    yield _wire(f"M{x} {y}V{above}h92")
    yield _circle(x, y, 4, "dot")
    yield from _part(x + 46, above, value)
    if rail == "GND":
        yield _text(x + 97, above, rail, "small")
    else:
        yield _box(x + 92, above - 9, 38, 18, "power", 9)
        yield _text(x + 111, above, rail, "name small", "middle")


def _part(x: int, y: int, value: str) -> Iterator[str]:
    yield _box(x - 29, y - 9, 58, 18, "part", 2)
    yield _text(x, y, value, "small", "middle")


def _tag(pin: int, role: str, colour: str, use: str) -> Iterator[str]:
    """A label beside a pin whose wire is not drawn."""
    edge, outwards, anchor = (_LEFT, -1, "end") if pin <= 20 else (_RIGHT, 1, "start")
    y, half = _y(pin), 42 if colour == "second" else 28
    middle = edge + outwards * (half + 12)
    yield _wire(f"M{edge} {y}H{middle}")
    yield _box(middle - half, y - 12, 2 * half, 24, colour, 12)
    yield _text(middle, y, role, "role name small", "middle")
    if use:
        yield _text(middle + outwards * (half + 8), y, use, "note", anchor)


def _pico(used: set[int]) -> Iterator[str]:
    middle = (_LEFT + _RIGHT) // 2
    yield _box(_LEFT, _TOP - 40, _RIGHT - _LEFT, 19 * _PITCH + 62, "pico", 10)
    yield _box(middle - 30, _TOP - 54, 60, 38, "usb", 4)
    yield _text(middle, _TOP - 35, "USB", "number", "middle")
    yield _text(middle, _TOP + _PITCH + _PITCH // 2, "Pico", "name title", "middle")
    for pin, name in PIN_NAMES.items():
        edge, inwards, anchor = (_LEFT, 1, "start") if pin <= 20 else (_RIGHT, -1, "end")
        pad, label = ("pad", "name") if pin in used else ("spare", "unused")
        yield _circle(edge + inwards * 14, _y(pin), 11, pad)
        yield _text(edge + inwards * 14, _y(pin), str(pin), "number", "middle")
        yield _text(edge + inwards * 31, _y(pin), name, f"pin {label}", anchor)


def _y(pin: int) -> int:
    return _TOP + _PITCH * (pin - 1 if pin <= 20 else 40 - pin)


def _wire(path: str) -> str:
    return f'<path class="wire" d="{path}"/>'


def _box(x: int, y: int, width: int, height: int, style: str, radius: int) -> str:
    size = f'width="{width}" height="{height}" rx="{radius}"'
    return f'<rect class="{style}" x="{x}" y="{y}" {size}/>'


def _circle(x: int, y: int, radius: int, style: str) -> str:
    return f'<circle class="{style}" cx="{x}" cy="{y}" r="{radius}"/>'


def _text(x: int, y: int, words: str, style: str, anchor: str = "start") -> str:
    place = f'x="{x}" y="{y}" dy=".35em" text-anchor="{anchor}"'
    return f'<text class="{style}" {place}>{words}</text>'


if __name__ == "__main__":
    Path(sys.argv[1], "wiring.svg").write_text(picture(), "utf-8")
    Path(sys.argv[1], "jumpers.svg").write_text(jumpers_picture(), "utf-8")
