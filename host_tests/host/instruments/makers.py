"""What the makers' documents allow an instrument after a year, in the form in which they print it.

Nothing here comes from a profile. Where no document was at hand, the entry says so.
"""

# fmt: off
#: A meter's ranges: full scale, an input, the error allowed there and at zero, and the shunt.
METERS = {
    # 34401A Service Guide, Gain Verification Test, and the User's Guide for the shunts. The guide's
    # table of zero offsets was not at hand, so those are unchecked.
    "HEWLETT-PACKARD,34401A": {
        "VOLT": [(10, 10, 400e-6, 50e-6, 0), (100, 100, 5.1e-3, 600e-6, 0)],
        "CURR": [(.01, .01, 7e-6, 2e-6, 5), (.1, .1, 55e-6, 5e-6, 5),
                 (1, 1, 1.1e-3, 100e-6, .1), (3, 2, 3e-3, 600e-6, .1)]},
    # It has no profile. 34405A User's and Service Guide, table 4, for the currents at zero.
    # The rest is unchecked.
    "Agilent Technologies,34405A": {
        "VOLT": [(10, 10, 3e-3, .5e-3, 0), (100, 100, 30e-3, 5e-3, 0)],
        "CURR": [(.01, .01, 6.5e-6, 1.5e-6, 2), (.1, .1, 55e-6, 5e-6, 2),
                 (1, 1, 2.07e-3, 70e-6, .1), (10, 10, 25.7e-3, .7e-3, .1)]},
    # The Truevolt guide for its ranges and sockets. Its errors are unchecked.
    "Keysight Technologies,34461A": {
        "VOLT": [(10, 10, 400e-6, 50e-6, 0), (100, 100, 5.1e-3, 600e-6, 0)],
        "CURR": [(1e-4, 1e-4, 75e-9, 25e-9, 110), (1e-3, 1e-3, 560e-9, 60e-9, 110),
                 (.01, .01, 7e-6, 2e-6, 5), (.1, .1, 55e-6, 5e-6, 5), (1, 1, 1.1e-3, 100e-6, .1),
                 (3, 3, 6.6e-3, 600e-6, .1), (10, 10, 13e-3, 1e-3, .01)]},
    # Unchecked.
    "Siglent Technologies,SDM3055": {
        "VOLT": [(20, 20, 3.8e-3, .8e-3, 0), (200, 200, 36e-3, 6e-3, 0)],
        "CURR": [(2e-4, 2e-4, 120e-9, 10e-9, 100), (2e-3, 2e-3, 1.2e-6, 100e-9, 100),
                 (.02, .02, 23e-6, 4e-6, 1), (.2, .2, 156e-6, 16e-6, 1),
                 (2, 2, 3.8e-3, .4e-3, .01), (10, 10, 26e-3, 1e-3, .01)]},
}
#: A supply's read-back: percent and volts, percent and amperes; and the output to name.
SUPPLIES = {
    # DP800 Performance Verification Manual, chapter 3, for the currents. The volts are unchecked.
    "RIGOL TECHNOLOGIES,DP832":    (.05, .01,  .15, .005, 1),
    "RIGOL TECHNOLOGIES,DP831A":   (.1,  .005, .2,  .01,  1),
    "RIGOL TECHNOLOGIES,DP821A":   (.1,  .025, .15, .01,  2),
    "RIGOL TECHNOLOGIES,DP811A":   (.05, .01,  .1,  .01,  None),
    # E364xA User's and Service Guide, table 7-2 and the constant current verification.
    "Agilent Technologies,E3645A": (.05, .005, .15, .005, None),
    # It has no profile. Unchecked.
    "GW INSTEK,GPP-1326":          (.03, .01,  .3,  .01,  None),
}
# fmt: on


def allowed(meter_range, true):
    """By how much a meter may miss this input."""
    _, at, there, at_zero, _ = meter_range
    return at_zero + (there - at_zero) * abs(true) / at
