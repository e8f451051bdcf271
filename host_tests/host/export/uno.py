"""The example sketch, built with Arduino's own core and run on a simulated ATmega328P."""

import ctypes
import shutil
import struct
import subprocess
from pathlib import Path

import pytest

from host_tests.host.export.product import STAND_INS, Refused, Wiring, example, pins_of, wire_to
from islbench_host.export import c
from islbench_host.sim.signals import Drive

ARDUINO = Path("/usr/share/arduino/hardware/arduino/avr")
SIMAVR = Path("/usr/include/simavr")
needs_avr = pytest.mark.skipif(
    not (shutil.which("avr-gcc") and shutil.which("cc") and ARDUINO.exists() and SIMAVR.exists()),
    reason="needs Debian's gcc-avr, avr-libc, arduino-core-avr, libsimavr-dev and libelf-dev",
)
CORE, WIRE = ARDUINO / "cores/arduino", ARDUINO / "libraries/Wire/src"
AVR = ["avr-gcc", "-mmcu=atmega328p", "-DF_CPU=16000000L", "-Os", "-ffunction-sections"]
AVR += [f"-I{folder}" for folder in (CORE, WIRE, ARDUINO / "variants/standard")]
CPP = ["-std=gnu++11", "-fno-exceptions", "-fno-threadsafe-statics"]
#: In place of the core's main(). It takes each call from a mailbox in RAM that nothing else uses.
MAIN = """
int main()
{
    volatile int32_t *box = (int32_t *)0x600;
    init();
    setup();
    for (;;) {
        for (box[0] = 0; !box[0];) {}
        uint32_t a = box[1], b = box[2];
        (void)a, (void)b;
        switch (box[0]) { %s }
    }
}
"""
# Addresses in the ATmega328P's register summary.
DDRB, PORTB, TCCR1A, TCCR1B, ICR1, OCR1A, TWBR, BOX = (
    0x24,
    0x25,
    0x80,
    0x81,
    0x86,
    0x88,
    0xB8,
    0x600,
)
START, STOP, WRITE, READ = 0x01, 0x02, 0x10, 0x20
ON_BUS = ctypes.CFUNCTYPE(*[ctypes.c_int] * 4)


def build_core(folder):
    """Compile what every sketch shares, and the simulator."""
    plain = [CORE / "wiring.c", CORE / "wiring_digital.c", CORE / "hooks.c", WIRE / "utility/twi.c"]
    subprocess.run([*AVR, "-w", "-c", *plain], cwd=folder, check=True)
    classes = [WIRE / "Wire.cpp", CORE / "Print.cpp", CORE / "abi.cpp"]
    subprocess.run([*AVR, *CPP, "-w", "-c", *classes], cwd=folder, check=True)
    simulator = ["-shared", "-fPIC", f"-I{SIMAVR}", STAND_INS / "uno.c", "-lsimavr", "-ouno.so"]
    subprocess.run(["cc", *simulator], cwd=folder, check=True)
    return folder


class Uno:
    def __init__(self, found, folder, core):
        files = c.files(found, "backlight")
        self.source, self._names = files["backlight.h"], list(found.functions)
        pulsed = [step.name for step in found.steps if hasattr(step, "period_ns")]
        spare = iter([8, 10, 11, 12])
        self._pins = {
            9 if name in pulsed else next(spare): pin
            for name, pin in zip(found.wires, pins_of(self.source), strict=True)
        }
        calls = ""
        for number, (name, function) in enumerate(found.functions.items(), 1):
            call = f"backlight_{name}({', '.join('ab'[: len(function.levels)])})"
            calls += f"case {number}: box[1] = ({call}{', 1' * (name == 'shut_down')}); break; "
        sketch = "#include <Arduino.h>\n" + example("arduino_uno/arduino_uno.ino", self._pins)
        for name, text in (files | {"sketch.cpp": sketch + MAIN % calls}).items():
            (folder / name).write_text(text)
        strict = ["-Wall", "-Wextra", "-Werror", "-c"]
        for arguments in (
            ["-std=c99", "-pedantic", *strict, "backlight.c"],
            [*CPP, *strict, "sketch.cpp"],
            ["-Wl,--gc-sections", "sketch.o", "backlight.o", *core.glob("*.o"), "-osketch.elf"],
        ):
            subprocess.run([*AVR, *arguments], cwd=folder, check=True)
        self._elf, self._simulator = folder / "sketch.elf", ctypes.CDLL(str(core / "uno.so"))
        self._simulator.load.restype = ctypes.POINTER(ctypes.c_uint8 * 0x900)
        self._callback = ON_BUS(self._on_bus)

    def fit(self, board):
        """Power up, which runs the sketch's setup()."""
        self.wiring, self._driven = Wiring(board), {}
        self.wiring.prepare(self.source)
        self._ram = self._simulator.load(bytes(self._elf), self._callback).contents
        self._run(-1)

    def __call__(self, name, *levels):
        result = self._run(self._names.index(name) + 1, *levels)
        if result == (-1 if name.startswith("read_") else 0):
            raise Refused
        return result

    def _run(self, function, a=0, b=0):
        board, ram = self.wiring.board, self._ram
        struct.pack_into("<3i", ram, BOX, function, a, b)
        before, cycles = None, 0
        for _ in range(20_000):
            done, now = not ram[BOX], self._outputs()
            if now == before != self._driven:  # and so not half way through a change
                board.run(cycles / 16_000)
                self._drive(now)
                cycles = 0
            if done and now == before:
                board.run(cycles / 16_000)
                return struct.unpack_from("<i", ram, BOX + 4)[0]
            for number, pin in self._pins.items():
                if pin == "FLAG":
                    self._simulator.set_input(number - 8, board.level(wire_to(board, pin)))
            before, cycles = now, cycles + self._simulator.step()
            if cycles > 8000:
                board.run(cycles / 16_000)
                cycles = 0
        raise AssertionError("the sketch hangs")

    def _outputs(self):
        ram, outputs = self._ram, {}
        for number in self._pins:
            is_output, is_high = (ram[port] >> (number - 8) & 1 for port in (DDRB, PORTB))
            drives = (Drive.LOW, Drive.HIGH) if is_output else (Drive.FLOAT, Drive.PULL_UP)
            outputs[number] = drives[is_high]
            if number == 9 and is_output and ram[TCCR1A] & 0x80:
                assert (ram[TCCR1A], ram[TCCR1B] & 0xF8) == (0x82, 0x18)  # mode 14
                count_ns = 62.5 * {1: 1, 2: 8}[ram[TCCR1B] & 7]
                ends = (struct.unpack_from("<H", ram, at)[0] for at in (ICR1, OCR1A))
                outputs[number] = tuple(count_ns * (end + 1) for end in ends)
        return outputs

    def _drive(self, outputs):
        for number, signal in reversed(outputs.items()):  # within one step, the enable is last
            wire = wire_to(self.wiring.board, self._pins[number])
            if isinstance(signal, tuple):
                self.wiring.pwm(wire, *signal)
            else:
                self.wiring.board.drive(wire, signal)
        self._driven = outputs

    def _on_bus(self, conditions, address, data):
        board, hz = self.wiring.board, 16e6 / (16 + 2 * self._ram[TWBR])
        if conditions & STOP:
            board.i2c_stop()
        elif conditions & START:
            return 1 if board.i2c_start(address >> 1, bool(address & 1), hz) else -1
        elif conditions & WRITE:
            return 1 if board.i2c_write(data) else -1
        elif conditions & READ:
            return board.i2c_read()
        return -1
