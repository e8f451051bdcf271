"""The procedures as a MicroPython script, on the bench's own pins."""

from islbench_host.export.procedures import Function, Give, Pin, Procedures, Pwm, Step, Wait, Write
from islbench_host.export.text import byte, commented, symbol, wrap
from islbench_host.sim.signals import Drive

_DRIVES = {
    Drive.LOW: "Pin.OUT, value=0",
    Drive.HIGH: "Pin.OUT, value=1",
    Drive.FLOAT: "Pin.IN, None",
    Drive.PULL_UP: "Pin.IN, Pin.PULL_UP",
}
_PWM = """\
def pwm(pin, period_ns, high_ns):
    high_ns = min(period_ns, high_ns + -high_ns % 8)  # whole clocks of a Pico
    duty = (high_ns * 65535 + period_ns - 1) // period_ns  # rounded up, so never too short
    PWM(Pin(pin), freq=round(1e9 / period_ns), duty_u16=duty)"""
_WRITE = """\
def write_register(register, value):
    if i2c.writeto(ADDRESS, bytes((register, value))) != 2:  # writeto_mem would hide a NAK
        raise OSError("the backlight driver did not take a write")"""
_READ = """\
def read_register(register):
    if i2c.writeto(ADDRESS, bytes((register,)), False) != 1:
        raise OSError("the backlight driver did not take a read")
    return i2c.readfrom(ADDRESS, 1)[0]"""
_STOPPED = "    global _started\n    _started = False"
_NEEDS_START = '    if not _started:\n        raise OSError("the backlight is shut down")'
_REFUSES = '    if {}:\n        raise ValueError("the chip cannot take that level")'


def render(found: Procedures) -> str:
    pulses = any(isinstance(step, Pwm) for step in found.steps)
    classes = ["I2C"] * bool(found.address) + ["PWM"] * pulses + ["Pin"]
    lines = [wrap(found.notes, "# "), "", "from time import sleep_us", ""]
    lines += [f"from machine import {', '.join(classes)}", "", *_constants(found)]
    blocks = ["\n".join(lines), *[_PWM] * pulses, *[_WRITE, _READ] * bool(found.address)]
    for name, function in found.functions.items():
        top = [
            f"def {name}({', '.join(function.levels)}):",
            wrap([f'"""{function.about}"""'], "    "),
        ]
        blocks.append("\n".join(top + _body(found, name, function)))
    return "\n\n\n".join([*blocks, 'if __name__ == "__main__":\n    start()\n'])


def _constants(found: Procedures) -> list[str]:
    gpios, sda = found.gpios, found.gpios["SDA"]
    lines = [f"PIN_{symbol(pin)} = {gpios[wire]}" for pin, wire in found.wires.items()]
    lines += [
        f"BACKLIGHT_{name} = {byte(bit)}  # {why}" for name, (bit, why) in found.faults.items()
    ]
    lines += [f"ADDRESS = {byte(found.address)}"] * bool(found.address)
    lines += [f"{name} = {byte(number)}" for number, name in found.registers.items()]
    lines += ["", "_started = False"]
    if found.address or "SCL" in found.wires.values():
        drive = _DRIVES[Drive.HIGH if found.address else Drive.FLOAT]
        if found.address and "SEL1" in found.wires:
            lines.append(f"Pin(PIN_SEL1, {drive})  # first, as SEL1 low with SCL high is no mode")
        lines.append("# On the bench this pin feeds SCL's pull-up. A product does without it.")
        lines.append(f"Pin({gpios['PULLUP']}, {drive})")
    bus = f"i2c = I2C({sda // 2 % 2}, sda=Pin({sda}), scl=Pin({gpios['SCL']}), freq={found.bus_hz})"
    return lines + [bus] * bool(found.address)


def _body(found: Procedures, name: str, function: Function) -> list[str]:
    def lines(steps: list[Step], indent: str = "    ") -> list[str]:
        return [line for s in steps for line in commented(_code(found, s), s.why, "# {}", indent)]

    def tried(steps: list[Step], clause: str, *handler: str) -> list[str]:
        inner = [f"        {line}" for line in handler]
        return ["    try:", *lines(steps, " " * 8), f"    except {clause}:", *inner]

    steps = function.steps
    if name == "start":
        guarded = tried(steps, "BaseException", "shut_down()", "raise")
        return [_STOPPED, *guarded, "    _started = True"]
    if name == "shut_down" and found.address:
        return [_STOPPED, *tried(steps[:1], "OSError", "pass"), *lines(steps[1:])]
    if name == "shut_down":
        return [_STOPPED, *lines(steps)]
    refuses = [_REFUSES.format(" or ".join(function.refuses(signed=True)))] * bool(function.levels)
    return refuses + [_NEEDS_START] * (not name.startswith("read_")) + lines(steps)


def _code(found: Procedures, step: Step) -> str:
    def spell(value: int | str) -> str:
        return found.spell(value, "read_register(%s)", "Pin(PIN_FLAG).value()")

    match step:
        case Pin(pin, drive):
            return f"Pin(PIN_{symbol(pin)}, {_DRIVES[drive]})"
        case Pwm(pin, period_ns, high_ns):
            return f"pwm(PIN_{symbol(pin)}, {period_ns}, {high_ns})"
        case Wait(us):
            return f"sleep_us({us})"
        case Write(register, value):
            code = f"write_register({found.registers[register]}, {spell(value)})"
        case Give(value):
            code = f"return {spell(value)}"
    return f"if {spell(step.when)}:\n    {code}" if step.when else code
