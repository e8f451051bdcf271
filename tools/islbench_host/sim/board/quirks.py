"""Other fair readings of the datasheets. A good board must work under any mix of them."""

from collections.abc import Iterable
from dataclasses import dataclass, field, fields


def _quirk(description: str) -> bool:
    return field(default=False, metadata={"description": description})


@dataclass(frozen=True)
class Quirks:
    """Of two that contradict each other, the one listed first wins."""

    # Register contents.
    reserved_bits_read_0: bool = _quirk(
        "reserved bits read 0 whatever was written, as do bits 5..3 of the ISL97671's register 0x08"
    )
    reserved_bits_read_1: bool = _quirk(
        "bits 5..3 of the ISL97671's register 0x08 read 1, as do the reserved bits of the"
        " ISL97635A's 0x08 and 0x09"
    )
    config_resets_to_0x0f: bool = _quirk("the ISL97635A's register 0x08 resets to 0x0F, not 0xFF")
    later_revision: bool = _quirk("register 0x03 reads 0xCF, which is silicon revision 7")
    channels_read_0_at_0_percent: bool = _quirk(
        "register 0x09 reads 0 while the backlight is on at 0% or with no current"
    )
    channels_read_back_when_off: bool = _quirk(
        "register 0x09 gives the mask while the backlight is off: 0x3F or 0xFF after reset"
    )
    brightness_written_in_pwm_mode: bool = _quirk(
        "register 0x00 takes a write while PWM_SEL is set"
    )
    brightness_ignores_input: bool = _quirk(
        "the ISL97635A's register 0x00 keeps what was written while the input dims"
    )
    brightness_0_when_off: bool = _quirk(
        "the ISL97635A's register 0x00 falls to 0 while PWM_SEL is set and the backlight is off"
    )
    current_reads_as_it_is: bool = _quirk(
        "while lit, register 0x07 gives the current after thermal derating and PWM-to-DC"
    )

    # Status and faults.
    two_ch_sd_alone: bool = _quirk("1_CH_SD is 0 while 2_CH_SD is set")
    bl_stat_clears_when_all_out: bool = _quirk(
        "BL_STAT clears once every enabled string is out, so that the status reads 0x31"
    )
    bl_stat_clears_at_0_percent: bool = _quirk(
        "BL_STAT is 0 while the backlight is on at 0% or with no current"
    )
    bl_stat_stays_in_shutdown: bool = _quirk(
        "BL_STAT and register 0x09 do not clear in a thermal or overcurrent shutdown"
    )
    fault_bits_latch: bool = _quirk(
        "THRM_SHDN, OV_CURR, 1_CH_SD and 2_CH_SD stay set until FAULT is cleared"
    )
    status_is_read_only: bool = _quirk("a write to register 0x02 does not clear FAULT")
    switch_on_retries: bool = _quirk(
        "setting BL_CTL tries faulted channels again and ends thermal derating"
    )
    unused_channels_ignored: bool = _quirk(
        "an enabled channel with no string is dropped with no fault, also on the bus"
    )
    flag_follows_fault: bool = _quirk("the ISL97673's /FLAG rises again once the fault is over")
    other_restart_temperature: bool = _quirk(
        "a hot chip restarts at 127 °C in place of 100 °C, and the ISL97673 the other way round"
    )
    slow_steady_cycle: bool = _quirk(
        "a steady input in DIR or DC mode counts 10 ms, not 5, as a cycle of the fault time-out"
    )

    # Starting and stopping.
    light_after_4_ms: bool = _quirk("the light and BL_STAT both come 4 ms after BL_CTL")
    bl_stat_at_once: bool = _quirk("BL_STAT comes with BL_CTL, not 3 ms later")
    slow_soft_start: bool = _quirk(
        "no string is judged until the LEDs have conducted for 8 ms (ISL9769x: 7 ms) in all,"
        " which takes 80 ms at 10%"
    )
    pwm_low_always_shuts_down: bool = _quirk(
        "28 ms of low on the ISL97671's PWM pin shuts it down in every mode, lit or not"
    )
    enable_low_acts_at_once: bool = _quirk(
        "while its enable pin stays low a chip is dark and off the bus, though not yet reset"
    )
    early_time_out: bool = _quirk("the ISL97671/3 reset after 28 ms of low enable, not 30.5")
    late_time_out: bool = _quirk("the typical low time before a reset is 10% longer")
    isl9769x_time_out: bool = _quirk("the ISL9769x run on for 30 ms after EN goes low")
    lit_in_enable_pulse: bool = _quirk(
        "under pin control the ISL97673 lights at once, not after 4 ms"
    )

    # Mode pins and dimming.
    bus_low_counts_before_enable: bool = _quirk(
        "the ISL97671's 60 ms of low bus may pass before it is enabled"
    )
    pin_control_latches: bool = _quirk("the ISL97671 stays under pin control until it is reset")
    scl_read_at_enable: bool = _quirk("the ISL97694A chooses between I²C and PWMI only at enable")
    scl_low_acts_soon: bool = _quirk("the ISL97694A takes to PWMI after 1 ms of low SCL, not 25")
    enps_read_at_enable: bool = _quirk("the ISL97692 reads ENPS only at enable")
    long_fixed_delay: bool = _quirk(
        "the ISL97673's fixed phase delay is 32/255 of a period, not 1/255"
    )
    input_duty_quantised: bool = _quirk(
        "a measured input duty is rounded to 8 bits, or to 12 on the ISL97694A up to 5 kHz"
    )
    direct_needs_pwm_sel: bool = _quirk("DirectPWM and PWM-to-DC act only while PWM_SEL is set")
    dc_wins_over_direct: bool = _quirk("the ISL97673 obeys PWM-to-DC when DirectPWM is also set")

    @classmethod
    def named(cls, names: Iterable[str]) -> "Quirks":
        chosen = dict.fromkeys([names] if isinstance(names, str) else names, True)
        for name in chosen:
            if name not in QUIRKS:
                raise ValueError(f"unknown quirk {name!r}; choose from {', '.join(QUIRKS)}")
        return cls(**chosen)


QUIRKS: dict[str, str] = {quirk.name: quirk.metadata["description"] for quirk in fields(Quirks)}
