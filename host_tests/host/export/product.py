"""Exported code, run as a product would run it: against a model board, with no bench."""

import builtins
import ctypes
import re
import subprocess
from types import SimpleNamespace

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
CC = ["cc", "-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror", "-fPIC"]
#: The functions that the user supplies. Each hands its arguments to the test.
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


class Wiring:
    """Transfers take no time, so the code's own delays have to be enough."""

    def __init__(self, board):
        self.board, self.hz, self.reads = board, 0, []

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
    format = "c"

    def __init__(self, source, folder):
        self.source = source
        (folder / "product.c").write_text(source + GLUE)
        subprocess.run([*CC, "-shared", "product.c", "-o", "product.so"], cwd=folder, check=True)
        self._library = ctypes.CDLL(str(folder / "product.so"))
        self._pins = re.findall(r"PIN_(\w+)", re.search(r"enum backlight_pin \{.*", source)[0])
        self._drives = re.findall(r"DRIVE_(\w+)", re.search(r"enum backlight_drive.*", source)[0])
        self._callback = CALL(self._supply)
        ctypes.c_void_p.in_dll(self._library, "call").value = ctypes.cast(
            self._callback, ctypes.c_void_p
        ).value

    def fit(self, board):
        self.wiring, self._trouble = Wiring(board), None
        clock = re.search(r"up to ([\d.]+) kHz", self.source)
        board.drive("SEL", Drive.FLOAT)  # as most processors' pins reset
        board.drive("PULLUP", Drive.HIGH if clock else Drive.FLOAT)
        if clock:
            self.wiring.open_bus(1000 * float(clock[1]))

    def __call__(self, name, *arguments):
        function = getattr(self._library, f"backlight_{name}")
        function.restype = {"read_faults": ctypes.c_int, "shut_down": None}.get(name, ctypes.c_bool)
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
                pin = self._pins[a]
                wire = OTHERWISE.get((wiring.board.chip, pin), WIRES[pin])
            match function:
                case 0:
                    wiring.board.drive(wire, Drive[self._drives[b]])
                case 1:
                    wiring.pwm(wire, b, c)
                case 2:
                    return wiring.board.level(wire)
                case 3:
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


class Script:
    format = "micropython"

    def __init__(self, source, folder):
        self.source, self._code = source, compile(source, "backlight.py", "exec")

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
