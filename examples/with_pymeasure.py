"""The bench as a PyMeasure instrument. Add a line for each further setting that you need.

python with_pymeasure.py ASRL/dev/ttyACM0::INSTR
"""

import sys

from pymeasure.instruments import Instrument, SCPIMixin
from pymeasure.instruments.validators import strict_discrete_set, strict_range


class IslBench(SCPIMixin, Instrument):
    def __init__(self, resource: str) -> None:
        super().__init__(resource, "islbench", read_termination="\n")

    output = Instrument.control(
        "OUTP?",
        "OUTP %d",
        "Control the light.",
        validator=strict_discrete_set,
        values={True: 1, False: 0},
        map_values=True,
    )
    brightness = Instrument.control(
        "BRIG?",
        "BRIG %g",
        "Control the brightness in percent.",
        validator=strict_range,
        values=(0, 100),
    )
    average_current = Instrument.measurement(
        "CURR:AVER?", "Get the predicted average current of a lit channel, in A."
    )
    faults = Instrument.measurement("FAUL?", "Get the standing faults.", cast=str)

    def shutdown(self) -> None:
        self.write("OUTP:POW OFF")
        super().shutdown()


def main(resource: str) -> None:
    with IslBench(resource) as bench:  # which calls shutdown() at the end
        print(bench.id)
        bench.reset()
        bench.clear()
        bench.output = True
        for percent in (10, 50, 90):
            bench.brightness = percent
            milliamps = bench.average_current * 1000
            print(f"{bench.brightness:.1f}%: predicted {milliamps:.2f} mA a channel")
        print("faults:", bench.faults)
        if errors := bench.check_errors():
            sys.exit(str(errors))


if __name__ == "__main__":
    main(sys.argv[1])
