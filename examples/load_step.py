"""The load steps from 0 to 100% and back (FN7631.3, figures 17 and 18).

Watch VOUT on a scope, and trigger on SYNC (GP9), which toggles at each step. For all seven chips,
but not the ISL97671 or ISL97673 under pin control, where 0% is a shutdown.
"""

try:
    from islbench_host import Client, connect
except ImportError:  # on the Pico
    from islbench import start as connect


def run(bench: "Client", dwell: float = 0.05, cycles: int = 10) -> None:
    bench.brightness = 0
    bench.list_brightness = [0, 100]
    bench.list_channels = []  # as they are
    bench.list_dwell = [dwell]
    bench.list_count = cycles
    try:
        bench.on()
        bench.play()
        bench.wait()
    finally:
        bench.shutdown()


if __name__ == "__main__":
    run(connect())
