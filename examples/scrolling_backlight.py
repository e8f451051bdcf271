"""A band of light moves across the panel once a frame (FN6564.3, scrolling backlight).

For the ISL97671, ISL97673 and ISL97635A on I2C.
"""

try:
    from islbench_host import Client, connect
except ImportError:  # on the Pico
    from islbench import start as connect

FRAME_S = 1 / 60
BAND = 2  # strings that are lit at a time


def run(bench: "Client", frames: int = 60) -> None:
    strings = bench.strings
    bench.brightness = 0
    bench.mode = "REG"
    bands = [set((strings + strings)[first : first + BAND]) for first in range(len(strings))]
    bench.list_channels = [sum(1 << channel for channel in band) for band in bands]
    bench.list_brightness = [100]  # a column of one value serves every step
    bench.list_dwell = [FRAME_S / len(strings)]
    bench.list_count = frames
    try:
        bench.on()
        bench.play()
        bench.wait()
    finally:
        bench.shutdown()


if __name__ == "__main__":
    run(connect())
