"""The commands that are not plain settings. Those come from `settings.TABLE`."""

from islbench import values
from islbench.settings import LIST, READING, SETTINGS, Setting

# Header, the method that carries it out (its docstring is the command's help), and parameters.
# In place of a method there may be a setting. A word in brackets is the method's argument, and
# with ... the method reads its own parameters.
# As text, the table takes a third of the heap that tuples would and is searched at C speed.
COMMANDS = b"""
*IDN? common.identity
*RST common.reset
*CLS status.clear
*ESE status.standard.enable byte
*ESE? status.standard.enable
*ESR? status.standard.take
*SRE status.service.enable byte
*SRE? status.service.enable
*STB? status.byte
*OPC status.opc
*OPC? common.complete
*WAI common.wait
*TST? common.seldom.self_test
*SAV bench.save preset
*RCL bench.recall preset
SYSTem:ERRor[:NEXT]? status.next_error
SYSTem:ERRor:COUNt? status.error_count
SYSTem:VERSion? common.version
SYSTem:UPTime? common.seldom.uptime
SYSTem:CONFigure common.seldom.configure ...
SYSTem:HELP:HEADers? common.seldom.headers
STATus:QUEStionable[:EVENt]? status.questionable.take
STATus:QUEStionable:CONDition? status.questionable.condition
STATus:QUEStionable:ENABle status.questionable.enable mask
STATus:QUEStionable:ENABle? status.questionable.enable
STATus:OPERation[:EVENt]? status.operation.take
STATus:OPERation:CONDition? status.operation.condition
STATus:OPERation:ENABle status.operation.enable mask
STATus:OPERation:ENABle? status.operation.enable
STATus:PRESet status.preset
BOARd:PIN bench.pin role gpio
BOARd:PIN? bench.pin role
BOARd:SENSe bench.sense sensor sense
BOARd:SENSe? bench.sense sensor
BOARd:SAVE bench.save_board
BOARd:PROBe? bench.probe
BOARd:BUS? bench.bus_levels
OUTPut:POWer:CUT common.seldom.cut_enable
REGister bench.write_register address byte
REGister? bench.read_register address
REGister:DUMP? common.seldom.dump
FAULt:NEXT? common.next_event
FAULt:CLEar bench.clear_faults
[SOURce:]FADE bench.fade brightness seconds
INITiate[:IMMediate] bench.play
ABORt bench.abort
MEASure:VOLTage? bench.measure(VOLT)
MEASure:CURRent? bench.measure(CURR)
MEASure:LIGHt? bench.measure(LIGH)
SENSe:SWEep:POINts common.acquire.points
SENSe:SWEep:POINts? common.acquire.points
SENSe:SWEep:TINTerval common.acquire.interval
SENSe:SWEep:TINTerval? common.acquire.interval
SENSe:SWEep:OFFSet:POINts common.acquire.offset
SENSe:SWEep:OFFSet:POINts? common.acquire.offset
TRIGger:ACQuire:SOURce common.acquire.source
TRIGger:ACQuire:SOURce? common.acquire.source
TRIGger:ACQuire:LEVel common.acquire.level
TRIGger:ACQuire:LEVel? common.acquire.level
OUTPut:SYNC common.acquire.sync
OUTPut:SYNC? common.acquire.sync
INITiate[:IMMediate]:ACQuire common.acquire.arm
INITiate[:IMMediate]:ACQuire? bench.acquisition
ABORt:ACQuire bench.disarm
FETCh:ARRay:VOLTage? common.acquire.fetch(VOLT)
FETCh:ARRay:CURRent? common.acquire.fetch(CURR)
FETCh:ARRay:LIGHt? common.acquire.fetch(LIGH)
FORMat[:DATA] common.acquire.set_format ...
FORMat[:DATA]? common.acquire.format
BURNin:STARt common.seldom.start_burn_in ...
BURNin:STOP bench.stop_burn_in
BURNin:STATus? common.seldom.burn_in_status
BURNin:LOG? common.seldom.burn_in_log
BURNin:LOG:PREVious? common.seldom.previous_log
"""


def parameter(name: str) -> values.Value:
    return SETTINGS.get(name) or getattr(values, name.upper())


def endings(setting: Setting) -> "list[str]":
    """What can follow a setting's header."""
    found = ["?"] if setting.group is READING else ["", "?"]
    if setting.group is LIST and setting.many:
        found.append(":APPend")
    if setting.catalogued:
        found.append(":CATalog?")
    return found
