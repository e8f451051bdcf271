"""docs/wiring.md and both SVGs against the default pins, the Pico's header and the datasheets."""

import re
from pathlib import Path
from xml.etree import ElementTree

import pytest

from islbench.wiring.pins import default_pins
from islbench_host.runs.selftest.jumpers import JUMPERS
from islbench_host.sim.pico import HARNESS, SENSORS

DOCS = Path(__file__).parents[2] / "docs"
PAGE = (DOCS / "wiring.md").read_text(encoding="utf-8")
PICTURE = (DOCS / "wiring.svg").read_text(encoding="utf-8")
JUMPERS_PICTURE = (DOCS / "jumpers.svg").read_text(encoding="utf-8")

PINOUT = """
    GP0 GP1 GND GP2 GP3 GP4 GP5 GND GP6 GP7 GP8 GP9 GND GP10 GP11 GP12 GP13 GND GP14 GP15
    GP16 GP17 GND GP18 GP19 GP20 GP21 GND GP22 RUN GP26 GP27 AGND GP28 VREF 3V3 3V3_EN GND VSYS VBUS
"""
HEADER = dict(enumerate(PINOUT.split(), 1))

CHIP_PINS = {
    "ISL97671": {"EN": 3, "PWM": 5, "SDA": 6, "SCL": 7, "GND": 9},
    "ISL97673": {"PWM": 3, "SEL": 5, "SDA": 6, "SCL": 7, "GND": 9},
    "ISL97635A": {"SCL": 1, "SDA": 2, "ANALOG": 4, "GND": 5, "PWM": 6},
    "ISL97672B": {"EN": 3, "PWM": 5, "FLAG": 6, "GND": 9},
    "ISL97692": {"GND": 1, "SEL": 4, "PWM": 5, "EN": 6},
    "ISL97693": {"GND": 3, "PWM": 6, "EN": 7},
    "ISL97694A": {"GND": 2, "SCL": 5, "SDA": 7, "EN": 8},
}


def rows(first_heading):
    table = re.search(rf"^\| {first_heading} \|.*\n(\|.*\n)+", PAGE, re.MULTILINE)[0]
    heading, _, *body = [[c.strip() for c in line.split("|")[1:-1]] for line in table.splitlines()]
    return {row[0]: dict(zip(heading[1:], row[1:], strict=True)) for row in body}


def labels(style, picture=PICTURE):
    """The picture's texts of one class, as (words, x, y)."""
    texts = ElementTree.fromstring(picture).findall("{*}text")
    return [
        (text.text, int(text.get("x")), int(text.get("y")))
        for text in texts
        if style in text.get("class").split()
    ]


def nearest_in_row(style, x, y, picture=PICTURE):
    return min((abs(at - x), words) for words, at, row in labels(style, picture) if row == y)[1]


@pytest.mark.parametrize("chip", CHIP_PINS)
def test_the_table_has_the_datasheets_pins(chip):
    cells = rows("chip")[chip]
    assert {role: int(c.split(", ")[1]) for role, c in cells.items() if c} == CHIP_PINS[chip]


@pytest.mark.parametrize("picture", [PICTURE, JUMPERS_PICTURE], ids=["wiring", "jumpers"])
def test_the_picture_numbers_the_header_as_the_pico_does(picture):
    names = labels("pin", picture)
    drawn = {int(nearest_in_row("number", x, y, picture)): name for name, x, y in names}
    assert drawn == HEADER


def test_the_picture_puts_each_role_beside_its_default_pin():
    first, second, shared = default_pins()
    assert [first, second, shared] == [*HARNESS, {"SYNC": 9, **SENSORS}]
    gpios = first | shared | {f"{role} 2": gpio for role, gpio in second.items()}
    rails = {"GND": "GND", "GND 2": "GND", "AGND": "AGND", "3V3": "3V3"}
    drawn = {role: nearest_in_row("pin", x, y) for role, x, y in labels("role")}
    assert drawn == {role: f"GP{gpio}" for role, gpio in gpios.items()} | rails


def test_each_jumper_is_drawn_and_labelled_between_its_two_pins():
    ends = {role: tuple(f"GP{gpio}" for gpio in gpios) for role, gpios in JUMPERS.items()}
    written = re.findall(r">(\w+): (\d+) to (\d+)<", JUMPERS_PICTURE)
    assert {role: (HEADER[int(near)], HEADER[int(far)]) for role, near, far in written} == ends

    def pin_at(x, y):
        return nearest_in_row("pin", int(x), int(y), JUMPERS_PICTURE)

    paths = re.findall(r'stroke-width="4" d="M(\d+) (\d+).*V(\d+)H(\d+)"', JUMPERS_PICTURE)
    assert [(pin_at(x, y), pin_at(x2, y2)) for x, y, y2, x2 in paths] == list(ends.values())


@pytest.mark.parametrize(("pull_up", "ohms"), [("2.2 kΩ", 2200), ("10 kΩ", 10_000)])
def test_the_low_behind_a_series_resistor(pull_up, ohms):
    printed = rows("SDA pull-up")[pull_up]["low at the Pico"]
    assert float(printed.removesuffix(" V")) == pytest.approx(3.3 * 1100 / (1100 + ohms), abs=0.005)
