"""The procedures as a MicroPython script, on the bench's own pins."""

from islbench_host.export.procedures import (
    Pin,
    Procedures,
    Pwm,
    Step,
    Wait,
    Write,
    byte,
    commented,
    pin_symbol,
    wrap,
)
from islbench_host.sim.signals import Drive

_DRIVES = {
    Drive.LOW: "Pin.OUT, value=0",
    Drive.HIGH: "Pin.OUT, value=1",
    Drive.FLOAT: "Pin.IN, None",
    Drive.PULL_UP: "Pin.IN, Pin.PULL_UP",
}
_PWM = """\
def pwm(pin, period_ns, high_ns):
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


def render(found: Procedures) -> str:
    pulses = any(isinstance(step, Pwm) for step in found.steps)
    classes = ["I2C"] * bool(found.address) + ["PWM"] * pulses + ["Pin"]
    lines = [wrap(found.notes, "# "), "", "from time import sleep_us", ""]
    lines += [f"from machine import {', '.join(classes)}", "", *_constants(found)]
    blocks = ["\n".join(lines), *[_PWM] * pulses, *[_WRITE, _READ] * bool(found.address)]

    start = [_row(found, step) for step in found.start]
    shut_down = [_row(found, step) for step in found.shut_down]
    if found.address:
        start = _try(start, "except BaseException:", "shut_down()", "raise")
        shut_down = _try(shut_down[:1], "except OSError:", "pass") + shut_down[1:]
    levels = ", ".join(found.dimming.levels)
    blocks.append(_function("start()", "Light the backlight, from any state.", start))
    blocks.append(_function(f"set_brightness({levels})", found.dimming.about, _dim(found)))
    if found.faults:
        about = f"The faults as bits, so 0 if there are none. {found.about_faults}".rstrip()
        blocks.append(_function("read_faults()", about, [(line, "") for line in _faults(found)]))
    blocks.append(_function("shut_down()", "Go dark, and disable the chip.", shut_down))
    return "\n\n\n".join([*blocks, 'if __name__ == "__main__":\n    start()\n'])


def _constants(found: Procedures) -> list[str]:
    gpios = found.gpios
    lines = [f"{pin_symbol(pin)} = {gpios[wire]}" for pin, wire in found.wires.items()]
    if found.faults:
        faults = [
            (f"BACKLIGHT_{name} = {byte(bit)}", meaning) for name, bit, meaning in found.faults
        ]
        lines += ["", *commented(faults, "# {}")]
    if found.address:
        lines += ["", f"ADDRESS = {byte(found.address)}"]
        lines += [f"{found.symbol(number)} = {byte(number)}" for number in found.registers]
    if found.address or "SCL" in found.wires.values():
        drive = _DRIVES[Drive.HIGH if found.address else Drive.FLOAT]
        lines.append("")
        if found.address and "SEL1" in found.wires:
            lines.append(f"Pin(PIN_SEL1, {drive})  # first, as SEL1 low with SCL high is no mode")
        lines.append("# On the bench this pin feeds SCL's pull-up. A product does without it.")
        lines.append(f"Pin({gpios['PULLUP']}, {drive})")
    if found.address:
        sda, scl = gpios["SDA"], gpios["SCL"]
        lines.append(
            f"i2c = I2C({sda // 2 % 2}, sda=Pin({sda}), scl=Pin({scl}), freq={found.bus_hz})"
        )
    return lines


def _dim(found: Procedures) -> list[tuple[str, str]]:
    dimming = found.dimming
    negative = [f"{name} < 0" for name, spans in dimming.levels.items() if not spans[0][0]]
    refuses = " or ".join([*negative, dimming.refuses("or", "and")])
    lines = [f"if {refuses}:", '    raise ValueError("the chip cannot take that brightness")']
    calls = [_row(found, step)[0] for step in dimming.steps]
    first = dimming.steps[0]
    if len(dimming.levels) > 1 and isinstance(first, Write):
        one, other = (f"    {call}" for call in calls)
        falls = f"if {first.value} < read_register({found.symbol(first.register)}):"
        calls = [falls, one, other, "else:", other, one]
    return [(line, "") for line in lines + calls]


def _faults(found: Procedures) -> list[str]:
    if found.flag:
        return [f"return 0 if Pin({pin_symbol(found.flag)}).value() else BACKLIGHT_FLAG"]
    register, bit = found.switch
    reset = f"0 if read_register({found.symbol(register)}) & {byte(bit)} else BACKLIGHT_RESET"
    if found.status is None:
        return [f"return {reset}"]
    status = f"read_register({found.symbol(found.status)}) & {byte(found.alarms)}"
    return [f"reset = {reset}", f"return {status} | reset"]


def _row(found: Procedures, step: Step) -> tuple[str, str]:
    if isinstance(step, Pin):
        code = f"Pin({pin_symbol(step.name)}, {_DRIVES[step.drive]})"
    elif isinstance(step, Pwm):
        code = f"pwm({pin_symbol(step.name)}, {step.period_ns}, {step.high_ns})"
    elif isinstance(step, Wait):
        code = f"sleep_us({step.us})"
    else:
        target = found.symbol(step.register)
        kept = f"read_register({target}) & {byte(step.kept)} | " if step.kept else ""
        code = f"write_register({target}, {kept}{byte(step.value)})"
    return code, found.comment(step)


def _try(rows: list[tuple[str, str]], clause: str, *handler: str) -> list[tuple[str, str]]:
    inner = [(f"    {code}", comment) for code, comment in rows]
    return [("try:", ""), *inner, (clause, ""), *[(f"    {line}", "") for line in handler]]


def _function(signature: str, about: str, rows: list[tuple[str, str]]) -> str:
    text = wrap([f'"""{about}"""'], "    ")
    return "\n".join([f"def {signature}:", text, *commented(rows, "# {}", "    ")])
