"""Moving a role to another GPIO, and refusing wiring that the RP2040 cannot serve."""

from islbench.errors import CONFLICT, OUT_OF_RANGE, BenchError
from islbench.wiring import PULL_DOWN, SENSORS, Lines

TYPE_CHECKING = False
if TYPE_CHECKING:
    from islbench.rig import Rig


def move(rig: "Rig", role: str, gpio: int) -> None:
    index, old = rig.map_of(role), rig.gpio(role)
    if gpio == old:
        return
    pins = [dict(roles) for roles in rig.pins]
    pins[index][role] = gpio
    check_pins(pins, [driver.chip.input_role for driver in rig.drivers])
    if index < 2:
        driver = rig.driver
        driver.power_down()
        driver.lines.await_reset()
        driver.own(driver.fit, (driver.chip, driver.plan, Lines(rig.hardware, index, pins[index])))
    rig.pins = pins
    rig.claim_shared_pins()
    rig.hardware.line(old).release(PULL_DOWN)


def check_pins(maps: "list[dict[str, int]]", pwm_roles: "list[str]") -> None:
    """`pwm_roles` has the wire that reaches each chip's PWM input."""
    users: dict[int, str] = {}
    slices: dict[int, str] = {}
    for index, pins in enumerate(maps):
        for role, gpio in sorted(pins.items()):
            user = role if index == 2 else "driver %d's %s" % (index + 1, role)
            _check_pin(index, role, gpio)
            _claim(users, gpio, user, "GP%d" % gpio)
            if index < 2 and role in ("PWM", "ANALOG", pwm_roles[index]):
                _claim(slices, gpio >> 1 & 7, user, "PWM slice %d" % (gpio >> 1 & 7))


def _check_pin(block: int, role: str, gpio: int) -> None:
    if 22 < gpio < 26:
        raise BenchError(OUT_OF_RANGE, "GP%d is not on the header: use 0-22 or 26-28" % gpio)
    if role in ("SDA", "SCL"):
        first = 2 * block + (role == "SCL")
        if gpio % 4 != first:
            usable = ", ".join(str(pin) for pin in range(first, 23, 4))
            raise BenchError(CONFLICT, "%s of I2C%d can be on GP %s" % (role, block, usable))
    elif role in SENSORS and gpio < 26:
        raise BenchError(CONFLICT, "%s needs an ADC input: GP 26, 27 or 28" % role)


def _claim(taken: "dict[int, str]", key: int, user: str, what: str) -> None:
    if key in taken:
        raise BenchError(
            CONFLICT, "%s and %s would share %s: choose another pin" % (taken[key], user, what)
        )
    taken[key] = user
