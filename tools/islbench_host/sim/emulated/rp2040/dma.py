"""Where the DMA (2.5) is harder on a program than rp2040py's.

A transfer takes time, and one that is in flight outlives an abort (erratum RP2040-E13): it lands,
and its channel then completes, which starts the one that it is chained to. A request paces only
the channel that is waiting for it, and a program that shares one between two is stopped.
"""

from rp2040py import RP2040
from rp2040py.peripherals import dma

#: From a request or a trigger to the write: the handshake, two buses and the pipeline.
TRANSFER_NS = 80


class Dma(dma.RPDMA):
    def __init__(self, mcu: RP2040) -> None:
        super().__init__(mcu, "DMA")
        self.dreq = mcu.dma.dreq
        self.channels = [_Channel(self, mcu, index) for index in range(len(self.channels))]

    @property
    def busy(self) -> list[int]:
        """The channels that have a transfer sequence in progress."""
        return [channel.index for channel in self.channels if channel._ctrl & dma.BUSY]

    def read_uint32(self, offset: int) -> int:
        return 0 if offset == dma.CHAN_ABORT else super().read_uint32(offset)

    def set_dreq(self, dreq_channel: int) -> None:
        if not self.dreq.get(dreq_channel):
            self.dreq[dreq_channel] = True
            paced = [c for c in self.channels if c._treq_value == dreq_channel and c.active]
            if len(paced) > 1:
                self.error(f"two channels wait for DREQ {dreq_channel} (2.5.3.2)")
            if paced:
                paced[0].schedule_transfer()


class _Channel(dma.RPDMAChannel):
    _in_flight = False

    def schedule_transfer(self) -> None:
        treq = self._treq_value
        if self._in_flight:
            return
        if treq == dma.TREQ.PERMANENT or self.dma.dreq.get(treq):
            self._in_flight = True
            self.transfer_alarm.schedule(TRANSFER_NS)
        else:
            super().schedule_transfer()

    def transfer(self) -> None:
        super().transfer()
        self._in_flight = False
        if self.active:
            self.schedule_transfer()

    def abort(self) -> None:
        if self._in_flight:
            self._trans_count = 1
        else:
            super().abort()

    def write_uint32(self, offset: int, value: int) -> None:
        if self._in_flight and not (offset in dma.CTRL_REGS and value & dma.EN):
            self.transfer_alarm.cancel()
            self.transfer()  # a change or a pause affects only what has not been issued
        super().write_uint32(offset, value)
        self._in_flight &= bool(self._ctrl & dma.EN)

    def reset(self) -> None:
        self._in_flight = False
        super().reset()
        self._ctrl &= ~dma.BUSY
        self._read_addr = self._write_addr = self._trans_count = self._trans_count_reload = 0
