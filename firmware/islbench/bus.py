"""Byte registers over I2C. Every failure raises OSError, and nothing here allocates."""

from islbench.wiring import PULL_UP

TYPE_CHECKING = False
if TYPE_CHECKING:
    from islbench.wiring import Lines

#: A speed that all four chips with a bus can take.
SLOW_HZ = 100_000
_EIO = 5


class Bus:
    def __init__(self, lines: "Lines", address: int, hz: int) -> None:
        self.busy = False  # in a transfer, or since one failed
        self._lines = lines
        self._address = address
        self._hz = hz
        self._one = bytearray(1)
        self._two = bytearray(2)
        self._i2c = lines.i2c(hz)

    # A data NAK raises nothing, and machine.I2C's *_mem methods hide it. So count the ACKs.

    def read(self, register: int) -> int:
        self.busy = True
        byte = self._one
        byte[0] = register
        if self._i2c.writeto(self._address, byte, False) != 1:
            raise OSError(_EIO)
        self._i2c.readfrom_into(self._address, byte)
        value = byte[0]
        self.busy = False
        return value

    def write(self, register: int, value: int) -> None:
        self.busy = True
        pair = self._two
        pair[0] = register
        pair[1] = value
        if self._i2c.writeto(self._address, pair, True) != 2:
            raise OSError(_EIO)
        self.busy = False

    def recover(self) -> None:
        """Clock out a target that holds SDA, make a stop, and start the I2C block afresh."""
        self.busy = True
        sda, scl = self._lines.sda, self._lines.scl
        pause = self._lines.hardware.sleep_us
        sda.release(PULL_UP)
        for _ in range(9):
            if sda.read():
                break
            scl.low()
            pause(5)
            scl.release(PULL_UP)
            pause(5)
        scl.low()
        sda.low()
        pause(5)
        scl.release(PULL_UP)
        pause(5)
        sda.release(PULL_UP)
        self._i2c = self._lines.i2c(self._hz)
