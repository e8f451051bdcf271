"""For MicroPython: print the free heap after each number of commands given.

The ports here only remember registers. The model would allocate, and is not under test.
"""

import gc
import sys

from islbench.bench.storage import load_instrument
from islbench.scpi.session import Session


class Ports:
    serial, now_us, hard_timers, fired = "0", 0, True, False

    def __init__(self):
        self.files = self.watchdog = self
        self.registers = bytearray(16)
        self.input = b""
        self.guard(0, False)

    def guard(self, driver, enabled):
        if not enabled:  # EN is low, so the chip resets
            self.registers[:10] = b"\xff\x00\x08\xc8\x00\x00\x00\xff\x1f\x3f"

    def alarm(self, handler):
        self.run_tasks = handler
        return self

    def timer(self, handler, period_us):
        self.review = handler

    def schedule(self, handler, argument):
        self.service = handler

    def toggler(self):
        return self.feed

    def writeto(self, address, data, stop):
        self.pointer = data[0]
        self.registers[data[0]] = data[-1] if len(data) == 2 else self.registers[data[0]]
        return len(data)

    def readfrom_into(self, address, data):
        data[0] = self.registers[self.pointer]

    def read_plain(self, line, start):
        if not self.input:
            raise KeyboardInterrupt
        end, line[: len(self.input)], self.input = len(self.input) - 1, self.input, b""
        return end

    def sleep_us(self, us):
        self.now_us += us

    def ticks_us(self):
        return self.now_us % 2**30

    def ticks_ms(self):
        return self.now_us // 1000 % 2**30

    def ticks_add(self, ticks, delta):
        return (ticks + delta) % 2**30

    def ticks_diff(self, later, earlier):
        return (later - earlier + 2**29) % 2**30 - 2**29

    def cpu_hz(self):
        return 125_000_000

    def stack_used(self):
        return 0

    def line(self, *_):
        return self

    def read(self, *file):
        return None if file else 1

    def feed(self, *_):
        return None

    i2c = line
    changed_gpios = stack_used
    low = high = write = init = release = pulse = on_fall = mark_pins = feed
    disable_irq = enable_irq = defer_ctrl_c = require_main_core = start = set_high = feed


def execute(line):
    ports.input = line + b"\n"
    try:  # noqa: SIM105 (MicroPython has no contextlib)
        session.serve()
    except KeyboardInterrupt:
        pass


LINES = (
    "BRIG %d.5;*OPC?",
    "REG? %d",
    "PWM:FREQ 10%d;FREQ?;:OUTP ON",
    "NONSENSE%d",
    "FADE %d,0.01",
    "SYST:ERR?;:FAULT?;*ESE %d",
    "LIST:BRIG 1,%d;DWEL 0.001;:INIT",
    "ABOR;MODE DIR;MODE REG;CHAN (@0:%d)",
    "FAULT:CLE;NEXT?;*SRE %d",
    "OUTP:POW OFF;:OUTP ON;PHAS:STEP %d",
)
#: Brings every queue and cache to the same state before a reading.
SETTLE = (b"*RST;*CLS;OUTP ON",) + tuple(b"REG? %d" % n for n in range(100, 160))

ports = Ports()
session = Session(load_instrument(ports), ports, "")
execute(b"BOAR:CHIP ISL97671")
done = 0
readings = [0] * (len(sys.argv) - 1)
for index, total in enumerate([int(argument) for argument in sys.argv[1:]]):
    while done < total:
        execute((LINES[done % 10] % (done % 97)).encode())
        ports.registers[2] = 0x0B if done % 7 == 0 else 0x08
        ports.now_us += 700
        ports.run_tasks(ports.ticks_us(), 0)
        ports.review(None)
        ports.service(None)
        done += 1
    ports.registers[2] = 0x08
    for line in SETTLE:
        execute(line)
    session.bench.events()
    execute(b"*CLS")
    gc.collect()
    readings[index] = gc.mem_free()
print(*readings)
