"""Drive the bench with plain PyVISA.

python with_pyvisa.py ASRL/dev/ttyACM0::INSTR
"""

import sys

import pyvisa


def main(resource: str) -> None:
    manager = pyvisa.ResourceManager()
    # For every kind of port. Without them, the line feed after a block is left unread.
    with manager.open_resource(resource, read_termination="\n", write_termination="\n") as bench:
        print(bench.query("*IDN?"))
        bench.write("*RST;*CLS")
        try:
            bench.write("OUTPut ON")
            for percent in (10, 50, 90):
                bench.write(f"BRIGhtness {percent}")
                achieved = float(bench.query("BRIGhtness?"))
                amps = float(bench.query("CURRent:AVERage?"))
                print(f"{achieved:.1f}%: predicted {amps * 1000:.2f} mA a channel")
            print("faults:", bench.query("FAULt?"))
        finally:
            bench.write("OUTPut:POWer OFF")
        # A refused command sends nothing back, so ask.
        error = bench.query("SYSTem:ERRor?")
        if not error.startswith("0,"):
            sys.exit(error)


if __name__ == "__main__":
    main(sys.argv[1])
