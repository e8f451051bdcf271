"""The procedures as one C99 file."""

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

_REMARK = "/* {} */"
_PIN = "void board_pin(enum backlight_pin pin, enum backlight_drive drive);"
_DELAY = "void board_delay_us(uint32_t us);"
_PWM = "void board_pwm(enum backlight_pin pin, uint32_t period_ns, uint32_t high_ns);"
_READ = "bool board_pin_is_high(enum backlight_pin pin);"
_BUS = """\
/* SMBus Write Byte and Read Byte, at up to {khz:g} kHz. False unless all was acknowledged. */
bool board_i2c_write(uint8_t address, uint8_t reg, uint8_t value);
bool board_i2c_read(uint8_t address, uint8_t reg, uint8_t *value);"""
_REGISTERS = """
static bool write_register(uint8_t reg, uint8_t value)
{
    return board_i2c_write(ADDRESS, reg, value);
}

static bool read_register(uint8_t reg, uint8_t *value)
{
    return board_i2c_read(ADDRESS, reg, value);
}"""
_UPDATE = """
/* Write a register whose reserved bits must stay as they are. */
static bool update_register(uint8_t reg, uint8_t value, uint8_t reserved)
{
    uint8_t found;

    return read_register(reg, &found) && write_register(reg, (found & reserved) | value);
}"""


def render(found: Procedures) -> str:
    levels = ", ".join(f"uint32_t {name}" for name in found.dimming.levels)
    fails = " False if the bus fails, and the chip is then shut down." * bool(found.address)
    refusal = " Other values change nothing. They give false"
    refusal += ", as does a bus error." if found.address else "."
    functions = [
        ("Light the backlight, from any state." + fails, "bool backlight_start(void)", _start),
        (found.dimming.about + refusal, f"bool backlight_set_brightness({levels})", _dim),
        ("Go dark, and disable the chip.", "void backlight_shut_down(void)", _shut_down),
    ]
    if found.faults:
        about = "The faults as bits, so 0 if there are none."
        about += f" -1 if the bus fails. {found.about_faults}".rstrip() * bool(found.address)
        functions.insert(2, (about, "int backlight_read_faults(void)", _read_faults))
    lines = [_comment(found.notes), "", "#include <stdbool.h>", "#include <stdint.h>", ""]
    lines += _declarations(found)
    for about, signature, _ in functions:
        lines += ["", _comment([about]), signature + ";"]
    lines += ["", "/* What is above can go in a header. */"]
    if found.address:
        lines += ["", f"#define ADDRESS {byte(found.address)}  /* 7 bits */", "", "enum {"]
        lines += [f"    {found.symbol(number)} = {byte(number)}," for number in found.registers]
        lines += ["};", _REGISTERS]
    if any(isinstance(step, Write) and step.kept for step in found.steps):
        lines.append(_UPDATE)
    for _, signature, body in functions:
        lines += ["", signature, "{", *commented(body(found), _REMARK, "    "), "}"]
    return "\n".join(lines) + "\n"


def _declarations(found: Procedures) -> list[str]:
    lines = [
        f"enum backlight_pin {{ {', '.join(map(pin_symbol, found.wires))} }};",
        "enum backlight_drive { DRIVE_LOW, DRIVE_HIGH, DRIVE_FLOAT, DRIVE_PULL_UP };",
    ]
    if found.faults:
        faults = [
            (f"BACKLIGHT_{name} = {byte(bit)},", meaning) for name, bit, meaning in found.faults
        ]
        lines += ["enum backlight_fault {", *commented(faults, _REMARK, "    "), "};"]
    lines += ["", "/* You supply these. */", f"{_PIN}  /* ends any PWM */"]
    if any(isinstance(step, Pwm) for step in found.steps):
        lines += ["/* A high time of 0 or of the whole period must give a steady level. */", _PWM]
    lines += [_READ] if found.flag else []
    lines.append(f"{_DELAY}  /* at least this long */")
    return lines + [_BUS.format(khz=found.bus_hz / 1000)] * bool(found.address)


def _start(found: Procedures) -> list[tuple[str, str]]:
    rows = [_row(found, step, "ok = ok && ") for step in found.start]
    if not found.address:
        return rows + _plain("return true;")
    ending = _plain("if (!ok) {", "    backlight_shut_down();", "}", "return ok;")
    return _plain("bool ok = true;", "") + rows + ending


def _dim(found: Procedures) -> list[tuple[str, str]]:
    dimming = found.dimming
    calls = [_call(found, step) for step in dimming.steps]
    refuse = [f"if ({dimming.refuses('||', '&&')}) {{", "    return false;", "}"]
    first = dimming.steps[0]
    if not isinstance(first, Write):
        return _plain(*refuse, f"{calls[0]};", "return true;")
    if len(dimming.levels) == 1:
        return _plain(*refuse, "return " + "\n        && ".join(calls) + ";")
    refuse[0] = refuse[0].replace(
        ") {", f" || !read_register({found.symbol(first.register)}, &before)) {{"
    )
    return _plain(
        "uint8_t before;",
        "",
        *refuse,
        f"if ({first.value} < before) {{",
        f"    return {calls[0]}",
        f"        && {calls[1]};",
        "}",
        f"return {calls[1]}",
        f"    && {calls[0]};",
    )


def _read_faults(found: Procedures) -> list[tuple[str, str]]:
    if found.flag:
        return _plain(f"return board_pin_is_high({pin_symbol(found.flag)}) ? 0 : BACKLIGHT_FLAG;")
    reads = {"control": found.switch[0]}
    faults = f"(control & {byte(found.switch[1])}) ? 0 : BACKLIGHT_RESET"
    if found.status is not None:
        reads["status"] = found.status
        faults = f"(status & {byte(found.alarms)}) | ({faults})"
    failed = " || ".join(f"!read_register({found.symbol(reads[n])}, &{n})" for n in reads)
    declare = f"uint8_t {', '.join(reads)};"
    return _plain(declare, "", f"if ({failed}) {{", "    return -1;", "}", f"return {faults};")


def _shut_down(found: Procedures) -> list[tuple[str, str]]:
    return [_row(found, step, "(void)") for step in found.shut_down]


def _row(found: Procedures, step: Step, before_write: str) -> tuple[str, str]:
    code = f"{before_write * isinstance(step, Write)}{_call(found, step)};"
    return code, found.comment(step)


def _call(found: Procedures, step: Step) -> str:
    if isinstance(step, Pin):
        return f"board_pin({pin_symbol(step.name)}, DRIVE_{step.drive.name})"
    if isinstance(step, Pwm):
        return f"board_pwm({pin_symbol(step.name)}, {step.period_ns}, {step.high_ns})"
    if isinstance(step, Wait):
        return f"board_delay_us({step.us})"
    target = found.symbol(step.register)
    if step.kept:
        return f"update_register({target}, {byte(step.value)}, {byte(step.kept)})"
    if isinstance(step.value, str):
        cast = step.value if step.value.isidentifier() else f"({step.value})"
        return f"write_register({target}, (uint8_t){cast})"
    return f"write_register({target}, {byte(step.value)})"


def _plain(*lines: str) -> list[tuple[str, str]]:
    return [(line, "") for line in lines]


def _comment(paragraphs: list[str]) -> str:
    text = wrap(paragraphs, " * ")
    return f"/*\n{text}\n */" if "\n" in text or len(text) > 96 else f"/* {text[3:]} */"
