"""The procedures as C99 that is also C++."""

import re

from islbench_host.export.procedures import Function, Give, Pin, Procedures, Pwm, Step, Wait, Write
from islbench_host.export.text import byte, commented, symbol, wrap
from islbench_host.sim.signals import Drive

_HEADER = """\
{notes}

#ifndef BACKLIGHT_EXPORT_H
#define BACKLIGHT_EXPORT_H

#include <stdbool.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {{
#endif

{declarations}

#ifdef __cplusplus
}}
#endif

#endif
"""
_PIN = """\
/* You supply these. Driving a pin ends any PWM on it, and no delay is over 10000 us. */
void backlight_board_pin(enum backlight_pin pin, enum backlight_drive drive);
void backlight_board_delay_us(uint32_t us);  /* at least this long */"""
_PWM = """\
/* A high time of 0 or of the whole period must give a steady level. */
void backlight_board_pwm(enum backlight_pin pin, uint32_t period_ns, uint32_t high_ns);"""
_FLAG = "bool backlight_board_pin_is_high(enum backlight_pin pin);"
_BUS = """\
/* SMBus Write Byte and Read Byte, at up to {khz:g} kHz. False unless all was acknowledged. */
#define BACKLIGHT_BUS_HZ {hz}
bool backlight_board_i2c_write(uint8_t address, uint8_t reg, uint8_t value);
bool backlight_board_i2c_read(uint8_t address, uint8_t reg, uint8_t *value);"""
_STATE = """\
#ifndef BACKLIGHT_EXPORT_C
#define BACKLIGHT_EXPORT_C

static bool backlight_started;

/* Some delays wrap beyond 16383 us, as an Arduino Uno's does. */
static void backlight_wait_us(uint32_t us)
{
    for (; us > 10000; us -= 10000) {
        backlight_board_delay_us(10000);
    }
    backlight_board_delay_us(us);
}"""
_TRANSFERS = """\
/* False once a transfer has failed. The rest of that call's transfers are then skipped. */
static bool backlight_ok;

static void backlight_write(uint8_t reg, uint8_t value)
{
    backlight_ok = backlight_ok && backlight_board_i2c_write(BACKLIGHT_ADDRESS, reg, value);
}

static uint8_t backlight_read(uint8_t reg)
{
    uint8_t value = 0;

    backlight_ok = backlight_ok && backlight_board_i2c_read(BACKLIGHT_ADDRESS, reg, &value);
    return value;
}

static int backlight_if_ok(int value)
{
    return backlight_ok ? value : -1;
}"""
_SHORT_TRANSFERS = """\
#define write_register(reg, value) board_i2c_write(BACKLIGHT_ADDRESS, reg, value)
#define read_register(reg, value) board_i2c_read(BACKLIGHT_ADDRESS, reg, value)"""
_IF_FAILED = "if (!backlight_ok) {\n    backlight_shut_down();\n    return false;\n}\n"
_NEEDS_PWM = "#ifdef BACKLIGHT_HAS_PWM  /* Define it once you supply board_pwm. */\n{}\n#endif"


def files(found: Procedures, prefix: str) -> dict[str, str]:
    source = f'/* {found.notes[0]} */\n\n#include "backlight.h"\n\n{_source(found, False)}'
    texts = {f"{prefix}.h": _header(found, False), f"{prefix}.c": source}
    return {name: _prefixed(text, prefix) for name, text in texts.items()}


def render(found: Procedures, prefix: str | None = None) -> str:
    """One file. With no prefix it keeps the short names, such as PIN_EN and board_pin."""
    parts = _header(found, not prefix), _source(found, not prefix)
    text = "\n/* What is above can go in a header. */\n\n".join(parts)
    return _prefixed(text, prefix) if prefix else text.replace("backlight_board_", "board_")


def _prefixed(text: str, prefix: str) -> str:
    names = {"backlight": prefix, "BACKLIGHT": prefix.upper()}
    return re.sub(r"\b(backlight|BACKLIGHT)(?=_|\.h)", lambda old: names[old[0]], text)


def _header(found: Procedures, short: bool) -> str:
    drives = Drive.LOW, Drive.HIGH, Drive.FLOAT, Drive.PULL_UP
    blocks = [
        _enum("backlight_pin ", {f"PIN_{symbol(pin)}": "," for pin in found.wires}, short),
        _enum("backlight_drive ", {f"DRIVE_{drive.name}": "," for drive in drives}, short),
    ]
    if found.faults:
        faults = {
            name: f" = {byte(bit)},  /* {why} */" for name, (bit, why) in found.faults.items()
        }
        blocks.append(_enum("backlight_fault ", faults, False))
    supplied = [_PIN, *[_PWM] * _pulses(found.steps), *[_FLAG] * ("FLAG" in found.faults)]
    supplied += [_BUS.format(hz=found.bus_hz, khz=found.bus_hz / 1000)] * bool(found.address)
    blocks.append("\n".join(supplied))
    for name, function in found.functions.items():
        signature, about = _signature(name, function), function.about
        about += " Other values give false, and change nothing." * bool(function.levels)
        if found.address and name != "shut_down":
            about += f" A bus error gives {'-1' if signature.startswith('int') else 'false'}."
        blocks.append(f"{_comment([about])}\n{signature};")
    return _HEADER.format(notes=_comment(found.notes), declarations="\n\n".join(blocks))


def _source(found: Procedures, short: bool) -> str:
    blocks = [_STATE]
    if found.address:
        numbers = {name: f" = {byte(number)}," for number, name in found.registers.items()}
        address = {"ADDRESS": f" = {byte(found.address)},  /* 7 bits */"}
        blocks += [_enum("", address | numbers, short), _TRANSFERS, *[_SHORT_TRANSFERS] * short]
    for name, function in found.functions.items():
        code = "\n".join([_signature(name, function), "{", *_body(found, name, function), "}"])
        # A product that never pulses a pin has had no board_pwm, and must still link.
        optional = short and name == "set_duty" and not _pulses(found.functions["start"].steps)
        blocks.append(_NEEDS_PWM.format(code) if optional else code)
    return "\n\n".join([*blocks, "#endif\n"])


def _enum(tag: str, members: dict[str, str], short: bool) -> str:
    """A short name is a constant, and so gives way to a board's macro from before or after."""
    lines = [f"    BACKLIGHT_{name}{rest}" for name, rest in members.items()]
    lines += [
        f"#ifndef {name}\n    {name} = BACKLIGHT_{name},\n#endif" for name in members if short
    ]
    return "\n".join([f"enum {tag}{{", *lines, "};"])


def _signature(name: str, function: Function) -> str:
    kind = "void" if name == "shut_down" else "int" if name.startswith("read_") else "bool"
    levels = ", ".join(f"uint32_t {level}" for level in function.levels)
    return f"{kind} backlight_{name}({levels or 'void'})"


def _body(found: Procedures, name: str, function: Function) -> list[str]:
    refused = "\n    || ".join(["!backlight_started", *function.refuses(signed=False)])
    first = f"if ({refused.replace(' and ', ' && ')}) {{\n    return false;\n}}"
    last = "return backlight_ok;" if found.address else "return true;"
    if name == "start":
        first = "backlight_started = false;"
        last = _IF_FAILED * bool(found.address) + "backlight_started = true;\nreturn true;"
    elif name == "shut_down":
        first, last = "backlight_started = false;", ""
    elif name.startswith("read_"):
        first = last = ""
    rows = [(first, ""), ("backlight_ok = true;" * bool(found.address), "")]
    rows += [(_statement(found, step), step.why) for step in function.steps] + [(last, "")]
    return [line for code, why in rows if code for line in commented(code, why, "/* {} */")]


def _statement(found: Procedures, step: Step) -> str:
    def spell(value: int | str) -> str:
        flag = "backlight_board_pin_is_high(BACKLIGHT_PIN_FLAG)"
        return found.spell(value, "backlight_read(BACKLIGHT_%s)", flag)

    match step:
        case Pin(pin, drive):
            return (
                f"backlight_board_pin(BACKLIGHT_PIN_{symbol(pin)}, BACKLIGHT_DRIVE_{drive.name});"
            )
        case Pwm(pin, period_ns, high_ns):
            return f"backlight_board_pwm(BACKLIGHT_PIN_{symbol(pin)}, {period_ns}, {high_ns});"
        case Wait(us):
            return f"backlight_wait_us({us});"
        case Write(register, value):
            value = spell(value) if isinstance(value, int) else f"(uint8_t)({spell(value)})"
            call = f"backlight_write(BACKLIGHT_{found.registers[register]}, "
            code = f"{call}{value});" if len(call + value) < 90 else f"{call[:-1]}\n    {value});"
        case Give(value):
            value = spell(value).replace(" | ", "\n    | ")
            code = f"return backlight_if_ok({value});" if found.address else f"return {value};"
    return f"if ({spell(step.when)}) {{\n    {code}\n}}" if step.when else code


def _pulses(steps: list[Step]) -> bool:
    return any(isinstance(step, Pwm) for step in steps)


def _comment(paragraphs: list[str]) -> str:
    text = wrap(paragraphs, " * ")
    return f"/*\n{text}\n */" if "\n" in text or len(text) > 96 else f"/* {text[3:]} */"
