"""The Pico's header, and the wires that its self-test needs."""

from collections.abc import Iterator

from islbench.wiring.pins import default_pins

#: From pin 1: down the left side, then up the right.
_HEADER = """
    GP0 GP1 GND GP2 GP3 GP4 GP5 GND GP6 GP7 GP8 GP9 GND GP10 GP11 GP12 GP13 GND GP14 GP15
    GP16 GP17 GND GP18 GP19 GP20 GP21 GND GP22 RUN GP26 GP27 AGND GP28 VREF 3V3 3V3_EN GND VSYS VBUS
"""
PIN_NUMBERS = {name: number for number, name in enumerate(_HEADER.split(), 1)}

_DEFAULTS = default_pins()[0] | default_pins()[2]
#: The two GPIOs of each jumper: the role's default pin, and the far end, which measures it.
JUMPERS = {
    role: (_DEFAULTS[role], far)
    for role, far in {"PWM": 27, "EN": 13, "FLAG": 12, "SYNC": 26}.items()
}


def place(gpio: int) -> str:
    return f"pin {PIN_NUMBERS[f'GP{gpio}']} (GP{gpio})"


def wrong_wires(found: list[tuple[str, int, int, list[int]]], held: list[int]) -> Iterator[str]:
    """Puts into words what the firmware's `loopback.find_jumpers` returns."""
    for role, near, far, joined in found:
        if not joined:
            yield f"no jumper from {role} on {place(near)} to {place(far)}"
        elif joined != [near]:
            others = " and ".join(map(place, joined))
            yield f"{place(far)} is joined to {others}, and should be to {place(near)} alone"
    for gpio in held:
        yield f"something holds {place(gpio)} high"
