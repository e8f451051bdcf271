"""The registers at address 0x2C: FN7631.3 table 2A, FN7633.3 table 3A, FN6564.3 table 2A."""

from islbench_host.sim.board.chips.registers import BL_CTL, CONTROL, Registers
from islbench_host.sim.board.power.stage import Demand
from islbench_host.sim.board.timing import MS

ADDRESS = 0x2C

# fmt: off
BRT      = 0x00
STATUS   = 0x02
IDENTITY = 0x03
BRTDC    = 0x07
CONFIG   = 0x08
CHANNELS = 0x09

PWM_SEL  = 0x02  # in CONTROL
PWM_MD   = 0x04

FAULT     = 0x01  # in STATUS
THRM_SHDN = 0x02
OV_CURR   = 0x04
BL_STAT   = 0x08
ONE_CH_SD = 0x10
TWO_CH_SD = 0x20

VSC = 0x03  # in CONFIG
FSW = 0x04
# fmt: on

DEFAULTS = {BRT: 0xFF, CONTROL: 0x00, STATUS: 0x00, IDENTITY: 0xC8, BRTDC: 0xFF}

BL_STAT_DELAY_NS = 3 * MS
LONGEST_DELAY_NS = 4 * MS  # from BL_CTL until the light is on


class SmbusRegisters(Registers):
    def reset(self) -> None:
        super().reset()
        self._switched_on_ns = 0
        self._clear_fault()

    @property
    def may_light(self) -> bool:
        delay_ns = LONGEST_DELAY_NS * self._quirks.light_after_4_ms
        return self.switched_on and self._alarm.passed(self._switched_on_ns + delay_ns)

    @property
    def by_input(self) -> bool:
        return bool(self.stored[CONTROL] & PWM_SEL)

    @property
    def bus_mode(self) -> str:
        """The mode unless `by_input`."""
        return "REG" if self.stored[CONTROL] & PWM_MD else "DPST"

    @property
    def channels(self) -> list[int]:
        """Those that are enabled."""
        stage = self._stage
        seen = stage.strings if self._quirks.unused_channels_ignored else stage.ratings.channels
        return [ch for ch in seen if self.stored[CHANNELS] >> ch & 1]

    def write(self, register: int, value: int) -> None:
        if register == STATUS:
            if not (value & FAULT or self._quirks.status_is_read_only):
                self._clear_fault()
            return
        locked = self.by_input and not self._quirks.brightness_written_in_pwm_mode
        if register == IDENTITY or (register == BRT and locked):
            return
        if register == CONTROL:
            self._control(value)
        elif register == CHANNELS:
            self._stage.faulted = {ch for ch in self._stage.faulted if value >> ch & 1}
        super().write(register, value)

    def _control(self, value: int) -> None:
        if value & 0x07 == 0x07:
            self._rules.record("0x07 in register 0x01 has no agreed meaning")
        if (value ^ self.stored[CONTROL]) & BL_CTL:
            self._clear_fault()
            self._switched_on_ns = self._alarm.now_ns
            if value & BL_CTL and self._quirks.switch_on_retries:
                self._stage.retry()

    def _clear_fault(self) -> None:
        self._fault = False
        self._causes = 0  # the other status bits that FAULT sums up

    def _contents(self, demand: Demand) -> dict[int, int]:
        stage, quirks = self._stage, self._quirks
        delay_ns = 0 if quirks.bl_stat_at_once else BL_STAT_DELAY_NS
        on = (
            self.may_light
            and (stage.running or quirks.bl_stat_stays_in_shutdown)
            and self._alarm.passed(self._switched_on_ns + delay_ns)
        )
        at_0 = self.switched_on and not (demand.wave.duty and demand.level)
        values = self.stored | {STATUS: self._status(on, at_0), CHANNELS: self._healthy(on, at_0)}
        if quirks.later_revision:
            values[IDENTITY] |= 0x07
        if quirks.current_reads_as_it_is and stage.running:
            values[BRTDC] = round(255 * stage.peak / stage.full_scale)
        return values

    def _status(self, on: bool, at_0: bool) -> int:
        stage, quirks = self._stage, self._quirks
        out = len(stage.faulted)
        self._causes = (
            self._causes * quirks.fault_bits_latch
            | THRM_SHDN * stage.overheated
            | OV_CURR * stage.overcurrent
            | ONE_CH_SD * (out == 1 if quirks.two_ch_sd_alone else out >= 1)
            | TWO_CH_SD * (out >= 2)
        )
        self._fault |= bool(self._causes)
        if quirks.bl_stat_clears_when_all_out and stage.faulted >= set(self.channels):
            on = False
        if quirks.bl_stat_clears_at_0_percent and at_0:
            on = False
        return FAULT * self._fault | BL_STAT * on | self._causes

    def _healthy(self, on: bool, at_0: bool) -> int:
        if self._quirks.channels_read_0_at_0_percent and at_0:
            return 0
        if not (on or self._quirks.channels_read_back_when_off):
            return 0
        good = sum(1 << ch for ch in self.channels if ch not in self._stage.faulted)
        return self.stored[CHANNELS] & self.layout.reserved[CHANNELS] | good
