"""Exported code, run as a product would run it: against a model board, with no bench."""

import builtins
import ctypes
import re
import shutil
import subprocess
from pathlib import Path
from types import SimpleNamespace

import pytest

from islbench_host.export import c, micropython
from islbench_host.sim.signals import Drive, Pulses

#: The wire to each pin, from the datasheets' pin descriptions and docs/wiring.md.
WIRES = {
    "EN": "EN",
    "PWM": "PWM",
    "EN_PWM": "PWM",
    "PWMI_EN": "PWM",
    "PWMI": "PWM",
    "SMBDAT": "SDA",
    "SMBCLK": "SCL",
    "SCL": "SCL",
    "SEL1": "SEL",
    "SEL2": "SCL",
    "ENPS": "SEL",
    "FLAG": "FLAG",
    "PWMO": "ANALOG",
}
OTHERWISE = {("ISL97673", "FLAG"): "SDA", ("ISL97694A", "PWMI"): "SDA"}
GPIOS = {2: "PWM", 3: "EN", 4: "SDA", 5: "SCL", 6: "SEL", 7: "FLAG", 8: "PULLUP", 10: "ANALOG"}
STRICT = ["-Wall", "-Wextra", "-pedantic", "-Werror", "-fPIC"]
CC, CPP = ["cc", "-std=c99", *STRICT], ["c++", "-std=c++11", "-xc++", *STRICT]
needs_cc = pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
needs_cpp = pytest.mark.skipif(not shutil.which("c++"), reason="needs a C++ compiler")
DRIVES = [Drive.LOW, Drive.HIGH, Drive.FLOAT, Drive.PULL_UP]
STAND_INS = Path(__file__).parent / "stand_ins"
#: The functions that the user supplies, as for release 0.3.0. Each hands its arguments to the test.
GLUE = """
int (*call)(int function, uint32_t a, uint32_t b, uint32_t c);
void board_pin(enum backlight_pin pin, enum backlight_drive drive) { call(0, pin, drive, 0); }
void board_pwm(enum backlight_pin pin, uint32_t ns, uint32_t high) { call(1, pin, ns, high); }
bool board_pin_is_high(enum backlight_pin pin) { return call(2, pin, 0, 0); }
void board_delay_us(uint32_t us) { call(3, us, 0, 0); }
bool board_i2c_write(uint8_t at, uint8_t reg, uint8_t value) { return call(4, at, reg, value); }
bool board_i2c_read(uint8_t at, uint8_t reg, uint8_t *value)
{
    int found = call(5, at, reg, 0);
    *value = (uint8_t)found;
    return found >= 0;
}
"""
CALL = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_int, *[ctypes.c_uint32] * 3)


class Refused(Exception):
    """The code said that it failed, in its language's way."""


def pins_of(header):
    return re.findall(r"^    BACKLIGHT_PIN_(\w+),", header, re.M)


def wire_to(board, pin):
    return OTHERWISE.get((board.chip, pin), WIRES[pin])


def example(name, pins):
    """An example, with the one line that its user has to change."""
    text = (Path(__file__).parents[3] / "examples" / name).read_text()
    return re.sub(r"pins\[\] = \{.*\}", f"pins[] = {{{', '.join(map(str, pins))}}}", text)


class Wiring:
    """Transfers take no time, so the code's own delays have to be enough."""

    def __init__(self, board):
        self.board, self.hz, self.reads = board, 0, []

    def prepare(self, header):
        clock = re.search(r"up to ([\d.]+) kHz", header)
        self.board.drive("SEL", Drive.FLOAT)  # as most processors' pins reset
        self.board.drive("PULLUP", Drive.HIGH if clock else Drive.FLOAT)
        if clock:
            self.open_bus(1000 * float(clock[1]))

    def open_bus(self, hz):
        self.hz = hz
        for wire in ("SDA", "SCL"):
            self.board.drive(wire, Drive.FLOAT)

    def pwm(self, wire, period_ns, high_ns):
        assert 0 <= high_ns <= period_ns
        steady = Drive.HIGH if high_ns else Drive.LOW
        self.board.drive(wire, Pulses(period_ns, high_ns) if 0 < high_ns < period_ns else steady)

    def delay(self, us):
        self.board.run(us / 1000)

    def writeto(self, address, data, stop=True):
        if not self.board.i2c_start(address, False, self.hz):
            raise OSError("NAK")
        count = sum(self.board.i2c_write(byte) for byte in data)
        if stop:
            self.board.i2c_stop()
        else:
            self.reads += data
        return count

    def readfrom(self, address, count):
        if not self.board.i2c_start(address, True, self.hz):
            raise OSError("NAK")
        data = bytes(self.board.i2c_read() for _ in range(count))
        self.board.i2c_stop()
        return data


class C:
    """The one file that --format c prints."""

    def __init__(self, found, folder):
        self.source = c.render(found)
        self._load(folder, {"product.c": self.source + GLUE}, [*CC, "product.c"])

    def _load(self, folder, files, command):
        for name, text in files.items():
            (folder / name).parent.mkdir(exist_ok=True)
            (folder / name).write_text(text)
        subprocess.run([*command, "-shared", "-o", "product.so"], cwd=folder, check=True)
        self._library = ctypes.CDLL(str(folder / "product.so"))
        self._pins = pins_of(self.source)
        self._callback = CALL(self._supply)
        ctypes.c_void_p.in_dll(self._library, "call").value = ctypes.cast(
            self._callback, ctypes.c_void_p
        ).value

    def fit(self, board):
        self.wiring, self._trouble = Wiring(board), None
        self.wiring.prepare(self.source)

    def __call__(self, name, *arguments):
        function = getattr(self._library, f"backlight_{name}")
        function.restype = {"read": ctypes.c_int, "shut": None}.get(name[:4], ctypes.c_bool)
        result = function(*arguments)
        if self._trouble:
            raise self._trouble
        if result is False or result == -1:
            raise Refused
        return result

    def _supply(self, function, a, b, c):
        wiring = self.wiring
        try:
            if function < 3:
                wire = wire_to(wiring.board, self._pins[a])
            match function:
                case 0:
                    wiring.board.drive(wire, DRIVES[b])
                case 1:
                    wiring.pwm(wire, b, c)
                case 2:
                    return wiring.board.level(wire)
                case 3:
                    assert a <= 10_000
                    wiring.delay(a)
                case 4:
                    return wiring.writeto(a, [b, c]) == 2
                case 5:
                    return wiring.readfrom(a, 1)[0] if wiring.writeto(a, [b], False) else -1
        except OSError:
            return -(function == 5)
        except Exception as trouble:  # ctypes would only print it
            self._trouble = trouble
        return 0


class Cpp(C):
    """The header and the source that --out writes, built as C++."""

    def __init__(self, found, folder):
        files = c.files(found, "backlight")
        self.source = "".join(files.values())
        glue = '#include "backlight.h"\n' * 2 + GLUE.replace(" board_", " backlight_board_")
        self._load(folder, files | {"glue.cpp": glue}, [*CPP, "backlight.c", "glue.cpp"])


class PicoSdk(C):
    """The example for the Pico SDK, over a stand-in for its headers."""

    def __init__(self, found, folder):
        files = c.files(found, "backlight")
        self.source = "".join(files.values())
        files["main.c"] = example("pico_sdk.c", range(len(found.wires)))
        for name in "hardware/clocks", "hardware/i2c", "hardware/pwm", "pico/stdlib":
            files[f"{name}.h"] = '#include "pico_sdk.h"\n'
        self._load(folder, files, [*CC, f"-I{STAND_INS}", "backlight.c", "main.c"])


class Script:
    def __init__(self, found, folder):
        self.source = micropython.render(found)
        self._code = compile(self.source, "backlight.py", "exec")

    def fit(self, board):
        wiring = self.wiring = Wiring(board)

        class Pin:
            IN, OUT, PULL_UP = "IN", "OUT", Drive.PULL_UP

            def __init__(self, gpio, mode=None, pull=None, value=None):
                self.wire = GPIOS[gpio]
                if mode:
                    driven = {0: Drive.LOW, 1: Drive.HIGH}
                    board.drive(self.wire, driven[value] if mode == "OUT" else pull or Drive.FLOAT)

            def value(self):
                return board.level(self.wire)

        def i2c(block, sda, scl, freq):
            assert (block, sda.wire, scl.wire) == (0, "SDA", "SCL")
            wiring.open_bus(freq)
            return wiring

        def pwm(pin, freq, duty_u16):
            wiring.pwm(pin.wire, 1e9 / freq, 1e9 / freq * (duty_u16 / 65535))

        modules = {
            "machine": SimpleNamespace(Pin=Pin, I2C=i2c, PWM=pwm),
            "time": SimpleNamespace(sleep_us=wiring.delay),
        }
        own = vars(builtins) | {"__import__": lambda name, *_: modules[name]}
        self._names = {"__builtins__": own, "__name__": "backlight"}
        exec(self._code, self._names)

    def __call__(self, name, *arguments):
        try:
            return self._names[name](*arguments)
        except (OSError, ValueError) as error:
            raise Refused from error
