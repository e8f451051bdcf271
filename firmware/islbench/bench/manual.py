"""What `bench.help()` prints. A Pico keeps no docstrings."""

from islbench.errors import ILLEGAL_VALUE, BenchError
from islbench.settings import READING, SETTINGS, TABLE
from islbench.values import FLAG, WORD

TYPE_CHECKING = False
if TYPE_CHECKING:
    from islbench.settings import Setting

# A method's call, an example's arguments, what it does, and any more that there is to say.
_METHODS = """\
on()||Switch the light on.
off()||Switch the light off, and leave the chip enabled.
shutdown()||Take the chip's enable low.
reset()||Shut both drivers down, and restore the defaults.|Board settings stay.
status()||Print every setting and reading.
configure(**settings)|mode="DIR", frequency=2000|Change several settings, all or none.|\
Pins go as pin_en=11.
fade(brightness, seconds)|80, seconds=2|Fade in the background.|\
The brightness is in percent. The light must be on.
play()||Run the list in the background.|Set list_brightness and list_dwell first, and switch on.
abort()||End a fade or list where it is.
wait()||Wait for the end of a fade or list.
events()||Take all the fault events.|Each is (ms since the start, kind, channel or -1).
next_event()||Take the oldest fault event, or None.
clear_faults()||Clear the faults, and retry what failed.
registers()||Read every register, as a dict.
read_register(address)|0x02|Read a register.
write_register(address, byte)|0x00, 0x80|Write a register.|The settings follow what was written.
sense(sensor, units_per_volt=None)|"VOLT", 20|See or set the scale of an ADC input.|\
The sensors are VOLT, CURR and LIGH. A scale of 0 means not wired.
measure(sensor)|"VOLT"|Read an ADC input, in volts, amperes or your unit of light.
arm(source, points, interval, offset, sync, level)|"OUTP", points=1000, interval=20e-6, offset=-100\
|Record the ADC inputs at a trigger.|\
The sources are IMM, OUTP, OFF, FAUL, STEP and DROP, and with a level VOLT, CURR and LIGH.|\
The interval is in seconds. The offset is in points, and negative before the trigger.
acquisition()||Say how far the record has come.
fetch(sensor)|"VOLT"|Give the record of an input.
disarm()||Give up a record that is not complete.
pin(role, gpio=None)|"EN"|See or change the GPIO of a wire.
probe()||List the chips that could be on the bus.
bus_levels()||See SDA and SCL, with the chip shut down.
self_test()||Check both drivers, without changing the light.
save_board()||Keep the board settings, senses and pins in flash.
save(preset)|1|Keep the other settings as a preset, 0 to 9.
recall(preset)|1|Recall a preset.|This never switches on.
start_burn_in(hours, **options)|500, every=600|Light the board for so many hours, with no PC.|\
It goes on by itself after a power cut. The options are every (in seconds), play, go_on, senses,|\
clock, curr_min, curr_max, volt_min and volt_max.
stop_burn_in()||End a burn-in dark.
burn_in_status()||Say how the burn-in goes, or how it has ended.
burn_in_log(previous=False)||Give the log of the burn-in, or of the one before it.
span(name)|"frequency"|The least and the most that a setting takes now.
choices(name)|"mode"|The values that a setting takes now.
help(name=None)|"fade"|Describe a method or a setting."""
# For the settings whose default or first word would teach nothing.
_EXAMPLES = """chip="ISL97671" rset=20.5e3 strings=[0,1,2,3] channels=[0,1] bus_clock=100e3
brightness=40 width=100e-6 current=0.01 resolution=10 boost_frequency=600e3 boost_slew=50
short_threshold="OFF" fault_action="shutdown" timeout=600 list_brightness=[10,50,90]
list_channels=[0b000011,0b111100] list_dwell=[0.5]"""


def manual(name: "str | None" = None) -> str:
    methods = {row.split("(")[0]: row.split("|") for row in _METHODS.split("\n")}
    if name is None:
        lines = ['bench.chip = "ISL97671"; bench.brightness = 40; bench.on()', "", "Methods"]
        lines += ["  %-16s %s" % (key + "()", methods[key][2]) for key in sorted(methods)]
        lines += ["", "Settings"] + ["  %-16s %s" % (each.name, each.help) for each in TABLE]
        return "\n".join(lines + ["", 'For units and an example: bench.help("fade")'])
    name = getattr(name, "__name__", str(name)).replace("bench.", "").rstrip("()")
    if name in SETTINGS:
        return "bench." + "\n  ".join(_about(SETTINGS[name]))
    if name not in methods:
        near = [known for known in sorted(methods) + sorted(SETTINGS) if known[:3] == name[:3]]
        advice = " or ".join(near) or "bench.help()"
        raise BenchError(
            ILLEGAL_VALUE, "no method or setting is called %r: try %s" % (name, advice)
        )
    call, example, *text = methods[name]
    return "bench." + "\n  ".join([call] + text + ["Example: bench.%s(%s)" % (name, example)])


def _about(setting: "Setting") -> "list[str]":
    name, words = setting.name, setting.words.lower().split()
    lines = [name, setting.help[0].upper() + setting.help[1:] + "."]
    unit = setting.unit and " in " + setting.unit
    if setting.group is READING:
        return lines + ["It is a reading%s." % unit, "Example: print(bench.%s)" % name]
    forms = ['"%s"' % word for word in words]
    if setting.kind is not WORD:
        kind = "a list of %ss" % setting.kind if setting.many else "a " + setting.kind
        span = ", from %g to %g" % setting.span if setting.span else ""
        forms.insert(0, FLAG if setting.kind is FLAG else kind + unit + span)
    examples = dict([pair.split("=") for pair in _EXAMPLES.split()])
    usual = forms[0] if setting.kind is WORD else repr(setting.default)
    example = examples.get(name, "True" if setting.kind is FLAG else usual).replace(",", ", ")
    return lines + ["It takes %s." % " or ".join(forms), "Example: bench.%s = %s" % (name, example)]
