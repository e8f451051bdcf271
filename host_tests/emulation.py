"""What tests need to talk to an emulated Pico's REPL."""

import ast

import pytest

from islbench_host.sim import image


def needs(version):
    reason = f"no emulated Pico: {image.advice(version)}"
    return pytest.mark.skipif(image.find_image(version) is None, reason=reason)


needs_image = needs(image.DEFAULT)


def on_images(*versions):
    """For a test that takes `micropython`."""
    cases = [pytest.param(version, marks=needs(version)) for version in versions]
    return pytest.mark.parametrize("micropython", cases)


on_each_micropython = on_images("1.28", "1.25")
on_each_board = on_images(image.DEFAULT, image.PICO_W)


class RawRepl:
    """Interrupts whatever runs on an `EmulatedPico`, then runs code on it."""

    def __init__(self, pico):
        self.pico = pico
        pico.write(b"\r\x03")
        pico.read_until(b">>> ")
        pico.write(b"\r\x01")
        pico.read_until(b"raw REPL; CTRL-B to exit\r\n>")

    def exec(self, code, timeout_ms=1000):
        self.pico.write(code.encode() + b"\x04")
        reply = self.pico.read_until(b"\x04>", timeout_ms)
        output, error, _ = reply.removeprefix(b"OK").decode().split("\x04")
        if error:
            raise RuntimeError(error)
        return output

    def eval(self, expression):
        return ast.literal_eval(self.exec(f"print(repr(({expression})))"))

    def soft_reset(self):
        self.pico.write(b"\x04")
        self.pico.read_until(b"raw REPL; CTRL-B to exit\r\n>")
