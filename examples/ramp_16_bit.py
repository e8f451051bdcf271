"""From 1/65025 of full scale to all of it, in equal ratios (FN7631.3, 16-bit dimming).

For the ISL97671, ISL97673 and ISL97635A on I2C. Mode FINE multiplies the 8-bit duty register by
the 8-bit current register.
"""

try:
    from islbench_host import Client, connect
except ImportError:  # on the Pico
    from islbench import start as connect

RANGE = 255 * 255
STEPS = 64  # four to each doubling


def run(bench: "Client", seconds: float = 1.3) -> None:
    bench.brightness = 0
    bench.mode = "FINE"
    bench.scale = "LIN"
    bench.list_brightness = [100 * RANGE ** (step / STEPS - 1) for step in range(STEPS + 1)]
    bench.list_channels = []  # as they are
    bench.list_dwell = [seconds / (STEPS + 1)]
    bench.list_count = 1
    try:
        bench.on()
        bench.play()
        bench.wait()
    finally:
        bench.shutdown()


if __name__ == "__main__":
    run(connect())
