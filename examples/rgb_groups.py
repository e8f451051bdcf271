"""Red, green and blue strings light in turn (FN6564.3, RGB LED backlight).

For the ISL97671, ISL97673 and ISL97635A on I2C. VOUT follows the colour that is lit, but only
within the chip's regulation window. Red strings that need far less than that count as shorted:
give them more LEDs, or lower the OVP limit.
"""

try:
    from islbench_host import Client, connect
except ImportError:  # on the Pico
    from islbench import start as connect

# Channel mask and brightness. The brightnesses set the white point.
RED = (0b000011, 40)
GREEN = (0b001100, 60)
BLUE = (0b110000, 20)


def run(bench: "Client", dwell: float = 0.1, rounds: int = 3) -> None:
    bench.brightness = 0
    bench.mode = "REG"
    bench.list_channels = [mask for mask, _ in (RED, GREEN, BLUE)]
    bench.list_brightness = [brightness for _, brightness in (RED, GREEN, BLUE)]
    bench.list_dwell = [dwell]
    bench.list_count = rounds
    try:
        bench.on()
        bench.play()
        bench.wait()
    finally:
        bench.shutdown()


if __name__ == "__main__":
    run(connect())
