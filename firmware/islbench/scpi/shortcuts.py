"""Quick ways through the three commands that scripts send in loops.

A call costs a Pico about 15 us, and the general way makes a dozen. Each shortcut takes only the
plainest spelling, hands it straight to the driver, and leaves all else to the general handler.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from islbench.rig import Rig
    from islbench.scpi.tree import Handler


def shorten(rig: "Rig", name: str, general: "Handler") -> "Handler":
    """The handler for a setting or a method of this name."""
    first, second = (driver.player for driver in rig.drivers)

    def read_register(text: bytes) -> "bytes | None":
        if text.isdigit():
            driver = rig.driver
            return b"%d" % driver.own(driver.read, int(text))
        return general(text)

    def brightness(text: bytes) -> "bytes | None":
        driver = rig.driver
        if driver.lit and text.replace(b".", b"", 1).isdigit() and (value := float(text)) <= 100:
            driver.own(driver.bound_dim, value)
            return None
        return general(text)

    def complete(text: bytes) -> "bytes | None":
        return general(text) if text or first.sequence or second.sequence else b"1"

    if name == "bench.read_register":
        return read_register
    return (
        brightness if name == "brightness" else complete if name == "common.complete" else general
    )
