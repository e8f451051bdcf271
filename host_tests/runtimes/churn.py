"""For MicroPython: print the free heap after each number of commands given.

The ports here only remember registers. The model would allocate, and is not under test.
"""

import gc
import sys

from islbench.bench import Bench
from islbench.scpi.session import Session


class Ports:
    serial, cpu_hz, now_us = "0", 125_000_000, 0

    def __init__(self):
        self.files = self
        self.callbacks = []
        self.registers = {2: 8, 3: 0xC8, 8: 0x1F, 9: 0x3F}

    def timer(self, callback, interrupt=False):
        self.callbacks.append(callback)
        return self

    def writeto(self, address, data, stop):
        self.pointer = data[0]
        return len(data)

    def readfrom_into(self, address, data):
        data[0] = self.registers.get(self.pointer, 5)

    def sleep_us(self, us):
        self.now_us += us

    def ticks_us(self):
        return self.now_us & 0x3FFFFFFF

    def ticks_ms(self):
        return self.now_us // 1000 & 0x3FFFFFFF

    def line(self, *_):
        return self

    def read(self, *_):
        return None

    i2c = line
    low = high = release = pulse = on_fall = start = stop = mark_pins = tidy_heap = read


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
session = Session(Bench(ports))
session.execute(b"BOAR:CHIP ISL97671")
done = 0
readings = [0] * (len(sys.argv) - 1)
for index, total in enumerate([int(argument) for argument in sys.argv[1:]]):
    while done < total:
        session.execute((LINES[done % 10] % (done % 97)).encode())
        ports.registers[2] = 0x0B if done % 7 == 0 else 0x08
        ports.now_us += 700
        for callback in ports.callbacks:
            callback()
        done += 1
    ports.registers[2], ports.now_us = 0x08, 0
    for line in SETTLE:
        session.execute(line)
    session.bench.events()
    session.execute(b"*CLS")
    session._known.clear()
    gc.collect()
    readings[index] = gc.mem_free()
print(*readings)
